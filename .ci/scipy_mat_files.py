"""Holds `tsbench features` against scipy, on every numeric variable in scipy's own MAT test files.

Usage: python scipy_mat_files.py TSBENCH

A real vector or matrix must give scipy's values. Anything else must be refused with its cause.
"""

import json
import subprocess
import sys
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse
from scipy.io.matlab import MatlabFunction, MatlabObject, MatlabOpaque

# scipy's tests have these for their faults.
CORRUPT = ("bad_", "corrupted_", "debigged_", "malformed")
QUANTILES = 7
FEWEST_FILES = 90


def variables(name: str, value: Any, owner: str | None = None) -> Iterator[tuple[str, Any, str | None]]:
    """The numeric arrays in a value, by their MATLAB names, each with the kind of object that hides it."""
    if scipy.sparse.issparse(value):
        yield name, value, owner
        return
    if not isinstance(value, np.ndarray):
        return
    if isinstance(value, MatlabFunction):
        owner = owner or "function handle"
    if isinstance(value, MatlabObject | MatlabOpaque):
        owner = owner or "object"
    if value.dtype.kind in "biufc":
        yield name, value, owner
    elif value.dtype.names:
        for index, entry in enumerate(value.ravel(order="F"), 1):
            parent = name if value.size == 1 else f"{name}({index})"
            for field in value.dtype.names:
                yield from variables(f"{parent}.{field}", entry[field], owner)
    elif value.dtype.kind == "O":
        for index, entry in enumerate(value.ravel(order="F"), 1):
            yield from variables(f"{name}{{{index}}}", entry, owner)


def cause_of_refusal(value: Any) -> str | None:
    if scipy.sparse.issparse(value):
        return "sparse"
    if value.size == 0:
        return "empty"
    if value.dtype.kind == "c":
        return "complex"
    if value.size == 1:
        return "single value"
    return "only vectors and matrices" if value.squeeze().ndim > 2 else None


def channels(name: str, value: Any) -> list[tuple[str, Any]]:
    matrix = value.squeeze().astype(float)
    if matrix.ndim == 1:
        return [(name, matrix)]
    rows = matrix if matrix.shape[0] < matrix.shape[1] else matrix.T
    return [(f"{name}_{number}", row) for number, row in enumerate(rows, 1)]


def features(program: str, path: Path, column: str, *stage: str) -> subprocess.CompletedProcess[str]:
    command = [program, "features", str(path), "--output", column, "--json", *stage]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def check_refusal(program: str, path: Path, name: str, cause: str) -> str:
    result = features(program, path, name, "--quantiles", "1")
    if result.returncode == 2 and cause in result.stderr.removeprefix(f"error: {path}"):
        return f"refused: {cause}"
    print(f"{path.name}, {name}: expected {cause!r}, and got {result.stdout}{result.stderr}")
    return "WRONG"


def check_values(program: str, path: Path, name: str, value: Any) -> str:
    """Quantiles show the values, and an AR(1) coefficient shows their order."""
    for column, samples in channels(name, value):
        count = min(QUANTILES, len(samples) - 1)
        ranks = np.arange(1, count + 1) * len(samples) // (count + 1)
        checks = [(["--quantiles", str(count)], np.sort(samples)[ranks - 1])]
        if len(samples) > 3 and samples[:-1].any():
            pole = samples[1:] @ samples[:-1] / (samples[:-1] @ samples[:-1])
            checks.append((["--arx", "1,0"], np.array([pole])))
        for stage, expected in checks:
            result = features(program, path, column, *stage)
            found = json.loads(result.stdout)["values"][: len(expected)] if result.returncode == 0 else None
            if found is None or not np.allclose(found, expected, rtol=1e-9, atol=1e-12):
                print(f"{path.name}, {column}: expected {expected}, and got {result.stdout}{result.stderr}")
                return "WRONG"
    return "equal to scipy"


def check_file(program: str, path: Path) -> Iterator[str]:
    try:
        workspace = scipy.io.loadmat(path)
    except NotImplementedError:
        yield check_refusal(program, path, "y", "v7.3")
        return
    for top_name, top_value in workspace.items():
        if top_name.startswith("__"):
            continue
        for name, value, owner in variables(top_name, top_value):
            cause = owner or cause_of_refusal(value)
            yield (
                check_refusal(program, path, name, cause)
                if cause
                else check_values(program, path, name, value)
            )


def main(program: str) -> None:
    warnings.simplefilter("ignore")
    folder = Path(scipy.io.__file__).parent / "matlab/tests/data"
    paths = [path for path in sorted(folder.glob("*.mat")) if not path.name.startswith(CORRUPT)]
    outcomes = Counter(outcome for path in paths for outcome in check_file(program, path))
    print(f"{outcomes.total()} variables in {len(paths)} files of scipy {scipy.__version__}")
    for outcome, count in outcomes.most_common():
        print(f"{count:5} {outcome}")
    sys.exit(outcomes["WRONG"] > 0 or len(paths) < FEWEST_FILES)


if __name__ == "__main__":
    main(sys.argv[1])
