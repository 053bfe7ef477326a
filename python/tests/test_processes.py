"""Ctrl-C, the GIL, and forking."""

import os
import signal
import subprocess
import sys
import threading
import time
import tomllib
from pathlib import Path

import numpy as np
import pytest

import tsbench

# Each work would take minutes. It is interrupted half a second after it has begun.
INTERRUPTED = """
import os, signal, sys, threading, time, tomllib
import numpy as np, tsbench
signal.signal(signal.SIGINT, signal.default_int_handler)
lag = tomllib.loads(open(sys.argv[1]).read())
ts = tsbench.train(lag, estimator="TS")
record = tsbench.simulate(lag).record(0)
arx = lag["estimator"][0]["first_stage"]
small = dict(method="ts", first_stage=arx, train_size=2000)
endless = dict((name, np.broadcast_to(np.tile(x, 5000), (10**6, 10**6))) for name, x in record.items())
def alone(**keys): return lag | dict(estimator=dict(name="slow", **keys))
threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
try:
    {work}
except KeyboardInterrupt:
    start = time.process_time()
    time.sleep(0.3)
    assert time.process_time() - start < 0.1, "the work has gone on"
    assert len(tsbench.run(lag, "out", only="PEM", runs=2).estimates) == 4
    print("interrupted")
"""
WORKS = {
    "simulating": "tsbench.train(alone(method='ts', first_stage=arx, train_size=10**7), samples=5000)",
    "a network": "tsbench.train(alone(**small, second_stage='density', budget=1000))",
    "a function": "tsbench.train(lambda *_: time.sleep(600), lag['prior'], 10)",
    "a batch": "ts.estimate_batch(endless)",
    "a study": "tsbench.run(alone(method='particle_filter'), 'out', runs=10**6)",
    "a rival": "tsbench.run(lag, 'out', rivals={'slow': lambda _: time.sleep(600)}, only='slow')",
    "a sampler": "tsbench.fit(alone(method='mcmc', warm_up=10**6, chains=50), record)",
}


@pytest.mark.parametrize("work", WORKS)
def test_ctrl_c_ends_the_work_and_python_goes_on(lag, work):
    words = [sys.executable, "-c", INTERRUPTED.format(work=WORKS[work]), lag]
    done = subprocess.run(words, capture_output=True, text=True, timeout=60)
    assert (done.stdout, done.stderr, done.returncode) == ("interrupted\n", "", 0)


def test_ctrl_c_ends_the_command(lag):
    def listen():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    words = [sys.executable, "-m", "tsbench", "run", lag, "--only", "PEM", "--runs", "1000000"]
    with subprocess.Popen(words, stderr=subprocess.PIPE, preexec_fn=listen) as process:
        try:
            assert b"estimates to make" in process.stderr.readline()
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == -signal.SIGINT
        finally:
            process.kill()


@pytest.mark.filterwarnings("ignore::tsbench.TsbenchWarning")
@pytest.mark.parametrize("work", ["estimate", "batch", "load"])
def test_other_threads_run_meanwhile(ts, record, work):
    """Python is told never to take the GIL from a thread, so the other can only get it if it is let go."""
    long = {name: np.tile(values, 5000) for name, values in record.items()}
    rows = {name: values[np.newaxis] for name, values in long.items()}
    ts.save("ts.json")
    path = Path("ts.json")
    call = {
        "estimate": lambda: ts._trained.estimate_plain(long),
        "batch": lambda: ts._trained.estimate_rows(*rows.values()),
        "load": lambda: tsbench.load(path),
    }[work]
    started = threading.Event()
    has_run = []
    other = threading.Thread(target=lambda: has_run.append(started.wait()))
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        other.start()
        started.set()
        assert any(call() and has_run for _ in range(1000))
    finally:
        sys.setswitchinterval(usual)
        other.join()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_a_forked_process_can_train_and_estimate_and_is_refused_a_second_study(lag):
    script = """
import multiprocessing, sys, tsbench
def work(seed):
    ts = tsbench.train(sys.argv[1], estimator="TS", seed=seed)
    return ts.estimate_batch(tsbench.simulate(sys.argv[1], 2000).data).values["pole"].sum()
def study(folder):
    try:
        return len(tsbench.run(sys.argv[1], folder, only="PEM", runs=2).estimates)
    except tsbench.Error as error:
        return str(error)
first = work(1)
assert study("first") == 4
with multiprocessing.get_context("fork").Pool(1) as pool:
    assert pool.apply_async(work, [1]).get(30) == first
    assert "spawn" in pool.apply_async(study, ["second"]).get(30)
"""
    subprocess.run([sys.executable, "-W", "ignore", "-c", script, lag], check=True, timeout=60)


@pytest.mark.parametrize("has_function", [False, True])
def test_ctrl_c_keeps_the_estimators_that_have_finished(lag, record, has_function):
    may_end = threading.Event()

    def interrupt(_):
        signal.raise_signal(signal.SIGINT)
        may_end.wait()
        raise tsbench.NoEstimateError("too late")

    def simulate(theta, inputs, rng):
        return theta["gain"] * np.roll(inputs["u"], 1) + rng.normal(size=200)

    experiment = tomllib.loads(lag.read_text())
    if has_function:
        experiment |= {"model": simulate, "input": {"u": {"kind": "white"}}}
        del experiment["estimator"][1]
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt) as caught:
        tsbench.fit(experiment, record, rivals={"slow": interrupt}, only=["TS", "slow"], draws=9, out="out")
    signal.signal(signal.SIGINT, earlier)
    may_end.set()
    # The rival has to end before Python does.
    time.sleep(0.2)
    assert (list(caught.value.fit), len(caught.value.fit.draws["TS"])) == (["TS"], 9)
    assert "had finished: slow." in Path("out/report.html").read_text()


def test_a_closed_standard_error_ends_no_training(lag, monkeypatch):
    with open("log", "w") as closed:
        monkeypatch.setattr(sys, "stderr", closed)
    assert tsbench.train(lag, estimator="TS", verbose=True).parameters == ["pole", "gain"]
