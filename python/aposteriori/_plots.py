"""Pictures of a result, by matplotlib."""

from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from ._arguments import Floats
from ._errors import InputError

try:
    from matplotlib import pyplot
    from matplotlib.axes import Axes
    from matplotlib.collections import LineCollection
except ModuleNotFoundError as cause:
    raise ModuleNotFoundError("plot needs matplotlib: pip install matplotlib", name=cause.name) from cause

if TYPE_CHECKING:
    from ._result import Result

# Along each axis; about the pixels of a figure. Samples show curves, cracks and high degrees as they are.
_SAMPLES = 700
# The gradient is infinite at a singular corner, so its colours end at twice this percentile.
_PERCENTILE = 99.5


def plot(result: "Result", what: str, index: int, ax: Axes | None) -> Axes:
    count = max(len(result.eigenvalues), 1)
    if what not in ("solution", "gradient", "mesh", "convergence"):
        raise InputError(f"there is no plot {what!r}; choose solution, gradient, mesh or convergence")
    if not (isinstance(index, Integral) and 1 <= index <= count):
        raise InputError(f"index must be a whole number from 1 to {count}, not {index!r}")
    ax = ax or pyplot.figure(layout="constrained").add_subplot()
    if what == "convergence":
        _convergence(result, ax)
    elif what == "mesh":
        _mesh(result, ax)
    else:
        _field(result, what == "gradient", index, ax)
    ax.set_title(result.summary["title"], parse_math=False)
    return ax


def _sides(result: "Result") -> Floats:
    """The two ends of each side of each cell."""
    corners = result.points[result.cells]
    return np.stack([corners, np.roll(corners, -1, axis=1)], axis=2).reshape(-1, 2, 2)


def _box(result: "Result") -> tuple[Floats, Floats]:
    """Around the domain, whose arcs reach past the vertices by at most half a side."""
    low, high = result.points.min(axis=0), result.points.max(axis=0)
    reach = 0.5 * np.linalg.norm(np.diff(_sides(result), axis=1), axis=-1).max()
    x, y = np.linspace(low - reach, high + reach, _SAMPLES // 2).T
    rows, columns = np.nonzero(~np.isnan(result(x, y[:, None]).reshape(len(y), len(x), -1)[..., 0]))
    points = np.vstack([low, high, np.column_stack([x[columns], y[rows]])])
    return points.min(axis=0), points.max(axis=0)


def _field(result: "Result", is_gradient: bool, index: int, ax: Axes) -> None:
    low, high = _box(result)
    x, y = (low + (high - low) * (np.arange(_SAMPLES)[:, None] + 0.5) / _SAMPLES).T
    values = np.linalg.norm(result.gradient(x, y[:, None]), axis=-1) if is_gradient else result(x, y[:, None])
    name = "u"
    if len(result.eigenvalues):
        values, name = values[..., index - 1], f"u{index}"
    top = min(2 * np.nanpercentile(values, _PERCENTILE), np.nanmax(values)) if is_gradient else np.nanmax(values)
    image = ax.imshow(values, origin="lower", extent=(low[0], high[0], low[1], high[1]), vmax=top)
    extend = "max" if top < np.nanmax(values) else "neither"
    ax.figure.colorbar(image, ax=ax, label=f"|∇{name}|" if is_gradient else name, extend=extend)


def _mesh(result: "Result", ax: Axes) -> None:
    # One line with gaps draws many times faster than a line for each side.
    sides = _sides(result)
    line = np.concatenate([sides, np.full((len(sides), 1, 2), np.nan)], axis=1).reshape(-1, 2)
    ax.add_collection(LineCollection([line], colors="black", linewidths=min(0.6, 30 / np.sqrt(len(sides)))))
    ax.update_datalim(result.points)
    ax.autoscale_view()
    ax.set_aspect("equal")


def _convergence(result: "Result", ax: Axes) -> None:
    levels = result.levels
    for name in ["estimate", "error", "upper_bound", "lower_bound"]:
        if name in levels and (levels[name] > 0).any():
            ax.plot(levels["dofs"], levels[name], "_" if "bound" in name else ".-", label=name.replace("_", " "))
    ax.set(xscale="log", xlabel="dofs")
    ax.grid(alpha=0.3)
    if ax.lines:
        ax.set_yscale("log")
        ax.legend()
