"""NGSolve on the works, with the estimator of its tutorial: the flux against its H(div) interpolant."""

from math import pi
from typing import Any

import ngsolve as ng
import numpy as np
from netgen.geom2d import SplineGeometry
from ngsolve_scipy import operator
from numpy.typing import NDArray
from scipy.sparse.linalg import eigsh
from works import FIRST_EIGENVALUE, Array, Work, main

RING = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1)]


def first_mesh() -> Any:
    """A unit square for each quadrant, in about as many cells as our first mesh has."""
    geometry = SplineGeometry()
    origin = geometry.AppendPoint(0, 0)
    ring = [geometry.AppendPoint(*point) for point in RING]
    for side in range(6):
        geometry.Append(["line", ring[side], ring[side + 1]], leftdomain=side // 2 + 1, bc="outer")
    geometry.Append(["line", origin, ring[0]], leftdomain=1, bc="outer")
    for axis in (1, 2):
        geometry.Append(["line", origin, ring[2 * axis]], leftdomain=axis + 1, rightdomain=axis, bc="inner")
    geometry.Append(["line", ring[6], origin], leftdomain=3, bc="outer")
    return ng.Mesh(geometry.GenerateMesh(maxh=0.25))


def exact_solution() -> Any:
    radius, angle = ng.sqrt(ng.x * ng.x + ng.y * ng.y), ng.atan2(ng.y, ng.x)
    theta = ng.IfPos(-angle - 1e-14, angle + 2 * pi, angle)
    return radius ** (2 / 3) * ng.sin(2 * theta / 3)


class NGSolve:
    def __init__(self, work: Work, solver: str) -> None:
        self.work, self.mesh, self.exact = work, first_mesh(), exact_solution()
        self.space = ng.H1(self.mesh, order=work.degree, dirichlet="outer", autoupdate=True)
        trial, test = self.space.TnT()
        self.stiffness = ng.BilinearForm(ng.grad(trial) * ng.grad(test) * ng.dx, symmetric=True)
        self.mass = ng.BilinearForm(trial * test * ng.dx, symmetric=True)
        self.multigrid = ng.Preconditioner(self.stiffness, "multigrid") if solver == "multigrid" else None
        count = max(work.eigenvalues, 1)
        self.fields = [ng.GridFunction(self.space, autoupdate=True, nested=True) for _ in range(count)]
        self.flux = ng.GridFunction(ng.HDiv(self.mesh, order=work.degree - 1, autoupdate=True), autoupdate=True)
        self.values = np.zeros(count)

    def solve(self) -> int:
        self.stiffness.Assemble()
        matrix, free = self.stiffness.mat, self.space.FreeDofs()
        if self.work.eigenvalues:
            self.solve_eigenproblem(matrix.Inverse(free, inverse="sparsecholesky"))
            return int(self.space.ndof)
        field = self.fields[0]
        start = field.vec.FV().NumPy().copy()
        field.Set(self.exact, definedon=self.mesh.Boundaries("outer"))
        is_free = self.free_mask()
        field.vec.FV().NumPy()[is_free] = start[is_free]
        if self.multigrid:
            # From the level before, to the reduction that we use ourselves.
            inverse = ng.CGSolver(matrix, self.multigrid.mat, tol=1e-3, maxiter=500, printrates=False)
        else:
            inverse = matrix.Inverse(free, inverse="sparsecholesky")
        residual = (matrix * field.vec).Evaluate()
        field.vec.data -= inverse * residual
        return int(self.space.ndof)

    def free_mask(self) -> NDArray[np.bool_]:
        ones = self.fields[0].vec.CreateVector()
        ones[:] = 1
        ng.Projector(self.space.FreeDofs(), True).Project(ones)
        return np.array(ones.FV().NumPy() > 0)

    def solve_eigenproblem(self, inverse: Any) -> None:
        self.mass.Assemble()
        like = self.fields[0].vec
        start = (sum(field.vec.FV().NumPy() for field in self.fields) + 1e-9) * self.free_mask()
        count, mass = self.work.eigenvalues, operator(self.mass.mat, like)
        self.values, vectors = eigsh(
            mass, count, M=mass, sigma=0, OPinv=operator(inverse, like), v0=start, tol=1e-7, ncv=max(2 * count + 4, 8)
        )
        for field, vector in zip(self.fields, vectors.T, strict=True):
            field.vec.FV().NumPy()[:] = vector

    def estimate(self) -> Array:
        total = np.zeros(self.mesh.ne)
        for field in self.fields:
            flux = ng.grad(field)
            self.flux.Set(flux)
            gap = flux - self.flux
            integrand = (gap * gap).Compile()
            squares = ng.Integrate(integrand, self.mesh, order=2 * self.work.degree, element_wise=True).NumPy()
            total += squares / squares.sum()
        return total

    def refine(self, marked: NDArray[np.bool_]) -> None:
        self.mesh.ngmesh.Elements2D().NumPy()["refine"] = marked
        self.mesh.Refine()

    def error(self) -> float:
        if self.work.eigenvalues:
            return float(abs(self.values[0] - FIRST_EIGENVALUE))
        # a(u - v, u - v) = a(v, v) + the integral of du/dn (u - 2v) along the boundary, clear of the singularity.
        field, exact = self.fields[0], self.exact
        flux = ng.CF((exact.Diff(ng.x), exact.Diff(ng.y))) * ng.specialcf.normal(2)
        rim = ng.Integrate(flux * (exact - 2 * field), self.mesh, order=12, definedon=self.mesh.Boundaries("outer"))
        energy = ng.Integrate(ng.grad(field) * ng.grad(field), self.mesh, order=2 * self.work.degree)
        return float(np.sqrt(abs(energy + rim)))


if __name__ == "__main__":
    with ng.TaskManager():
        main(NGSolve)
