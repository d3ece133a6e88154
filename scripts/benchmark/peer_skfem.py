"""scikit-fem on the L-shape, with the residual estimator of its adaptive example."""

from typing import Any

import numpy as np
import pyamg
import skfem
from numpy.typing import NDArray
from scipy.sparse.linalg import eigsh, spsolve
from skfem.models.poisson import laplace, mass
from works import FIRST_EIGENVALUE, Array, Work, main


def polar(x: Array) -> tuple[Array, Array]:
    return np.hypot(x[0], x[1]), np.arctan2(x[1] + 0.0, x[0]) % (2 * np.pi)


def exact(x: Array) -> Array:
    radius, theta = polar(x)
    return np.array(radius ** (2 / 3) * np.sin(2 * theta / 3))


def jump(w: Any) -> Any:
    return w.h * ((w["left"].grad - w["right"].grad) * w.n).sum(axis=0) ** 2


def energy_on_rim(w: Any) -> Any:
    radius, theta = polar(w.x)
    gradient = 2 / 3 * radius ** (-1 / 3) * np.array([-np.sin(theta / 3), np.cos(theta / 3)])
    return (gradient * w.n).sum(axis=0) * (exact(w.x) - 2 * w["u"])


class ScikitFem:
    def __init__(self, work: Work, solver: str) -> None:
        points = np.array([[0, 1, 1, 0, -1, -1, -1, 0], [0, 0, 1, 1, 1, 0, -1, -1]], dtype=float)
        cells = np.array([[0, first, first + 1] for first in range(1, 7)]).T
        self.work, self.solver, self.mesh = work, solver, skfem.MeshTri(points, cells).refined(2)
        self.element = skfem.ElementTriP1() if work.degree == 1 else skfem.ElementTriP2()

    def solve(self) -> int:
        basis = skfem.Basis(self.mesh, self.element, intorder=2 * self.work.degree)
        self.stiffness, free = laplace.assemble(basis), basis.complement_dofs(basis.get_dofs())
        matrix = self.stiffness[free][:, free]
        self.fields = np.zeros((max(self.work.eigenvalues, 1), basis.N))
        if self.work.eigenvalues:
            self.values, vectors = eigsh(matrix, len(self.fields), mass.assemble(basis)[free][:, free], 0, tol=1e-7)
            self.fields[:, free] = vectors.T
        else:
            self.fields[0] = exact(basis.doflocs)
            residual = (self.stiffness @ self.fields[0])[free]
            if self.solver == "multigrid":
                self.fields[0, free] -= pyamg.ruge_stuben_solver(matrix).solve(residual, tol=1e-3, accel="cg")
            else:
                self.fields[0, free] -= spsolve(matrix, residual)
        return int(basis.N)

    def estimate(self) -> Array:
        order = 2 * self.work.degree - 2
        left, right = (skfem.InteriorFacetBasis(self.mesh, self.element, side=side, intorder=order) for side in (0, 1))
        total = np.zeros(self.mesh.nfacets)
        for field in self.fields:
            squares = skfem.Functional(jump).elemental(
                left, left=left.interpolate(field), right=right.interpolate(field)
            )
            total[left.find] += squares / squares.sum()
        return np.array(total[self.mesh.t2f].sum(axis=0))

    def refine(self, marked: NDArray[np.bool_]) -> None:
        self.mesh = self.mesh.refined(np.flatnonzero(marked))

    def error(self) -> float:
        if self.work.eigenvalues:
            return float(abs(self.values[0] - FIRST_EIGENVALUE))
        field, rim = self.fields[0], skfem.FacetBasis(self.mesh, self.element, intorder=12)
        return float(
            np.sqrt(abs(field @ self.stiffness @ field + skfem.Functional(energy_on_rim).assemble(rim, u=field)))
        )


if __name__ == "__main__":
    main(ScikitFem)
