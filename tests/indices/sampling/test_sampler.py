"""What results say when the dependence comes from the runs."""

import numpy as np
import pytest

import indices
from surrogates import Inputs

PAIR = Inputs.multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]])


def test_a_fitted_copula_is_in_the_intervals_or_in_a_warning(wording):
    x = PAIR.sample(40, method="random", rng=0)
    analysis = indices.analyze(x, x[:, 0], PAIR, surrogate="chaos", rng=0)
    fitted = PAIR.with_fitted_correlation(x)
    assert "inputs' Gaussian copula" in wording(
        indices.quantile_contrast(analysis, fitted, n=512, rng=0).warnings, "inferred-distributions"
    )
    assert not indices.quantile_contrast(analysis, n=512, rng=0).warnings
    result = indices.shapley(analysis, fitted, n=1024, rng=0)
    assert not result.warnings and result.effects.low[0] < 0.595 < result.effects.high[0]
    assert not wording(indices.ancova(analysis, n=1024, rng=0).warnings, "tied-inputs")


def test_nothing_is_read_from_how_a_surrogate_splits_fractions_of_a_whole(wording):
    x = np.random.default_rng(0).dirichlet([2, 2, 2], 60)
    analysis = indices.analyze(x, x @ [1, 2, 4], surrogate="chaos", rng=0)
    assert "all but fix x1, x2, x3" in wording(indices.ancova(analysis, n=1024, rng=0).warnings, "tied-inputs")
    assert not wording(indices.shapley(analysis, n=1024, rng=0).notes, "share-from-correlation")


def test_a_failure_probability_says_that_its_distributions_were_guessed(wording):
    x = PAIR.independent().sample(40, method="random", rng=0)
    analysis = indices.analyze(x, x[:, 0], surrogate="chaos", rng=0)
    assert "inputs' distributions" in wording(
        indices.failure_indices(analysis, above=1, n=4096, rng=0).warnings, "inferred-distributions"
    )
    declared = indices.failure_indices(analysis, PAIR.independent(), above=1, n=4096, rng=0)
    assert declared.warnings == []  # the runs are a fair sample of these


@pytest.mark.parametrize("method", [indices.shapley_from_runs, indices.linear_shapley_from_runs])
def test_a_sample_explains_the_share_of_an_unused_input(method, wording):
    x, free = (inputs.sample(300, method="random", rng=0) for inputs in (PAIR, PAIR.independent()))
    assert "x1, x2 are correlated" in wording(method(x, x[:, 0], PAIR, rng=0).notes, "share-from-correlation")
    assert not wording(method(free, free[:, 0], PAIR, rng=0).notes, "share-from-correlation")
