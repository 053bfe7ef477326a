"""Writes laws.json: scipy's log density and log survival of each law that equations can draw from."""

import json
import math
from pathlib import Path

import numpy as np
from scipy import stats

CASES = [
    ("normal(1, 2)", stats.norm(1, 2), [-90, -1, 1, 4.5, 30, 200]),
    ("lognormal(0.3, 0.8)", stats.lognorm(0.8, scale=math.exp(0.3)), [-1, 0, 0.01, 1, 7, 1e15]),
    ("uniform(-1, 3)", stats.uniform(-1, 4), [-2, -1, 0.5, 3.5]),
    ("exponential(2.5)", stats.expon(scale=2.5), [-1, 0, 1, 3000]),
    ("gamma(0.4, 3)", stats.gamma(0.4, scale=3), [-1, 1e-8, 1, 5, 900]),
    ("gamma(400, 0.5)", stats.gamma(400, scale=0.5), [0, 100, 199, 201, 400]),
    ("weibull(1.7, 80)", stats.weibull_min(1.7, scale=80), [0, 0.1, 60, 900]),
    ("gev(2, 1.5, 0.3)", stats.genextreme(-0.3, 2, 1.5), [-4, -1, 2, 1e4]),
    ("gev(2, 1.5, 0)", stats.genextreme(0, 2, 1.5), [-4, 2, 60]),
    ("gev(2, 1.5, -0.3)", stats.genextreme(0.3, 2, 1.5), [-9, 2, 6.9, 8]),
    ("student_t(3.5, 1, 2)", stats.t(3.5, 1, 2), [-50, 0, 1, 2, 1e6]),
    ("student_t(1e6, 0, 1)", stats.t(1e6), [-2, 0.3, 9]),
    ("laplace(1, 2)", stats.laplace(1, 2), [-30, 1, 2, 900]),
    ("bernoulli(0.3)", stats.bernoulli(0.3), [-1, 0, 0.5, 1, 2]),
    ("binomial(20, 0.3)", stats.binom(20, 0.3), [0, 3, 6.5, 19, 20, 21]),
    ("binomial(1000, 0.93)", stats.binom(1000, 0.93), [700, 930, 990]),
    ("binomial(1e12, 3e-12)", stats.binom(10**12, 3e-12), [0, 3, 12]),
    ("poisson(3.2)", stats.poisson(3.2), [-1, 0, 2, 2.5, 90]),
    ("poisson(1e4)", stats.poisson(1e4), [9000, 10000, 10700]),
    ("negative_binomial(6, 1.5)", stats.nbinom(1.5, 1.5 / 7.5), [0, 1, 6, 400]),
    ("negative_binomial(300, 80)", stats.nbinom(80, 80 / 380), [100, 300, 600]),
    ("1 + 2*student_t(4, 0, 1)", stats.t(4, 1, 2), [-3, 8]),
    ("2 - 3*laplace(0, 1)", stats.laplace(2, 3), [-3, 8]),
    ("10 - binomial(10, 0.2)", stats.binom(10, 0.8), [3, 7.5, 8, 10]),
    ("5*lognormal(0, 0.5)", stats.lognorm(0.5, scale=5), [2, 11]),
]


def number(value: float) -> float | None:
    """JSON has no minus infinity."""
    return float(value) if math.isfinite(value) else None


lines = []
for text, law, values in CASES:
    counts = hasattr(law.dist, "logpmf")
    # For very many trials, `pmf` keeps more digits than `logpmf`.
    with np.errstate(divide="ignore"):
        densities = np.log(law.pmf(values)) if counts else law.logpdf(values)
    pairs = zip(values, densities, strict=True)
    points = [[value, number(density), number(law.logsf(value))] for value, density in pairs]
    centre = law.median() if text.startswith("gev") else law.mean()
    lines.append(json.dumps({"law": text, "counts": counts, "centre": float(centre), "points": points}))
Path(__file__).with_suffix(".json").write_text("[\n" + ",\n".join(lines) + "\n]\n")
