"""Whatever holds numbers, as arrays of doubles."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

Array = NDArray[np.float64]


def _has_mask(values: Any) -> bool:
    """Whether a list has a masked array or value at any depth. numpy would take the data under the mask."""
    if not isinstance(values, list | tuple):
        return False
    kinds = set(map(type, values))
    return any(issubclass(kind, np.ma.MaskedArray) for kind in kinds) or (
        any(issubclass(kind, list | tuple) for kind in kinds) and any(map(_has_mask, values))
    )


def unmasked(values: Any) -> NDArray[Any]:
    """An array of any type, with NaN or NaT for whatever is masked."""
    if _has_mask(values):
        return np.asarray([unmasked(part) for part in values])
    if not np.ma.isMaskedArray(values):
        return np.asarray(values)
    gap = np.array("NaT", values.dtype) if values.dtype.kind in "mM" else np.nan
    data = values.data.astype(object) if values.dtype.kind in "UST" else values.data
    return np.where(np.ma.getmaskarray(values), gap, data)


def seconds(values: Any) -> Array | None:
    """Durations in seconds, and timestamps in seconds from the first. Anything else gives `None`."""
    if getattr(getattr(values, "dtype", None), "tz", None) is not None:
        values = values.to_numpy(dtype="datetime64[ns]")
    array = unmasked(values)
    first = array.flat[0] if array.size else None
    # The NaT of pandas is a datetime that differs from itself.
    if isinstance(first, datetime | timedelta) and first == first:
        origin = timedelta(0) if isinstance(first, timedelta) else first
        if isinstance(origin, datetime) and origin.tzinfo is not None:
            # Python subtracts times of one zone by their clocks, even across a change.
            origin = origin.astimezone(UTC)
        try:
            elapsed = [(time - origin) / timedelta(seconds=1) for time in array.flat]
        except TypeError:
            return None
        return np.array(elapsed, np.float64).reshape(array.shape)
    if array.dtype.kind == "M" and array.size:
        # Months and years are no number of seconds.
        array = array.astype(np.promote_types(array.dtype, "datetime64[s]"))
        array = array - array.flat[np.argmin(np.isnat(array))]
    if array.dtype.kind != "m" or np.datetime_data(array.dtype)[0] in ("Y", "M"):
        return None
    return np.asarray(array / np.timedelta64(1, "s"), np.float64)


def floats(values: Any, subject: str) -> Array:
    """In C's order, with NaN for whatever is missing or masked."""
    try:
        found = unmasked(values)
        if found.dtype.kind in "cmM":
            raise TypeError(f"its type is {found.dtype}")
        if found.dtype.kind == "O" and hasattr(values, "isna"):
            found = np.where(np.asarray(values.isna()), np.nan, found)
        return np.require(found, np.float64, ["C", "ALIGNED"]).view(np.float64)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"{subject} must be an array of real numbers: {error}") from None


def unpacked(packed: bytearray, *shape: int) -> Array:
    return np.frombuffer(packed, dtype=np.float64).reshape(shape)


def in_rows(channels: Mapping[str, Any]) -> dict[str, NDArray[Any]]:
    """Matrices of one shape, with a record in each row. A vector is the same in every record.

    Arrays are not copied or converted, so they may be larger than the memory.
    """
    arrays = {
        name: values if isinstance(values, np.ndarray) else floats(values, f"`{name}`")
        for name, values in channels.items()
    }
    shape = next((array.shape for array in arrays.values() if array.ndim == 2), None)
    if shape is None or any(array.shape not in (shape, shape[1:]) for array in arrays.values()):
        found = ", ".join(f"`{name}` has {array.shape}" for name, array in arrays.items())
        raise InputError(
            f"the channels must have one shape, (records, samples), and {found or 'there are none'}"
        )
    return {
        name: array if array.ndim == 2 else np.broadcast_to(floats(array, f"`{name}`"), shape)
        for name, array in arrays.items()
    }
