"""The works of a given size, all on the L-shape, and the adaptive loop that every peer runs them with."""

import json
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

FIRST_EIGENVALUE = 9.6397238440219
FRACTION = 0.5

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Work:
    degree: int
    dofs: int
    eigenvalues: int = 0


WORKS = {"W1": Work(1, 1_000_000), "W2": Work(2, 500_000), "W3": Work(2, 200_000, eigenvalues=6)}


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
    began = time.perf_counter()
    peer = start(work, sys.argv[2])
    while True:
        dofs = peer.solve()
        squares = peer.estimate()
        seconds = time.perf_counter() - began
        if seconds > limit or dofs >= work.dofs:
            print(json.dumps({"seconds": seconds, "dofs": dofs, "error": peer.error(), "reached": dofs >= work.dofs}))
            return
        peer.refine(dorfler(squares))
