"""The results as Markdown."""

import json
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

import floors
import published
from bench import Bench, estimates, manifest, summary
from problems import PROBLEMS, AgainstFloor, DeepBayes, Sbibm

COVERAGE_TARGET = (93, 97)
COLUMNS = ["problem", "score", "target", "published", "95% coverage", "training (s)", "time", "first stage"]
CAPTION = """\
TS with no settings but `train_size`, from the seed {seed}, on {cpu}. Bold figures miss their targets.

- RMSE is a ratio to that of the exact posterior mean on the same records: the geometric mean over the
  parameters, then the worst.
- MSE is over the 100 published records of DeepBayes, whose GRU learned from 10⁶ simulations.
- C2ST is the mean over five of sbibm's records, and 0.5 is perfect. The published means are over all ten, at
  10⁵ simulations; the best methods train anew for each record.
- Coverage is of each parameter, in per cent of {runs} records from the prior. Its target is 93 to 97.
- Time is that of one estimate, over the {unit:.2f} µs of the paper's TS on `controlled`.
"""


@dataclass(frozen=True)
class Score:
    figure: str
    target: str
    published: str
    details: str = ""


def marked(text: str, meets_target: bool) -> str:
    return text if meets_target else f"**{text}**"


def against_floor(bench: Bench, name: str, problem: AgainstFloor) -> Score:
    target = f"{problem.mean_target}, {problem.worst_target}"
    file = floors.file_of(bench, name, problem.records)
    if not file.exists():
        return Score("no floor yet", target, "")
    ours = estimates(bench.work(name) / "study")
    both = pd.read_csv(file).merge(ours, on=["run", "parameter"], suffixes=("_floor", ""))
    if not np.allclose(both["truth"], both["truth_floor"], rtol=1e-4, atol=1e-6):
        raise SystemExit(f"{file} is of other records than the study's; delete it")
    is_scored = both["estimate"].notna() & both["estimate_floor"].notna()
    scored = both[is_scored]
    squares = scored[["estimate", "estimate_floor"]].sub(scored["truth"], axis=0) ** 2
    rmse = squares.groupby(scored["parameter"], sort=False).mean() ** 0.5
    ratios = rmse["estimate"] / rmse["estimate_floor"]
    mean = float(np.exp(np.log(ratios).mean()))
    figures = [
        marked(f"{mean:.2f}", mean <= problem.mean_target),
        marked(f"{ratios.max():.2f}", ratios.max() <= problem.worst_target),
    ]
    pairs = [f"{each} {own:.4g} against {floor:.4g}" for each, own, floor in rmse.itertuples()]
    details = (
        f"RMSE on {scored['run'].nunique()} records: {'; '.join(pairs)}. "
        f"Records without both estimates: {both[~is_scored]['run'].nunique()}. "
        f"Floors that had not settled: {both[~both['settled']]['run'].nunique()}."
    )
    return Score(f"RMSE {', '.join(figures)}", target, "", details)


def on_deepbayes(bench: Bench, name: str, problem: DeepBayes) -> Score:
    error = published.deepbayes_error(bench, name, problem.truth)
    figure = marked(f"{error:.5f}", error <= problem.target)
    return Score(f"MSE {figure}", f"{problem.target:.4f}", problem.published)


def on_sbibm(bench: Bench, name: str, problem: Sbibm) -> Score:
    file = published.c2st_file(bench, name)
    if not file.exists():
        return Score("no C2ST yet", f"{problem.target:.3f}", problem.published)
    accuracies = json.loads(file.read_text(encoding="utf-8"))
    mean = float(np.mean(accuracies))
    details = f"C2ST of each record: {', '.join(f'{each:.3f}' for each in accuracies)}."
    figure = marked(f"{mean:.3f}", mean <= problem.target)
    return Score(f"C2ST {figure}", f"{problem.target:.3f}", problem.published, details)


def score_of(bench: Bench, name: str) -> Score:
    problem = PROBLEMS[name]
    if isinstance(problem, AgainstFloor):
        return against_floor(bench, name, problem)
    if isinstance(problem, DeepBayes):
        return on_deepbayes(bench, name, problem)
    return on_sbibm(bench, name, problem)


def first_stage(picked: str) -> str:
    """The kinds among the lines that `auto` picked, each with its transform."""
    kinds = []
    for table in re.findall(r"\{.*?\}", picked.split("second_stage")[0]):
        kind = re.findall(r'kind = "(\w+)"', table)[0]
        steps = re.findall(r"\w+", "".join(re.findall(r'transform = (\[.*?\]|"\w+")', table)))
        kinds.append(f"{kind} ({', '.join(steps)})" if steps else kind)
    return " + ".join(kinds)


def line(cells: list[str]) -> str:
    return f"| {' | '.join(cells)} |\n"


def markdown(bench: Bench, names: list[str]) -> str:
    """The table and its caption, and then the details of each problem."""
    paper = bench.work("paper") / "study"
    unit = summary(paper)["median_seconds"][0]
    table = line(COLUMNS) + line(["---"] * len(COLUMNS))
    details = ""
    for name in names:
        study = bench.work(name) / "study"
        rows = summary(study)
        training = manifest(study)["cases"][0]["training"]
        score = score_of(bench, name)
        low, high = COVERAGE_TARGET
        coverages = [
            marked(f"{share:.1f}", low <= round(share, 6) <= high) for share in 100 * rows["coverage"]
        ]
        cells = [name, score.figure, score.target, score.published or "–", ", ".join(coverages)]
        cells += [f"{training['seconds']:.0f}", f"{rows['median_seconds'][0] / unit:.1f}"]
        table += line([*cells, first_stage(training["picked"] or "")])
        details += (
            f"\n### {name}\n\n{score.details}\n"
            f"Of {rows['runs'][0]} test records, {rows['failures'][0]} failed, "
            f"{rows['not_simulated'][0]} could not be simulated and {rows['warned'][0]} had a warning. "
            f"The joint 95% region covers {100 * rows['joint_coverage'][0]:.1f}%.\n\n"
            f"```toml\n{training['picked']}\n```\n"
        )
    cpu = manifest(paper)["machine"]["cpu"]
    caption = CAPTION.format(seed=bench.seed, cpu=cpu, runs=rows["runs"][0], unit=1e6 * unit)
    return f"{table}\n{caption}{details}"
