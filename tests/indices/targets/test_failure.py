import numpy as np
import pytest
from scipy import stats

from indices import analyze, delta, failure_indices, failure_indices_from_runs, perturbed_law, quantile_contrast
from surrogates import Inputs

PAIR = Inputs({"a": "normal(20, 4)", "b": "normal(60, 8)"})
PROBABILITY = 0.034454
FIRST = np.array([0.0113, 0.6898])
CUBE = Inputs(dict.fromkeys(("x1", "x2", "x3"), "uniform(0, 1)"))


def load(x):
    return x @ [1, 2]


def holds(estimate, truth):
    return (estimate.low <= truth) & (truth <= estimate.high)


@pytest.mark.parametrize("limit", [{"above": 170}, {"below": 110}])
def test_the_reference_values(limit):
    result = failure_indices(load, PAIR, **limit, rng=0)
    assert result.probability.value == pytest.approx(PROBABILITY, abs=2e-4) and not result.warnings
    np.testing.assert_allclose([result.first.value, result.total.value], [FIRST, 1 - FIRST[::-1]], atol=0.005)


def test_a_model_with_an_interaction():
    inputs = {"a": "normal(0.1, 1)", "b": "normal(1, 2)", "c": "normal(2, 0.2)"}
    result = failure_indices(lambda x: x[:, 0] * (x[:, 1] - x[:, 0]) + x[:, 2], inputs, below=0, rng=0)
    assert result.probability.value == pytest.approx(0.2150, abs=0.001)


def test_an_output_of_zeros_and_ones_with_groups():
    result = failure_indices(lambda x: (x[:, 0] > 0.5) & (x[:, 2] > 0.5), CUBE, groups=[["x1", "x2"]], n=2**14, rng=0)
    np.testing.assert_allclose([result.first.value, result.total.value], [[1 / 3] * 2, [2 / 3] * 2], atol=0.01)


def test_a_band_for_each_of_several_outputs(wording):
    result = failure_indices(lambda x: x[:, :2], CUBE, above=[0.9, 2], below=[0.1, -1], n=4096, rng=0)
    np.testing.assert_allclose(result.probability.value, [0.2, 0], atol=0.003)
    assert np.isnan(result.first.value[:, 1]).all() and "No run failed in y2" in wording(result.warnings, "one-outcome")
    assert 0 < result.probability.high[1] < 0.001


def test_dependence_is_used_and_flagged(wording):
    inputs = Inputs.multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]])
    result = failure_indices(lambda x: x[:, 0], inputs, above=0, n=2**15, rng=0)
    np.testing.assert_allclose(result.first.value, [1, 2 / np.pi * np.arcsin(0.81)], atol=0.01)
    assert result.total.value[1] == 0 and "x1, x2 are correlated" in wording(result.warnings, "correlated-inputs")


def test_intervals_cover_when_failures_are_few_and_a_warning_says_so(wording):
    results = [failure_indices(load, PAIR, above=170, n=1024, rng=seed) for seed in range(30)]
    assert np.mean([holds(result.first, FIRST) for result in results]) >= 0.9
    assert np.mean([holds(result.probability, PROBABILITY) for result in results]) >= 0.9
    assert "Too few runs failed" in wording(results[0].warnings, "few-failures")


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({}, "above= or below="),
        ({"above": "high"}, "a number"),
        ({"above": [1, 2]}, "a number"),
        ({"above": 1, "below": 2}, "Swap"),
    ],
)
def test_refusals(options, reason):
    with pytest.raises(ValueError, match=reason):
        failure_indices(load, PAIR, **options)


def test_a_given_sample():
    x = PAIR.sample(20_000, method="random", rng=0)
    result = failure_indices_from_runs(x, load(x), PAIR, above=170, rng=0)
    np.testing.assert_allclose(result.first.value, FIRST, atol=0.03)
    peer = stats.binomtest(result.failures, len(x)).proportion_ci()
    np.testing.assert_allclose([result.probability.low, result.probability.high], peer)
    assert result.total is None and "Probability of failure" in repr(result)


def test_intervals_from_a_sample_cover():
    samples = [PAIR.sample(600, method="random", rng=seed) for seed in range(30)]
    assert (
        np.mean([holds(failure_indices_from_runs(x, load(x) > 170, PAIR, rng=0).first, FIRST) for x in samples]) >= 0.9
    )


def test_fractions_in_a_sample_are_flagged(wording):
    x = np.random.default_rng(0).dirichlet([2, 2, 2], 500)
    assert "x1, x2, x3 depend on each other" in wording(
        failure_indices_from_runs(x, x[:, 0] > 0.4, rng=0).warnings, "correlated-inputs"
    )


@pytest.mark.slow
def test_an_analysis_adds_the_surrogates_error_to_every_target(wording):
    x = PAIR.sample(60, rng=0)
    analysis = analyze(x, load(x) + np.random.default_rng(0).normal(0, 3, 60), PAIR, surrogate="chaos", rng=0)
    for call, options, name, truth in (
        (failure_indices, {"above": 170, "n": 2**15}, "probability", PROBABILITY),
        (failure_indices, {"above": 170, "n": 2**15}, "first", FIRST),
        (perturbed_law, {"above": 170, "n": 2**16}, "raised", [0.2996, 1.6444]),
        (quantile_contrast, {"n": 1024}, "contrast", [0.0299, 0.7575]),
        (delta, {"n": 1024}, "kullback_leibler", [0.0303, 1.4166]),
    ):
        wide, narrow = (call(model, PAIR, **options, rng=0) for model in (analysis, analysis.surrogate.predict))
        assert holds(getattr(wide, name), truth).all()
        assert (getattr(wide, name).width > 1.5 * getattr(narrow, name).width).all()
        assert "intervals include" in wording(wide.notes, "surrogate-error-included")
        assert "not included" in wording(narrow.notes, "interval-scope")
    assert "extrapolates" in wording(failure_indices(analysis, above=200, n=4096, rng=0).warnings, "limit-not-reached")
