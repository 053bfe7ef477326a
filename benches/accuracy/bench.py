"""Driving tsbench, with each problem's work in a folder of its own."""

import hashlib
import json
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

HERE = Path(__file__).parent
QUICK_RUNS = 40
QUICK_TRAINING = "train_size = 2000\ncalibration_size = 1000\nbudget = 0.2"


def digest(contents: bytes) -> str:
    return hashlib.sha256(contents).hexdigest()[:16]


def write(path: Path, text: str) -> None:
    """Writes atomically, so that an interrupted step is never taken for a finished one."""
    partial = path.with_suffix(".partial")
    partial.write_text(text, encoding="utf-8")
    partial.replace(path)


@dataclass(frozen=True)
class Bench:
    tsbench: Path
    data: Path
    scratch: Path
    seed: int
    quick: bool

    def call(self, *arguments: object, aloud: bool = False) -> str:
        """Gives standard output. Standard error is shown if `aloud`, or if the command fails."""
        command = [str(word) for word in (self.tsbench, *arguments)]
        errors = None if aloud else subprocess.PIPE
        done = subprocess.run(command, stdout=subprocess.PIPE, stderr=errors, encoding="utf-8")
        if done.returncode != 0:
            raise SystemExit(f"{' '.join(command)} failed\n{done.stderr or ''}")
        return done.stdout

    def folder(self, name: str) -> Path:
        return self.scratch / f"{'quick-' if self.quick else ''}seed-{self.seed}" / name

    def runs(self, wanted: int) -> int:
        return min(wanted, QUICK_RUNS) if self.quick else wanted

    def experiment(self, name: str) -> Path:
        """A copy of the problem's experiment, with the seed in it."""
        text = f"seed = {self.seed}\n" + (HERE / f"{name}.toml").read_text(encoding="utf-8")
        if self.quick:
            text = re.sub(r"(?m)^train_size = .*", QUICK_TRAINING, text)
            text = re.sub(r"(?m)^runs = .*", f"runs = {QUICK_RUNS}", text)
        folder = self.folder(name)
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copy(HERE / "cosine.csv", folder)
        write(folder / f"{name}.toml", text)
        return folder / f"{name}.toml"

    def work(self, name: str) -> Path:
        """The folder of all that depends on the training. Another program or experiment has another."""
        stamp = digest(self.tsbench.read_bytes() + self.experiment(name).read_bytes())
        return self.folder(name) / f"ts-{stamp}"

    def train(self, name: str) -> None:
        """Runs the study of TS and saves its estimator, unless that has been done."""
        work = self.work(name)
        if (work / "ts.json").exists():
            return
        for outdated in set(work.parent.glob("ts-*")) - {work}:
            shutil.rmtree(outdated)
        experiment = self.experiment(name)
        study = work / "study"
        self.call("run", experiment, "--only", "TS", "--out", study, aloud=True)
        self.call("train", experiment, "--estimator", "TS", "--from", study, "--out", work / "ts.json")
        shutil.rmtree(study / ".tsbench")


def manifest(study: Path) -> Any:
    return json.loads((study / "manifest.json").read_text(encoding="utf-8"))


def summary(study: Path) -> pd.DataFrame:
    return pd.read_csv(study / "summary.csv")


def estimates(study: Path) -> pd.DataFrame:
    return pd.read_csv(study / "estimates.csv")
