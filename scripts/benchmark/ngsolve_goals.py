"""NGSolve to a given accuracy. Takes a goal's name, and prints a line of JSON for each recipe that it reads.

It stops by its true error, which is not timed. Neither is the start of Python.
"""

import json
import sys
import time
from typing import Any

import ngsolve as ng
import ngsolve_problems as problems
import numpy as np
from goals import GOALS, Goal, Recipe
from ngsolve_scipy import operator
from scipy.sparse.linalg import ArpackError, eigsh
from works import Array, dorfler


class Level:
    """One mesh, solved and estimated."""

    def __init__(self, goal: Goal, recipe: Recipe, mesh: Any) -> None:
        self.recipe, self.mesh = recipe, mesh
        if problems.DOMAINS[goal.config] == "disk":
            mesh.Curve(max(recipe.degree, 2))
        self.space = ng.H1(mesh, order=recipe.degree, dirichlet="outer")
        trial, test = self.space.TnT()
        gradients = ng.grad(trial) * ng.grad(test) * ng.dx
        self.stiffness = ng.BilinearForm(gradients, symmetric=True, condense=recipe.condense).Assemble()
        self.inverse = self.stiffness.mat.Inverse(self.space.FreeDofs(recipe.condense), inverse="sparsecholesky")
        self.fields: list[Any] = []

    def whole_inverse(self) -> Any:
        if not self.recipe.condense:
            return self.inverse
        form = self.stiffness
        identity = ng.IdentityMatrix(self.space.ndof)
        outer = (identity + form.harmonic_extension) @ self.inverse @ (identity + form.harmonic_extension_trans)
        return outer + form.inner_solve

    def solve(self, value: Any, source: Any) -> None:
        field = ng.GridFunction(self.space)
        field.Set(value, definedon=self.mesh.Boundaries("outer"))
        load = ng.LinearForm(self.space)
        if source is not None:
            load += source * self.space.TestFunction() * ng.dx
        residual = load.Assemble().vec
        residual.data -= self.stiffness.mat * field.vec
        if self.recipe.condense:
            field.vec.data += self.stiffness.harmonic_extension * field.vec
        field.vec.data += self.whole_inverse() * residual
        self.fields = [field]

    def eigenvalues(self, count: int, tolerance: float) -> Array:
        """By ARPACK. An eigenvalue is right to the square of its tolerance."""
        trial, test = self.space.TnT()
        mass = ng.BilinearForm(trial * test * ng.dx, symmetric=True).Assemble().mat
        like = mass.CreateColVector()
        inverse, heavy = operator(self.whole_inverse(), like), operator(mass, like)
        start = inverse @ (heavy @ np.random.default_rng(0).random(self.space.ndof))
        basis = max(2 * count + 4, 8)
        try:
            values, vectors = eigsh(heavy, count, heavy, 0, OPinv=inverse, v0=start, tol=tolerance**0.5, ncv=basis)
        except ArpackError:
            # The deepest layers can be too small for double precision.
            return np.full(count, np.inf)
        self.fields = [ng.GridFunction(self.space) for _ in range(count)]
        for field, vector in zip(self.fields, vectors.T, strict=True):
            field.vec.FV().NumPy()[:] = vector
        return np.array(values)

    def indicators(self, weights: Array) -> Array:
        """As in its tutorial: the flux against its H(div) interpolant."""
        flux = ng.GridFunction(ng.HDiv(self.mesh, order=self.recipe.degree - 1))
        total = np.zeros(self.mesh.ne)
        for field, weight in zip(self.fields, weights, strict=True):
            flux.Set(ng.grad(field))
            gap = ng.grad(field) - flux
            square = (gap * gap).Compile()
            total += weight * ng.Integrate(square, self.mesh, order=2 * self.recipe.degree, element_wise=True).NumPy()
        return total

    def relative_error(self, value: Any) -> float:
        """At a corner, a plain rule finds too little of it. That is in NGSolve's favour."""
        own = ng.grad(self.fields[0])
        gap = ng.CF((value.Diff(ng.x), value.Diff(ng.y))) - own
        error, norm = ng.Integrate(ng.CF((gap * gap, own * own)).Compile(), self.mesh, order=2 * self.recipe.degree + 6)
        return float(np.sqrt(error / norm))


def run(goal: Goal, recipe: Recipe, limit: float) -> dict[str, Any]:
    exact = np.array(goal.eigenvalues())
    solution = None if exact.size else problems.solution(goal.config)
    began, untimed = time.perf_counter(), 0.0
    mesh = problems.mesh(goal.config, recipe.size)
    if recipe.layers:
        mesh.RefineHP(recipe.layers, factor=recipe.ratio)
    while True:
        level = Level(goal, recipe, mesh)
        if solution:
            level.solve(solution.value, None if solution.source is None else solution.source.Compile())
            values = np.ones(1)
        else:
            values = level.eigenvalues(exact.size, goal.tolerance)
        paused = time.perf_counter()
        seconds = paused - began - untimed
        error = level.relative_error(solution.value) if solution else float(np.abs(values / exact - 1).max())
        untimed += time.perf_counter() - paused
        if error <= goal.tolerance or seconds > limit or recipe.layers:
            return {"seconds": seconds, "dofs": level.space.ndof, "error": error}
        mesh.ngmesh.Elements2D().NumPy()["refine"] = dorfler(level.indicators(1 / values), recipe.fraction)
        mesh.Refine()


def main() -> None:
    """Each line of the input has a recipe and a limit. Between them, its threads must not spin."""
    for line in sys.stdin:
        recipe, limit = json.loads(line)
        with ng.TaskManager():
            result = run(GOALS[sys.argv[1]], Recipe(**recipe), limit)
        print("result", json.dumps(result), flush=True)


if __name__ == "__main__":
    main()
