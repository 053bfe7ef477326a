"""Holds TS with no settings against the floors and the published figures, and prints a Markdown table.

Each step keeps its results in the scratch folder. A floor stays valid while its model and the seed are the
same; the rest is done again for another build of tsbench or a changed experiment.
"""

import argparse
import sys
from pathlib import Path

import floors
import published
import table
from bench import HERE, Bench, write
from problems import PROBLEMS, AgainstFloor, Sbibm

STEPS = ["floors", "train", "c2st", "table"]


def options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="benches/accuracy/run", description=__doc__)
    parser.add_argument("problems", nargs="*", help=f"of {', '.join(PROBLEMS)}; all by default")
    data = HERE.resolve().parents[2] / "shared" / "data"
    parser.add_argument("--data", type=Path, default=data, help="the folder with deepbayes/ and sbibm/")
    parser.add_argument("--seed", type=int, default=2025, help="of the trainings and the test records")
    parser.add_argument("--steps", default=",".join(STEPS), help="some of %(default)s")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that everything runs")
    parser.add_argument("--scratch", type=Path, required=True, help="the folder for the results")
    parser.add_argument("--tsbench", type=Path, required=True, help=argparse.SUPPRESS)
    given = parser.parse_args()
    given.problems = given.problems or list(PROBLEMS)
    given.steps = given.steps.split(",")
    for words, known in [(given.problems, list(PROBLEMS)), (given.steps, STEPS)]:
        if unknown := [word for word in words if word not in known]:
            parser.error(f"{unknown[0]!r} is none of {', '.join(known)}")
    needs_data = not all(isinstance(PROBLEMS[name], AgainstFloor) for name in given.problems)
    if needs_data and {"c2st", "table"} & set(given.steps) and not (given.data / "sbibm").is_dir():
        parser.error(f"{given.data} does not have the published records; name their folder with --data")
    return given


def require_training(bench: Bench, name: str) -> None:
    if not (bench.work(name) / "ts.json").exists():
        raise SystemExit(f"this build of tsbench has not trained {name}; add `train` to --steps")


def main() -> None:
    given = options()
    bench = Bench(given.tsbench.resolve(), given.data, given.scratch.resolve(), given.seed, given.quick)
    if "train" in given.steps:
        bench.train("paper")
    for name in given.problems:
        print(f"== {name}", file=sys.stderr)
        problem = PROBLEMS[name]
        if "floors" in given.steps and isinstance(problem, AgainstFloor):
            floors.compute(bench, name, problem.records)
        if "train" in given.steps:
            bench.train(name)
        if "c2st" in given.steps and isinstance(problem, Sbibm):
            require_training(bench, name)
            published.compute_c2st(bench, name)
    if "table" in given.steps:
        for name in ["paper", *given.problems]:
            require_training(bench, name)
        text = table.markdown(bench, given.problems)
        write(bench.folder("accuracy.md"), text)
        print(text, end="")


if __name__ == "__main__":
    main()
