"""A trained estimator."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native
from ._arrays import in_rows
from ._batch import Batch
from ._data import Data, Layout, Names
from ._errors import MOST_THREADS, InputError, NoEstimateError, pass_on, reworded, warn, whole, whole_or_none
from ._estimates import Answer, Estimate, Estimates, frame_of_draws, of_answer
from ._groups import divided

if TYPE_CHECKING:
    import pandas as pd

_PLAIN = Layout()


def _aloud(estimate: Estimate) -> Estimate:
    estimate.warnings = [(code, reworded(message)) for code, message in estimate.warnings]
    for code, message in estimate.warnings:
        warn(code, message)
    return estimate


class Estimator:
    """A trained TS estimator, from `load`, `train` or `train_on`. Threads can share it, and it pickles."""

    def __init__(self, trained: _native.Trained) -> None:
        self._trained = trained
        self._estimate_plain = trained.estimate_plain

    @property
    def parameters(self) -> list[str]:
        """The names of the values that it estimates: the parameters, and then the derived quantities."""
        return list(self._trained.names)

    @property
    def derived(self) -> dict[str, str]:
        """The formula of each derived quantity."""
        return dict(self._trained.formulas)

    @property
    def inputs(self) -> list[str]:
        """The names of a record's inputs."""
        return list(self._trained.inputs)

    @property
    def outputs(self) -> list[str]:
        """The names of a record's outputs."""
        return list(self._trained.outputs)

    @property
    def lengths(self) -> tuple[int, int]:
        """The shortest and the longest record that it was trained for."""
        return self._trained.lengths

    @property
    def provenance(self) -> dict[str, Any]:
        """How it came to be: its `seed`, its `simulations`, how many `failed`, and what `auto` `picked`."""
        return dict(json.loads(self._trained.provenance))

    def estimate(
        self,
        data: Data,
        *,
        inputs: Names = None,
        outputs: Names = None,
        time: str | None = None,
        time_format: str | None = None,
        censored: Names = None,
    ) -> Estimate:
        """Estimates one record: a dictionary of vectors, a data frame, an array, or a file.

        The keywords choose its columns, where those do not have the model's names.
        """
        if inputs is None and outputs is None and time is None and censored is None and time_format is None:
            fields = self._estimate_plain(data)
            if fields is not None:
                values, intervals, warnings = fields
                estimate = Estimate(values, intervals, warnings)
                return _aloud(estimate) if warnings else estimate
        answer, _ = self._apply(data, Layout(inputs, outputs, time, censored, time_format), None)
        return _aloud(of_answer(answer))

    def estimate_batch(
        self,
        data: Data,
        *,
        by: str | None = None,
        inputs: Names = None,
        outputs: Names = None,
        time: str | None = None,
        time_format: str | None = None,
        censored: Names = None,
        threads: int | None = None,
    ) -> Estimates:
        """Estimates many records: a dictionary of matrices with a record in each row, a list of records,
        or a pandas frame in which the column `by` tells the records apart.

        A record that fails has NaN and a status, and the others go on.
        """
        threads = whole_or_none("threads", threads, most=MOST_THREADS)
        layout = Layout(inputs, outputs, time, censored, time_format)
        channels = self.inputs + self.outputs
        if isinstance(data, np.ndarray) and data.ndim == 2 and len(channels) == 1:
            data = {channels[0]: data}
        if not isinstance(data, Mapping) or by is not None:
            labels, records = _labelled(data, by)
            batch = Batch(self._trained, labels)
            batch.estimate_rest(lambda row: self._quietly(records[row], layout))
            return batch.finish()

        matrices = in_rows(data)
        batch = Batch(self._trained, range(len(next(iter(matrices.values())))))
        if layout == _PLAIN and matrices.keys() == set(channels):
            batch.estimate_matrices({name: matrices[name] for name in channels}, threads)
        batch.estimate_rest(
            lambda row: self._quietly({name: rows[row] for name, rows in matrices.items()}, layout)
        )
        return batch.finish()

    def draws(
        self,
        data: Data,
        count: int = 4000,
        *,
        inputs: Names = None,
        outputs: Names = None,
        time: str | None = None,
        time_format: str | None = None,
        censored: Names = None,
    ) -> pd.DataFrame:
        """Draws from the posterior of one record, with a column for each parameter and derived quantity.

        They depend on the estimator and the record alone.
        """
        count = whole("count", count)
        answer, packed = self._apply(data, Layout(inputs, outputs, time, censored, time_format), count)
        estimate = of_answer(answer)
        if packed is None:
            raise NoEstimateError(dict(estimate.warnings)["draws-failed"], "draws-failed")
        _aloud(estimate)
        return frame_of_draws(answer, packed, count)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the estimator's file, over no file but an estimator's. `load` and the command read it."""
        self._trained.save(Path(path))

    def _apply(self, data: Data, layout: Layout, draws: int | None) -> tuple[Answer, bytearray | None]:
        (answer, packed), notes = self._trained.apply(layout.source(data), draws)
        for note in notes:
            pass_on(note)
        return json.loads(answer), packed

    def _quietly(self, data: Data, layout: Layout) -> Estimate:
        fields = self._estimate_plain(data) if layout == _PLAIN else None
        return Estimate(*fields) if fields else of_answer(self._apply(data, layout, None)[0])

    def __getstate__(self) -> bytes:
        return self._trained.to_bytes()

    def __setstate__(self, content: bytes) -> None:
        Estimator.__init__(self, _native.from_bytes(content))

    def __repr__(self) -> str:
        samples = " to ".join(map(str, sorted(set(self.lengths))))
        channels = ", ".join(self.inputs + self.outputs)
        return f"<Estimator of {', '.join(self.parameters)} from {samples} samples of {channels}>"


def _labelled(data: Data, by: str | None) -> tuple[list[Any], list[Data]]:
    if by is not None:
        if not hasattr(data, "groupby") or by not in data.columns:
            raise InputError(f"`by` is {by!r}, but must be a column of a pandas frame")
        return divided(data, by)
    if hasattr(data, "columns") or isinstance(data, str | os.PathLike):
        raise InputError(
            "this is one table; give a list of records, or name with `by` the column that divides it"
        )
    records = list(data)
    return list(range(len(records))), records


def load(path: str | os.PathLike[str]) -> Estimator:
    """Reads an estimator's file, from `tsbench train` or `Estimator.save`."""
    return Estimator(_native.load(Path(path)))
