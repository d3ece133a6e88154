"""NGSolve on the works, with the estimator of its tutorial: the flux against its H(div) interpolant."""

from math import cos, pi, sin, tan
from typing import Any

import ngsolve as ng
import numpy as np
from netgen.geom2d import SplineGeometry
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator, eigsh
from works import BETA, FIRST_EIGENVALUE, Array, Work, main

RING = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)]


def first_mesh(quadrants: int) -> Any:
    """A unit square for each quadrant, in about as many cells as our first meshes have."""
    geometry = SplineGeometry()
    origin = geometry.AppendPoint(0, 0)
    ring = [geometry.AppendPoint(*point) for point in RING[: 2 * quadrants + 1]]
    for side in range(2 * quadrants):
        geometry.Append(["line", ring[side], ring[(side + 1) % 8]], leftdomain=side // 2 + 1, bc="outer")
    for axis in range(4):
        left, right = (axis + 1) % (quadrants + 1), axis or 4 * (quadrants == 4)
        name = "inner" if left and right else "outer"
        ends = [origin, ring[2 * axis]] if left else [ring[2 * axis], origin]
        geometry.Append(["line", *ends], leftdomain=left or right, rightdomain=left and right, bc=name)
    return ng.Mesh(geometry.GenerateMesh(maxh=0.25))


def exact_solution(problem: str) -> tuple[Any, Any]:
    """The diffusion and the solution."""
    radius, angle = ng.sqrt(ng.x * ng.x + ng.y * ng.y), ng.atan2(ng.y, ng.x)
    theta = ng.IfPos(-angle - 1e-14, angle + 2 * pi, angle)
    if problem == "lshape":
        return ng.CF(1), radius ** (2 / 3) * ng.sin(2 * theta / 3)
    quarter = BETA * pi / 4
    first, second, third, fourth = (BETA * (theta - odd * pi / 4) for odd in (1, 3, 5, 7))
    upper = ng.IfPos(ng.x, -sin(quarter) * ng.cos(first), cos(quarter) * ng.sin(second))
    lower = ng.IfPos(ng.x, -cos(quarter) * ng.sin(fourth), sin(quarter) * ng.cos(third))
    return ng.IfPos(ng.x * ng.y, tan(quarter) ** -2, 1), radius**BETA * ng.IfPos(ng.y, upper, lower)


class NGSolve:
    def __init__(self, work: Work, solver: str) -> None:
        self.work, self.mesh = work, first_mesh(3 if work.problem == "lshape" else 4)
        self.diffusion, self.exact = exact_solution(work.problem)
        if work.problem == "checkerboard":
            self.diffusion = ng.CF([tan(BETA * pi / 4) ** -2, 1] * 2)
        self.space = ng.H1(self.mesh, order=work.degree, dirichlet="outer", autoupdate=True)
        trial, test = self.space.TnT()
        self.stiffness = ng.BilinearForm(self.diffusion * ng.grad(trial) * ng.grad(test) * ng.dx, symmetric=True)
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
        source, image = self.fields[0].vec.CreateVector(), self.fields[0].vec.CreateVector()

        def operator(matrix: Any) -> LinearOperator:
            def apply(vector: Array) -> Array:
                source.FV().NumPy()[:] = vector
                image.data = matrix * source
                return np.array(image.FV().NumPy())

            return LinearOperator((self.space.ndof,) * 2, matvec=apply, dtype=float)

        start = (sum(field.vec.FV().NumPy() for field in self.fields) + 1e-9) * self.free_mask()
        count, mass = self.work.eigenvalues, operator(self.mass.mat)
        self.values, vectors = eigsh(
            mass, count, M=mass, sigma=0, OPinv=operator(inverse), v0=start, tol=1e-7, ncv=max(2 * count + 4, 8)
        )
        for field, vector in zip(self.fields, vectors.T, strict=True):
            field.vec.FV().NumPy()[:] = vector

    def estimate(self) -> Array:
        total = np.zeros(self.mesh.ne)
        for field in self.fields:
            flux = self.diffusion * ng.grad(field)
            self.flux.Set(flux)
            gap = flux - self.flux
            integrand = (gap * gap / self.diffusion).Compile()
            squares = ng.Integrate(integrand, self.mesh, order=2 * self.work.degree, element_wise=True).NumPy()
            total += squares / squares.sum()
        return total

    def refine(self, marked: NDArray[np.bool_]) -> None:
        self.mesh.ngmesh.Elements2D().NumPy()["refine"] = marked
        self.mesh.Refine()

    def error(self) -> float:
        if self.work.eigenvalues:
            return float(abs(self.values[0] - FIRST_EIGENVALUE))
        # a(u - v, u - v) = a(v, v) + the integral of a du/dn (u - 2v) along the boundary, clear of the singularity.
        field, (diffusion, exact) = self.fields[0], exact_solution(self.work.problem)
        flux = diffusion * ng.CF((exact.Diff(ng.x), exact.Diff(ng.y))) * ng.specialcf.normal(2)
        rim = ng.Integrate(flux * (exact - 2 * field), self.mesh, order=12, definedon=self.mesh.Boundaries("outer"))
        energy = ng.Integrate(self.diffusion * ng.grad(field) * ng.grad(field), self.mesh, order=2 * self.work.degree)
        return float(np.sqrt(abs(energy + rim)))


if __name__ == "__main__":
    with ng.TaskManager():
        main(NGSolve)
