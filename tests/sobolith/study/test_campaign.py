import runpy
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from sobolith.study.campaign import run_study
from sobolith.study.stored import stored_sample
from sobolith.study.study_file import read_study

EXTRA = "[outputs.w]\npattern = 'squares (\\S+)'"


def test_values_come_back_exactly_and_more_runs_keep_the_old(project):
    first = run_study(project.write(10), workers=3)
    np.testing.assert_array_equal(first.y, first.inputs.sample(10, rng=1))
    with ThreadPoolExecutor(2) as executor:
        longer = run_study(project.write(17), executor=executor)
    assert longer.to_frame()[:10].equals(first.to_frame())
    assert len(run_study(project.write(5))) == 17
    assert sorted(project.calls) == list(range(1, 18))


def test_failed_runs_keep_their_reasons(project):
    script = "if [ $3 = 2 ]; then echo tangled >&2; exit 4; fi\nif [ $3 = 3 ]; then echo nan 1; exit; fi"
    runs = run_study(project.write(5, script, 'outputs = ["u", "v"]\nretries = 1'))
    assert runs.failures == {2: "exit status 4: tangled", 3: "u cannot be read: its value is NaN or infinite"}
    assert runs.y.loc[3, "v"] == 1
    run_study(project.path)
    assert project.calls == [1, 2, 2, 3, 3, 4, 5]


def test_a_broken_set_up_stops_early_and_may_be_mended_freely(project):
    with pytest.raises(ValueError, match=r"first 5 runs all failed.*no licence.*study\.runs/0001"):
        run_study(project.write(50, "echo no licence; exit 1"))
    assert len(project.calls) == 5
    assert not run_study(project.write(8, distribution="uniform(0, 2)")).failures


def test_runs_whose_outputs_were_misdescribed_are_not_repeated(project):
    with pytest.raises(ValueError, match="holds 2 numbers and not 1"):
        run_study(project.write(8, simulator='outputs = ["u"]'))
    assert not run_study(project.write(8)).failures
    assert project.calls == list(range(1, 9))


def test_outputs_are_read_again_without_running(project):
    run_study(project.write(4))
    shutil.rmtree(project.folder / "study.runs/0002")
    project.write(4, rest=EXTRA)
    with pytest.raises(ValueError, match="sobolith reread"):
        stored_sample(read_study(project.path))
    runs = run_study(project.path)
    assert runs.y["w"].fillna(0).tolist() == [5, 0, 5, 5] and runs.y["u"].equals(runs.x["a"])
    with pytest.raises(ValueError, match="No stored run gives w, so nothing was changed"):
        run_study(project.write(4, rest=EXTRA.replace("squares", "cubes")))
    with pytest.raises(ValueError, match="would cost run 2 its stored value"):
        run_study(project.write(4, simulator='outputs = ["v", "u"]', rest=EXTRA))
    assert run_study(project.write(4, rest=EXTRA)).y.equals(runs.y)
    assert len(project.calls) == 4


def test_a_lone_series_is_analysed_as_one(project):
    run_study(
        project.write(
            4, "printf 't T\\n0 %s\\n1 %s\\n' $1 $2 > h", "", '[outputs.T]\nfile="h"\ncolumn="T"\nseries=true'
        )
    )
    sample = stored_sample(read_study(project.path))
    assert sample.is_series and list(sample.y) == ["T[0]", "T[1]"]
    np.testing.assert_array_equal(sample.y, sample.x)


def test_changes_never_mix_silently(project):
    (project.folder / "deck").write_text("{a}")
    with_deck = 'outputs = ["u", "v"]\ntemplates = ["deck"]'
    old = run_study(project.write(3, simulator=with_deck))
    run_study(project.write(3, simulator=with_deck + '\ntimeout = "1h"\nworkers = 2'))
    (project.folder / "deck").write_text("{a} finer")
    with pytest.raises(ValueError, match="the template of deck changed"):
        run_study(project.path)
    project.path.write_text(project.write(3).read_text().replace('"{study}"]', '"{study}", "--fast"]'))
    with pytest.raises(ValueError, match="the command changed"):
        run_study(project.path)
    project.write(3, distribution="uniform(5, 6)")
    (said,) = [each for each in stored_sample(read_study(project.path)).warnings if each.code == "study-changed"]
    assert "a was uniform(0, 1)" in said
    assert run_study(project.path, restart=True).x["a"].min() > 5
    (project.folder / "deck").write_text("{a}")
    kept = project.write(3, simulator=with_deck).rename(project.folder / "study.old-1.toml")
    assert run_study(kept).x.equals(old.x) and len(project.calls) == 6


def test_an_edited_script_earns_a_lasting_warning(project):
    def write(runs, script):
        project.path.write_text(project.write(runs, script).read_text().replace("/code", "/code.sh"))
        (project.folder / "code").replace(project.folder / "code.sh")
        return project.path

    run_study(write(2, ""))
    run_study(write(3, "# tidied"))
    (said,) = [each for each in stored_sample(read_study(project.path)).warnings if each.code == "mixed-runs"]
    assert "code.sh was edited" in said


def test_the_deck_example_gives_what_the_solver_gives(tmp_path):
    pytest.importorskip("skfem")
    for name in ("deck", "heat"):
        source = Path(__file__).parents[3] / "examples" / name
        shutil.copytree(source, tmp_path / name, ignore=shutil.ignore_patterns("*.runs", "*.sqlite*"))
    study = tmp_path / "deck/study.toml"
    study.write_text(study.read_text("utf-8").replace("runs = 60", "runs = 2"), "utf-8")
    runs = run_study(study)
    solve = runpy.run_path(str(tmp_path / "heat/solver.py"))["solve"]
    expected = [solve(**point, density=2700, cells=8) for point in runs.x.to_dict("records")]
    np.testing.assert_allclose(runs.y["temperature"], expected, rtol=1e-9)


def test_a_run_that_finished_unrecorded_is_taken_from_its_folder(project):
    first = run_study(project.write(3))
    with closing(sqlite3.connect(project.folder / "study.sqlite")) as connection, connection:
        connection.execute("UPDATE runs SET status = 'pending', attempts = 0, outputs = '{}' WHERE id = 2")
    assert run_study(project.path).y.equals(first.y) and project.calls == [1, 2, 3]
    (project.folder / "study.sqlite").unlink()  # the folders of another store are never trusted
    run_study(project.path)
    assert project.calls == [1, 2, 3] * 2
