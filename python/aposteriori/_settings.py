"""Dicts as the `KEY=VALUE` lines that `--set` takes. The library alone knows the keys."""

import json
import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from ._errors import InputError

_PLAIN_KEY = re.compile(r"[\w-]+")


def settings(name: str, given: Mapping[str, Any]) -> list[str]:
    if not isinstance(given, Mapping):
        raise InputError(f"{name} must be a dict, not {type(given).__name__}")
    for key in given:
        if not isinstance(key, str) or "=" in key or not key.strip(" .[]"):
            raise InputError(f"{key!r} is no key; write one such as 'stop.dofs'")
    try:
        lines = [line for key, value in given.items() for line in _assignments(key, value)]
        "".join(lines).encode()
    except RecursionError:
        raise InputError(f"{name} holds itself, or is nested too deeply") from None
    except UnicodeEncodeError:
        raise InputError(f"{name} holds text that is not valid Unicode") from None
    return lines


def _assignments(key: str, value: Any) -> Iterator[str]:
    """Each entry of a table gets a line of its own, so that a message can name it."""
    if isinstance(value, Mapping) and all(isinstance(part, str) and _PLAIN_KEY.fullmatch(part) for part in value):
        yield f"{key}={{}}"
        for part, item in value.items():
            yield from _assignments(f"{key}.{part}", item)
    elif isinstance(value, list | tuple) and any(isinstance(item, Mapping) for item in value):
        yield f"{key}=[{', '.join('{}' for _ in value)}]"
        for index, item in enumerate(value):
            yield from _assignments(f"{key}.{index}", item)
    else:
        yield f"{key}={_toml(key, value)}"


def _toml(key: str, value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, Real):
        return _number(key, value)
    if isinstance(value, str | os.PathLike):
        # JSON escapes all that TOML needs, but for this one character.
        return json.dumps(os.fsdecode(value), ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, Mapping):
        entries = (f"{_toml(key, str(part))} = {_toml(f'{key}.{part}', item)}" for part, item in value.items())
        return f"{{{', '.join(entries)}}}"
    if hasattr(value, "__array__") and not isinstance(value, np.generic):
        return _array(key, np.asanyarray(value))
    if isinstance(value, Sequence) and not isinstance(value, bytes | bytearray):
        return f"[{', '.join(_toml(f'{key}[{index}]', item) for index, item in enumerate(value))}]"
    raise InputError(f"{key}: a problem holds numbers, text, flags, lists and dicts, not {value!r:.60}")


def _number(key: str, value: Real) -> str:
    try:
        number = float(value)
    except OverflowError:
        raise InputError(f"{key}: this number is too large") from None
    if math.isnan(number):
        raise InputError(f"{key}: this is not a number (NaN)")
    return repr(int(value)) if isinstance(value, Integral) and abs(number) < 2**63 else repr(number)


def _array(key: str, array: np.ndarray[Any, Any]) -> str:
    if array.dtype.kind in "iuf" and not np.ma.is_masked(array) and not np.isnan(array).any():
        # Python prints such lists as TOML reads them, and far faster than item by item.
        return repr(array.astype(np.float64).tolist())
    return _toml(key, array.tolist())
