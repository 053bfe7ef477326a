"""Times reading a million rows of text against pandas.read_csv, and measures the memory that it takes.

Usage: python compare.py TSBENCH

Our time is that of the whole program, from its start to an ARX fit of the file. That of pandas is the call
alone. The two take turns, and both use the threads that they use by default.
pandas has a process of its own, since a child inherits its parent's peak memory.
"""

import json
import math
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROWS = 1_000_000
TURNS = 5
MOST_TIME = 1.0
MOST_MEMORY = 2.0


@dataclass(frozen=True)
class Dialect:
    name: str
    separator: str = ","
    decimal: str = "."
    number_format: str | None = None
    line_end: str = "\n"


DIALECTS = [
    Dialect("CSV as pandas writes it"),
    Dialect("semicolons, decimal commas, CRLF", separator=";", decimal=",", line_end="\r\n"),
    Dialect("spaces, as `save -ascii` writes", separator=" ", number_format="%.8e"),
    Dialect("CSV with six decimals", number_format="%.6f"),
]


def write(path: Path, dialect: Dialect) -> None:
    import numpy as np
    import pandas as pd

    u, noise = np.random.default_rng(1).normal(size=(2, ROWS))
    pd.DataFrame({"u": u, "y": np.roll(u, 1) + noise}).to_csv(
        path,
        index=False,
        sep=dialect.separator,
        decimal=dialect.decimal,
        float_format=dialect.number_format,
        lineterminator=dialect.line_end,
    )


def run_pandas(path: Path, dialect: Dialect) -> tuple[float, float]:
    """The seconds of read_csv, and the gain from u[k-1] to y[k]."""
    import pandas as pd

    start = time.perf_counter()
    frame = pd.read_csv(path, sep=dialect.separator, decimal=dialect.decimal)
    seconds = time.perf_counter() - start
    u = frame["u"].to_numpy()[:-1]
    y = frame["y"].to_numpy()[1:]
    return seconds, float((u * y).sum() / (u * u).sum())


def run_ours(program: str, path: Path) -> tuple[float, float, int]:
    """The seconds, the same gain, and the peak memory in bytes."""
    command = [program, "features", str(path), "--arx", "0,1", "--json"]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout
        printed = process.stdout.read()
        _, _, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    unit = 1 if sys.platform == "darwin" else 1024
    return seconds, json.loads(printed)["values"][0], unit * usage.ru_maxrss


def compare(program: str, path: Path, dialect: Dialect, python: ProcessPoolExecutor) -> str:
    python.submit(write, path, dialect).result()
    ours, theirs, peaks = [], [], []
    for _ in range(TURNS):
        their_seconds, their_gain = python.submit(run_pandas, path, dialect).result()
        our_seconds, our_gain, peak = run_ours(program, path)
        if not math.isclose(our_gain, their_gain, rel_tol=1e-9):
            sys.exit(f"{dialect.name}: our gain is {our_gain}, and that of pandas {their_gain}")
        ours.append(our_seconds)
        theirs.append(their_seconds)
        peaks.append(peak)
    size = path.stat().st_size
    time_ratio = statistics.median(our / their for our, their in zip(ours, theirs, strict=True))
    memory_ratio = max(peaks) / size
    our_ms = 1e3 * statistics.median(ours)
    their_ms = 1e3 * statistics.median(theirs)
    cells = [
        dialect.name,
        f"{time_ratio:.2f} ({our_ms:.0f} ms / {their_ms:.0f} ms)",
        "yes" if time_ratio <= MOST_TIME else "no",
        f"{memory_ratio:.2f} ({max(peaks) / 1e6:.0f} MB / {size / 1e6:.0f} MB)",
        "yes" if memory_ratio <= MOST_MEMORY else "no",
    ]
    return f"| {' | '.join(cells)} |"


def main(program: str) -> None:
    print(f"| file | time: ours / pandas | ≤ {MOST_TIME:g} | peak memory / file | ≤ {MOST_MEMORY:g} |")
    print("|---|--:|---|--:|---|")
    spawn = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, spawn) as python:
        for dialect in DIALECTS:
            print(compare(program, Path(folder, "record.txt"), dialect, python), flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
