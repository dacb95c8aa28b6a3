"""What results say when the dependence comes from the runs."""

import numpy as np
import pytest

import indices
from surrogates import Inputs

PAIR = Inputs.multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]])


def said(lines, words):
    return any(words in line for line in lines)


def test_a_fitted_copula_is_in_the_intervals_or_in_a_warning():
    x = PAIR.sample(40, method="random", rng=0)
    analysis = indices.analyze(x, x[:, 0], PAIR, surrogate="chaos", rng=0)
    fitted = PAIR.with_fitted_correlation(x)
    assert said(indices.quantile_contrast(analysis, fitted, n=512, rng=0).warnings, "inputs' Gaussian copula")
    assert not indices.quantile_contrast(analysis, n=512, rng=0).warnings
    result = indices.shapley(analysis, fitted, n=1024, rng=0)
    assert not result.warnings and result.effects.low[0] < 0.595 < result.effects.high[0]
    assert not said(indices.ancova(analysis, n=1024, rng=0).warnings, "arbitrary")


def test_nothing_is_read_from_how_a_surrogate_splits_fractions_of_a_whole():
    x = np.random.default_rng(0).dirichlet([2, 2, 2], 60)
    analysis = indices.analyze(x, x @ [1, 2, 4], surrogate="chaos", rng=0)
    assert said(indices.ancova(analysis, n=1024, rng=0).warnings, "all but fix x1, x2, x3")
    assert not said(indices.shapley(analysis, n=1024, rng=0).notes, "hardly responds")


def test_a_failure_probability_says_that_its_distributions_were_guessed():
    x = PAIR.independent().sample(40, method="random", rng=0)
    analysis = indices.analyze(x, x[:, 0], surrogate="chaos", rng=0)
    assert said(indices.failure_indices(analysis, above=1, n=4096, rng=0).warnings, "inputs' distributions")
    declared = indices.failure_indices(analysis, PAIR.independent(), above=1, n=4096, rng=0)
    assert [warning.code for warning in declared.warnings] == ["beyond-the-runs"]


@pytest.mark.parametrize("method", [indices.shapley_from_runs, indices.linear_shapley_from_runs])
def test_a_sample_explains_the_share_of_an_unused_input(method):
    x, free = (inputs.sample(300, method="random", rng=0) for inputs in (PAIR, PAIR.independent()))
    assert said(method(x, x[:, 0], PAIR, rng=0).notes, "x1, x2 are correlated")
    assert not said(method(free, free[:, 0], PAIR, rng=0).notes, "correlated")
