"""The time to evaluate a million points, and the memory over a thousand runs. Needs the package, and Linux."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import aposteriori
import numpy as np

LSHAPE = Path(__file__).resolve().parents[1] / "configs" / "lshape.toml"
CASES: dict[str, dict[str, Any]] = {
    "P1": {"method.element": "P1", "stop.dofs": 1_000_000},
    "P2": {"stop.dofs": 100_000},
    "hp": {"method.element": "hp", "stop": {"relative_tolerance": 1e-10}},
}
REPEATS = 5
RUNS = 1000


def seconds(work: Callable[..., object], *arguments: object) -> float:
    def once() -> float:
        began = time.perf_counter()
        work(*arguments)
        return time.perf_counter() - began

    return median(once() for _ in range(REPEATS))


def megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def small_runs() -> None:
    """Prints the median of each tenth of the runs, since the allocator gives pages back now and then."""
    sizes = []
    for number in range(RUNS):
        settings = {"equation": {"source": 1 + number}, "method.element": ("P2", "hp")[number % 2], "stop.dofs": 1000}
        aposteriori.run(LSHAPE, {**settings, "expect": {}}, progress=False)(0.5, 0.5)
        sizes.append(megabytes())
    print(f"MB over {RUNS} runs:", *(f"{np.median(part):.0f}" for part in np.split(np.array(sizes), 10)))


def evaluations() -> None:
    """At random points around the L-shape, of which a quarter lie outside."""
    x, y = np.random.default_rng(0).uniform(-1, 1, (2, 1_000_000))
    print("| element | dofs | values, seconds | gradients, seconds |\n|---|--:|--:|--:|")
    for name, settings in CASES.items():
        result = aposteriori.run(LSHAPE, {**settings, "expect": {}}, progress=False)
        times = [f"{seconds(work, x, y):.2f}" for work in (result, result.gradient)]
        print(f"| {name} | {result.levels['dofs'][-1]:,} | {' | '.join(times)} |")


if __name__ == "__main__":
    small_runs()
    evaluations()
