"""Running every estimator of an experiment on measured records."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native
from ._data import Data, Layout, Names, listed
from ._errors import NoEstimateError, reworded, warn, whole_or_none
from ._estimates import Answer, Estimate, frame_of_draws, number, of_answer
from ._experiments import Experiment, Request
from ._rivals import Rivals

if TYPE_CHECKING:
    import pandas as pd


def _rows(answer: Answer) -> Iterator[dict[str, Any]]:
    for name, found in answer["parameters"].items():
        codes = [each["code"] for each in answer["warnings"] if name in each.get("parameters", [name])]
        figures = {key: number(value) for key, value in found.items()}
        row = {"estimator": answer["estimator"], "parameter": name, **figures, "status": answer["status"]}
        yield row | {"warnings": " ".join(dict.fromkeys(codes))}


def _scores(answer: Answer) -> dict[str, Any]:
    fits = {f"fit_percent_{name}": value for name, value in (answer["fit_percent"] or {}).items()}
    shown = ("estimator", "parameters", "warnings", "fit_percent", "message")
    return {key: number(value) for key, value in (answer | fits).items() if key not in shown}


class Fit:
    """What each estimator made of the same records. `fit[name]` is one estimator's `Estimate`."""

    table: pd.DataFrame
    """A row for each estimator and parameter."""
    scores: pd.DataFrame
    """How well each estimate explains the records, with a row for each estimator."""
    draws: dict[str, pd.DataFrame]
    """If any were asked for, those of each estimator that has a posterior."""

    def __init__(self, answers: list[Answer], draws: dict[str, pd.DataFrame]) -> None:
        import pandas as pd

        self._answers = {answer["estimator"]: answer for answer in answers}
        self.table = pd.DataFrame([row for answer in answers for row in _rows(answer)])
        self.scores = pd.DataFrame(
            map(_scores, answers), index=pd.Index(list(self._answers), name="estimator")
        )
        self.draws = draws

    def __getitem__(self, estimator: str) -> Estimate:
        return of_answer(self._answers[estimator])

    def __iter__(self) -> Iterator[str]:
        return iter(self._answers)

    def __repr__(self) -> str:
        return self.table.to_string(index=False)


def _warn_of(answers: list[Answer]) -> None:
    """If no estimator has an estimate, that is an exception."""
    if all(answer["status"] != "ok" for answer in answers):
        raise NoEstimateError(
            reworded(f"{answers[0]['estimator']}: {answers[0]['message']}"), answers[0]["status"]
        )
    for answer in answers:
        if answer["status"] != "ok":
            warn("no-estimate", f"{answer['estimator']}: {answer['status']}: {answer['message']}")
        for warning in answer["warnings"]:
            warn(warning["code"], f"{answer['estimator']}: {warning['message']}")


def fit(
    experiment: Experiment,
    data: Data,
    *,
    inputs: Names = None,
    outputs: Names = None,
    time: str | None = None,
    time_format: str | None = None,
    censored: Names = None,
    validate: Data | None = None,
    rivals: Rivals | None = None,
    only: Names = None,
    draws: int | None = None,
    out: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    verbose: bool = False,
) -> Fit:
    """Runs every estimator on one record, or on a list of records together, as `tsbench fit` does.

    `draws` is the number of draws from each posterior. With `out` it writes a report into that folder.
    Ctrl-C keeps the estimators that have finished: in the report, and in the exception's attribute `fit`.
    """
    layout = Layout(inputs, outputs, time, censored, time_format)
    is_list = (
        isinstance(data, list | tuple) and len(data) > 0 and not isinstance(data[0], int | float | np.number)
    )
    records = data if is_list else [data]
    sources = [
        layout.source(record, f"record {at + 1}" if is_list else "") for at, record in enumerate(records)
    ]
    validation = None if validate is None else layout.source(validate, "the validation record")
    draws = whole_or_none("draws", draws)

    request = Request(experiment, seed, threads, verbose)
    request.for_length(max((len(values) for _, _, values in sources[0].columns), default=None))
    request.add_rivals(rivals)
    request.only = listed("only", only)
    folder = None if out is None else Path(out)
    replies, interrupt = _native.fit(request, sources, validation, draws, folder)

    answers = [json.loads(answer) for answer, _ in replies]
    frames = {
        answer["estimator"]: frame_of_draws(answer, packed, draws)
        for answer, (_, packed) in zip(answers, replies, strict=True)
        if packed is not None and draws is not None
    }
    if interrupt is not None:
        vars(interrupt)["fit"] = Fit(answers, frames)
        interrupt.add_note(f"its attribute `fit` has the results of the {len(answers)} finished estimators")
        raise interrupt
    _warn_of(answers)
    return Fit(answers, frames)
