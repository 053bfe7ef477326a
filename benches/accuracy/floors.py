"""The exact posterior mean of each test record. It is kept for as long as the model stays the same."""

import json
import tempfile
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from numpy.typing import NDArray

import likelihoods
from bench import Bench, digest, estimates, write
from likelihoods import Array

LIKELIHOODS = {"heater": likelihoods.heater, "volatility": likelihoods.volatility}
ROUND_SIZE = 150
MOST_ROUNDS = 60
# Weights are tempered until this share of a round's points is effective.
LEAST_EVENNESS = 0.25
# The effective points behind a mean. Their error adds a 1/400 to the floor's RMSE.
ENOUGH = 200
# The proposal is Student's law with so many degrees of freedom.
FREEDOM = 6


def normalised(logs: Array) -> Array:
    weights = np.exp(logs - logs.max())
    return np.asarray(weights / weights.sum())


def effective_size(logs: Array) -> float:
    return float(1 / np.sum(normalised(logs) ** 2))


def parameters_at(points: Array, prior: dict[str, Any]) -> Array:
    """The prior is uniform over the unit cube, of which `points` are the logits."""
    columns = []
    for shares, law in zip((1 / (1 + np.exp(-points))).T, prior.values(), strict=True):
        ((kind, (low, high)),) = law.items()
        by_kind = {"uniform": low + shares * (high - low), "log_uniform": low * (high / low) ** shares}
        columns.append(by_kind[kind])
    return np.column_stack(columns)


def posterior_mean(
    log_likelihood: Callable[[Array], Array], prior: dict[str, Any], rng: np.random.Generator
) -> tuple[Array, bool]:
    """By adaptive importance sampling, and whether enough points were effective.

    The proposal follows tempered weights until they need no tempering. From then on it follows all the
    rounds, each of which counts by its effective size.
    """
    dimension = len(prior)
    centre = np.zeros(dimension)
    root: NDArray[np.floating[Any]] = 1.5 * np.eye(dimension)
    kept_points = np.empty((0, dimension))
    kept_weights = np.empty(0)
    for _ in range(MOST_ROUNDS):
        steps = rng.standard_normal((ROUND_SIZE, dimension))
        steps /= np.sqrt(rng.chisquare(FREEDOM, (ROUND_SIZE, 1)) / FREEDOM)
        points = centre + steps @ root.T
        log_proposal = -0.5 * (FREEDOM + dimension) * np.log1p(np.sum(steps**2, axis=1) / FREEDOM)
        log_prior = -np.sum(np.logaddexp(0, points) + np.logaddexp(0, -points), axis=1)
        logs = log_likelihood(parameters_at(points, prior)) + log_prior - log_proposal

        if len(kept_weights) == 0 and effective_size(logs) < LEAST_EVENNESS * ROUND_SIZE:
            while effective_size(logs) < LEAST_EVENNESS * ROUND_SIZE:
                logs *= 0.8
            weights = normalised(logs)
        else:
            kept_points = points = np.vstack([kept_points, points])
            kept_weights = weights = np.append(kept_weights, normalised(logs) * effective_size(logs))
        if kept_weights.sum() >= ENOUGH:
            break
        centre = np.average(points, axis=0, weights=weights)
        root = np.linalg.cholesky(np.cov(points.T, aweights=weights))
    mean = np.average(parameters_at(points, prior), axis=0, weights=weights)
    return mean, bool(kept_weights.sum() >= ENOUGH)


def by_sampling(bench: Bench, name: str, records: int, folder: Path) -> pd.DataFrame:
    experiment = bench.experiment(name)
    prior = tomllib.loads(experiment.read_text(encoding="utf-8"))["prior"]

    def rows_of(run: int) -> list[tuple[int, str, float, float, bool]]:
        file = folder / f"{run}.csv"
        printed = bench.call("simulate", experiment, "--run", run, "--out", file)
        truth = dict(pair.split(" = ") for pair in printed.strip().split(", "))
        record = np.loadtxt(file, delimiter=",", skiprows=1, ndmin=2)
        rng = np.random.default_rng([bench.seed, run])
        means, is_settled = posterior_mean(lambda thetas: LIKELIHOODS[name](thetas, record), prior, rng)
        pairs = zip(prior, means, strict=True)
        return [(run, each, float(truth[each]), mean, is_settled) for each, mean in pairs]

    by_run = Parallel(n_jobs=-1, prefer="threads")(delayed(rows_of)(run) for run in range(records))
    rows = [row for rows in by_run for row in rows]
    return pd.DataFrame(rows, columns=["run", "parameter", "truth", "estimate", "settled"])


def by_quadrature(bench: Bench, name: str, records: int, folder: Path) -> pd.DataFrame:
    bench.call("run", bench.experiment(name), "--only", "FLOOR", "--runs", records, "--out", folder)
    rows = estimates(folder)
    rows["settled"] = ~rows["warnings"].astype(str).str.contains("not-converged", na=False)
    return rows[["run", "parameter", "truth", "estimate", "settled"]]


def file_of(bench: Bench, name: str, records: int) -> Path:
    settings = tomllib.loads(bench.experiment(name).read_text(encoding="utf-8"))
    model = [settings.get(key) for key in ["model", "prior", "input", "samples"]]
    return bench.folder(name) / f"floor-{bench.runs(records)}-{digest(json.dumps(model).encode())}.csv"


def compute(bench: Bench, name: str, records: int) -> None:
    file = file_of(bench, name, records)
    if file.exists():
        return
    method = by_sampling if name in LIKELIHOODS else by_quadrature
    with tempfile.TemporaryDirectory() as folder:
        write(file, method(bench, name, bench.runs(records), Path(folder)).to_csv(index=False))
