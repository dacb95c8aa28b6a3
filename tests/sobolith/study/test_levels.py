import math
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sobolith.study.budget import Budget, LevelSize
from sobolith.study.campaign import run_study
from sobolith.study.launch import build_commands
from sobolith.study.stored import stored_sample
from sobolith.study.study_file import read_study

HERE = Path(__file__).parent
COARSE = "[coarse.rough]\nsettings = {cells = 4}\ncost = 1\n"


def write(project, design="runs = 6", coarse=COARSE, cells="{cells}", fine="settings = {cells = 64}\ncost = 4"):
    """The outputs are the input a and the number of cells, by way of a deck."""
    (project.folder / "deck").write_text(f'echo {{run}} >> "{{study}}/calls"; echo {{{{cells}}}}; echo {{a}} {cells}')
    project.path.write_text(
        '[inputs]\na = "uniform(0, 1)"\n'
        f'[simulator]\ncommand = ["sh", "deck"]\ntemplates = ["deck"]\noutputs = ["u", "v"]\n{fine}\n'
        f"{coarse}\n[design]\n{design}\n"
    )
    return project.path


def version_of(path):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


def test_a_budget_is_split_and_raising_it_keeps_every_run(project):
    runs = run_study(write(project, "budget = 36"))
    ((x, y),) = runs.coarse
    assert (len(runs), len(x)) == (6, 12) and set(runs.y["v"]) == {64} and set(y["v"]) == {4}
    assert y["u"].equals(x["a"]) and set(runs.x["a"]) < set(x["a"])
    assert sorted((12 * x["a"]).astype(int)) == list(range(12))
    more = run_study(write(project, "budget = 48"))
    assert (len(more), len(more.coarse[0][0])) == (8, 16) and sorted(project.calls) == list(range(1, 25))
    (level,) = stored_sample(read_study(project.path), ["u"]).coarse
    assert level.y.equals(level.x["a"])


def test_a_level_joins_a_study_that_has_runs(project):
    before = run_study(write(project, coarse="", cells="64", fine=""))
    assert version_of(project.folder / "study.sqlite") == 1
    after = run_study(write(project))
    assert after.y.equals(before.y) and not after.warnings and len(project.calls) == 6 + 12
    assert version_of(project.folder / "study.sqlite") == 2


def test_levels_never_mix(project):
    run_study(write(project))
    with pytest.raises(ValueError, match=r"level rough.*template of deck changed.*another name for that level"):
        run_study(write(project, coarse=COARSE.replace("4", "8")))
    assert [warning.code for warning in stored_sample(read_study(project.path)).warnings] == ["study-changed"]
    renamed = run_study(write(project, coarse=COARSE.replace("4", "8").replace("rough", "finer")))
    assert set(renamed.coarse[0][1]["v"]) == {8}
    with pytest.raises(ValueError, match="template of deck changed"):
        run_study(write(project, fine="settings = {cells = 128}\ncost = 4"))
    assert set(run_study(write(project, 'method = "morris"\ntrajectories = 2')).y["v"]) == {64}


def test_a_broken_fine_model_is_corrected_without_losing_the_coarse_runs(project):
    with pytest.raises(ValueError, match="first 5 runs all failed"):
        run_study(write(project, fine='settings = {cells = "; exit 1"}\ncost = 4'))
    assert not run_study(write(project)).failures
    assert len(project.calls) == 12 + 5 + 6


def test_the_frozen_store_of_version_1_migrates_whole(tmp_path):
    from surrogates.simulators.record.store import open_store

    shutil.copy(HERE.parents[1] / "surrogates/simulators/store_v1.sqlite", tmp_path / "old.sqlite")
    with open_store(tmp_path / "old.sqlite") as store:
        runs = store.runs()
        store.at_level("rough").add("sample", [runs[0].point])
        assert store.runs() == runs and len(store.at_level("rough").runs()) == 1


def test_the_frozen_study_and_store_of_version_2(tmp_path):
    for name in ("study_v2.toml", "study_v2.sqlite"):
        shutil.copy(HERE / name, tmp_path)
    study = read_study(tmp_path / "study_v2.toml")
    assert (study.cluster.ranks, study.cluster.nodes) == (4, 2)
    sample = stored_sample(study)
    assert not sample.warnings
    for level, runs, cells in zip([*sample.coarse, sample], (30, 12, 6), (4, 16, 64), strict=True):
        assert len(level.x) == runs
        np.testing.assert_allclose(level.y, level.x["a"] + 2 * level.x["b"] + 1 / cells, rtol=1e-5)


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.floats(20, 500), st.lists(st.floats(1e-3, 0.9), min_size=1, max_size=3), st.floats(1e-3, 1e6))
def test_a_budget_is_spent_and_never_exceeded_in_any_unit(total, costs, unit):
    budget = Budget(total * unit, unit, {str(k): LevelSize(cost * unit, None) for k, cost in enumerate(costs)})
    fine = budget.fine_runs()
    coarse = budget.coarse_runs(fine, fine).values()
    assert total - sum(costs) - 1e-6 <= fine + np.dot(list(coarse), costs) <= total + 1e-6
    assert all(runs + 1 >= fine / math.sqrt(cost) for runs, cost in zip(coarse, costs, strict=True))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"design": "budget = 20"}, "does not cover"),
        ({"design": "budget = 40\nruns = 10"}, "does not cover"),
        ({"design": 'budget = "3h"'}, "in one way"),
        ({"design": "budget = -1"}, "must be a positive number"),
        ({"design": "budget = true"}, "must be a positive number"),
        ({"coarse": COARSE.replace("cells", "cell")}, "Did you mean 'cells'"),
        ({"coarse": COARSE.replace("cost = 1", "")}, "needs the cost of one run"),
        ({"coarse": COARSE.replace("cost = 1", "cost = 9")}, "costs no less"),
        ({"coarse": COARSE.replace(".rough", "")}, "needs a name"),
        ({"coarse": COARSE + 'templates = ["absent"]'}, "[coarse.rough]: There is no file"),
        ({"fine": "settings = {cells = 64}"}, "needs the cost of one fine run"),
        ({"fine": "settings = {cells = 64, a = 1}\ncost = 4"}, "{a} has a meaning already"),
        ({"cells": "64"}, "would run just what [simulator] runs"),
    ],
)
def test_mistakes_are_named_before_any_run(project, options, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        build_commands(read_study(write(project, **options)))
