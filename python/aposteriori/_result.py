"""What a run found."""

import json
import os
from dataclasses import dataclass
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _native
from ._arguments import Floats
from ._errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Quantity:
    """A `[[quantity]]` on the last level."""

    value: float
    """The corrected value; NaN if it is infinite, or not yet known."""
    uncertainty: float
    """Its ±, which is then infinite."""


class Result:
    """A finished run, as `run` returns it. Call it with x and y for the solution there.

    For an eigenproblem, values and gradients have one more axis, after those of the points, for the eigenfunctions.
    """

    summary: dict[str, Any]
    """`summary.json`, with no files listed."""

    def __init__(self, solution: _native.Solution) -> None:
        self._solution = solution
        self.summary = json.loads(solution.summary())
        self._last = self.summary["levels"][-1]
        self._field_axes = (len(self._last["eigenvalues"]),) if "eigenvalues" in self._last else ()

    @cached_property
    def levels(self) -> dict[str, NDArray[Any]]:
        """Each column of `convergence.csv`. An empty entry is NaN."""
        rows = self.summary["levels"]
        names = [name for name in self._last if name != "eigenvalues"]
        return {name: np.array([np.nan if row[name] is None else row[name] for row in rows]) for name in names}

    @property
    def verdict(self) -> Literal["guaranteed", "verified", "estimated", "doubtful"]:
        """How far the error of the last level can be trusted. `summary["trust"]` has that error, and any doubts."""
        return self.summary["trust"]["verdict"]

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        """Each `[[quantity]]` by its name."""
        return {name: Quantity(value, uncertainty) for name, value, uncertainty in self._solution.quantities()}

    @cached_property
    def eigenvalues(self) -> Floats:
        """Those of the last level, corrected if the estimator does so. A source problem has none."""
        rows = self._last.get("eigenvalues", [])
        return np.array([row["value"] if row["corrected"] is None else row["corrected"] for row in rows], dtype=float)

    @cached_property
    def points(self) -> Floats:
        """The vertices of the last mesh: a row of x and y for each."""
        return self._solution.points().reshape(-1, 2)

    @cached_property
    def cells(self) -> NDArray[np.int64]:
        """A row for each cell with its three or four vertices, counterclockwise, whatever the element's degree."""
        return self._solution.cells().reshape(self._last["cells"], -1)

    @cached_property
    def values(self) -> Floats:
        """The solution at `points`."""
        return self._solution.values().reshape(*self._field_axes, -1).T

    def __call__(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """The solution at points, to the element's full degree; NaN outside the domain. x and y are broadcast."""
        points = _points(x, y)
        values = self._solution.values_at(_arguments.flat(points))
        return values.reshape(points.shape[:-1] + self._field_axes)[()]

    def gradient(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """The recovered gradient at points, with its two components on the last axis; NaN outside the domain."""
        points = _points(x, y)
        gradients = self._solution.gradients_at(_arguments.flat(points))
        return gradients.reshape(points.shape[:-1] + self._field_axes + (2,))

    def plot(
        self,
        what: Literal["solution", "gradient", "mesh", "convergence"] = "solution",
        *,
        index: int = 1,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draws with matplotlib, on `ax` or in a new figure. `index` picks an eigenfunction, counted from 1."""
        from ._plots import plot

        return plot(self, what, index, ax)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Writes the files that `aposteriori run` would have, or raises `OSError` and leaves what was there."""
        self._solution.save(_arguments.path("the folder", folder))

    def __repr__(self) -> str:
        return "\n".join(self._solution.sentences())

    def _repr_html_(self) -> str:
        lines = [f"<b>{escape(self.summary['title'])}</b>", *map(escape, self._solution.sentences())]
        *findings, levels = map(_html_table, self._solution.tables())
        parts = [
            *(f"<p>{line}</p>" for line in lines),
            *findings,
            f"<details><summary>Levels</summary>{levels}</details>",
        ]
        # These classes keep a notebook from reading the dollar signs in a name as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _points(x: ArrayLike, y: ArrayLike) -> Floats:
    xs, ys = _arguments.floats("x", x), _arguments.floats("y", y)
    try:
        return np.stack(np.broadcast_arrays(xs, ys), axis=-1)
    except ValueError:
        raise InputError(f"x has the shape {xs.shape} and y {ys.shape}, which do not broadcast") from None


def _html_table(rows: list[list[str]]) -> str:
    def line(tag: str, cells: list[str]) -> str:
        return "<tr>" + "".join(f'<{tag} style="padding: 0 0.5em">{escape(cell)}</{tag}>' for cell in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows[1:])
    return f"<table><thead>{line('th', rows[0])}</thead><tbody>{body}</tbody></table>"
