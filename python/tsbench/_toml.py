"""Writing an experiment as TOML, so that one reader checks files and dictionaries alike."""

import json
import os
from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import Any

import numpy as np

from ._arrays import seconds, unmasked
from ._errors import InputError
from ._laws import Law

_DEEPEST = 32


def _string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")


def _key(key: Any) -> str:
    if not isinstance(key, str):
        raise InputError(f"the key {key!r} must be a string")
    return key if key.isascii() and key.isidentifier() else _string(key)


def _entries(table: Mapping[Any, Any]) -> Iterator[tuple[str, Any]]:
    """`None` leaves a key out."""
    return ((_key(key), value) for key, value in table.items() if value is not None)


def _inline(value: Any, place: str, depth: int = 0) -> str:
    if depth > _DEEPEST:
        raise InputError(f"`{place}` is nested more than {_DEEPEST} deep")
    if isinstance(value, Law):
        value = value.written()
    elif isinstance(value, np.generic | timedelta) or hasattr(value, "__array__"):
        array = unmasked(value)
        if array.dtype.kind == "M":
            raise InputError(f"`{place}` holds timestamps, which only `times` can have")
        durations = seconds(array) if array.dtype.kind == "m" or isinstance(value, timedelta) else None
        value = (array if durations is None else durations).tolist()

    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, str | os.PathLike):
        return _string(os.fspath(value))
    if isinstance(value, Mapping):
        pairs = (f"{key} = {_inline(item, place, depth + 1)}" for key, item in _entries(value))
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple | range):
        return f"[{', '.join(_inline(item, place, depth + 1) for item in value)}]"
    raise InputError(f"`{place}` holds a {type(value).__name__}, which an experiment cannot have")


def _lines(table: Mapping[Any, Any], prefix: str, depth: int = 0) -> Iterator[str]:
    """A line for each setting, since an error quotes the line at fault."""
    for key, value in _entries(table):
        is_open = (
            isinstance(value, Mapping) and depth < 3 and any(item is not None for item in value.values())
        )
        if is_open:
            yield from _lines(value, f"{prefix}{key}.", depth + 1)
        else:
            yield f"{prefix}{key} = {_inline(value, prefix + key)}"


def written(experiment: Mapping[str, Any]) -> str:
    estimators = experiment.get("estimator") or []
    lines = list(_lines({**experiment, "estimator": None}, ""))
    for estimator in estimators if isinstance(estimators, list | tuple) else [estimators]:
        if not isinstance(estimator, Mapping):
            raise InputError(f"an estimator must be a dictionary with `name` and `method`, not {estimator!r}")
        lines += ["[[estimator]]", *_lines(estimator, "")]
    return "\n".join(lines) + "\n"
