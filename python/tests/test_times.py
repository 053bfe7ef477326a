"""Times, indexes and masks of pandas and numpy."""

import subprocess
import sys
import tomllib
import warnings
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import tsbench

pytestmark = pytest.mark.filterwarnings("ignore::tsbench.Note")

DECAY = {
    "model": {
        "kind": "equations",
        "start_time": 0,
        "sample_time": 1,
        "states": {"x": {"derivative": "-x/tau", "initial": "dose"}},
        "outputs": {"y": {"value": "x", "noise_variance": 1e-4}},
    },
    "prior": {"dose": tsbench.Uniform(0.1, 3), "tau": tsbench.Uniform(10, 500)},
    "estimator": {"name": "PEM", "method": "pem"},
}
SECONDS = np.arange(30, 390, 30)
Y = 2 * np.exp(-SECONDS / 100) + np.random.default_rng(1).normal(0, 0.01, len(SECONDS))


def fitted(data, **keywords):
    with warnings.catch_warnings(action="ignore"):
        return tsbench.fit(DECAY, data, **keywords)["PEM"]


def test_an_index_with_another_step_warns_with_both():
    series = pd.Series(Y, pd.date_range("2026", periods=len(Y), freq="30s"), name="y")
    settings = {"first_stage": {"kind": "block_means", "count": 3}, "second_stage": "polynomial"}
    ts = tsbench.train(DECAY["model"], DECAY["prior"], len(Y), train_size=500, **settings)
    with warnings.catch_warnings(action="ignore"):
        estimates = [fitted(series.to_frame()), fitted({"y": series}), ts.estimate(series)]
    for estimate in estimates:
        assert "step of 30, and the samples were taken to be 1 apart" in dict(estimate.warnings)["time-step"]


def test_dropped_rows_are_uneven_time():
    frame = pd.DataFrame({"y": np.where(SECONDS == 150, np.nan, Y)})
    assert "uneven-time" in dict(fitted(frame.dropna()).warnings)
    assert "uneven-time" not in dict(fitted(frame).warnings)


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_a_change_of_the_clock_is_no_time(zone):
    index = pd.date_range("2026-03-29 01:58", periods=len(Y), freq="30s", tz="Europe/Berlin", name="when")
    frame = pd.DataFrame({"y": Y}, index if zone else index.tz_localize(None))
    assert fitted(frame, time="when").values == fitted({"t": SECONDS - 30, "y": Y}, time="t").values


def test_elapsed_times_keep_their_origin():
    right = fitted({"t": SECONDS, "y": Y}, time="t").values
    assert right == pytest.approx({"dose": 2, "tau": 100}, rel=0.02)
    texts = [f"{time // 60:02}:{time % 60:02}" for time in SECONDS]
    assert fitted({"t": texts, "y": Y}, time="t", time_format="mm:ss").values == right
    assert fitted({"t": [timedelta(seconds=int(time)) for time in SECONDS], "y": Y}, time="t").values == right
    with pytest.raises(tsbench.InputError, match="use time_format= with mm:ss"):
        fitted({"t": texts, "y": Y}, time="t")


@pytest.mark.parametrize(
    "form", [pd.Index, pd.Series, np.asarray, list, lambda times: list(times.to_numpy())]
)
def test_timedeltas_in_times_are_seconds(form):
    times = form(pd.to_timedelta(SECONDS, unit="s").as_unit("ns"))
    simulated = [tsbench.simulate(DECAY | {"times": each}).outputs["y"] for each in (times, SECONDS)]
    np.testing.assert_array_equal(*simulated)


@pytest.mark.filterwarnings("ignore::tsbench.TsbenchWarning")
def test_series_are_aligned_by_their_index(lag, ts, record):
    u, y = pd.Series(record["u"]), pd.Series(record["y"])
    assert ts.estimate({"u": u, "y": y[::-1]}).values == ts.estimate(record).values
    lag = tomllib.loads(lag.read_text())
    with_gaps = tsbench.fit(lag, {"u": u, "y": y.where(u.index >= 5)}, only="PEM")
    assert tsbench.fit(lag, {"u": u, "y": y[5:]}, only="PEM")["PEM"].values == with_gaps["PEM"].values
    with pytest.raises(tsbench.InputError, match="an input cannot have gaps"):
        ts.estimate({"u": u[1:], "y": y[:-1]})


@pytest.mark.filterwarnings("ignore::tsbench.TsbenchWarning")
def test_masks_in_a_list_count(ts, record):
    masked = np.ma.masked_array(record["y"], np.arange(200) == 7)
    batch = ts.estimate_batch({"u": record["u"], "y": [masked, record["y"]]})
    assert list(batch.status) == ["unsupported-record", "ok"]
    with pytest.raises(tsbench.NoEstimateError, match="gaps"):
        ts.estimate({"u": record["u"], "y": list(masked)})


@pytest.mark.skipif(sys.platform == "win32", reason="this system cannot fork")
def test_a_forked_process_reads_what_its_parent_has_read(ts, record):
    long = pd.DataFrame({name: np.tile(values, 400) for name, values in record.items()})
    long.to_csv("long.csv", index=False)
    long.to_parquet("long.parquet", row_group_size=10_000)
    ts.save("ts.json")
    script = """
import multiprocessing, tsbench
def work():
    return [tsbench.load("ts.json").estimate(path).values for path in ("long.csv", "long.parquet")]
first = work()
with multiprocessing.get_context("fork").Pool(1) as pool:
    assert pool.apply_async(work).get(30) == first
"""
    subprocess.run([sys.executable, "-W", "ignore", "-c", script], check=True, timeout=60)
