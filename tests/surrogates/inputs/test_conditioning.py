import numpy as np
import pytest

from indices.sampling.sampler import QuantileTables
from surrogates import Inputs
from surrogates.inputs.groups import group_masks


@pytest.mark.parametrize("rank", [0, 1, 2, 6])
def test_the_walk_matches_regression_on_each_known_set(rank):
    rng = np.random.default_rng(rank)
    root = rng.normal(size=(4, rank))
    covariance = np.eye(5)
    if rank:  # otherwise the inputs are independent
        covariance[:4, :4] = root @ root.T
    copula = Inputs.multivariate_normal(np.zeros(5), covariance)._dependence
    groups = [[0, 3], [1], [2], [4]]
    z = copula.scores(rng.random((6, 5)))
    fresh = copula.scores(rng.random((6, 5)))
    orders = np.argsort(rng.random((6, 4)), axis=1)
    points = copula.walk(z, fresh, orders, group_masks(groups, 5))
    for p, step in np.ndindex(6, 5):
        known = np.isin(range(5), [j for k in orders[p, :step] for j in groups[k]])
        np.testing.assert_allclose(points[:, p, step], copula.given(z, fresh, known, rng)[:, p], atol=1e-7)


def test_known_levels_tell_no_more_than_they_hold():
    inputs = Inputs({"s": "discrete(0, 1)", "t": "discrete(0, 1)", "a": "normal(0, 1)"}, 0.7 + 0.3 * np.eye(3))
    copula = inputs._dependence.seen_through(inputs.distributions)
    rng = np.random.default_rng(0)
    z = copula.scores(rng.random((40_000, 3)))
    fresh = copula.scores(rng.random((40_000, 3)))
    again = copula.given(z, fresh, np.array([True, True, False]), rng)
    cell = 2 * (z[0] > 0) + (z[1] > 0)
    means = (np.bincount(cell, z[2]) / np.bincount(cell))[cell]
    assert np.mean(z[2] * again[2]) == pytest.approx(means.var(), abs=0.015)


def test_tables_match_the_quantile_functions():
    distributions = ["uniform(1e-18, 1e-14)", "lognormal(mu=0, sigma=1)", "beta(2, 5)", "discrete(1, 2, 7)", 3.0]
    inputs = Inputs({f"x{j}": distribution for j, distribution in enumerate(distributions)})
    z = np.random.default_rng(0).normal(size=(5, 500))
    np.testing.assert_allclose(QuantileTables(inputs)(z), inputs.from_normal(z.T), rtol=1e-4)
    ends = QuantileTables(inputs)(np.tile([-50.0, 50.0], (5, 1)))
    assert all(
        distribution.support[0] <= low <= high <= distribution.support[1]
        for distribution, (low, high) in zip(inputs.distributions, ends.T, strict=True)
    )


def test_a_sample_with_labels_goes_into_frame():
    inputs = Inputs({"a": "uniform(0, 1)", "steel": "categorical('mild', 'hard')"})
    sample = inputs.sample(5, rng=0)
    assert inputs.frame(sample).equals(sample)
    assert inputs.frame(sample[["steel", "a"]]).equals(sample)
    assert inputs.frame(inputs.encode(sample)).equals(sample)
