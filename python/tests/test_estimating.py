import copy
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import tsbench

FORMS = {
    "lists": lambda u, y: {"u": list(u), "y": list(y)},
    "strided": lambda u, y: {"u": np.repeat(u, 2)[::2], "y": y[::-1].copy()[::-1]},
    "big-endian": lambda u, y: {"u": u.astype(">f8"), "y": y.astype(">f8")},
    "unaligned": lambda u, y: {"u": np.frombuffer(b" " + u.tobytes(), offset=1), "y": y},
    "matlab": lambda u, y: {"__header__": b"", "y": y[:, None], "u": u[None]},
    "matrix": lambda u, y: np.column_stack([u, y]),
    "structured": lambda u, y: np.rec.fromarrays([y, u], names="y,u"),
    "frame": lambda u, y: pd.DataFrame({"Y (volts)": y, "remark": "fine", "u": u}),
    "nullable": lambda u, y: pd.DataFrame({"u": u, "y": y}, dtype="Float64"),
    "unnamed": lambda u, y: pd.DataFrame(np.column_stack([u, y])),
    "timed": lambda u, y: pd.DataFrame(
        {"u": u, "y": y}, pd.date_range("2020", periods=len(u), freq="h", tz="CET")
    ),
    "monthly": lambda u, y: {"u": u, "y": y, "when": np.arange(len(u)).astype("datetime64[M]")},
    "arrow": lambda u, y: pa.table({"y": y, "u": u}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_record_gives_the_same_estimate(ts, record, form):
    assert ts.estimate(FORMS[form](**record)) == ts.estimate(record)


@pytest.mark.parametrize("kind", [np.float32, np.int64])
def test_other_numbers_are_converted(ts, record, kind):
    narrow = record | {"u": record["u"].round().astype(kind)}
    with warnings.catch_warnings(action="ignore"):
        assert ts.estimate(narrow) == ts.estimate(record | {"u": record["u"].round()})


def test_keywords_choose_columns_and_errors_name_them(ts, record):
    frame = pd.DataFrame({"level": record["y"], "volts": record["u"]})
    with pytest.raises(tsbench.InputError, match=r'the input u \(use inputs=\).*column 2 \("volts"\)'):
        ts.estimate(frame)
    assert ts.estimate(frame, inputs="volts", outputs="level") == ts.estimate(record)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"u": np.full(200, np.nan)}, "an input cannot have gaps"),
        ({"y": np.full(200, np.inf)}, "not finite"),
        ({"y": np.zeros(199)}, "has 199"),
        ({"y": np.zeros(200, complex)}, "real numbers"),
        ({"y": np.zeros((2, 200))}, "must be a vector"),
        ({"y": ["word"] * 200}, "holds text"),
        ({"u": np.zeros(0), "y": np.zeros(0)}, "no values|samples"),
    ],
)
def test_a_wrong_record_is_a_value_error(ts, record, change, words):
    with pytest.raises(ValueError, match=words):
        ts.estimate(record | change)


def test_a_failure_has_its_status_even_after_pickling(ts, record):
    with pytest.raises(tsbench.NoEstimateError, match="at least") as caught:
        ts.estimate({name: values[:5] for name, values in record.items()})
    assert pickle.loads(pickle.dumps(caught.value)).status == "too-short"


def test_a_masked_value_is_a_gap(ts, record):
    masked = np.ma.masked_array(record["y"], np.arange(200) == 7)
    with pytest.warns(tsbench.Note, match="row 8"), pytest.raises(tsbench.NoEstimateError, match="gaps"):
        ts.estimate(record | {"y": masked})


def test_a_warning_is_issued_at_the_callers_line_and_kept(ts, record):
    with pytest.warns(tsbench.TsbenchWarning) as caught:
        estimate = ts.estimate(record | {"y": 50 * record["y"]})
    assert [each.message.code for each in caught] == [code for code, _ in estimate.warnings]
    assert "outside-training" in dict(estimate.warnings)
    assert caught[0].filename == __file__


def test_uneven_times_in_an_index_are_noticed(ts, record):
    frame = pd.DataFrame(record, pd.date_range("2020", periods=210, name="when").delete(range(50, 60)))
    with pytest.warns(tsbench.Note, match='use time="when"'), pytest.warns(UserWarning, match="uneven-time"):
        ts.estimate(frame)


def test_a_batch_has_each_records_own_estimate_and_warnings(ts, lag):
    records = tsbench.simulate(lag, 1500)
    with pytest.warns(tsbench.TsbenchWarning, match=r"\d+ of 1500 records; the first is \d+"):
        batch = ts.estimate_batch(records.data, threads=3)
    with warnings.catch_warnings(action="ignore"), ThreadPoolExecutor(3) as pool:
        singles = list(pool.map(lambda row: ts.estimate(records.record(row)), range(1500)))
    for name, truth in records.parameters.items():
        lower, upper = batch.intervals[name]
        assert list(batch.values[name]) == [single.values[name] for single in singles]
        np.testing.assert_array_equal(np.c_[lower, upper], [single.intervals[name] for single in singles])
        assert 0.92 < np.mean((lower <= truth) & (truth <= upper)) < 0.98
    assert list(batch.warnings["outside-training"]) == [
        "outside-training" in dict(s.warnings) for s in singles
    ]


@pytest.mark.filterwarnings("ignore::tsbench.Note", "ignore:outside")
def test_bad_records_fail_alone(ts, records):
    data = copy.deepcopy(records.data)
    data["u"][2, 5] = data["y"][4, 5] = np.nan
    with pytest.warns(tsbench.TsbenchWarning, match="no-estimate: 2 of 20 records; the first is 2"):
        batch = ts.estimate_batch(data)
    assert list(batch.status[1:6]) == ["ok", "unreadable", "ok", "unsupported-record", "ok"]
    assert list(np.flatnonzero(np.isnan(batch.values["gain"]))) == [2, 4]
    with pytest.raises(tsbench.InputError, match="not clear which column"):
        ts.estimate_batch({"a": data["u"], "b": data["y"]})


@pytest.mark.filterwarnings("ignore:outside")
def test_every_form_of_a_batch_gives_the_same_estimates(ts, records):
    u, y = records.data.values()
    expected = ts.estimate_batch(records.data).to_frame()
    frames = {f"unit {row}": pd.DataFrame(records.record(row)) for row in range(20)}
    long = pd.concat([frame.assign(unit=name) for name, frame in frames.items()], ignore_index=True)
    for batch in (
        ts.estimate_batch({"y": np.asfortranarray(y), "u": pd.DataFrame(u)}),
        ts.estimate_batch({"a": u, "b": y}, inputs="a", outputs="b"),
        ts.estimate_batch(frames.values()),
        ts.estimate_batch(np.stack([u, y], axis=2)),
    ):
        pd.testing.assert_frame_equal(batch.to_frame(), expected)
    by_unit = ts.estimate_batch(long, by="unit").to_frame()
    assert list(by_unit["estimate"]) == list(expected["estimate"])
    assert list(by_unit["record"][:3]) == ["unit 0", "unit 0", "unit 1"]

    shared = ts.estimate_batch({"u": u[1], "y": y})
    assert shared.values["pole"][1] == ts.estimate(records.record(1)).values["pole"]
    assert len(ts.estimate_batch({"u": u[:0], "y": y[:0]})) == 0
    with pytest.raises(tsbench.InputError, match="`by`"):
        ts.estimate_batch(long)
    with pytest.raises(tsbench.InputError, match=r"`y` has \(19, 200\)"):
        ts.estimate_batch({"u": u, "y": y[1:]})


def test_an_estimator_pickles(ts, record):
    copied = pickle.loads(pickle.dumps(ts))
    assert copied.estimate(record) == pickle.loads(pickle.dumps(ts.estimate(record)))
    assert (copied.parameters, copied.inputs, copied.lengths) == (["pole", "gain"], ["u"], (200, 200))
    assert b"_estimator" not in pickle.dumps(ts).partition(b"{")[0]


def test_a_bad_file_is_named(ts):
    ts.save("ts.json")
    Path("cut.json").write_bytes(Path("ts.json").read_bytes()[:-50])
    for name in "cut.json", "absent.json":
        with pytest.raises(tsbench.InputError, match=name):
            tsbench.load(name)


@pytest.mark.parametrize("count", [0, -1, 2.5, 10**8])
def test_the_number_of_draws_is_checked(ts, record, count):
    with pytest.raises(tsbench.InputError, match="must be"):
        ts.draws(record, count)


def test_an_estimator_replaces_no_file_but_an_estimators(ts):
    ts.save("ts.json")
    tsbench.load("ts.json").save("ts.json")
    Path("mine.json").write_text("{}")
    with pytest.raises(tsbench.InputError, match="would be overwritten"):
        ts.save("mine.json")
    assert Path("mine.json").read_text() == "{}"


STAMPS = pd.date_range("2024-01-01", periods=200, freq="s")
GROUP_FORMS = {
    "plain": lambda frame: frame,
    "whole numbers": lambda frame: (10 * frame).round().astype("int32"),
    "nullable": lambda frame: frame.astype("Float64"),
    "a slow clock": lambda frame: frame.assign(time=5.0 * frame.index),
    "timestamps": lambda frame: frame.set_axis(STAMPS),
    "a zone": lambda frame: frame.set_axis(STAMPS.tz_localize("UTC")).drop(
        index=STAMPS.tz_localize("UTC")[9]
    ),
    "dropped rows": lambda frame: frame.drop(index=[9, 50]),
    "no names": lambda frame: frame.set_axis([0, 1], axis=1),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("form", GROUP_FORMS)
@pytest.mark.parametrize("is_interleaved", [False, True])
def test_by_gives_what_a_list_of_the_same_frames_does(ts, lag, form, is_interleaved):
    records = tsbench.simulate(lag, 3)
    frames = [GROUP_FORMS[form](pd.DataFrame(records.record(row))) for row in range(3)]
    long = pd.concat([frame.assign(unit=unit) for unit, frame in zip(["b", None, "a"], frames, strict=True)])
    long = long.sort_index(kind="stable") if is_interleaved else long
    found = ts.estimate_batch(long, by="unit")
    assert found.labels[::2] == ["b", "a"] and pd.isna(found.labels[1])
    expected = ts.estimate_batch(frames).to_frame().drop(columns="record")
    pd.testing.assert_frame_equal(found.to_frame().drop(columns="record"), expected, check_exact=True)
