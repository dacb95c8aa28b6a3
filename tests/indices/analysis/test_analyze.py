import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.tree import DecisionTreeRegressor

from indices import analyze
from surrogates import Inputs, Kriging


def cube(d):
    return Inputs({f"x{j + 1}": "uniform(0, 1)" for j in range(d)})


SQUARE = cube(2)
X = SQUARE.sample(30, rng=0)
LINEAR = X @ [1, 2]


def said(result, code):
    return next((remark for remark in result.warnings + result.notes if remark.code == code), None)


def test_a_clean_table_gets_indices_a_verdict_and_no_warning():
    result = analyze(cube(3).sample(30, rng=0), cube(3).sample(30, rng=0) @ [1, 2, 0], cube(3), rng=0)
    np.testing.assert_allclose(result.total.value, [0.2, 0.8, 0], atol=1e-9)
    assert result.warnings == []
    for words in ("Driven by x2 (80%), x1 (20%)", "Can be fixed: x3", "No more runs are needed", "Q² = 1.0"):
        assert words in str(result)


def test_failed_runs_are_dropped_and_counted():
    y = LINEAR.astype(object)
    y[[3, 9, 17, 20]] = np.nan, np.inf, "", None
    result = analyze(X, y, SQUARE, rng=0)
    np.testing.assert_allclose(result.first.value, [0.2, 0.8])
    assert (result.runs, result.dropped) == (26, 4)
    assert "4 runs" in said(result, "failed-runs")
    assert not said(result, "failure-depends-on-input")


def test_failure_that_depends_on_an_input_is_named():
    x = SQUARE.sample(60, rng=0)
    result = analyze(x, np.where(x[:, 1] > 0.85, np.nan, x @ [1, 2]), SQUARE, rng=0)
    assert said(result, "failure-depends-on-input").inputs == ("x2",)


@pytest.mark.parametrize("y", [np.full(30, 192.53), (1000 * X[:, 0] + 0.1) - 1000 * X[:, 0], np.zeros(30)])
def test_a_constant_output_is_refused(y):
    with pytest.raises(ValueError, match="The output does not vary"):
        analyze(X, y)


@pytest.mark.parametrize("y", [1e-20 * LINEAR, 1e9 + LINEAR, 1e200 * LINEAR, -1e-200 * LINEAR])
def test_the_units_of_the_output_never_matter(y):
    np.testing.assert_allclose(analyze(X, y, SQUARE, rng=0).first.value, [0.2, 0.8], atol=1e-4)


def test_the_units_of_the_inputs_never_matter():
    tiny = X * [1e-14 - 1e-18, 1] + [1e-18, 0]
    np.testing.assert_allclose(analyze(tiny, LINEAR, rng=0).first.value, [0.2, 0.8], atol=0.01)
    offset = Inputs(dict.fromkeys("ab", "uniform(1000, 1001)"))
    np.testing.assert_allclose(analyze(X + 1000, np.exp(X).sum(axis=1), offset, rng=0).first.value, 0.5, atol=1e-4)


@settings(derandomize=True, deadline=None, max_examples=4)
@given(st.permutations(range(3)), st.floats(-12, 12), st.integers(0, 99))
def test_order_of_columns_and_rows_and_scale_leave_the_answer_alone(order, exponent, seed):
    x = cube(3).sample(40, rng=1)
    y = x[:, 0] * np.exp(x[:, 1]) + x[:, 2]
    rows = np.random.default_rng(seed).permutation(40)
    scaled = Inputs({f"x{j + 1}": f"uniform(0, {10**exponent!r})" for j in range(3)})
    moved = analyze(10**exponent * x[rows][:, order], y[rows], scaled, rng=0)
    np.testing.assert_allclose(moved.total.value, analyze(x, y, cube(3), rng=0).total.value[order], atol=1e-3)


def test_pure_noise_is_not_ranked():
    result = analyze(cube(20).sample(60, rng=0), np.random.default_rng(0).normal(size=60), cube(20), rng=0)
    assert result.q2 < 0.15
    assert np.isfinite(result.total.value).all()
    assert result.total.width.min() > 0.7
    assert said(result, "no-fit")


def test_half_noise_is_said_and_allowed_for():
    x = cube(3).sample(200, rng=0)
    result = analyze(x, x[:, 0] + np.random.default_rng(0).normal(0, 12**-0.5, 200), cube(3), rng=0)
    assert result.q2 == pytest.approx(0.5, abs=0.1)
    assert "half of the variance" in said(result, "poor-fit")
    assert result.total.value[1:].max() < 0.05
    assert 0.3 < result.first.low[0] < 0.55


def test_fifty_inputs():
    x = cube(50).sample(200, rng=0)
    np.testing.assert_allclose(analyze(x, x.sum(axis=1), cube(50), rng=0).total.value, 0.02, atol=1e-6)


@pytest.mark.parametrize("labels", [list("abc"), list("cab"), [7, 1, 3]])
def test_categories_in_any_order(labels):
    level = np.arange(30) % 3
    table = pd.DataFrame({"c": np.array(labels)[level], "x": X[:, 0]})
    assert analyze(table, np.array([0, 3, 1])[level] + X[:, 0], rng=0).first.value[0] == pytest.approx(0.949, abs=2e-3)


@pytest.mark.parametrize("family", ["chaos", "kriging"])
def test_integer_boolean_and_categorical_inputs_in_each_family(family):
    inputs = Inputs({"k": "integer(1, 5)", "on": "boolean", "c": "categorical(a, b, c)", "g": "uniform(2, 2)"})
    x = inputs.sample(60, rng=0)
    y = x["k"] * (2 * x["on"] - 1) + x["c"].map({"a": 0, "b": 3, "c": 1})
    result = analyze(x, y, inputs, surrogate=family, rng=0)
    variance = 11 + 14 / 9
    np.testing.assert_allclose(result.total.value * variance, [2, 11, 14 / 9, 0], atol=0.05)
    assert result.total.high[3] == 0


def test_runs_that_contradict_their_distributions_are_named():
    assert said(analyze(X * [1, 1.5], LINEAR, SQUARE, rng=0), "outside-distribution").inputs == ("x2",)
    narrow = analyze(X * [0.4, 1] + [0.3, 0], LINEAR, SQUARE, rng=0)
    assert said(narrow, "distribution-mismatch").inputs == ("x1",)
    assert not any("x2" in warning.inputs for warning in narrow.warnings)


def test_an_input_that_the_runs_never_moved_is_not_called_negligible():
    result = analyze(np.column_stack([X, np.full(30, 0.5)]), LINEAR, cube(3), rng=0)
    assert result.total.high[2] == 1


def test_swapped_columns_and_shuffled_outputs_are_matched_by_label():
    result = analyze(SQUARE.frame(X)[["x2", "x1"]], pd.Series(LINEAR).sample(frac=1, random_state=0), SQUARE, rng=0)
    np.testing.assert_allclose(result.first.value, [0.2, 0.8])


def test_rows_in_other_units_are_named_and_left_out():
    x = X + 100
    x[[4, 7]] = [[-1, 1], [1, -1]]
    result = analyze(x, LINEAR, rng=0)
    assert "rows 5 and 8" in said(result, "outlying-inputs")
    np.testing.assert_allclose(result.first.value, [0.2, 0.8], atol=0.03)


def test_a_sentinel_output_is_named():
    result = analyze(X, np.where(np.arange(30) == 11, -9999, LINEAR), SQUARE, rng=0)
    assert all(words in said(result, "outlying-output") for words in ("9999", "row 12"))


def test_fractions_of_a_whole_get_no_plain_indices():
    x = pd.DataFrame(np.random.default_rng(0).dirichlet([2, 2, 2], 50), columns=["sand", "silt", "clay"])
    result = analyze(x, x["sand"] + 2 * x["silt"], rng=0)
    assert said(result, "dependent-inputs").inputs == ("sand", "silt", "clay")
    assert (result.total.width == 1).all()


def test_correlated_columns_are_named_and_a_group_settles_them():
    inputs = Inputs(dict.fromkeys("abc", "normal(0, 1)"), {("a", "b"): 0.8})
    x = inputs.frame(inputs.sample(60, rng=0))
    assert said(analyze(x, x.sum(axis=1), rng=0), "dependent-inputs").inputs == ("a", "b")
    for distributions, tolerance in ((inputs, 1e-3), (None, 0.04)):
        grouped = analyze(x, x.sum(axis=1), distributions, groups=[["a", "b"]], rng=0)
        np.testing.assert_allclose(grouped.first.value, np.array([3.6, 1]) / 4.6, atol=tolerance)
        assert grouped.warnings == []


def test_groups():
    x = cube(3).sample(20, rng=0)
    result = analyze(x, x.sum(axis=1), cube(3), groups={"pair": ["x1", "x2"]}, rng=0)
    assert result.names == ("pair", "x3")
    np.testing.assert_allclose(result.first.value, [2 / 3, 1 / 3])


def test_results_repeat_for_any_thread_count_and_leave_the_world_alone(monkeypatch):
    x = X.copy()
    y = np.abs(X[:, 0] - X[:, 1] ** 2)
    x.flags.writeable = y.flags.writeable = False
    state, frames = np.random.get_state()[1].copy(), []  # noqa: NPY002
    for threads in "13":
        monkeypatch.setenv("SOBOLITH_THREADS", threads)
        frames.append(analyze(x, y, SQUARE, rng=0).to_frame())
    pd.testing.assert_frame_equal(*frames, check_exact=True)
    np.testing.assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002


@pytest.mark.parametrize("regressor", [DecisionTreeRegressor(), Kriging(kernel="matern32")], ids=repr)
def test_any_regressor_gets_intervals_that_hold(regressor):
    result = analyze(X, LINEAR, SQUARE, surrogate=regressor, rng=0)
    assert ((result.first.low <= [0.2, 0.8]) & (result.first.high >= [0.2, 0.8])).all()
    assert list(result.surrogate.summary().index) == [type(regressor).__name__]


@pytest.mark.parametrize(
    ("x", "y", "options", "hint"),
    [
        (X[:3], LINEAR[:3], {}, "at least 5"),
        (X, LINEAR[:-1], {}, r"shape \(29,\) for 30 runs"),
        (X, np.full(30, np.nan), {}, "Only 0 of the 30"),
        (X, LINEAR, {"inputs": cube(3)}, "2 columns, but there are 3 inputs"),
        (X, LINEAR, {"confidence": 95}, "such as 0.95"),
        (X, LINEAR, {"surrogate": "krigging"}, "Did you mean 'kriging'"),
        (np.zeros((9, 400)), np.arange(9), {}, "limit is 300"),
    ],
)
def test_impossible_analyses_say_why(x, y, options, hint):
    with pytest.raises(ValueError, match=hint):
        analyze(x, y, **options)


def test_dependent_inputs_lead_with_shapley_effects():
    inputs = Inputs(dict.fromkeys("ab", "normal(0, 1)"), {("a", "b"): 0.9})
    x = inputs.frame(inputs.sample(80, rng=0))
    for distributions, width in ((inputs, 0.02), (None, 0.2)):
        result = analyze(x, x["a"], distributions, rng=0)
        effects = result.shapley.effects
        assert (np.abs(effects.value - [0.595, 0.405]) < effects.width / 2 + 1e-3).all()
        assert effects.width.max() < width
        assert str(result).index("Shapley effects of") < str(result).index("Sobol indices of")
        assert said(result, "share-from-correlation").inputs == ("b",)
        assert not said(result, "copula-misfit")


def test_a_curved_dependence_is_not_passed_off_as_a_copula():
    rng = np.random.default_rng(0)
    a = rng.uniform(-1, 1, 120)
    x = np.column_stack([a, a**2 + 0.05 * rng.normal(size=120)])
    result = analyze(x, x[:, 1], rng=0)
    assert said(result, "copula-misfit")
    # The first input explains 97% of the second, so its effect is just under a half.
    assert result.shapley.effects.low[0] < 0.486 < result.shapley.effects.high[0]


def test_the_recorded_seed_repeats_an_unseeded_analysis():
    y = np.abs(X[:, 0] - X[:, 1])
    result = analyze(X, y, surrogate="chaos")
    assert analyze(X, y, surrogate="chaos", rng=result.settings["rng"]).q2 == result.q2
