"""The works to a given accuracy. Each is a problem file of ours, which the peer restates."""

from dataclasses import dataclass
from pathlib import Path

import tomllib

CONFIGS = Path(__file__).resolve().parents[2] / "configs"


@dataclass(frozen=True)
class Goal:
    title: str
    config: str
    tolerance: float
    """On the relative error: in the energy norm, or the greatest of an eigenvalue."""
    has_corner: bool = False
    """Whether one graded mesh, made by hand, can solve it."""

    @property
    def path(self) -> Path:
        return CONFIGS / f"{self.config}.toml"

    def eigenvalues(self) -> list[float]:
        return list(tomllib.loads(self.path.read_text(encoding="utf-8")).get("eigen", {}).get("exact", []))


@dataclass(frozen=True)
class Recipe:
    """How NGSolve goes about a goal: adaptively, or with `layers` in one solve."""

    degree: int
    size: float
    condense: bool = True
    fraction: float = 0.5
    layers: int = 0
    ratio: float = 0.2

    def __str__(self) -> str:
        way = f"{self.layers} layers of ratio {self.ratio}" if self.layers else f"fraction {self.fraction}"
        return f"degree {self.degree}, size {self.size}, {way}{', condensed' if self.condense else ''}"


GOALS = {
    "A1": Goal("analytic (Mitchell's 1)", "nist/01-analytic", 1e-6),
    "A2": Goal("L-shape (2)", "nist/02-lshape", 1e-6, has_corner=True),
    "A3": Goal("corner of 7π/4 (2)", "nist/02-7-4", 1e-6, has_corner=True),
    "A4": Goal("mild peak (4)", "nist/04-mild", 1e-6),
    "A5": Goal("mild wave front (9)", "nist/09-mild", 1e-6),
    "A6": Goal("multiple difficulties (12)", "nist/12-multiple", 1e-4),
    "A7": Goal("λ₁ of the L-shape", "lshape-eigen", 1e-10, has_corner=True),
    "A8": Goal("20 eigenvalues of the cracked disk", "cracked-disk", 1e-8, has_corner=True),
}
