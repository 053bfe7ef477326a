"""Measures each speed target as a ratio within one run, and checks that the peers give our answers.

The two sides of a ratio take turns, so that a change in the machine's speed touches both.
"""

import itertools
import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import rivals
from scipy.optimize import minimize_scalar
from sklearn.neural_network import MLPRegressor

Timer = Callable[[], float]
Row = tuple[str, str, str, bool | None]
TURN_SECONDS = 0.03
PEM_TOLERANCE = 1e-5
AWKWARD = ["few_ties", "many_ties", "sorted", "heavy_tails", "log_normal", "outliers"]


class Ours:
    """The program of serve.rs."""

    def __init__(self, program: str) -> None:
        self.process = subprocess.Popen([program], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def ask(self, request: str) -> Any:
        assert self.process.stdin and self.process.stdout
        print(request, file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())

    def timer(self, name: str) -> Timer:
        return lambda: float(self.ask(f"time {name} {TURN_SECONDS}"))


def timer(work: Callable[[int], object], records: int) -> Timer:
    """Times Python work on one record after another."""
    indices = itertools.cycle(range(records))

    def turn() -> float:
        start, calls = time.perf_counter(), 0
        while not calls or time.perf_counter() - start < TURN_SECONDS:
            work(next(indices))
            calls += 1
        return (time.perf_counter() - start) / calls

    return turn


def duration(seconds: float) -> str:
    for unit, size in [("s", 1.0), ("ms", 1e-3)]:
        if seconds >= 0.9995 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


def ratio(work: str, slow: Timer, fast: Timer, target: str, turns: int = 41) -> Row:
    """The median ratio of the two times, against a target such as "≥ 30", if there is one."""
    pairs = [(slow(), fast()) for _ in range(turns)]
    value = statistics.median(a / b for a, b in pairs)
    times = " / ".join(duration(statistics.median(side)) for side in zip(*pairs, strict=True))
    met = None
    if target:
        met = value >= float(target[1:]) if target[0] == "≥" else value <= float(target[1:])
    return work, f"{value:.3g} ({times})", target, met


def rmse(errors: rivals.Array) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def nearest_minimum(theta: float, u: rivals.Array, y: rivals.Array) -> float:
    """The least of the peer's prediction error close to theta; an end of that span if it has no minimum."""
    reach = 10 * PEM_TOLERANCE
    span = max(theta - reach, -rivals.BOUND), min(theta + reach, rivals.BOUND)
    fit = minimize_scalar(
        lambda value: rivals.prediction_error(np.array([value]), u, y), bounds=span, options={"xatol": 1e-9}
    )
    return float(fit.x)


def against_peers(ours: Ours, data: dict[str, Any]) -> Iterator[Row]:
    u, y, long, truths = (np.array(data[key]) for key in ("u", "y", "long", "truths"))
    timed, rng = data["timed_records"], np.random.default_rng(1)
    ts, ranks = rivals.NumpyTs(data["estimator"]), rivals.ranks(long.shape[1])
    np.testing.assert_allclose([ts(u[i], y[i]) for i in range(timed)], data["ts"][:timed], atol=1e-9)
    np.testing.assert_array_equal(np.sort(long)[:, ranks], data["quantiles"])
    np.testing.assert_array_equal(np.partition(long, ranks)[:, ranks], data["quantiles"])
    filtered = [rivals.filterpy_ekf(u[i], y[i], 0.0, 0.01) for i in range(timed)]
    np.testing.assert_allclose(filtered, data["ekf"][:timed], atol=1e-7)
    scipy = np.array([rivals.scipy_pem(u[i], y[i], rng) for i in range(len(u))])
    # Two searches may end in different minima, but each of our answers must be a minimum of their cost.
    minima = [nearest_minimum(own, u[i], y[i]) for i, own in enumerate(data["pem"])]
    np.testing.assert_allclose(data["pem"], minima, rtol=0, atol=PEM_TOLERANCE)

    numpy_ts = timer(lambda i: ts(u[i], y[i]), timed)
    yield ratio("TS in numpy / TS", numpy_ts, ours.timer("controlled/TS/1000"), "≥ 30")
    sort = timer(lambda i: np.sort(long[i])[ranks], len(long))
    partition = timer(lambda i: np.partition(long[i], ranks)[ranks], len(long))
    select = ours.timer("stage/quantiles/10000")
    yield ratio("5 quantiles of 10⁴: numpy / ours", lambda: min(sort(), partition()), select, "≥ 5")
    filterpy = timer(lambda i: rivals.filterpy_ekf(u[i], y[i], 0.0, 0.01), timed)
    yield ratio("EKF: filterpy / ours", filterpy, ours.timer("controlled/EKF_SMALL/1000"), "")
    pem = timer(lambda i: rivals.scipy_pem(u[i], y[i], rng), timed)
    yield ratio("PEM_10: scipy with numba / ours", pem, ours.timer("controlled/PEM_10/1000"), "≥ 10")
    theirs, own = rmse(scipy - truths), rmse(data["pem"] - truths)
    yield (
        f"their RMSE / ours, on {len(u)} records",
        f"{theirs / own:.3g} ({theirs:.3f} / {own:.3f})",
        "≥ 1",
        theirs >= own,
    )


def against_scikit_learn(ours: Ours) -> Row:
    """Its defaults but for 64 units and early stopping, then the fewest of our epochs that do as well."""
    sets = {name: np.array(rows) for name, rows in ours.ask("features").items()}
    mean, deviation = sets["training"].mean(axis=0), sets["training"].std(axis=0)
    training, test = ((sets[name] - mean) / deviation for name in ("training", "test"))
    network = MLPRegressor(hidden_layer_sizes=[64], early_stopping=True, random_state=1)
    start = time.perf_counter()
    network.fit(training[:, 1:].astype(np.float32), training[:, 0].astype(np.float32))
    seconds = time.perf_counter() - start
    error = rmse(network.predict(test[:, 1:]) - test[:, 0]) * deviation[0]
    for epochs in (5, 10, 20, 40, 80, 150):
        own = ours.ask(f"fit {epochs}")
        if own["rmse"] <= error:
            break
    measured = f"{seconds / own['seconds']:.3g} ({duration(seconds)} / {duration(own['seconds'])})"
    work = f"training: scikit-learn to RMSE {error:.4f} / ours to {own['rmse']:.4f}, in {epochs} epochs"
    return work, measured, "≥ 1", own["rmse"] <= error and own["seconds"] <= seconds


def among_ours(ours: Ours) -> Iterator[Row]:
    ts, ekf = "controlled/TS/1000", "controlled/EKF_LARGE/1000"
    pairs = [
        ("EKF / TS", ekf, ts, "≥ 18"),
        ("TS / the bare lagged products", ts, "limit/lagged_products/1000", "≤ 2"),
        ("TS / one read of the record", ts, "limit/read/1000", ""),
        ("EKF / TS_MIXTURE", ekf, "controlled/TS_MIXTURE/1000", "≥ 10"),
        ("PEM_10 / TS_REFINED", "controlled/PEM_10/1000", "controlled/TS_REFINED/1000", "≥ 5"),
        ("EKF / the hand-written filter", ekf, "limit/hand_written_ekf/1000", "≤ 1.3"),
        ("simulation: equations / built in", "simulate/equations/1000", "simulate/built_in/1000", "≤ 5"),
        ("simulation: exmex / built in", "simulate/exmex/1000", "simulate/built_in/1000", ""),
        (
            "a training set: one thread / two",
            "training_set/one_thread/4000",
            "training_set/two_threads/4000",
            "≥ 1.8",
        ),
        *(
            (f"{shape}: sort / quantiles", f"sort/{shape}/10000", f"select/{shape}/10000", "≥ 1")
            for shape in AWKWARD
        ),
    ]
    for model, samples in itertools.product(["controlled", "snr"], [1000, 10_000]):
        longer, shorter = f"{model}/TS/{10 * samples}", f"{model}/TS/{samples}"
        pairs.append((f"TS on {model}: N = {10 * samples} / {samples}", longer, shorter, "≤ 12"))
    for work, slow, fast, target in pairs:
        yield ratio(work, ours.timer(slow), ours.timer(fast), target)
    for stage, size in [("polynomial", 20_000), ("network", 4000), ("mixture", 10_000)]:
        larger, smaller = ours.timer(f"train/{stage}/{10 * size}"), ours.timer(f"train/{stage}/{size}")
        yield ratio(f"training a {stage}: m = {10 * size} / {size}", larger, smaller, "≤ 12", turns=1)


def memory(program: str) -> Row:
    """The mixture holds the most copies of its training set."""
    ours = Ours(program)
    ours.ask("time train/mixture/1000000 0")
    ours.process.terminate()
    unit = 1 if sys.platform == "darwin" else 1024
    megabytes = os.wait4(ours.process.pid, 0)[2].ru_maxrss * unit / 1e6
    work = "peak memory of training a mixture at m = 10⁶"
    return work, f"{megabytes:.0f} MB", "≤ 1000 MB", megabytes <= 1000


def main() -> None:
    program, out = sys.argv[1], Path(sys.argv[2])
    lines = ["| work | measured | target | met |", "|---|--:|--:|---|"]
    print(*lines, sep="\n")
    peak, ours = memory(program), Ours(program)
    data = ours.ask("answers")
    for *cells, met in itertools.chain(
        against_peers(ours, data), among_ours(ours), [against_scikit_learn(ours), peak]
    ):
        verdict = "" if met is None else "yes" if met else "**no**"
        lines.append(f"| {' | '.join(map(str, cells))} | {verdict} |")
        print(lines[-1], flush=True)
    versions = ", ".join(
        f"{name} {version(name)}" for name in ("numpy", "scipy", "numba", "filterpy", "scikit-learn")
    )
    lines += ["", f"On {data['machine']}, with {versions}. N is 1000 unless stated."]
    print(*lines[-2:], sep="\n")
    out.parent.mkdir(parents=True, exist_ok=True)
    out.with_suffix(".partial").write_text("\n".join(lines) + "\n", encoding="utf-8")
    out.with_suffix(".partial").replace(out)


if __name__ == "__main__":
    main()
