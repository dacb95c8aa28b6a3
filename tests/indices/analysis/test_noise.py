"""A stochastic simulator's noise counts wherever the output's spread does."""

import numpy as np
import pytest
from scipy import stats

import sobolith as sb

INPUTS = sb.Inputs({"a": "normal(0, 1)", "b": "normal(0, 1)", "c": "uniform(0, 1)"})


def holds(estimate, truth, width):
    return estimate.low <= truth <= estimate.high and estimate.width < width


def even(x, rng):
    """Normal, with a variance of 4 + 1 + 1."""
    return 2 * x[:, 0] + x[:, 1] + rng.normal(size=len(x))


def uneven(x, rng):
    """The noise's variance is exp(4c − 3), whose mean is 0.667."""
    return 2 * x[:, 0] + x[:, 1] + np.exp(2 * x[:, 2] - 1.5) * rng.normal(size=len(x))


def analysis(model, seed=0, repeats=1):
    x = np.tile(INPUTS.sample(400 // repeats, rng=seed), (repeats, 1))
    return sb.analyze(x, model(x, np.random.default_rng(seed)), INPUTS, surrogate="chaos", rng=0)


@pytest.fixture(scope="module")
def result():
    return analysis(even)


@pytest.mark.parametrize("repeats", [1, 4])
def test_its_share_is_found_from_residuals_or_from_repeats(repeats):
    assert sum(holds(analysis(even, seed, repeats).noise, 1 / 6, 0.08) for seed in range(6)) >= 5


def test_it_is_reported_beside_indices_that_share_out_the_rest(result):
    assert f"{result.noise.value:.0%} of the variance" in str(result)
    np.testing.assert_allclose(result.first.value, [0.8, 0.2, 0], atol=0.03)


def test_it_counts_in_the_spread_the_quantiles_and_the_exceedances(result):
    summary = sb.uncertainty(result, quantiles=[0.95], thresholds=[5], rng=0)
    assert holds(summary.std, np.sqrt(6), 0.4)
    assert holds(summary.quantiles[0.95], stats.norm.ppf(0.95) * np.sqrt(6), 1)
    assert holds(summary.exceedance[5], stats.norm.sf(5 / np.sqrt(6)), 0.025)
    assert result.std[0] == pytest.approx(np.sqrt(6), rel=0.04)


@pytest.mark.parametrize("method", [sb.failure_indices, sb.perturbed_law])
def test_it_counts_in_a_failure_probability(result, method):
    found = method(result, above=5, n=2**15, rng=0).probability
    assert found.value == pytest.approx(stats.norm.sf(5 / np.sqrt(6)), rel=0.25)  # without noise, 0.61 of that
    assert holds(found, stats.norm.sf(5 / np.sqrt(6)), 0.04)


def test_it_remains_when_an_input_is_known(result):
    left = result.if_known().std_left["a"]
    assert left.value == pytest.approx(np.sqrt(2), rel=0.06)
    assert holds(left, np.sqrt(2), 0.7)


def test_predictions_are_wide_where_it_is_loud_and_narrow_where_it_is_quiet():
    result = analysis(uneven)
    rng = np.random.default_rng(1)
    for c in (0.1, 0.9):
        x = INPUTS.sample(1000, given={"c": c}, rng=1).clip(-2.5, 2.5)
        found = result.predict(x)
        y = uneven(x, rng)
        assert np.mean((found.low <= y) & (y <= found.high)) > 0.9
        assert np.median(found.width) == pytest.approx(2 * 1.96 * np.exp(2 * c - 1.5), rel=0.3)
    assert result.under({"c": "uniform(0, 0.2)"}).noise.value < result.noise.value / 3


def test_a_deterministic_simulator_has_none():
    x = INPUTS.sample(30, rng=0)
    result = sb.analyze(x, np.column_stack([x @ [2, 1, 0], np.ones(30)]), INPUTS, surrogate="chaos", rng=0)
    assert result.noise.high.max() < 1e-12
    assert "noise" not in str(result)


def test_skewed_noise_keeps_its_shape():
    result = analysis(lambda x, rng: 0.3 * x[:, 2] + rng.exponential(size=len(x)))
    quantiles = sb.uncertainty(result, quantiles=[0.02, 0.98], rng=0).quantiles
    assert quantiles[0.02].value == pytest.approx(0.11, abs=0.15)  # normal noise would give −0.9
    assert quantiles[0.98].low < np.log(50) + 0.15 < quantiles[0.98].high
