"""An adaptive finite element solver that says how wrong its answer is.

`run` solves a problem, and `recover` estimates the error of a field that was computed elsewhere.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._errors import ComputationError, InputError, ResultWarning
from ._native import __version__

if TYPE_CHECKING:
    from ._recover import Recovery, recover
    from ._result import Quantity, Result
    from ._run import run
else:
    # The command starts from this package too, and would take longer to import numpy than to solve.
    _MODULES = {
        "run": "_run",
        "Result": "_result",
        "Quantity": "_result",
        "recover": "_recover",
        "Recovery": "_recover",
    }

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_MODULES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "ComputationError",
    "InputError",
    "Quantity",
    "Recovery",
    "Result",
    "ResultWarning",
    "__version__",
    "recover",
    "run",
]
