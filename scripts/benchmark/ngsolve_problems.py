"""The meshes and the data of the goals, for NGSolve. Sources are written out, which is its fastest form."""

from dataclasses import dataclass
from math import pi, sqrt
from typing import Any

import ngsolve as ng
import numpy as np
from netgen.geom2d import SplineGeometry
from netgen.meshing import MeshPoint, Pnt

RING = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)]
OUTLINES = {
    "square": [(0, 0), (1, 0), (1, 1), (0, 1)],
    "lshape": [(0, 0), (1, 0), (1, 1), (-1, 1), (-1, -1), (0, -1)],
    "notch": [(0, 0), (1, 0), (1, 1), (-1, 1), (-1, -1), (1, -1)],
}
DOMAINS = {
    "nist/01-analytic": "square",
    "nist/02-lshape": "lshape",
    "nist/02-7-4": "notch",
    "nist/04-mild": "square",
    "nist/09-mild": "square",
    "nist/12-multiple": "lshape",
    "lshape-eigen": "lshape",
    "cracked-disk": "disk",
}


def mesh(config: str, size: float) -> Any:
    """The origin is marked for `RefineHP`."""
    if DOMAINS[config] == "disk":
        return cracked_disk(size)
    geometry = SplineGeometry()
    points = [geometry.AppendPoint(*point, hpref=int(point == (0, 0))) for point in OUTLINES[DOMAINS[config]]]
    for start, end in zip(points, points[1:] + points[:1], strict=True):
        geometry.Append(["line", start, end], bc="outer")
    return ng.Mesh(geometry.GenerateMesh(maxh=size))


def cracked_disk(size: float) -> Any:
    geometry = SplineGeometry()
    origin = geometry.AppendPoint(0, 0, hpref=1)
    ring = [geometry.AppendPoint(*point) for point in RING]
    for quadrant in range(4):
        geometry.Append(["spline3", *ring[2 * quadrant : 2 * quadrant + 3]], leftdomain=quadrant + 1, bc="outer")
    geometry.Append(["line", origin, ring[0]], leftdomain=1, bc="outer")
    geometry.Append(["line", ring[8], origin], leftdomain=4, bc="outer")
    for axis in (1, 2, 3):
        geometry.Append(["line", origin, ring[2 * axis]], leftdomain=axis + 1, rightdomain=axis, bc="inner")
    whole = geometry.GenerateMesh(maxh=size)
    open_crack(whole)
    return ng.Mesh(whole)


def open_crack(whole: Any) -> None:
    """Netgen joins the two faces. The last quadrant, its arc (line 4) and the lower face (line 6) get new points."""
    on_crack = [(number, x) for number, (x, y) in enumerate(whole.Coordinates().tolist(), 1) if y == 0 and x > 0]
    for number, x in on_crack:
        copy = whole.Add(MeshPoint(Pnt(x, 0, 0))).nr
        for elements, indices in [(whole.Elements2D().NumPy(), [4]), (whole.Elements1D().NumPy(), [4, 6])]:
            elements["nodes"][np.isin(elements["index"], indices)[:, None] & (elements["nodes"] == number)] = copy
    whole.Update()


@dataclass(frozen=True)
class Solution:
    value: Any
    source: Any = None

    def __add__(self, other: "Solution") -> "Solution":
        sources = [source for source in (self.source, other.source) if source is not None]
        return Solution(self.value + other.value, sum(sources[1:], sources[0]))


def corner(opening: float) -> Solution:
    angle = ng.atan2(ng.y, ng.x)
    theta = ng.IfPos(-angle - 1e-14, angle + 2 * pi, angle)
    return Solution((ng.x * ng.x + ng.y * ng.y) ** (pi / opening / 2) * ng.sin(pi / opening * theta))


def peak(x: float, y: float) -> Solution:
    square = (ng.x - x) * (ng.x - x) + (ng.y - y) * (ng.y - y)
    value = ng.exp(-1000 * square)
    return Solution(value, 4000 * (1 - 1000 * square) * value)


def front(steepness: float, x: float, y: float, radius: float) -> Solution:
    rho = ng.sqrt((ng.x - x) * (ng.x - x) + (ng.y - y) * (ng.y - y))
    scaled = steepness * (rho - radius)
    slope = steepness / (1 + scaled * scaled)
    return Solution(ng.atan(scaled), slope * (2 * scaled * slope - 1 / rho))


def analytic() -> Solution:
    along, across = 4 * ng.x * (1 - ng.x), 4 * ng.y * (1 - ng.y)
    product = along * across
    eighth = product**8
    # With p = 4x(1 - x), p′² = 16(1 - p) and p″ = -8.
    curvature = (1440 - 1520 * along) * across * across + (1440 - 1520 * across) * along * along
    return Solution(eighth * product * product, -eighth * curvature)


def solution(config: str) -> Solution:
    layer = ng.exp(-100 * (1 + ng.y))
    several = corner(1.5 * pi) + front(200, 0, -0.75, 0.75) + peak(-sqrt(5) / 4, -0.25) + Solution(layer, -1e4 * layer)
    return {
        "nist/01-analytic": analytic(),
        "nist/02-lshape": corner(1.5 * pi),
        "nist/02-7-4": corner(1.75 * pi),
        "nist/04-mild": peak(0.5, 0.5),
        "nist/09-mild": front(20, -0.05, -0.05, 0.7),
        "nist/12-multiple": several,
    }[config]
