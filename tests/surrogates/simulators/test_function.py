import os
import shutil
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from surrogates import Inputs
from surrogates.simulators.function import run_function

DISTRIBUTIONS = {"a": "uniform(0, 1)", "b": "uniform(0, 1)"}


class Counted:
    def __init__(self, fails=lambda a, calls: None):
        self.calls = []
        self.fails = fails

    def __call__(self, a, b):
        if error := self.fails(a, self.calls):
            raise error
        self.calls.append(a)
        return a + 2 * b


@pytest.fixture
def store(tmp_path):
    return tmp_path / "runs.sqlite"


def test_a_campaign_stopped_after_7_of_20_makes_the_other_13(store):
    with pytest.raises(KeyboardInterrupt):
        run_function(
            Counted(lambda a, calls: len(calls) == 7 and KeyboardInterrupt), DISTRIBUTIONS, 20, store=store, rng=0
        )
    rest = Counted()
    runs = run_function(rest, DISTRIBUTIONS, 20, store=store, rng=0)
    assert len(rest.calls) == 13
    np.testing.assert_array_equal(runs.x, Inputs(DISTRIBUTIONS).sample(20, rng=0))
    np.testing.assert_array_equal(runs.y, runs.x["a"] + 2 * runs.x["b"])


@pytest.mark.parametrize("method", ["lhs", "sobol", "random"])
def test_64_then_64_more_then_any_budget(store, method):
    function = Counted()
    first = run_function(function, DISTRIBUTIONS, 64, store=store, method=method, rng=0)
    longer = run_function(function, DISTRIBUTIONS, 128, store=store, method=method, rng=0)
    pd.testing.assert_frame_equal(longer.x[:64], first.x)
    if method == "lhs":
        assert (np.arange(128) == np.sort((longer.x.to_numpy() * 128).astype(int), axis=0).T).all()
    else:
        np.testing.assert_array_equal(longer.x, Inputs(DISTRIBUTIONS).sample(128, method=method, rng=0))
    assert len(run_function(function, DISTRIBUTIONS, 100, store=store, method=method)) == 100
    assert len(function.calls) == len(set(function.calls)) == 128


def test_failures_are_recorded_and_not_repeated(store):
    runs = run_function(
        Counted(lambda a, _: a > 0.8 and ArithmeticError("diverged")), DISTRIBUTIONS, 20, store=store, rng=0
    )
    assert runs.failures == dict.fromkeys(runs.x.index[runs.x["a"] > 0.8], "ArithmeticError: diverged")
    assert runs.y.isna().sum() == 4
    mended = Counted()
    assert len(run_function(mended, DISTRIBUTIONS, 20, store=store).failures) == 4 and not mended.calls
    assert (
        not run_function(mended, DISTRIBUTIONS, 20, store=store, retry_failed=True).failures and len(mended.calls) == 4
    )


@pytest.mark.parametrize(("retries", "failures"), [(1, 1), (2, 0)])
def test_retries(retries, failures):
    errors = [OSError("no licence")] * 2
    runs = run_function(Counted(lambda *_: errors and errors.pop()), DISTRIBUTIONS, 3, retries=retries, rng=0)
    assert len(runs.failures) == failures


def test_it_stops_when_the_first_few_fail_and_goes_on_once_mended(store):
    tried = []
    with pytest.raises(ValueError, match=r"first 5 runs all failed.*KeyError: 'mesh'"):
        run_function(Counted(lambda a, _: tried.append(a) or KeyError("mesh")), DISTRIBUTIONS, 50, store=store, rng=0)
    assert len(tried) == 5
    assert not run_function(Counted(), DISTRIBUTIONS, 50, store=store).failures


def test_quick_failures_do_not_end_a_slow_success():
    failed = []
    all_failed = threading.Event()

    def function(a, b):
        if 0 < a <= 5:
            failed.append(a)
            if len(failed) == 5:
                all_failed.set()
            raise RuntimeError
        return all_failed.wait(120)

    with ThreadPoolExecutor(2) as executor:
        runs = run_function(function, DISTRIBUTIONS, [[a, 0] for a in range(9)], executor=executor)
    assert list(runs.failures) == [2, 3, 4, 5, 6] and len(runs) == 9


def test_changes_never_mix_silently(store):
    run_function(Counted(), DISTRIBUTIONS, 5, store=store, rng=0)
    assert not run_function(Counted(), {"b": "uniform(0.0, 2/2)", "a": DISTRIBUTIONS["a"]}, 6, store=store).warnings
    wider = DISTRIBUTIONS | {"a": "uniform(0, 2)"}
    with pytest.raises(ValueError, match=r"a was uniform\(0, 1\) and is now uniform\(0, 2\)"):
        run_function(Counted(), wider, 8, store=store)
    with pytest.raises(ValueError, match="the function changed"):
        run_function(lambda a, b: a, DISTRIBUTIONS, 8, store=store)
    with pytest.raises(ValueError, match="correlation changed"):
        run_function(Counted(), Inputs(DISTRIBUTIONS, {("a", "b"): 0.5}), 8, store=store)
    run_function(Counted(), wider, 8, store=store, keep_runs=True)
    (said,) = [each for each in run_function(Counted(), wider, 8, store=store).warnings if each.code == "mixed-runs"]
    assert "After the first 6 runs" in said


def test_an_edited_function_earns_a_warning(store):
    run_function(lambda a, b: a, DISTRIBUTIONS, 3, store=store, rng=0)
    (said,) = [
        each
        for each in run_function(lambda a, b: b, DISTRIBUTIONS, 4, store=store).warnings
        if each.code == "mixed-runs"
    ]
    assert "was edited" in said


def test_two_campaigns_on_one_store_never_run_a_point_twice(store):
    function = Counted()
    with ThreadPoolExecutor(2) as threads:
        tables = list(
            threads.map(lambda _: run_function(function, DISTRIBUTIONS, 60, store=store).to_frame(), range(2))
        )
    assert len(function.calls) == 60
    pd.testing.assert_frame_equal(*tables)


def test_kinds_of_inputs_and_outputs():
    def function(n, kind):
        return {"size": len(kind * n), "trace": [n, 2 * n]}  # needs n as an integer

    runs = run_function(function, {"n": "integer(1, 3)", "kind": "categorical(oak, steel)"}, 6, rng=0)
    assert list(runs.y) == ["size", "trace[0]", "trace[1]"]
    assert (runs.y["size"] == runs.x["kind"].str.len() * runs.x["n"]).all()
    assert run_function(lambda x: x[0] - x[1], DISTRIBUTIONS, [[3, 1]]).y.tolist() == [2]


def test_an_input_may_be_called_y():
    assert run_function(lambda x, y: x + y, {"x": 1, "y": 2}, 1).to_frame()["output"].tolist() == [3]


@pytest.mark.slow
def test_workers_are_other_processes():
    assert os.getpid() not in run_function(lambda a, b: os.getpid(), DISTRIBUTIONS, 2, workers=2, rng=0).y.tolist()


def test_bad_calls(store):
    with pytest.raises(ValueError, match="Give them the same names"):
        run_function(lambda u, v: 0, DISTRIBUTIONS, 3)
    with pytest.raises(ValueError, match="must return real numbers"):
        run_function(lambda a, b: None, DISTRIBUTIONS, 3)
    store.write_text("my notes, which are long enough to have a header")
    with pytest.raises(ValueError, match="no run store"):
        run_function(Counted(), DISTRIBUTIONS, 3, store=store)
    assert store.read_text().startswith("my notes")


def test_the_frozen_store_of_version_1_opens_and_a_later_one_is_refused(store):
    shutil.copy(Path(__file__).with_name("store_v1.sqlite"), store)
    function = Counted()
    runs = run_function(function, DISTRIBUTIONS, 6, store=store)
    assert len(function.calls) == 2 and list(runs.failures.values()) == ["ArithmeticError: diverged"]
    assert (runs.y.dropna() == (runs.x["a"] + 2 * runs.x["b"])[runs.y.notna()]).sum() == 5
    with closing(sqlite3.connect(store)) as connection:
        connection.execute("PRAGMA user_version = 99")
    with pytest.raises(ValueError, match="Upgrade"):
        run_function(function, DISTRIBUTIONS, 6, store=store)
