"""An experiment as the library is asked to work on it: a file, or a dictionary with a file's keys."""

import contextlib
import os
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from . import _toml
from ._arrays import Array, floats, seconds, unpacked
from ._errors import MOST_THREADS, NO_FILE, InputError, pass_on, whole, whole_or_none
from ._laws import Law
from ._models import Model, simulator
from ._rivals import Rival
from ._stored import Stored

Experiment: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]

# The seconds between two lines about how the work goes.
_LINE_INTERVAL = 10.0
# The length of a function's trial call, where no record's is known.
_TRIAL_SAMPLES = 200
_MOST_SAMPLES = 10_000_000


class Listener:
    """Turns the library's notes and warnings into Python's, and may show its progress."""

    def __init__(self, verbose: bool) -> None:
        self.verbose = verbose
        self.started = self.last_line = time.monotonic()
        self.state = ""

    def notify(self, line: str) -> None:
        if not pass_on(line) and self.verbose and sys.stderr is not None:
            self.last_line = time.monotonic()
            # A standard error that is closed or full must not end the work.
            with contextlib.suppress(OSError, ValueError):
                print(line, file=sys.stderr, flush=True)

    def watch(self, task: str, done: int, total: int) -> None:
        if task == "round":
            further = total - done - 1
            outlook = f"and at most {further} more may follow" if further else "the last"
            self.notify(f"round {done + 1}, {outlook}")
        else:
            self.state = f"{task}, {100 * done // total}% done" if done < total else ""

    def tick(self) -> None:
        """Is called often while the work goes on."""
        if self.verbose and time.monotonic() - self.last_line >= _LINE_INTERVAL:
            self.notify(self.state or f"still at work, after {time.monotonic() - self.started:.0f} seconds")


def _check_laws(prior: Any) -> None:
    if not isinstance(prior, Mapping):
        raise InputError(f"`prior` is {prior!r}, but must be a dictionary with a law for each parameter")
    for name, law in prior.items():
        if not isinstance(law, Law | Mapping):
            raise InputError(f"`prior.{name}` is {law!r}, but must be a law, such as tsbench.Uniform(0, 1)")


class Request:
    """All that `request.rs` reads."""

    def __init__(self, experiment: Experiment, seed: int | None, threads: int | None, verbose: bool) -> None:
        self.seed = whole_or_none("seed", seed, least=0, most=2**64 - 1)
        self.threads = whole_or_none("threads", threads, most=MOST_THREADS) or 0
        self.listener = Listener(verbose)
        self.any_length = False
        self.only: list[str] = []
        self.rivals: list[tuple[str, Rival]] = []
        self.recorded: list[tuple[str, Array]] = []
        self.make_model: Callable[[list[str], bytearray, list[tuple[float, float]]], object] | None = None
        self.text: str | None = None
        self._samples: int | None = None
        if isinstance(experiment, Mapping):
            self.path = Path(NO_FILE)
            _check_laws(experiment.get("prior", {}))
            self._keys = {"name": "experiment", **experiment}
            if (times := seconds(experiment.get("times"))) is not None:
                self._keys["times"] = times
            self.text = _toml.written(self._keys | {"model": self._model(), "input": self._signals()})
        elif isinstance(experiment, str | os.PathLike):
            self.path = Path(experiment)
        else:
            raise InputError(f"an experiment must be a file's path or a dictionary, not {experiment!r}")

    def for_length(self, samples: int | None) -> None:
        """For work at another length than the experiment's, which may not be known yet."""
        self.any_length = True
        self._samples = samples

    def add_rivals(self, rivals: Mapping[str, Callable[..., Any]] | None) -> None:
        self.rivals += [(name, Rival(name, function)) for name, function in (rivals or {}).items()]

    def _model(self) -> Any:
        """What stands for the model in the text."""
        model = self._keys.get("model")
        if not (callable(model) or isinstance(model, Model)):
            return model

        def make(names: list[str], packed: bytearray, bounds: list[tuple[float, float]]) -> object:
            draws = unpacked(packed, -1, len(names))
            if isinstance(model, Stored):
                return model.for_prior(names, draws, bounds)
            lengths = np.ravel(self._keys.get("samples", []))
            samples = self._samples or (lengths[-1] if lengths.size else _TRIAL_SAMPLES)
            keys = self._keys | {"samples": whole("samples", samples, most=_MOST_SAMPLES)}
            return simulator(model if isinstance(model, Model) else Model(model), names, draws[0], keys)

        self.make_model = make
        return "python"

    def _signals(self) -> Any:
        """The inputs that the text can have. A vector is a recorded input."""
        signals = self._keys.get("input")
        if not isinstance(signals, Mapping):
            return signals
        written = {name: signal for name, signal in signals.items() if isinstance(signal, Mapping | str)}
        for name in signals.keys() - written.keys():
            values = floats(signals[name], f"`input.{name}`")
            if values.ndim != 1:
                raise InputError(f"`input.{name}` has the shape {values.shape}, but must be a vector")
            self.recorded.append((name, values))
        return written
