"""Solves a problem."""

import os
import warnings
from collections.abc import Mapping
from numbers import Integral
from typing import Any

from . import _arguments, _native
from ._errors import InputError, ResultWarning
from ._result import Result
from ._settings import settings

# As the command line's --threads.
_MOST_THREADS = 1024


def run(
    problem: str | os.PathLike[str] | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    *,
    threads: int | None = None,
    progress: bool = True,
) -> Result:
    """Runs the adaptive loop. Nothing is written before `Result.save`.

    Args:
        problem: The path of a problem file, or a dict shaped like one, in which lists may be arrays.
        overrides: Values that replace the problem's, as `--set` does: `{"method.element": "hp"}`. A dict replaces
            a whole table. Paths here, and in a problem that is a dict, start from the current folder.
        threads: How many to use; by default, one for each core. The numbers do not depend on it.
        progress: Whether to draw a progress bar, if standard error is a terminal.

    Raises:
        InputError: The problem is wrong.
        ComputationError: A solver failed.

    Warns:
        ResultWarning: For each warning of the command line, such as a tolerance that was not met.
    """
    if threads is not None and not (isinstance(threads, Integral) and 1 <= threads <= _MOST_THREADS):
        raise InputError(f"threads must be a whole number from 1 to {_MOST_THREADS}, not {threads!r}")
    if isinstance(problem, Mapping):
        path, lines = None, settings("the problem", problem)
    else:
        path, lines = _arguments.path("the problem, unless it is a dict,", problem), []
    if overrides is not None:
        lines += settings("the overrides", overrides)
    result = Result(_native.solve(path, lines, int(threads or 0), bool(progress)))
    for text in result.summary["warnings"]:
        warnings.warn(text, ResultWarning, stacklevel=2)
    return result
