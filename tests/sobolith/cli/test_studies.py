import io
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import indices
from indices.screening.catalogue import METHODS, plan
from sobolith.study.store_access import reading
from sobolith.study.stored import level_status
from sobolith.study.study_file import read_study
from surrogates.simulators.dispatch import Dispatcher

DISTRIBUTIONS = '[inputs]\na = "uniform(0, 1)"\nb = "uniform(0, 1)"\n'
needs_awk = pytest.mark.skipif(os.name != "posix", reason="the stand-in simulator is awk")


def write_study(design, formula="{a} + 2 * {b}", distributions=DISTRIBUTIONS):
    command = f'["awk", "BEGIN {{ printf \\"%.17g\\", {formula} }}"]'
    Path("study.toml").write_text(f"{distributions}[simulator]\ncommand = {command}\n[design]\n{design}\n")


def exported(sobolith, *options):
    return pd.read_csv(io.StringIO(sobolith("export", "study.toml", *options)))


def filled_design(sobolith):
    frame = pd.read_csv(io.StringIO(sobolith("design", "study.toml")))
    return frame.assign(y=frame["a"] + 2 * frame["b"]).sample(frac=1, random_state=0)


def test_the_starter_study_runs_as_it_is(sobolith):
    sobolith("init")
    assert "exists already" in sobolith.error("init")
    assert sobolith.json("status", "study.toml")["pending"] == 40 and not Path("study.sqlite").exists()
    assert "40 runs done" in sobolith("run", "study.toml", "--workers", 2)
    assert "40 done, 0 failed, 0 pending" in sobolith("status", "study.toml")
    assert "Read 40 runs again; 0 changed" in sobolith("reread", "study.toml")
    sobolith("export", "study.toml", "runs.csv")
    stored = sobolith.json("analyze", "study.toml")
    table = sobolith.json("analyze", "runs.csv", "--study", "study.toml")
    assert stored["outputs"] == table["outputs"]
    variance = 64 / 12 + (104 * 9.25 - 900) / 9
    assert stored["outputs"]["y"]["first"]["value"][0] == pytest.approx(64 / 12 / variance, abs=1e-3)


@pytest.mark.slow
@needs_awk
def test_a_target_width_adds_batches_until_it_is_met(sobolith):
    write_study("runs = 8\nwidth = 0.02\nbatch = 8", "sin(6 * {a}) * exp({b}) + {b}")
    sobolith("run", "study.toml")
    answer = sobolith.json("analyze", "study.toml")
    total = answer["outputs"]["y"]["total"]
    assert 8 < answer["runs"] < 80 and np.subtract(total["high"], total["low"]).max() <= 0.02
    sobolith("run", "study.toml")
    assert len(exported(sobolith)) == answer["runs"]


@pytest.mark.slow
@needs_awk
def test_a_target_out_of_reach_stops_at_max_runs(sobolith):
    write_study("runs = 12\nwidth = 0.001\nmax_runs = 15", "sin(9999 * {a} * {b})")
    assert "not met within max_runs" in sobolith("run", "study.toml")
    assert len(exported(sobolith)) == 15


@pytest.mark.slow
@needs_awk
def test_a_target_interrupted_within_each_batch_ends_with_the_same_runs(sobolith, monkeypatch):
    write_study("runs = 8\nwidth = 1e-6\nbatch = 3\nmax_runs = 14", "sin(6 * {a}) * exp({b})")
    undisturbed = indices.run_study(shutil.copy("study.toml", "other.toml")).to_frame()
    complete = Dispatcher.complete

    def all_but_the_last(dispatcher, runs):
        pending = [run for run in runs if run.status == "pending"]
        if len(pending) > 1:
            complete(dispatcher, pending[:-1])
            raise KeyboardInterrupt
        return complete(dispatcher, runs)

    monkeypatch.setattr(Dispatcher, "complete", all_but_the_last)
    for _ in range(3):
        with pytest.raises(KeyboardInterrupt):
            indices.run_study("study.toml")
    pd.testing.assert_frame_equal(indices.run_study("study.toml").to_frame(), undisturbed, check_exact=True)


@needs_awk
def test_a_target_stops_when_the_settings_are_used_up(sobolith):
    levels = '[inputs]\na = "discrete(1, 2, 3)"\nb = "discrete(1, 2, 3, 4)"\n'
    write_study("runs = 8\nwidth = 1e-9\nmax_runs = 50", "sin(7 * {a} * {b})", levels)
    assert "settings-used-up" in [warning.code for warning in indices.run_study("study.toml").warnings]
    runs = exported(sobolith)[["a", "b"]]
    assert len(runs.drop_duplicates()) == 12 and not runs.duplicated()[8:].any()
    assert sobolith("next", "study.toml") == "a,b\n"
    sobolith("run", "study.toml")
    assert len(exported(sobolith)) == len(runs)


@needs_awk
def test_morris_then_a_sample_share_one_store(sobolith):
    write_study('method = "morris"\ntrajectories = 4')
    sobolith("run", "study.toml")
    assert sobolith.json("analyze", "study.toml")["outputs"]["y"]["mu_star"]["value"] == pytest.approx([1, 2])
    write_study("runs = 15")
    sobolith("run", "study.toml")
    assert sobolith.json("analyze", "study.toml")["runs"] == 15
    assert len(exported(sobolith, "--all")) == 12 + 15
    write_study('method = "morris"\ntrajectorys = 4')
    assert "Did you mean 'trajectories'" in sobolith.error("run", "study.toml")


@needs_awk
def test_bifurcation_runs_through_the_store(sobolith):
    distributions = "[inputs]\n" + "".join(f'x{i} = "uniform(0, 1)"\n' for i in range(1, 17))
    write_study('method = "bifurcation"\nthreshold = 1', "5 * {x3} + 3 * {x12}", distributions)
    for _ in range(2):
        assert "9 runs done" in sobolith("run", "study.toml")
    assert sobolith.json("analyze", "study.toml")["details"]["active"] == ["x3", "x12"]
    assert len(list(Path("study.runs").iterdir())) == 9


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_each_design_by_hand_gives_what_python_gives(sobolith, method):
    options = {"n": 64} if method == "pick_freeze" else {}
    write_study(f'method = "{method}"\nseed = 3\n' + "".join(f"{key} = {value}" for key, value in options.items()))
    filled_design(sobolith).to_csv("results.csv", index=False)
    sobolith("import", "study.toml", "results.csv")
    design = plan(method, dict.fromkeys("ab", "uniform(0, 1)"), rng=3, **options)
    answer = sobolith.json("analyze", "study.toml")["outputs"]["y"]
    for name, estimate in design.run(lambda x: x[:, 0] + 2 * x[:, 1]).estimates().items():
        np.testing.assert_allclose(np.array(answer[name]["value"], float), estimate.value, atol=1e-9)


@pytest.mark.slow
def test_a_larger_pick_freeze_design_reuses_every_run(sobolith):
    write_study('method = "pick_freeze"\nn = 512')
    filled_design(sobolith).to_csv("results.csv", index=False)
    sobolith("import", "study.toml", "results.csv")
    write_study('method = "pick_freeze"\nn = 1024')
    assert len(filled_design(sobolith)) == 512 * 4


@pytest.mark.parametrize("columns", [["run", "y"], ["b", "a", "y"], ["run", "a", "b", "y"]])
def test_results_come_back_in_any_order_and_in_parts(sobolith, columns):
    Path("study.toml").write_text(DISTRIBUTIONS + "[design]\nruns = 12")
    results = filled_design(sobolith)
    results[columns][:5].round(5).to_csv("first.csv", index=False, sep=";", decimal=",")
    assert "Recorded 5 runs" in sobolith("import", "study.toml", "first.csv")
    assert len(filled_design(sobolith)) == 7
    results[columns].round(5).to_csv("all.csv", index=False)
    assert "5 runs were there already" in sobolith("import", "study.toml", "all.csv")
    np.testing.assert_allclose(exported(sobolith)[list(results)], results.sort_values("run"), atol=1e-5)


def test_doubtful_results_are_refused_whole(sobolith):
    Path("study.toml").write_text(DISTRIBUTIONS + "[design]\nruns = 12")
    results = filled_design(sobolith)
    results[-1:].to_csv("one.csv", index=False)
    sobolith("import", "study.toml", "one.csv")
    for frame, message in (
        (results[["y"]], "needs the design's column 'run'"),
        (results.assign(run=range(1, 13)), "has other inputs"),
        (results.assign(run=results["run"] + 50), "is not in the design"),
        (results.assign(y=results["y"] + 1), "Nothing was imported"),
    ):
        frame.to_csv("bad.csv", index=False)
        assert message in sobolith.error("import", "study.toml", "bad.csv")
    assert sobolith.json("status", "study.toml")["done"] == 1
    results[:2].assign(y=np.nan).to_csv("blank.csv", index=False)
    assert "stay pending" in sobolith("import", "study.toml", "blank.csv")
    sobolith("import", "study.toml", "blank.csv", "--failed")
    assert sobolith.json("status", "study.toml")["failed"] == 2


def test_advice(sobolith):
    assert sobolith.json("advise", 50, "--runs", 300)["method"] == "morris"
    Path("study.toml").write_text(DISTRIBUTIONS + '[correlation]\npairs = [["a", "b", 0.5]]')
    assert "shapley" in sobolith("advise", "study.toml", "--runs", 100)


def test_a_coarse_level_by_hand(sobolith):
    Path("study.toml").write_text(DISTRIBUTIONS + "[coarse.rough]\nruns = 9\n[design]\nruns = 6")
    coarse = pd.read_csv(io.StringIO(sobolith("design", "study.toml", "--level", "rough")))
    coarse.assign(y=coarse["a"]).to_csv("coarse.csv", index=False)
    assert "is not in the design" in sobolith.error("import", "study.toml", "coarse.csv")
    assert "Did you mean 'rough'" in sobolith.error("import", "study.toml", "coarse.csv", "--level", "ruogh")
    sobolith("import", "study.toml", "coarse.csv", "--level", "rough")
    status = sobolith.json("status", "study.toml")
    assert (status["done"], status["pending"], status["coarse"]["rough"]["done"]) == (0, 6, 9)
    np.testing.assert_allclose(exported(sobolith, "--level", "rough")["y"], coarse["a"])


@needs_awk
def test_a_target_that_noise_forbids_stops_at_once_with_the_reason(sobolith):
    write_study("runs = 60\nwidth = 0.01", "{a} + 0.3 * sin(99999 * {a} * {b})")
    assert "No number of runs will reach" in sobolith("run", "study.toml")
    assert len(exported(sobolith)) == 60


@pytest.mark.slow
@needs_awk
def test_coarse_levels_grow_with_each_batch_and_reach_the_analysis(sobolith, monkeypatch):
    analyze = indices.analyze
    sizes = []

    def counting(x, *arguments, coarse, **options):
        sizes.append([len(level_x) for level_x, _ in coarse] + [len(x)])
        return analyze(x, *arguments, coarse=coarse, **options | {"surrogate": "chaos"})

    monkeypatch.setattr(indices, "analyze", counting)
    levels = "[coarse.b]\ncost = 4\nsettings = {h = 2}\n[coarse.a]\ncost = 1\nsettings = {h = 3}\n"
    write_study(f"width = 0.0001\nbudget = 448\n{levels}", "sin(9 * {a} * {b}) + {h}")
    text = Path("study.toml").read_text()
    Path("study.toml").write_text(text.replace("[design]", "cost = 16\nsettings = {h = 1}\n[design]"))
    assert "not met within the budget" in sobolith("run", "study.toml")
    sobolith("analyze", "study.toml")
    assert sizes == [[32, 16, 8], [64, 32, 16], [64, 32, 16]]
    assert set(exported(sobolith)["a"]) < set(exported(sobolith, "--level", "b")["a"])


@needs_awk
def test_status_gives_the_warning_that_matters_most_first(sobolith):
    write_study("runs = 6")
    sobolith("run", "study.toml")
    write_study("runs = 6", formula="{a} + 3 * {b}")
    with open("study.toml", "a") as study:
        study.write('[outputs]\ny = { file = "y.txt" }\n')
    warnings = [line for line in sobolith("status", "study.toml").splitlines() if line.startswith("Warning")]
    study = read_study("study.toml")
    with reading(study) as store:
        by_code = {warning.code: warning for warning in level_status(study, store).warnings}
    assert warnings == [f"Warning: {by_code[code]}" for code in ("outputs-redefined", "study-changed")]
