"""The problems, with their targets and the figures that others have published."""

from dataclasses import dataclass


@dataclass(frozen=True)
class AgainstFloor:
    """Scored by RMSE over that of the exact posterior mean, on the first `records` test records."""

    records: int
    mean_target: float = 1.2
    worst_target: float = 1.35


@dataclass(frozen=True)
class DeepBayes:
    """Scored by the squared error on the published records, averaged over them and the parameters."""

    truth: dict[str, float]
    target: float
    published: str


@dataclass(frozen=True)
class Sbibm:
    """Scored by the mean C2ST against the exact posteriors of the published records."""

    target: float
    published: str


Problem = AgainstFloor | DeepBayes | Sbibm

# Each has an experiment of its name.
PROBLEMS: dict[str, Problem] = {
    "heater": AgainstFloor(2000),
    "nile": AgainstFloor(2000),
    "weibull": AgainstFloor(2000),
    "volatility": AgainstFloor(500),
    "controlled": AgainstFloor(2000, 1.25, 1.25),
    "growth-variances": DeepBayes({"Q": 1, "R": 0.1}, 0.0100, "GRU 0.0086; particle MCMC 0.0077"),
    "growth-four": DeepBayes({"a": 0.7, "b": 1, "Q": 0.1, "R": 0.1}, 0.0028, "GRU 0.00265"),
    "two-moons": Sbibm(0.60, "NPE 0.542; best 0.530"),
    "slcp": Sbibm(0.80, "NPE 0.831; best 0.578"),
    "sir": Sbibm(0.585, "NPE 0.585; best 0.547"),
    "lotka-volterra": Sbibm(0.75, "NPE 0.981; best 0.695"),
}
