from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from indices import delta, delta_from_runs
from indices.targets.delta import count_in_bins
from indices.targets.normal_link import normal_delta
from indices.targets.separation import rises_by_row
from surrogates import Inputs
from surrogates.models.analytic import ishigami

BAR = Inputs(
    {name: f"lognormal(mu=0, sigma={sigma})" for name, sigma in zip("FEA", (0.2, 0.1, 0.1), strict=True)},
    {("E", "A"): 0.5},
)
BAR_DELTA = np.array([0.345, 0.218, 0.218])
BAR_SHARES = np.array([0.04, 0.0225, 0.0225]) / 0.07
ISHIGAMI = ishigami()
ISHIGAMI_DELTA = [0.263, 0.425, 0.210]
CUBE = Inputs(dict.fromkeys(("x1", "x2", "x3"), "uniform(0, 1)"))


def bar(x):
    return x[:, 0] / x[:, 1] / x[:, 2]


def holds(estimate, truth):
    return (estimate.low <= truth) & (truth <= estimate.high)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.integers(0, 10**6), st.floats(0, 3))
def test_rises_match_a_search_over_all_sets_of_bins(seed, least):
    steps = np.random.default_rng(seed).normal(size=(2, 7))
    steps -= steps.mean(axis=1, keepdims=True)
    sets = np.array(list(product([0, 1], repeat=7)))[1:-1]
    best = sets[np.argmax(sets @ steps[0] - least * (sets > np.roll(sets, 1, axis=1)).sum(axis=1))]
    curves = np.cumsum(steps, axis=1)
    np.testing.assert_allclose(rises_by_row(curves[:1], curves[1:], np.array([least]))[:, 0], steps @ best, atol=1e-9)


def test_counts_match_searchsorted_with_ties_and_nan():
    y = np.array([-9, 0, 0, 0.5, 1, 2, 9, np.nan])
    edges = np.array([0.0, 0, 2])
    expected = np.bincount(np.searchsorted(edges, y[:-1]), minlength=4)
    np.testing.assert_array_equal(count_in_bins(y.reshape(1, -1, 1), edges[None])[0, 0], expected)


def test_the_closed_form_for_a_normal_pair():
    np.testing.assert_allclose(normal_delta(np.append(BAR_SHARES, 0)), [*BAR_DELTA, 0], atol=0.001)


def test_the_reference_values():
    np.testing.assert_allclose(delta(bar, BAR, rng=0).delta.value, BAR_DELTA, atol=0.01)
    np.testing.assert_allclose(delta(ISHIGAMI.model, ISHIGAMI.inputs, rng=0).delta.value, ISHIGAMI_DELTA, atol=0.015)
    result = delta(lambda x: x @ [1, 2], {"a": "normal(20, 4)", "b": "normal(60, 8)"}, rng=0)
    np.testing.assert_allclose(result.kullback_leibler.value, [0.0303, 1.4166], rtol=0.01, atol=0.002)


@pytest.mark.slow
def test_intervals_cover():
    results = [delta(bar, BAR, n=512, rng=seed) for seed in range(8)]
    assert np.mean([holds(result.delta, BAR_DELTA) for result in results]) >= 0.9
    assert np.mean([holds(result.kullback_leibler, -np.log1p(-BAR_SHARES) / 2) for result in results]) >= 0.9


def test_few_draws_do_not_take_the_divergence_below_zero():
    result = delta(lambda x: x @ [1, 2], {"a": "normal(20, 4)", "b": "normal(60, 8)"}, n=128, rng=0)
    np.testing.assert_allclose(result.kullback_leibler.value, [0.0303, 1.4166], rtol=0.05, atol=0.02)


def test_a_monotone_map_changes_nothing_and_an_unused_input_has_zero():
    result = delta(lambda x: np.column_stack([y := x @ [1, 2, 0], 1e-30 * np.exp(9 * y), 0 * y]), CUBE, n=512, rng=0)
    np.testing.assert_allclose(result.delta.value[:, 0], result.delta.value[:, 1])
    assert result.delta.high[2, 0] == 0 and np.isnan(result.delta.value[:, 2]).all()


def test_a_group_that_fixes_the_output(wording):
    result = delta(lambda x: x @ [1, 2, 0], CUBE, groups=[["x1", "x2"]], n=512, rng=0)
    assert result.delta.value[0] > 0.98 and result.delta.high[0] == 1
    assert result.kullback_leibler.high[0] == np.inf and "infinite" in wording(result.notes, "lower-bound")
    assert result.plot().get_xlim()[1] < 20


def test_a_discrete_output_of_a_category():
    inputs = Inputs({"c": "categorical('a', 'b', 'c', 'd')", "u": "uniform(0, 1)"})
    result = delta(lambda x: x["c"] == "b", inputs, n=256, rng=0)
    np.testing.assert_allclose(result.delta.value, [2 * 0.25 * 0.75, 0], atol=0.005)
    assert result.kullback_leibler.value[0] == pytest.approx(-0.25 * np.log(0.25) - 0.75 * np.log(0.75), abs=0.005)


def test_a_given_sample_of_ishigami():
    x = ISHIGAMI.inputs.sample(10_000, method="random", rng=0)
    result = delta_from_runs(x, ISHIGAMI(x), ISHIGAMI.inputs, rng=0)
    np.testing.assert_allclose(result.delta.value, ISHIGAMI_DELTA, atol=0.04)
    assert holds(result.delta, ISHIGAMI_DELTA).all()


@pytest.mark.slow
def test_an_unused_input_stays_under_the_noise_floor(wording):
    results = [
        delta_from_runs(x := CUBE.sample(200, method="random", rng=k), x @ [1, 2, 0], CUBE, rng=k) for k in range(40)
    ]
    above = np.mean([result.delta.value > result.noise_floor for result in results], axis=0)
    assert above[0] > 0.7 and above[1] == 1 and above[2] < 0.1
    assert np.mean([result.delta.value[2] for result in results]) < 0.04
    assert "from zero: x3" in wording(results[0].notes, "noise-floor") and results[0].delta.low[2] == 0


@pytest.mark.slow
def test_intervals_from_a_sample_cover():
    results = [delta_from_runs(x := BAR.sample(500, method="random", rng=k), bar(x), BAR, rng=k) for k in range(8)]
    assert np.mean([holds(result.delta, BAR_DELTA) for result in results]) >= 0.9
    assert np.mean([holds(result.kullback_leibler, -np.log1p(-BAR_SHARES) / 2) for result in results]) >= 0.9


def test_a_sample_with_categories_and_constants_but_no_groups():
    rng = np.random.default_rng(0)
    x = pd.DataFrame({"c": rng.choice(list("abc"), 600), "k": 1.0})
    y = x["c"].map({"a": 0, "b": 3, "c": 1}) + rng.random(600)
    np.testing.assert_allclose(delta_from_runs(x, y, rng=0).delta.value, [2 / 3, 0], atol=0.02)
    with pytest.raises(ValueError, match="no groups"):
        delta_from_runs(x, y, groups=[["c", "k"]])
