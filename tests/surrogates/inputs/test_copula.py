import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from surrogates import Inputs, Kriging, PolynomialChaos
from surrogates.inputs.correlation import conditional_normal, lower_factor

DISTRIBUTIONS = {"a": "uniform(0, 1)", "b": "lognormal(mu=0, sigma=0.5)", "c": "normal(5, 2)"}
MATRIX = np.array([[1, 0.5, 0], [0.5, 1, -0.3], [0, -0.3, 1]])


def test_samples_keep_their_marginals_and_have_the_declared_scores():
    inputs = Inputs(DISTRIBUTIONS, MATRIX)
    x = inputs.sample(4096, method="sobol", rng=0)
    scores = np.column_stack([stats.norm.ppf(x[:, 0]), np.log(x[:, 1]) / 0.5, (x[:, 2] - 5) / 2])
    np.testing.assert_allclose(np.cov(scores.T), MATRIX, atol=0.01)
    np.testing.assert_allclose(inputs.from_normal(scores), x, rtol=1e-9)


def test_rank_correlations_are_spearmans():
    x = Inputs(DISTRIBUTIONS, rank_correlation=MATRIX).sample(8192, method="sobol", rng=0)
    np.testing.assert_allclose(stats.spearmanr(x).statistic, MATRIX, atol=0.004)


def test_pairs_and_a_labelled_frame_give_the_same_distribution():
    frame = pd.DataFrame(MATRIX, list(DISTRIBUTIONS), list(DISTRIBUTIONS)).iloc[::-1, [1, 2, 0]]
    assert (
        Inputs(DISTRIBUTIONS, frame)
        == Inputs(DISTRIBUTIONS, {("b", "a"): 0.5, ("b", "c"): -0.3})
        == Inputs(DISTRIBUTIONS, MATRIX)
    )
    assert Inputs(DISTRIBUTIONS, np.eye(3)).correlation is None


def test_the_copula_is_fitted_from_a_table():
    x = Inputs(DISTRIBUTIONS, MATRIX).sample(2048, method="sobol", rng=0)
    np.testing.assert_allclose(Inputs(DISTRIBUTIONS).with_fitted_correlation(x).correlation, MATRIX, atol=0.01)


def test_a_multivariate_normal_has_its_moments():
    covariance = MATRIX * np.outer([1e-9, 1, 1e6], [1e-9, 1, 1e6])
    x = Inputs.multivariate_normal([0, 1, 2], covariance).sample(4096, method="sobol", rng=0)
    np.testing.assert_allclose(x.std(axis=0), [1e-9, 1, 1e6], rtol=0.01)
    np.testing.assert_allclose(np.corrcoef(x.T), MATRIX, atol=0.01)


def test_any_subset_is_drawn_given_the_rest():
    inputs = Inputs.multivariate_normal([0, 0, 0], MATRIX)
    x = inputs.sample(4096, method="sobol", given={"x1": 1.0, "x3": -2.0}, rng=0)
    assert (x[:, [0, 2]] == [1, -2]).all()
    np.testing.assert_allclose([x[:, 1].mean(), x[:, 1].var()], [0.5 + 0.6, 1 - 0.25 - 0.09], atol=0.005)


def test_a_correlation_of_one_ties_two_inputs():
    inputs = Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 2)"}, {("a", "b"): 1})
    x = inputs.sample(50, rng=0)
    np.testing.assert_allclose(x[:, 1], 2 * x[:, 0])
    np.testing.assert_allclose(inputs.sample(5, given={"b": 0.5}, rng=0)[:, 0], 0.25)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.integers(0, 10**6), st.integers(1, 5))
def test_conditioning_and_mixing_again_restores_the_matrix_even_if_singular(seed, rank):
    root = np.random.default_rng(seed).normal(size=(5, rank))
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    matrix = root @ root.T
    free = np.array([0, 3])
    known = np.array([1, 2, 4])
    np.testing.assert_allclose(lower_factor(matrix) @ lower_factor(matrix).T, matrix, atol=1e-6)
    gain, factor = conditional_normal(matrix, free, known)
    restored = gain @ matrix[np.ix_(known, known)] @ gain.T + factor @ factor.T
    np.testing.assert_allclose(restored, matrix[np.ix_(free, free)], atol=1e-6)


@pytest.mark.parametrize(
    ("correlation", "reason"),
    [
        (np.eye(2), "shape"),
        (2 * np.eye(3), "diagonal"),
        (np.triu(MATRIX), "not symmetric"),
        ({("a", "b"): 1.2}, "outside"),
        ({("a", "b"): np.nan}, "NaN"),
        ({("a", "z"): 0.5}, "no input"),
        ({("a", "b"): 0.9, ("b", "c"): 0.9, ("a", "c"): -0.9}, "not positive semidefinite.*a, b, c"),
    ],
)
def test_an_invalid_matrix_is_refused_with_the_reason(correlation, reason):
    with pytest.raises(ValueError, match=reason):
        Inputs(DISTRIBUTIONS, correlation)


@pytest.mark.parametrize("family", [PolynomialChaos, Kriging])
def test_surrogates_fit_dependent_runs(family):
    inputs = Inputs(DISTRIBUTIONS, {("a", "b"): 0.9})
    x = inputs.sample(40, rng=0)
    unseen = inputs.sample(200, rng=1)
    surrogate = family(inputs).fit(x, x[:, 0] * x[:, 2] + np.log(x[:, 1]))
    assert surrogate.score(unseen, unseen[:, 0] * unseen[:, 2] + np.log(unseen[:, 1])) > 0.99


def test_a_table_that_names_one_axis_is_matched_by_it():
    order = [2, 0, 1]
    matrix = MATRIX[np.ix_(order, order)]
    labels = ["c", "a", "b"]
    for frame in (pd.DataFrame(matrix, columns=labels), pd.DataFrame(matrix, index=labels), pd.DataFrame(MATRIX)):
        np.testing.assert_array_equal(Inputs(DISTRIBUTIONS, frame).correlation, MATRIX)


@pytest.mark.parametrize(
    ("correlation", "reason"),
    [
        (pd.DataFrame(MATRIX, list("abz"), list("abz")), "'z', which is no input"),
        (pd.DataFrame(MATRIX, columns=list("aab")), "names an input twice"),
        ({("a", "b"): "high"}, "by a number"),
        ({("a", "a"): 0.5}, "two different inputs"),
    ],
)
def test_wrong_labels_and_pairs_are_refused(correlation, reason):
    with pytest.raises(ValueError, match=reason):
        Inputs(DISTRIBUTIONS, correlation)
