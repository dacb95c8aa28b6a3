import numpy as np
import pytest
from sklearn.linear_model import LinearRegression

from indices import analyze, linear_shapley, shapley
from surrogates import Inputs, PolynomialChaos
from surrogates.models.analytic import ishigami

COVARIANCE = np.array([[1, 0.5, 0], [0.5, 1, -0.3], [0, -0.3, 1]])
GAUSS = Inputs.multivariate_normal([0, 0, 0], COVARIANCE)
EFFECTS = np.array([0.206593, 0.225736, 0.567671])
CUBE = Inputs(dict.fromkeys(("x1", "x2", "x3"), "uniform(0, 1)"))
METHODS = pytest.mark.parametrize("method", ["subsets", "permutations"])


def linear(x):
    return x @ [1, 2, 3]


def holds(estimate, truth):
    return (estimate.low <= truth) & (truth <= estimate.high)


@METHODS
def test_the_reference_values(method):
    result = shapley(linear, GAUSS, method=method, rng=0)
    example = ishigami()
    np.testing.assert_allclose(result.effects.value, EFFECTS, atol=0.005)
    assert result.effects.value.sum() == pytest.approx(1) and not result.warnings
    effects = shapley(example.model, example.inputs, method=method, rng=0).effects
    np.testing.assert_allclose(effects.value, [0.4357, 0.4424, 0.1218], atol=0.005)


@pytest.mark.slow
@METHODS
def test_intervals_cover(method):
    held = [holds(shapley(linear, GAUSS, method=method, n=1024, rng=seed).effects, EFFECTS) for seed in range(40)]
    assert np.mean(held) >= 0.9


def test_a_chaos_of_independent_inputs_is_read_exactly():
    chaos = PolynomialChaos.from_coefficients(CUBE, [[1, 0, 0], [2, 1, 0], [1, 1, 1]], [1, 2, 3])
    result = shapley(chaos)
    assert result.method == "chaos" and not result.effects.width.any()
    np.testing.assert_allclose(result.effects.value, np.array([6, 5, 3]) / 14)
    np.testing.assert_allclose(shapley(chaos, groups=[["x1", "x2"]]).effects.value, np.array([9.5, 4.5]) / 14)
    assert shapley(chaos, Inputs(dict.fromkeys(CUBE.names, "uniform(0, 0.5)")), n=256).method == "subsets"


def test_a_chaos_of_ten_dependent_inputs():
    covariance = 0.7 ** np.abs(np.subtract.outer(range(10), range(10)))
    slopes = np.arange(10.0) - 3
    chaos = PolynomialChaos.from_coefficients(Inputs.multivariate_normal(np.zeros(10), covariance), np.eye(10), slopes)
    np.testing.assert_allclose(shapley(chaos, rng=0).effects, linear_shapley(slopes, covariance).effects, atol=0.01)


def test_an_unused_input_has_a_share_and_a_note(wording):
    result = shapley(lambda x: x[:, 0], Inputs.multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]]), rng=0)
    np.testing.assert_allclose(result.effects.value, [0.595, 0.405], atol=0.003)
    assert "responds to x2 " in wording(result.notes, "share-from-correlation")


@METHODS
def test_groups(method):
    result = shapley(lambda x: x.sum(axis=1), CUBE, groups=[["x1", "x2"]], method=method, rng=0)
    assert result.names == ("x1+x2", "x3")
    np.testing.assert_allclose(result.effects.value, [2 / 3, 1 / 3], atol=0.005)


@METHODS
def test_a_singular_copula_and_a_constant(method):
    pairs = {("a", "b"): 1, ("a", "k"): 0.5, ("b", "k"): 0.5}
    inputs = Inputs({"a": "normal(0, 1)", "b": "normal(0, 1)", "k": 2.0}, pairs)
    effects = shapley(lambda x: x[:, 0] * x[:, 2], inputs, method=method, rng=0).effects.value
    np.testing.assert_allclose(effects, [0.5, 0.5, 0], atol=0.005)
    assert effects[2] == 0


def test_categories():
    inputs = Inputs({"c": "categorical('a', 'b', 'c')", "x": "uniform(0, 1)"})
    result = shapley(lambda x: x["c"].map({"a": 0, "b": 3, "c": 1}) + x["x"], inputs, n=4096, rng=0)
    assert result.effects.value[0] == pytest.approx(0.949, abs=0.005)


def test_a_correlated_switch_tells_only_its_level(wording):
    inputs = Inputs({"a": "normal(0, 1)", "s": "discrete(0, 1)"}, {("a", "s"): 0.9})
    result = shapley(lambda x: x[:, 0], inputs, rng=0)
    assert result.effects.value[1] == pytest.approx(0.81 / np.pi, abs=0.005)  # half of ρ²·2/π
    assert "overstates" in wording(
        shapley(lambda x: x[:, 0], inputs, method="permutations", n=256).warnings, "correlated-levels"
    )


def test_several_outputs_in_any_units(wording):
    result = shapley(lambda x: np.column_stack([1e-200 * linear(x), 1e9 + linear(x), 0 * x[:, 0]]), GAUSS, rng=0)
    np.testing.assert_allclose(result.effects.value[:, :2].T, [EFFECTS] * 2, atol=0.005)
    np.testing.assert_allclose(result.aggregate.effects.value, EFFECTS, atol=0.005)
    assert np.isnan(result.effects.value[:, 2]).all() and "does not vary" in wording(result.warnings, "constant-output")


def test_failed_runs_are_counted_and_their_cause_named(wording):
    result = shapley(lambda x: np.where(x[:, 2] > 0.95, np.nan, x @ [1, 2, 0]), CUBE, rng=0)
    np.testing.assert_allclose(result.effects.value, [0.2, 0.8, 0], atol=0.01)
    assert "failed" in wording(result.warnings, "failed-runs")
    assert "depends on x3" in wording(result.warnings, "failure-depends-on-input")


def test_any_regressor_and_any_thread_count(monkeypatch):
    x = GAUSS.sample(20, rng=0)
    result = shapley(LinearRegression().fit(x, linear(x)), GAUSS, rng=0)
    np.testing.assert_allclose(result.effects.value, EFFECTS, atol=0.005)
    assert result.warnings[0].code == "surrogate-error-left-out"
    chaos = PolynomialChaos(GAUSS).fit(x, linear(x))
    found = []
    for threads in "13":
        monkeypatch.setenv("SOBOLITH_THREADS", threads)
        found.append(shapley(chaos, method="permutations", n=2048, rng=0).effects.high)
    np.testing.assert_array_equal(*found)


def test_an_analysis_adds_the_surrogates_error_and_that_of_fitted_correlations(wording):
    x = GAUSS.sample(60, rng=0)
    noisy = analyze(x, linear(x) + np.random.default_rng(0).normal(size=60), GAUSS, surrogate="chaos", rng=0)
    result = shapley(noisy, rng=0)
    assert holds(result.effects, EFFECTS).all()
    assert "include the surrogate's error" in wording(result.notes, "surrogate-error-included")
    assert (result.effects.width > 10 * shapley(noisy.surrogate.predict, GAUSS, rng=0).effects.width).all()
    exact = analyze(x, linear(x), GAUSS, surrogate="chaos", rng=0)
    assert shapley(exact, rng=0).effects.width.max() < 0.01
    fitted = shapley(exact, GAUSS.with_fitted_correlation(x), rng=0).effects
    assert holds(fitted, EFFECTS).all() and fitted.width.min() > 0.05


@pytest.mark.parametrize(
    ("model", "inputs", "options", "reason"),
    [
        (linear, None, {}, "distributions of the inputs"),
        (lambda x: 0 * x[:, 0] + 192.53, CUBE, {}, "does not vary"),
        (linear, CUBE, {"method": "subset"}, "Did you mean"),
        (linear, CUBE, {"n": 10}, "at least 256"),
        (lambda x: x.sum(axis=1), {f"x{j}": "uniform(0, 1)" for j in range(30)}, {"method": "subsets"}, "too many"),
    ],
)
def test_refusals(model, inputs, options, reason):
    with pytest.raises(ValueError, match=reason):
        shapley(model, inputs, **options)
