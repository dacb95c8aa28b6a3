import json

import numpy as np
import pandas as pd
import pytest

import sobolith as sb
from sobolith.cli import main

CUBE = sb.Inputs(dict.fromkeys("abc", "uniform(0, 1)"))
FRESH = CUBE.sample(100, method="random", rng=1)
ISHIGAMI = sb.models.ishigami()


def plane(x):
    return x @ [1, 2, 0]


def codes(result):
    return [warning.code for warning in result.warnings]


def holds(estimate, truth):
    return bool(((estimate.low <= truth) & (truth <= estimate.high)).all())


def fit(model, inputs=CUBE, runs=20, **options):
    x = inputs.sample(runs, rng=0)
    return sb.analyze(x, model(x), inputs, surrogate="chaos", rng=0, **options)


@pytest.fixture(scope="module")
def exact():
    return fit(plane)


@pytest.mark.slow
@pytest.mark.parametrize("runs", [15, 70], ids=["poor", "fair"])
def test_all_intervals_hold_together(runs):
    result = fit(ISHIGAMI, ISHIGAMI.inputs, runs)
    many = ISHIGAMI.inputs.sample(2**14, method="sobol", rng=0)
    q2 = 1 - np.mean((ISHIGAMI(many) - result.surrogate.predict(many)) ** 2) / ISHIGAMI.variance
    held = 0
    for seed in range(1, 11):
        fresh = ISHIGAMI.inputs.sample(100, method="random", rng=seed)
        found = sb.validate(result, fresh, ISHIGAMI(fresh))
        held += holds(found.first, ISHIGAMI.first) and holds(found.total, ISHIGAMI.total) and holds(found.q2, q2)
    assert held == 10


def test_a_good_surrogate_gets_narrow_intervals_and_no_alarm(exact, wording):
    found = sb.validate(exact, FRESH, plane(FRESH))
    assert holds(found.total, [0.2, 0.8, 0]) and found.total.width.max() < 1e-3 and found.q2.low > 0.9999
    assert (
        not found.warnings
        and "do not contradict" in str(found)
        and "extreme tails" in wording(found.notes, "validation-scope")
    )


def test_another_simulator_contradicts_the_analysis_and_is_still_bounded(exact):
    found = sb.validate(exact, FRESH, FRESH @ [1.4, 1.8, 0])
    assert found.contradicted and "CONTRADICT" in str(found)
    assert ("a", "b") in [warning.inputs for warning in found.warnings if warning.code == "contradicted"]
    assert holds(found.first, np.array([1.96, 3.24, 0]) / 5.2) and found.first.width.max() < 0.3


def test_an_offset_lowers_q2_but_moves_no_index(exact):
    found = sb.validate(exact, FRESH, plane(FRESH) + 0.5)
    assert found.contradicted and found.q2.value == pytest.approx(0.4, abs=1e-3) and found.total.width.max() < 1e-3


def test_runs_of_the_fit_and_repeats_are_left_out(exact):
    x = np.vstack([FRESH, exact.x[:3].round(4), FRESH[:2]])
    found = sb.validate(exact, x, plane(x))
    assert found.runs == 100 and codes(found) == ["runs-in-the-fit", "repeated-fresh-runs"]
    with pytest.raises(ValueError, match="20 were in the fit"):
        sb.validate(exact, exact.x, exact.y)


def test_discrete_inputs_may_repeat_by_chance():
    inputs = sb.Inputs({"a": "integer(1, 4)", "b": "integer(1, 4)", "c": "boolean(p=0.3)"})
    fresh = inputs.sample(100, method="random", rng=1)
    found = sb.validate(fit(plane, inputs, 30), fresh, plane(fresh))
    assert found.runs == 100 and not found.warnings


@pytest.mark.parametrize(
    ("column", "blamed"),
    [(FRESH[:, 1] / 2, ("b",)), (np.r_[1.2, FRESH[1:, 1]], ("b",)), (FRESH[:, 0], ("a", "b"))],
    ids=["narrow", "outside", "correlated"],
)
def test_runs_from_other_distributions_are_named(exact, column, blamed):
    x = np.column_stack([FRESH[:, 0], column, FRESH[:, 2]])
    found = sb.validate(exact, x, plane(x))
    assert [warning.inputs for warning in found.warnings if warning.code == "fresh-runs-mismatch"] == [blamed]


def test_one_large_error_is_said_to_dominate(exact):
    y = plane(FRESH) + np.random.default_rng(0).normal(0, 0.01, 100)
    assert "few-runs-dominate" not in codes(sb.validate(exact, FRESH, y))
    y[7] += 0.5
    assert "few-runs-dominate" in codes(sb.validate(exact, FRESH, y))


def test_a_series_is_bounded_at_each_step_and_in_aggregate_in_any_units():
    times = np.linspace(0, 1, 12)

    def series(x):
        return 1e-9 * (np.outer(np.abs(x[:, 0] - 0.5), 2 * times) + np.outer(x[:, 1], times**2))

    variances = np.array([times**2, times**4, 0 * times])
    found = sb.validate(fit(series, runs=30), FRESH, series(FRESH))
    assert np.isnan(found.total.value[:, 0]).all() and found.q2.value.shape == (12,)
    assert holds(found.total[:, 1:], variances[:, 1:] / variances[:, 1:].sum(axis=0))
    assert holds(found.aggregate.first, variances.sum(axis=1) / variances.sum())
    assert found.aggregate.first.width.max() < 0.5


def test_dependent_inputs_get_shapley_effects():
    pair = sb.Inputs.multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]])
    fresh = pair.sample(100, method="random", rng=1)
    found = sb.validate(fit(lambda x: x[:, 0], pair), fresh, fresh[:, 0] + 0.01 * fresh[:, 1] ** 2)
    assert holds(found.shapley.effects, [0.595, 0.405]) and found.shapley.effects.width.max() < 0.1
    assert (found.total.width == 1).all() and "Shapley effects" in str(found)


def test_refusals(exact):
    with pytest.raises(TypeError, match="result of analyze"):
        sb.validate(exact.surrogate, FRESH, plane(FRESH))
    with pytest.raises(ValueError, match="same outputs"):
        sb.validate(exact, FRESH, FRESH[:, :2])
    with pytest.raises(ValueError, match="at least 10"):
        sb.validate(exact, FRESH[:5], plane(FRESH[:5]))


def test_the_command_matches_columns_by_name(exact, tmp_path, capsys):
    exact.save(tmp_path / "analysis.zip")
    table = pd.DataFrame({"y": FRESH @ [2, 1, 0], "c": FRESH[:, 2], "b": FRESH[:, 1], "a": FRESH[:, 0]})
    table.to_csv(tmp_path / "fresh.csv", index=False)
    files = [str(tmp_path / name) for name in ("analysis.zip", "fresh.csv", "page.html")]
    with pytest.raises(SystemExit) as ending:
        main(["validate", *files[:2], "--json", "--report", files[2]])
    document = json.loads(capsys.readouterr().out)
    found = document["outputs"]["y"]
    assert ending.value.code == 0 and document["details"]["contradicted"] and document["runs"] == 100
    assert found["q2_low"] < 0.6 < found["q2_high"]
    assert "contradict the analysis" in (tmp_path / "page.html").read_text("utf-8")
