"""A trained estimator on the records that DeepBayes and sbibm have published."""

import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from numpy.typing import NDArray
from sklearn.model_selection import KFold
from sklearn.neural_network import MLPClassifier

from bench import HERE, Bench, write

Array = NDArray[np.float64]

SBIBM_RECORDS = 5
DRAWS = 10_000
QUICK_DRAWS = 200
FOLDS = 5


def deepbayes_error(bench: Bench, name: str, truth: dict[str, float]) -> float:
    outputs = pd.read_csv(bench.data / "deepbayes" / f"{name}.csv")
    inputs = pd.read_csv(HERE / "cosine.csv")
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder) / f"{column}.csv" for column in outputs]
        for file, column in zip(files, outputs, strict=True):
            inputs.assign(y=outputs[column]).to_csv(file, index=False)
        lines = bench.call("estimate", bench.work(name) / "ts.json", *files, "--json").splitlines()
    answers = [json.loads(line)["parameters"] for line in lines]
    errors = [answer[each]["estimate"] - value for answer in answers for each, value in truth.items()]
    return float(np.mean(np.square(errors)))


def fold_accuracy(exact: Array, draws: Array, fold: int) -> float:
    """One fold of sbibm's classifier two-sample test."""
    points = (np.vstack([exact, draws]) - exact.mean(axis=0)) / exact.std(axis=0, ddof=1)
    labels = np.repeat([0, 1], [len(exact), len(draws)])
    training, test = list(KFold(FOLDS, shuffle=True, random_state=1).split(points))[fold]
    units = 10 * exact.shape[1]
    classifier = MLPClassifier((units, units), max_iter=10_000, random_state=1)
    return float(classifier.fit(points[training], labels[training]).score(points[test], labels[test]))


def c2st_file(bench: Bench, name: str) -> Path:
    return bench.work(name) / "c2st.json"


def compute_c2st(bench: Bench, name: str) -> None:
    """Stores the C2ST of each record, with the folds on all cores."""
    if c2st_file(bench, name).exists():
        return
    task = bench.data / "sbibm" / name.replace("-", "_")
    work = bench.work(name)
    count = QUICK_DRAWS if bench.quick else DRAWS
    jobs = []
    for number in range(1, SBIBM_RECORDS + 1):
        file = work / f"draws-{number}.csv"
        record = task / f"record-{number}.csv"
        bench.call("estimate", work / "ts.json", record, "--draws", file, "--draw-count", count)
        draws = pd.read_csv(file).to_numpy()
        if len(draws) != count:
            raise SystemExit(f"{name}: the estimator gave no draws for {record}")
        exact = np.load(task / f"posterior-{number}.npy")[:count].astype(np.float64)
        jobs += [delayed(fold_accuracy)(exact, draws, fold) for fold in range(FOLDS)]
    accuracies = np.reshape(Parallel(n_jobs=-1)(jobs), (SBIBM_RECORDS, FOLDS))
    write(c2st_file(bench, name), json.dumps(accuracies.mean(axis=1).tolist()))
