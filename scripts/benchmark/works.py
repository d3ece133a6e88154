"""The five works, and the adaptive loop that every peer runs them with."""

import json
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

FIRST_EIGENVALUE = 9.6397238440219
BETA = 0.3
FRACTION = 0.5

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Work:
    problem: str
    degree: int
    eigenvalues: int = 0
    dofs: int = 0
    """Stop at so many dofs, or else at the true error `goal`."""
    goal: float = 0.0


WORKS = {
    "W1": Work("lshape", 1, dofs=1_000_000),
    "W2": Work("lshape", 2, dofs=500_000),
    "W3": Work("lshape", 2, eigenvalues=6, dofs=200_000),
    "W4": Work("checkerboard", 2, goal=1e-4),
    "W5": Work("lshape", 2, eigenvalues=1, goal=1e-9),
}


class Peer(Protocol):
    def solve(self) -> int:
        """Returns the dofs."""

    def estimate(self) -> Array:
        """Returns the squared indicators."""

    def refine(self, marked: NDArray[np.bool_]) -> None: ...

    def error(self) -> float:
        """The true error: in the energy norm, or of the first eigenvalue."""


def dorfler(squares: Array, fraction: float = FRACTION) -> NDArray[np.bool_]:
    ordered = np.sort(squares)[::-1]
    sums = np.cumsum(ordered)
    marked: NDArray[np.bool_] = squares >= ordered[np.searchsorted(sums, fraction * sums[-1])]
    return marked


def main(start: Callable[[Work, str], Peer]) -> None:
    """Takes the work as JSON, a solver's name and a limit in seconds. Prints the result as JSON."""
    work, limit = Work(**json.loads(sys.argv[1])), float(sys.argv[3])
    began, untimed = time.perf_counter(), 0.0
    peer = start(work, sys.argv[2])
    while True:
        dofs = peer.solve()
        squares = peer.estimate()
        paused = time.perf_counter()
        seconds = paused - began - untimed
        is_last = seconds > limit or 0 < work.dofs <= dofs
        error = peer.error() if is_last or work.goal else np.inf
        untimed += time.perf_counter() - paused
        if is_last or error <= work.goal:
            reached = error <= work.goal or 0 < work.dofs <= dofs
            print(json.dumps({"seconds": seconds, "dofs": dofs, "error": error, "reached": bool(reached)}))
            return
        peer.refine(dorfler(squares))
