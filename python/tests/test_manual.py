"""The manual's examples work as they are printed."""

import importlib.metadata
import re
from pathlib import Path

import numpy as np
import pytest


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.mark.filterwarnings("ignore:outside-")
def test_the_examples_run_in_turn_and_find_their_parameters(checkout):
    page = checkout / "docs/python.md"
    Path("lag.toml").write_text(blocks(page, "toml")[0])
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)

    truth = {"pole": 0.7, "gain": 1.2}
    assert names["estimate"].values == pytest.approx(truth, abs=0.08)
    for name in "batched", "stored", "written", "any_length":
        assert names[name].estimate(names["frame"]).values == pytest.approx(truth, abs=0.08)
    assert names["tuned"].estimate(names["frame"]).values["static_gain"] == pytest.approx(4, rel=0.15)
    assert names["draws"].mean().to_dict() == pytest.approx(truth, abs=0.08)
    assert np.std(names["batch"].values["pole"] - names["test"].parameters["pole"]) < 0.03
    assert names["fit"]["PEM"].values == pytest.approx(truth, abs=0.08)
    rmse = names["results"].summary.query("parameter == 'pole'").set_index("estimator")["rmse"]
    assert rmse["PEM"] < rmse["TS"] < rmse["least squares"]


def test_the_package_has_the_projects_licence():
    package = Path(__file__).parents[1]
    assert (package / "LICENSE").read_text() == (package.parent / "LICENSE").read_text()
    assert importlib.metadata.distribution("tsbench").read_text("licenses/LICENSE") is not None
