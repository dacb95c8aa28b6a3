from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from indices import linear_shapley, linear_shapley_from_runs
from indices.dependent.linear_costs import along_orders

COVARIANCE = np.array([[1, 0.5, 0], [0.5, 1, -0.3], [0, -0.3, 1]])
EFFECTS = [0.206593, 0.225736, 0.567671]


def explained(slopes, covariance, known):
    cross = (covariance @ slopes)[known]
    return cross @ np.linalg.pinv(covariance[np.ix_(known, known)], rcond=1e-9) @ cross if known else 0.0


def credits_along(slopes, covariance, groups, order):
    costs = [
        explained(slopes, covariance, [j for k in order[:size] for j in groups[k]]) for size in range(len(order) + 1)
    ]
    return np.diff(costs)[np.argsort(order)]


def test_the_reference_values():
    result = linear_shapley([1, 2, 3], COVARIANCE)
    np.testing.assert_allclose(result.effects.value, EFFECTS, atol=1e-6)
    assert result.method == "linear" and not result.effects.width.any()


def test_an_independent_block_scales_the_others():
    covariance = np.eye(4)
    covariance[:3, :3] = COVARIANCE
    effects = linear_shapley([1, 2, 3, 2], covariance).effects.value
    np.testing.assert_allclose(effects, [0.1562, 0.1707, 0.4292, 0.2439], atol=5e-5)


@pytest.mark.parametrize("rho", [-0.7, 0, 0.9, 1 - 1e-7, 1])
def test_two_inputs_follow_the_closed_form(rho):
    a = 1.5
    b = -0.5
    first = (a**2 + rho * a * b - rho**2 * (a**2 - b**2) / 2) / (a**2 + b**2 + 2 * rho * a * b)
    assert linear_shapley([a, b], [[1, rho], [rho, 1]]).effects.value[0] == pytest.approx(first)


def test_an_unused_input_has_a_share_and_a_note(wording):
    result = linear_shapley([1, 0], [[1, 0.9], [0.9, 1]])
    np.testing.assert_allclose(result.effects.value, [0.595, 0.405])
    assert "x2" in wording(result.notes, "share-from-correlation")
    assert "correlated" in wording(result.notes, "share-from-correlation")


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(0, 10**6), st.integers(1, 6))
def test_kernels_match_the_definition_for_groups_any_rank_and_any_units(seed, rank):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(5, rank))
    slopes = rng.normal(size=5)
    units = 10.0 ** rng.integers(-20, 20, 5)
    covariance = root @ root.T
    groups = [[0, 1], [2], [3], [4]]
    orders = np.array(list(permutations(range(4))))
    credits = np.array([credits_along(slopes, covariance, groups, order) for order in orders])
    result = linear_shapley(slopes / units, covariance * np.outer(units, units), groups=[["x1", "x2"]])
    np.testing.assert_allclose(result.effects.value, credits.mean(axis=0) / credits[0].sum(), atol=1e-6)
    with_output = np.vstack([root, slopes @ root])
    found = along_orders(with_output @ with_output.T, np.array([0, 2, 3, 4, 5]), orders)
    np.testing.assert_allclose(found, credits, atol=1e-6)


def test_scattered_blocks_are_found():
    covariance = np.kron(np.eye(100), COVARIANCE)
    order = np.random.default_rng(0).permutation(300)
    result = linear_shapley(np.tile([1, 2, 3], 100)[order], covariance[np.ix_(order, order)])
    np.testing.assert_allclose(100 * result.effects.value, np.tile(EFFECTS, 100)[order], atol=1e-6)


def test_a_large_block_falls_back_to_permutations_and_says_so(wording):
    result = linear_shapley(np.ones(40), 0.5 + 0.5 * np.eye(40))
    assert result.method == "permutations" and "permutations" in wording(result.notes, "evaluations")
    assert np.mean((result.effects.low <= 1 / 40) & (result.effects.high >= 1 / 40)) >= 0.85
    assert result.effects.width.max() < 0.004


def test_labels_are_matched_and_outputs_named():
    covariance = pd.DataFrame(COVARIANCE, list("abc"), list("abc"))
    np.testing.assert_allclose(
        linear_shapley(pd.Series({"c": 3, "a": 1, "b": 2}), covariance).effects, EFFECTS, atol=1e-6
    )
    result = linear_shapley(pd.DataFrame({"u": [3, 2, 1], "v": 0}, index=list("cba")), covariance)
    assert result.outputs == ("u", "v") and np.isnan(result.effects.value[:, 1]).all()
    np.testing.assert_allclose(result.aggregate.effects, EFFECTS, atol=1e-6)


@pytest.mark.parametrize(
    ("slopes", "covariance", "reason"),
    [
        ([1, 2], COVARIANCE, "shape"),
        ([1, 2], [[1, 0.5], [0, 1]], "not symmetric"),
        ([1, 2], [[1, 2], [2, 1]], "semidefinite"),
        ([1, 2], [[-1, 0], [0, 1]], "negative variance"),
        ([1, np.nan], np.eye(2), "NaN"),
        ([1, -1], np.ones((2, 2)), "does not vary"),
    ],
)
def test_refusals(slopes, covariance, reason):
    with pytest.raises(ValueError, match=reason):
        linear_shapley(slopes, covariance)


@pytest.mark.slow
def test_intervals_from_a_table_cover():
    rng = np.random.default_rng(0)
    held = []
    for _ in range(20):
        x = rng.multivariate_normal([0, 0, 0], COVARIANCE, 100)
        effects = linear_shapley_from_runs(x, x @ [1, 2, 3], rng=rng).effects
        held.append((effects.low <= EFFECTS) & (effects.high >= EFFECTS))
        assert effects.width.max() < 0.35
    assert np.mean(held) >= 0.9


def test_a_table_is_checked_for_curvature_and_for_normality(wording):
    x = np.random.default_rng(0).multivariate_normal([0, 0, 0], COVARIANCE, 300)
    assert not linear_shapley_from_runs(x, x[:, 0], rng=0).warnings
    assert "not linear" in wording(linear_shapley_from_runs(x, x[:, 0] ** 2, rng=0).warnings, "not-linear")
    assert "not that of a normal distribution" in wording(
        linear_shapley_from_runs(np.exp(x), np.exp(x[:, 0]), rng=0).warnings, "not-normal"
    )
