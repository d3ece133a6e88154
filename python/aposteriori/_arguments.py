"""Turns what users pass into what the library takes, or says what is wrong with it."""

import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError

Floats = NDArray[np.float64]


def _first(name: str, wrong: NDArray[np.bool_]) -> str:
    """Such as `points[3, 1]`."""
    index = ", ".join(str(part) for part in np.unravel_index(np.argmax(wrong), wrong.shape))
    return f"{name}[{index}]" if index else name


def floats(name: str, given: ArrayLike) -> Floats:
    """Finite doubles, from real numbers of any type."""
    if isinstance(given, np.ma.MaskedArray) and np.ma.is_masked(given):
        raise InputError(f"{_first(name, np.ma.getmaskarray(given))} is masked")
    try:
        array = np.asarray(given)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths") from None
    if array.dtype.kind not in "iufO":
        raise InputError(f"{name} must hold real numbers, not {array.dtype.name}")
    try:
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as cause:
        raise InputError(f"{name} must hold real numbers: {cause}") from None
    if not (is_finite := np.isfinite(array)).all():
        raise InputError(f"{_first(name, ~is_finite)} is not finite (NaN, None or infinite)")
    return array


def indices(name: str, given: ArrayLike, count: int) -> NDArray[np.uint32]:
    """Whole numbers from 0 and below `count`."""
    array = floats(name, given)
    if (wrong := (array < 0) | (array >= count) | (array != np.floor(array))).any():
        raise InputError(
            f"{_first(name, wrong)} is {array[wrong][0]:.17g}, but must be a whole number from 0 to {count - 1}"
        )
    return array.astype(np.uint32)


def flat(array: NDArray[Any]) -> NDArray[Any]:
    """Row by row, and aligned, which an array from a buffer need not be."""
    return np.require(array.reshape(-1), requirements=["C", "A"])


def path(name: str, given: Any) -> str:
    try:
        text = os.fsdecode(given)
    except TypeError:
        raise InputError(f"{name} must be a path, not {type(given).__name__}") from None
    if not text or "\0" in text:
        raise InputError(f"{name} is no path: {text!r}")
    return text
