"""The time to a given accuracy, with each program at its best. Prints Markdown."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from math import log
from pathlib import Path
from statistics import geometric_mean, median

from goals import GOALS, Goal, Recipe

SIZES = (0.25, 0.5, 1.0)
DEGREES = range(12, 2, -1)
FRACTIONS = (0.3, 0.7, 0.9)
RATIOS = (0.15, 0.2, 0.3)
# The most layers bring the cells at the corner down to this share of the first ones.
SMALLEST = 1e-12


@dataclass(frozen=True)
class Result:
    seconds: float
    dofs: int
    error: float


def ours(binary: str, goal: Goal) -> Result:
    """The whole process, which stops by its own verified estimate. The true errors are in its time."""
    settings = ["expect={}", "output={report=false,meshes='none'}", "method={element='hp'}"]
    settings.append(f"stop={{relative_tolerance={goal.tolerance}}}")
    if goal.eigenvalues():
        settings.append("mesh.refine=0")
    with tempfile.TemporaryDirectory() as folder:
        command = [binary, "run", str(goal.path), "--json", "--quiet", "--strict", "--out", folder]
        began = time.perf_counter()
        output = subprocess.check_output(command + [f"--set={setting}" for setting in settings])
        seconds = time.perf_counter() - began
    summary = json.loads(output)
    last = summary["levels"][-1]
    errors = [abs(own["error"] / own["exact"]) for own in last.get("eigenvalues", [])]
    return Result(seconds, last["dofs"], max(errors) if errors else last["error"] / summary["solution_norm"])


class Peer:
    """NGSolve on one goal, in a process that is started and warmed up before anything is timed."""

    def __init__(self, name: str) -> None:
        self.tolerance = GOALS[name].tolerance
        command = [sys.executable, str(Path(__file__).with_name("ngsolve_goals.py")), name]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self.run(Recipe(4, 0.5), 0)

    def run(self, recipe: Recipe, limit: float) -> Result:
        assert self.process.stdin and self.process.stdout
        print(json.dumps([asdict(recipe), limit]), file=self.process.stdin, flush=True)
        for line in self.process.stdout:
            if line.startswith("result "):
                return Result(**json.loads(line.removeprefix("result ")))
        raise SystemExit(f"NGSolve failed with {recipe}")

    def fastest(self, recipes: Iterable[Recipe], limit: float) -> Recipe:
        """A run is given up once it is later than the best so far."""
        best = None
        for recipe in recipes:
            result = self.run(recipe, limit)
            if result.error <= self.tolerance and result.seconds <= limit:
                best, limit = recipe, result.seconds
        if best is None:
            raise SystemExit(f"NGSolve does not reach {self.tolerance} in {limit} s; raise --limit")
        return best

    def best_adaptive(self, limit: float) -> Recipe:
        """One choice after another: the degree, the first mesh, condensation."""
        best = self.fastest((Recipe(degree, SIZES[0]) for degree in DEGREES), limit)
        best = self.fastest([best, *(replace(best, size=size) for size in SIZES[1:])], limit)
        return self.fastest([best, replace(best, condense=False)], limit)

    def best_fraction(self, best: Recipe, limit: float) -> Recipe:
        return self.fastest([best, *(replace(best, fraction=fraction) for fraction in FRACTIONS)], limit)

    def least(self, recipe: Recipe, key: str, low: int) -> Recipe:
        """By bisection, the least value of a key above `low` that suffices, given that its own does."""
        while (high := getattr(recipe, key)) - low > 1:
            middle = (low + high) // 2
            trial = replace(recipe, degree=middle) if key == "degree" else replace(recipe, layers=middle)
            recipe, low = (trial, low) if self.run(trial, 0).error <= self.tolerance else (recipe, middle)
        return recipe

    def best_by_hand(self, limit: float) -> Recipe | None:
        generous = [
            Recipe(DEGREES[0], size, layers=round(log(SMALLEST, ratio)), ratio=ratio)
            for size in SIZES
            for ratio in RATIOS
        ]
        enough = [recipe for recipe in generous if self.run(recipe, 0).error <= self.tolerance]
        least = [self.least(self.least(recipe, "degree", 2), "layers", 0) for recipe in enough]
        return self.fastest(least, limit) if least else None

    def close(self) -> None:
        self.process.communicate()


def measure(binary: str, name: str, repeats: int, limit: float) -> list[float]:
    """Prints a row. Returns how many times later NGSolve is: adaptively, and so with its best marking too."""
    goal, peer = GOALS[name], Peer(name)
    adaptive = peer.best_adaptive(limit)
    recipes = [adaptive, peer.best_fraction(adaptive, limit), peer.best_by_hand(limit) if goal.has_corner else None]
    rounds = [[ours(binary, goal)] + [peer.run(own, limit) for own in recipes if own] for _ in range(repeats)]
    peer.close()
    own, *others = (median(result.seconds for result in column) for column in zip(*rounds, strict=True))
    cells = [f"{name}: {goal.title}", f"{goal.tolerance:.0e}", f"{rounds[0][0].error:.1e}", f"{own:.3f}"]
    cells += [f"{seconds:.3f} ({seconds / own:.1f})" for seconds in others] + [""] * (len(recipes) - len(others))
    print(f"| {' | '.join(cells)} | {'; '.join(str(recipe) for recipe in recipes if recipe)} |", flush=True)
    return [seconds / own for seconds in others[:2]]


def report(binary: str, names: list[str], repeats: int, limit: float) -> None:
    print("| work | tolerance | our error | our seconds | NGSolve (ratio) | its best marking | by hand | its recipes |")
    print("|---|" + "--:|" * 6 + "---|")
    ratios = [measure(binary, name, repeats, limit) for name in names]
    means = " | ".join(f"({geometric_mean(column):.1f})" for column in zip(*ratios, strict=True))
    print(f"| geometric mean | | | | {means} | | |")
