"""Handing a data frame, a dictionary, an array or a file to the reader of data files."""

import os
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array, floats, seconds, unmasked
from ._errors import InputError

# A data frame, a dictionary of vectors, an array with a channel in each column, or a file's path.
Data: TypeAlias = Any
Names: TypeAlias = str | Sequence[str] | None
# A name, a kind and the values. Timestamps without a zone have their start for a kind, in seconds from 1970.
Column: TypeAlias = tuple[str | None, str | int, Array | list[str]]

# What pandas calls an index without a name, in a file.
UNNAMED_INDEX = "__index_level_0__"


def listed(option: str, names: Names) -> list[str]:
    found = [] if names is None else list(names) if isinstance(names, list | tuple) else [names]
    texts = [name for name in found if isinstance(name, str)]
    if len(texts) != len(found):
        raise InputError(f"`{option}` is {reprlib.repr(names)}, but must be a name or a list of names")
    return texts


def _kind_of_times(array: NDArray[Any]) -> str | int:
    if array.dtype.kind == "m" or isinstance(array[0], timedelta):
        return "durations"
    if getattr(array[0], "tzinfo", None) is not None:
        return "timestamps"
    first = array[0] if isinstance(array[0], datetime) else array[np.argmin(np.isnat(array))]
    return int(np.datetime64(first).astype("datetime64[s]").astype(np.int64))


def _column(name: str | None, values: Any) -> Column:
    subject = "a column" if name is None else f"`{name}`"
    is_zoned = getattr(getattr(values, "dtype", None), "tz", None) is not None
    array = values.to_numpy(dtype="datetime64[ns]") if is_zoned else unmasked(values)
    if array.ndim > 1 and array.size != max(array.shape):
        raise InputError(f"{subject} has the shape {array.shape}, but must be a vector, for one record")
    array = array.ravel()
    if (times := seconds(array)) is not None:
        return name, "timestamps" if is_zoned else _kind_of_times(array), times
    try:
        return name, "numbers", floats(values, subject).ravel()
    except InputError:
        if array.dtype.kind not in "OUST":
            raise
        return name, "texts", [str(value) for value in array]


def _index(data: Any) -> list[Column]:
    """That of pandas comes last, unless it only counts the rows. It may hold the times."""
    index = getattr(data, "index", None)
    if not hasattr(index, "nlevels") or (getattr(index, "step", None) == 1 and data.index.name is None):
        return []
    names = [UNNAMED_INDEX if name is None else str(name) for name in data.index.names]
    return [_column(name, data.index.get_level_values(level)) for level, name in enumerate(names)]


def _is_vector(values: Any) -> bool:
    return isinstance(values, list | tuple) or np.ndim(values) > 0


def _aligned(vectors: dict[str, Any]) -> tuple[dict[str, Any], list[Column]]:
    """Gives the Series among some vectors one index, as a frame would, and gives that index too."""
    series = {
        name: values for name, values in vectors.items() if hasattr(values, "iloc") and values.ndim == 1
    }
    first = next(iter(series.values()), None)
    if first is None or all(values.index.equals(first.index) for values in series.values()):
        return vectors, _index(first)
    if len(series) < len(vectors):
        plain = ", ".join(f"`{name}`" for name in vectors if name not in series)
        raise InputError(f"the Series have different indexes, and {plain} has none to be aligned by")
    import pandas as pd

    try:
        frame = pd.DataFrame(series)
    except (TypeError, ValueError) as error:
        raise InputError(f"the Series have different indexes, which cannot be aligned: {error}") from None
    return {name: frame[name] for name in series}, _index(frame)


def _columns(data: Data) -> list[Column]:
    if isinstance(data, Mapping):
        vectors, index = _aligned({str(name): values for name, values in data.items() if _is_vector(values)})
        index = [column for column in index if column[0] not in vectors]
        return [_column(name, values) for name, values in vectors.items()] + index
    if hasattr(data, "iloc"):
        frame = data.to_frame() if data.ndim == 1 else data
        named = [(name if isinstance(name, str) else None, values) for name, values in frame.items()]
        return [_column(name, values) for name, values in named] + _index(frame)
    # Arrow's tables, polars' frames, and structured arrays.
    names = getattr(data, "column_names", None) or getattr(data, "columns", None)
    names = names or getattr(getattr(data, "dtype", None), "names", None)
    if names:
        return [_column(name, data[name]) for name in names]

    array = floats(data, "a record")
    if array.ndim not in (1, 2) or (array.ndim == 2 and array.shape[1] > len(array)):
        raise InputError(f"a record has the shape {array.shape}, but must have (samples, channels)")
    return [_column(None, values) for values in np.atleast_2d(array.T)]


@dataclass
class Source:
    """One record, and which of its columns are what."""

    inputs: list[str]
    outputs: list[str]
    time: str | None
    time_format: str | None
    censored: list[str]
    prefix: str
    path: Path | None = None
    columns: list[Column] = field(default_factory=list)


@dataclass
class Layout:
    """The keywords that choose columns."""

    inputs: Names = None
    outputs: Names = None
    time: str | None = None
    censored: Names = None
    time_format: str | None = None

    def source(self, data: Data, label: str = "") -> Source:
        source = Source(
            inputs=listed("inputs", self.inputs),
            outputs=listed("outputs", self.outputs),
            time=",".join(listed("time", self.time)) or None,
            time_format=",".join(listed("time_format", self.time_format)) or None,
            censored=listed("censored", self.censored),
            prefix=label and f"{label}: ",
        )
        if isinstance(data, str | os.PathLike):
            source.path = Path(data)
            source.prefix = f"{source.path}: "
        else:
            source.columns = _columns(data)
        return source
