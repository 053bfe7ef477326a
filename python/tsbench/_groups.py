"""Dividing a long frame of pandas into its records, without a frame for each: that takes far longer than
an estimate."""

from typing import Any

import numpy as np

from ._data import UNNAMED_INDEX, Data


def _vector(values: Any) -> Any:
    """A column or a level of the index, as something whose slices are quick."""
    if not isinstance(values.dtype, np.dtype):
        return values.array
    return np.ascontiguousarray(values, np.float64 if values.dtype.kind in "fiu" else None)


def _counts_rows(index: Any) -> bool:
    return bool(index.nlevels == 1 and index.name is None and index.dtype.kind in "iu")


def divided(frame: Any, by: str) -> tuple[list[Any], list[Data]]:
    """The values of the column `by` in the order in which they first appear, and the record of each."""
    codes, labels = frame[by].factorize(use_na_sentinel=False)
    is_whole = _counts_rows(frame.index) and bool(np.all(np.diff(frame.index) == 1))
    rest = frame.drop(columns=by)
    if np.any(codes[1:] < codes[:-1]):
        rest = rest.take(np.argsort(codes, kind="stable"))
    ends = np.cumsum(np.bincount(codes)).tolist()
    spans = [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]

    # Numbers of rows matter only where they show that some of a record's are gone.
    needs_index = np.full(len(spans), not is_whole)
    if _counts_rows(rest.index) and not is_whole:
        holes = np.cumsum(np.diff(rest.index, prepend=0) != 1)
        needs_index = holes[[span.start for span in spans]] < holes[[span.stop - 1 for span in spans]]
    groups = list(zip(spans, needs_index.tolist(), strict=True))

    levels = [UNNAMED_INDEX if name is None else str(name) for name in rest.index.names]
    names = [*rest.columns, *levels]
    if len(set(names)) < len(names) or not all(isinstance(name, str) for name in names):
        # No dictionary can hold such columns.
        return labels.tolist(), [
            rest.iloc[span] if has_index else rest.iloc[span].reset_index(drop=True)
            for span, has_index in groups
        ]
    columns = {name: _vector(values) for name, values in rest.items()}
    index = {name: _vector(rest.index.get_level_values(level)) for level, name in enumerate(levels)}
    return labels.tolist(), [
        {name: values[span] for name, values in (columns | index if has_index else columns).items()}
        for span, has_index in groups
    ]
