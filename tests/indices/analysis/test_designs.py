"""Designs on which a perfect fit proves little, and controls on which it proves enough."""

import re
from itertools import product

import numpy as np
import pytest

import sobolith as sb

FLOOR_CODES = {"unseen-values", "unseen-interactions"}


def cube(d, distribution="uniform(0, 1)"):
    return sb.Inputs({f"x{j + 1}": distribution for j in range(d)})


def codes(result):
    return {warning.code for warning in result.warnings}


def named(result, code):
    return next(warning.inputs for warning in result.warnings if warning.code == code)


def holds(estimate, truth):
    return ((estimate.low <= truth) & (truth <= estimate.high)).all()


def star(d, steps=11, centre=0.5):
    return np.array([np.where(np.arange(d) == j, t, centre) for j in range(d) for t in np.linspace(0, 1, steps)])


@pytest.mark.parametrize(("d", "declared", "jitter"), [(3, True, 0), (3, False, 0), (6, True, 0), (4, True, 0.004)])
def test_one_at_a_time_runs_hide_interactions(d, declared, jitter):
    x = (star(d) + np.random.default_rng(0).normal(0, jitter, (11 * d, d))).clip(0, 1)
    y = x[:, 0] + 10 * (x[:, 1] - 0.5) * (x[:, 2] - 0.5)
    result = sb.analyze(x, y, cube(d) if declared else None, surrogate="chaos", rng=0)
    assert "unseen-interactions" in codes(result)
    assert holds(result.total[:3], np.array([12, 100, 100]) / 112)
    assert not any(line.startswith(("Can be fixed", "Driven by")) for line in result.verdict)


def test_a_sweep_is_worth_its_settings():
    settings = cube(3).sample(14, rng=0)
    x = np.array([[*setting, t] for setting in settings for t in np.linspace(0, 1, 12)])
    effects = np.random.default_rng(0).normal(size=14)  # of each setting, and of nothing that can be learnt
    result = sb.analyze(x, np.repeat(effects, 12) + 0.1 * x[:, 3], cube(4), rng=0)
    assert result.q2 < 0.5  # luck on 14 settings; held out row by row it would be near 1
    assert result.total.width[:3].min() > 0.9
    assert result.surrogate.error_.independent_runs == 14
    assert any(remark.code == "few-independent-runs" and "14" in remark for remark in result.warnings + result.notes)


def test_an_aliased_interaction_is_named_and_a_full_factorial_is_not():
    full = np.array(list(product([-1.0, 1.0], repeat=4)))
    x = np.column_stack([full, full[:, 0] * full[:, 1]])
    y = 2 * full[:, 0] * full[:, 1] + full[:, 2]
    result = sb.analyze(x, y, rng=0)
    assert named(result, "unseen-interactions") == ("x1", "x2", "x5")
    assert holds(result.total, [0.8, 0.8, 0.2, 0, 0])
    assert sb.analyze(full, y, rng=0).warnings == []


def test_a_wave_that_hides_between_the_levels_of_a_grid_is_found_by_the_runs_that_the_warning_names():
    def model(x):
        return x[:, 0] + 0.3 * np.sin(4 * np.pi * x[:, 1])

    x = np.array(list(product(np.linspace(0, 1, 5), repeat=2)))
    result = sb.analyze(x, model(x), cube(2), surrogate="chaos", rng=0)
    (warning,) = result.warnings
    assert (warning.code, warning.inputs) == ("unseen-values", ("x1", "x2"))
    assert any(line.startswith("Can be fixed") and "as smooth" in line for line in result.verdict)
    test = np.array([re.findall(r"x\d = ([\d.]+)", warning)], dtype=float)
    assert abs(result.surrogate.predict(test) - model(test)) > 0.25


def smooth(x):
    return np.exp(0.8 * x[:, 0]) * (1 + x[:, 1]) + np.sin(x[:, 2]) / (2 - x[:, 3])


@pytest.mark.parametrize(
    ("design", "width"),
    [
        (np.array(list(product(np.linspace(0, 1, 3), repeat=4))), 0.1),
        (np.array(list(product(np.linspace(0, 1, 4), repeat=4))), 0.04),
        (np.vstack([list(product([0.2, 0.8], repeat=4)), star(4, 3)]), 0.15),
        (0.15 + 0.7 * cube(4).sample(50, rng=0), 0.04),
    ],
    ids=["three levels", "four levels", "composite", "narrowed"],
)
def test_a_smooth_response_gets_narrow_intervals_on_a_design_that_spreads(design, width):
    exact = sb.pick_freeze(smooth, cube(4), n=2**15, rng=0).total.value
    result = sb.analyze(design, smooth(design), cube(4), rng=0)
    assert holds(result.total, exact)
    assert result.total.width.max() < width
    assert result.q2 > 0.98
    assert codes(result) - {"distribution-mismatch"} == {"unseen-values"}


def test_a_rough_response_gets_wider_ones_on_the_same_design():
    x = np.array(list(product(np.linspace(0, 1, 3), repeat=3)))
    kinked = np.abs(x[:, 0] - 0.35) + np.abs(x[:, 1] - 0.5) * 0.7
    result = sb.analyze(x, kinked, cube(3), surrogate="chaos", rng=0)
    variances = np.array([(0.35**3 + 0.65**3) / 3 - ((0.35**2 + 0.65**2) / 2) ** 2, 0.49 / 48, 0])
    assert holds(result.total, variances / variances.sum())
    assert result.total.width[0] > 0.3


@pytest.mark.parametrize("jitter", [0, 0.01])
def test_a_continuous_input_at_two_levels_is_never_called_fixable(jitter):
    x = cube(3).sample(40, rng=0)
    x[:, 2] = np.where(x[:, 2] < 0.5, 0.1, 0.9) + np.random.default_rng(0).normal(0, jitter, 40)
    result = sb.analyze(x, x[:, 0], cube(3), surrogate="chaos", rng=0)
    assert result.total["x3"].high == 1
    assert not any("x3" in line for line in result.verdict if line.startswith(("Can be", "Probably")))


def test_an_empty_part_of_a_plane_is_allowed_for():
    x = cube(3).sample(500, method="random", rng=0)
    x = x[x[:, 0] < x[:, 1]]
    result = sb.analyze(x, x[:, 1] - x[:, 0] + x[:, 2], cube(3), surrogate="chaos", rng=0)
    assert named(result, "unseen-interactions") == ("x1", "x2")
    assert result.total.width.min() > 0.01


def test_runs_added_in_one_corner_neither_widen_the_intervals_nor_make_the_inputs_dependent():
    x = cube(4).sample(50, rng=0)
    more = np.vstack([x, 0.8 + 0.2 * np.random.default_rng(0).random((40, 4))])
    before, after = (sb.analyze(runs, smooth(runs) + abs(runs[:, 0] - 0.4), cube(4), rng=0) for runs in (x, more))
    assert after.total.width.max() < 1.3 * before.total.width.max()
    assert after.shapley is None
    assert not codes(after) & {"dependence-not-declared", *FLOOR_CODES}


def test_a_sweep_of_an_idle_input_does_not_pass_for_an_exact_fit():
    x = np.array([[*setting, t] for setting in cube(4).sample(20, rng=0) for t in np.linspace(0, 1, 6)])
    fresh = cube(5).sample(500, rng=1)
    assert sb.analyze(x, smooth(x), cube(5), rng=0).surrogate.score(fresh, smooth(fresh)) > 0.99


@pytest.mark.parametrize(
    ("distribution", "values"), [("integer(1, 8)", np.arange(49) % 6 + 1), ("uniform(0, 65)", np.arange(49))]
)
def test_a_range_that_the_runs_do_not_fill_is_named(distribution, values):
    a = np.random.default_rng(0).permutation(49) / 49 + 0.01
    result = sb.analyze(np.column_stack([a, values]), a, {"a": "uniform(0, 1)", "c": distribution}, rng=0)
    assert named(result, "unseen-values") == ("c",)
    assert any(line.startswith("Can be fixed") and "as smooth" in line for line in result.verdict)


@pytest.mark.parametrize(
    ("distribution", "values"),
    [
        ("uniform(0, 200)", np.arange(49)),
        ("uniform(0, 1)", np.full(49, 0.5)),
        ("boolean(p=0.02)", np.zeros(49)),
        ("categorical(1, 2, 3, weights=[50, 49, 1])", np.arange(49) % 2 + 1),
    ],
)
def test_what_one_input_may_hide_lowers_the_others(distribution, values):
    a = np.random.default_rng(0).permutation(49) / 49 + 0.01
    result = sb.analyze(np.column_stack([a, values]), a, {"a": "uniform(0, 1)", "c": distribution}, rng=0)
    assert named(result, "unseen-values") == ("c",)
    assert result.total.low[0] < 0.6
    assert "Can be fixed" not in str(result)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["lhs", "sobol", "random"])
@pytest.mark.parametrize("distribution", ["uniform(0, 1)", "lognormal(mu=0, sigma=0.5)", "integer(1, 6)"])
def test_a_fair_sample_raises_no_alarm_and_stays_narrow(distribution, method):
    inputs = cube(4, distribution)
    for seed in range(3):
        x = inputs.sample(40, method=method, rng=seed)
        result = sb.analyze(x, x @ [1, 2, 3, 0], inputs, surrogate="chaos", rng=0)
        assert not codes(result) & FLOOR_CODES
        assert result.total.width.max() < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("design", [star(3), 0.6 * cube(3).sample(30, rng=0)], ids=["star", "narrow"])
def test_next_runs_mend_a_blind_design(design):
    result = sb.analyze(design, design @ [1, 2, 0], cube(3), surrogate="chaos", rng=0)
    assert codes(result) & FLOOR_CODES
    x = np.vstack([design, sb.next_runs(result, 25, rng=0)])
    mended = sb.analyze(x, x @ [1, 2, 0], cube(3), surrogate="chaos", rng=0)
    assert not codes(mended) & FLOOR_CODES
    assert mended.total.width.max() < 0.05


def test_next_runs_try_a_switch_that_was_never_on():
    inputs = sb.Inputs({"a": "uniform(0, 1)", "fault": "boolean(p=0.001)"})
    x = inputs.sample(20, rng=0)
    assert sb.next_runs(sb.analyze(x, x[:, 0], inputs, rng=0), 4, rng=0)[:, 1].any()


def test_each_step_of_a_series_answers_for_what_the_modes_leave_out():
    inputs = cube(3)
    x = inputs.sample(60, rng=0)
    steps = [x[:, 0] + 0.5 * x[:, 1], x[:, 0] + 0.8 * x[:, 2], *(np.sin(k * x.sum(axis=1)) for k in (40, 70, 90))]
    result = sb.analyze(x, np.column_stack(steps), inputs, series=True, surrogate="chaos", rng=0)
    assert holds(result.total[:, 0], [0.8, 0.2, 0])
    assert holds(result.total[:, 1], np.array([1, 0, 0.64]) / 1.64)


def test_a_combination_of_switches_that_was_never_run_may_do_anything():
    inputs = sb.Inputs({"a": "uniform(0, 1)", "kind": "categorical(u, v, w)", "on": "boolean(p=0.5)"})
    x = inputs.encode(inputs.sample(66, rng=0))
    x = x[(x[:, 1] < 2) | (x[:, 2] == 0)]
    result = sb.analyze(inputs.decode(x), x.sum(axis=1), inputs, surrogate="chaos", rng=0)
    assert named(result, "unseen-interactions") == ("kind", "on")
    assert result.total.width.min() == 1
    with pytest.warns(UserWarning):
        assert result.predict({"a": 0.5, "kind": "w", "on": 1}).width > 1


def test_a_constraint_on_several_inputs_is_found():
    x = cube(4).sample(200, method="random", rng=0)
    x = x[x.sum(axis=1) < 2]
    result = sb.analyze(x, x[:, 0], cube(4), surrogate="chaos", rng=0)
    assert named(result, "unseen-interactions") == ("x1", "x2", "x3", "x4")
    assert "No more runs are needed" not in str(result)


def test_a_regime_may_end_where_the_range_of_the_runs_did():
    x = cube(2).sample(30, rng=0)
    wider = sb.analyze(x, x[:, 0], cube(2), rng=0).under({"x2": "uniform(0, 1.25)"})
    hinge = 4 * (0.25**3 / 3 / 1.25 - (0.25**2 / 2 / 1.25) ** 2)  # the variance of 2·max(x2 − 1, 0)
    assert holds(wider.total, np.array([1 / 12, hinge]) / (1 / 12 + hinge))
    assert "Can be fixed" not in str(wider)
