from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from indices import PickFreezeDesign, pick_freeze
from surrogates.models.analytic import ishigami, linear, sobol_g

LIN = linear()
ISHIGAMI = ishigami()
DAKOTA = Path(__file__).parents[4] / "shared/data/dakota_truss/qfem-0004_dakotaTab.out"


@pytest.mark.parametrize("method", ["sobol", "random", "lhs"])
def test_two_steps_equal_one(method):
    options = {"n": 9001, "method": method, "rng": 3}
    design = PickFreezeDesign(ISHIGAMI.inputs, **options)
    y = ISHIGAMI(design.x)
    y.flags.writeable = False
    np.testing.assert_allclose(design.analyze(y).to_frame(), pick_freeze(ISHIGAMI, **options).to_frame(), atol=1e-9)


@pytest.mark.parametrize("method", ["sobol", "random", "lhs"])
@pytest.mark.parametrize("n", [512, 13])
def test_a_longer_design_reuses_every_run(method, n):
    design = PickFreezeDesign(LIN.inputs, n=n, method=method)
    longer = design.extend(512)
    assert len(longer) == len(design) + 2048 and (longer.x[: len(design)] == design.x).all()
    assert len(np.unique(longer.x[:, 0])) == 2 * (n + 512)


def test_any_budget():
    assert len(PickFreezeDesign(ISHIGAMI.inputs, runs=1003)) == 1000


def test_outputs_are_matched_by_rounded_points_or_an_id_index(wording):
    design = PickFreezeDesign(ISHIGAMI.inputs, n=200, rng=0)
    table = design.to_frame().assign(y=ISHIGAMI(design.x)).sample(frac=1, random_state=0)
    expected = design.run(ISHIGAMI).to_frame()
    np.testing.assert_allclose(design.analyze(table["y"], x=table.round(5).iloc[:, ::-1]).to_frame(), expected)
    np.testing.assert_allclose(design.analyze(table.set_index("id")["y"]).to_frame(), expected)
    assert "10 of 1,000 runs failed" in wording(
        design.analyze(table["y"][10:], ids=table["id"][10:]).warnings, "failed-runs"
    )


def test_a_rerun_replaces_a_failure_and_a_clash_is_reported(wording):
    design = PickFreezeDesign(LIN.inputs, n=2048, rng=0)
    y = LIN(design.x)
    ids = np.r_[1, design.ids]
    assert not design.analyze(np.r_[np.nan, y], ids=ids).warnings
    assert "repeat a run" in wording(design.analyze(np.r_[5.0, y], ids=ids).warnings, "conflicting-repeats")


@pytest.mark.parametrize("model", [LIN, ISHIGAMI, sobol_g()])
@pytest.mark.parametrize("workers", [8, 10**6])
def test_outputs_in_job_finish_order_are_refused(model, workers):
    design = PickFreezeDesign(model.inputs, n=1024, rng=0)
    order = np.argsort(np.arange(len(design)) + workers * np.random.default_rng(0).random(len(design)))
    with pytest.raises(ValueError, match="Pass ids= or x="):
        design.analyze(model(design.x)[order])


def test_a_pure_interaction_is_not_taken_for_disorder():
    design = PickFreezeDesign(LIN.inputs, n=1024, rng=0)
    np.testing.assert_allclose(design.analyze((design.x - 0.5).prod(axis=1)).total.value, 1, atol=0.1)


def test_foreign_runs_are_refused():
    design = PickFreezeDesign(ISHIGAMI.inputs, n=100, rng=0)
    x = ISHIGAMI.inputs.sample(500, rng=0)
    for given in ({"x": x}, {"x": x, "ids": design.ids}):
        with pytest.raises(ValueError, match="not runs of this design"):
            design.analyze(ISHIGAMI(x), **given)
    with pytest.raises(ValueError, match="Pass ids= or x="):
        design.analyze(ISHIGAMI(x))
    with pytest.raises(ValueError, match="no pick-freeze design"):
        PickFreezeDesign.from_runs(x)
    with pytest.raises(ValueError, match="ids run from 1"):
        design.analyze(ISHIGAMI(x), ids=range(500))
    with pytest.raises(ValueError, match="499 outputs for 500 runs"):
        design.analyze(ISHIGAMI(x)[1:])


def test_a_shuffled_design_with_a_switch_and_a_gap_is_recognised(wording):
    inputs = {"a": "uniform(0, 1)", "b": "normal(0, 1)", "c": "boolean", "d": "uniform(0, 1)", "k": 2}
    design = PickFreezeDesign(inputs, n=2000, rng=0)
    x = np.random.default_rng(0).permutation(np.delete(design.x, 1, axis=0))
    found = PickFreezeDesign.from_runs(x, inputs)
    result = found.analyze(x.sum(axis=1))
    assert found.n == 1999 and "no complete set" in wording(result.warnings, "incomplete-sets")
    np.testing.assert_allclose(result.total.value, design.run(lambda x: x.sum(axis=1)).total.value, atol=0.003)


@pytest.mark.slow
@pytest.mark.parametrize("second", [False, True])
def test_agreement_with_salib_on_its_design(second):
    sample = pytest.importorskip("SALib.sample.sobol")
    analyze = pytest.importorskip("SALib.analyze.sobol")
    problem = {"num_vars": 3, "names": list("abc"), "bounds": [[-np.pi, np.pi]] * 3}
    x = sample.sample(problem, 2048, calc_second_order=second, seed=1)
    theirs = analyze.analyze(problem, ISHIGAMI(x), calc_second_order=second, num_resamples=200, seed=1)
    ours = PickFreezeDesign.from_runs(x, ISHIGAMI.inputs).analyze(ISHIGAMI(x))
    np.testing.assert_allclose([ours.first.value, ours.total.value], [theirs["S1"], theirs["ST"]], atol=1e-4)
    np.testing.assert_allclose(ours.total.width / 2, theirs["ST_conf"], rtol=0.2)
    assert ours.second is None if not second else ours.second.value[0, 2] == pytest.approx(theirs["S2"][0, 2], abs=0.02)


@pytest.mark.skipif(not DAKOTA.exists(), reason="the real tables are absent")
def test_a_design_made_by_dakota():
    table = pd.read_csv(DAKOTA, sep=r"\s+").sample(frac=1, random_state=0)
    result = PickFreezeDesign.from_runs(table[["Au", "Ao", "P", "E"]]).analyze(table["Node_3_Disp_2"])
    assert result.n == 1000 and result.first.value[2] == pytest.approx(0.497, abs=0.001)
    np.testing.assert_allclose(result.total.value, [0.0414, 0.0341, 0.5956, 0.3324], atol=0.07)
