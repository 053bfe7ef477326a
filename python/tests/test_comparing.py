import threading
import traceback
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tsbench


def mean(record):
    centre = record["y"].mean()
    return {"level": (centre, centre - 1.96 * 0.2, centre + 1.96 * 0.2)}


def test_rivals_see_the_studys_records(level):
    def guess(record, rng):
        return {"level": rng.uniform(0, 20)}

    # A CSV file would take the one name for a formula, and pandas the other for a missing value.
    results = tsbench.run(level, "out", rivals={'=mean "x"': mean, "NA": guess})
    summary = results.summary.set_index("estimator")
    assert summary.loc[["TS", '=mean "x"'], "rmse"].tolist() == pytest.approx([0.2, 0.2], rel=0.1)
    assert summary.loc['=mean "x"', "coverage"] == pytest.approx(0.95, abs=0.03)
    assert summary.loc["NA", "rmse"] == pytest.approx(20 / np.sqrt(6), rel=0.1)
    found = results.estimates[results.estimates["estimator"] == '=mean "x"']
    np.testing.assert_allclose(found["estimate"], tsbench.simulate(level, 400).outputs["y"].mean(axis=1))
    assert results.manifest["settings"]["model"] == "Python code"


def test_a_rivals_failures_are_counted(level):
    def choosy(record):
        if record["y"][0] > 15:
            raise tsbench.NoEstimateError("too high")
        return {"level": np.nan if record["y"][0] < 5 else 10}

    with pytest.warns(tsbench.TsbenchWarning, match="no-estimate: choosy has"):
        results = tsbench.run(level, "out", rivals={"choosy": choosy}, only="choosy", runs=40)
    first = tsbench.simulate(level, 40).outputs["y"][:, 0]
    assert list(results.estimates["status"]) == list(
        np.select([first > 15, first < 5], ["failed", "non-finite"], "ok")
    )


def test_a_rivals_exception_comes_back_and_is_not_stored(level):
    def broken(record):
        return record["absent"]

    options = {"only": "rival", "runs": 10, "revision": "1"}
    with pytest.raises(KeyError, match="absent") as caught:
        tsbench.run(level, "out", rivals={"rival": broken}, **options)
    assert traceback.extract_tb(caught.tb)[-1].name == "broken"
    first = tsbench.run(level, "out", rivals={"rival": mean}, **options)
    assert set(first.estimates["status"]) == {"ok"}

    # What has succeeded is reused under the same revision, and under no other.
    pd.testing.assert_frame_equal(
        tsbench.run(level, "out", rivals={"rival": broken}, **options).estimates, first.estimates
    )
    with pytest.raises(KeyError):
        tsbench.run(level, "out", rivals={"rival": broken}, **options | {"revision": None})


@pytest.mark.parametrize("given", [None, 3.0, {"mean": 3.0}, {"level": (1, 2)}, {"level": (1, 2, 0)}])
def test_a_rivals_wrong_answer_is_named(level, given):
    with pytest.raises(tsbench.InputError, match="the rival odd gave"):
        tsbench.fit(level, np.arange(25.0), rivals={"odd": lambda record: given}, only="odd")


def test_a_hung_rival_costs_one_record(level):
    release = threading.Event()
    hanging = tsbench.simulate(level, 3).outputs["y"][2, 0]

    def slow(record):
        if record["y"][0] == hanging:
            release.wait()
        return mean(record)

    try:
        with pytest.warns(tsbench.TsbenchWarning, match="1 runs with the status timed-out"):
            tsbench.run(level | {"timeout": 1}, "out", rivals={"slow": slow}, only="slow", runs=5)
    finally:
        release.set()


def test_a_study_tells_of_failed_simulations_and_a_failed_training(level):
    def fragile(parameters, *rest):
        return level["model"](parameters, *rest) * (np.nan if parameters["level"] > 10 else 1)

    failed = (tsbench.simulate(level, 20).parameters["level"] > 10).sum()
    warns = pytest.warns(tsbench.TsbenchWarning, match=f"not-simulated: {failed} records")
    with warns, pytest.raises(tsbench.Error, match="TS could not be trained"):
        tsbench.run(level | {"model": fragile}, "out", runs=20, rivals={"mean": mean})


def test_a_function_is_fitted_with_gaps_and_a_report(level, rng):
    y = pd.Series(7 + rng.normal(size=60))
    y[10:20] = np.nan
    with (
        pytest.warns(tsbench.Note, match="gaps"),
        pytest.warns(UserWarning, match="mean: unsupported-record"),
    ):
        fit = tsbench.fit(level, y, rivals={"mean": mean}, out="report", draws=2000)
    assert fit["TS"].values["level"] == pytest.approx(y.mean(), abs=0.05)
    assert fit.draws["TS"]["level"].std() == pytest.approx(1 / np.sqrt(50), rel=0.2)
    assert list(fit.table["status"]) == ["ok", "unsupported-record"]
    assert Path("report/report.html").exists()
    with pytest.raises(tsbench.NoEstimateError):
        fit["mean"]


def test_a_function_follows_the_times_of_a_record(level, rng):
    def ramp(parameters, inputs, rng):
        times = np.arange(inputs.samples) if inputs.times is None else inputs.times
        return parameters["level"] * times + rng.normal(size=inputs.samples)

    times = np.sort(rng.uniform(0, 3, 40))
    frame = pd.DataFrame({"t": times, "y": 7 * times + rng.normal(size=40)})
    fit = tsbench.fit(level | {"model": tsbench.Model(ramp, times=True)}, frame, time="t")
    assert fit["TS"].values["level"] == pytest.approx(7, abs=0.3)


def test_censoring_reaches_the_likelihood(rng):
    """The estimate of an exponential law's mean is the time on test over the number of failures."""
    lives = rng.exponential(4, 200)
    experiment = {
        "model": {"kind": "equations", "outputs": {"life": {"value": "exponential(mean)"}}},
        "prior": {"mean": tsbench.LogUniform(1, 20)},
        "estimator": {"name": "MLE", "method": "mle"},
    }
    fit = tsbench.fit(experiment, {"life": np.minimum(lives, 5), "running": lives > 5}, censored="running")
    assert fit["MLE"].values["mean"] == pytest.approx(
        np.minimum(lives, 5).sum() / (lives <= 5).sum(), rel=1e-4
    )


def test_a_folder_that_cannot_take_the_report_is_found_before_the_work(lag, record):
    Path("taken").write_text("")
    Path("free-run.csv").write_text("u,y\n1,0\n0,1\n")
    asked = []
    keywords = {"rivals": {"never": asked.append}, "only": "never"}
    with pytest.raises(tsbench.Error, match="cannot write taken"):
        tsbench.fit(lag, record, out="taken", **keywords)
    with pytest.raises(tsbench.InputError, match="a file that the work reads"):
        tsbench.fit(lag, record, validate="free-run.csv", out=".", **keywords)
    assert not asked


def test_a_folder_that_is_taken_during_the_work_costs_no_estimate(lag, record):
    def rival(_):
        Path("report.html").write_text("mine")
        return {"pole": 0.5, "gain": 1.0}

    with pytest.warns(tsbench.TsbenchWarning) as caught:
        assert list(tsbench.fit(lag, record, rivals={"rival": rival}, only="rival", out=".")) == ["rival"]
    assert "no-report" in [warning.message.code for warning in caught]
    assert Path("report.html").read_text() == "mine"
