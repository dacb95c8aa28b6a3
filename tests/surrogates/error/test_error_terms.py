"""Each term of the error's formula has a case in which the estimate holds with it, and fails without it."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

import sobolith as sb

SQUARE = sb.Inputs(dict.fromkeys("ab", "uniform(0, 1)"))
NORMAL = sb.Inputs({"a": "normal(0, 1)"})
NEAREST = KNeighborsRegressor(1)


def polynomial(degree):
    return make_pipeline(PolynomialFeatures(degree), LinearRegression())


def trials(regressor, inputs, model, n, repeats):
    """What the estimate is made from, and the true share of the error, for each of some random designs."""
    fresh = inputs.sample(2048, method="sobol", rng=99)
    found = []
    for seed in range(repeats):
        x = inputs.sample(n, method="random", rng=seed)
        fitted = sb.AutoSurrogate(inputs, candidates=[regressor], families=()).fit(x, model(x))
        found.append((fitted.error_.terms(inputs, []), min(1 - fitted.score(fresh, model(fresh)), 1)))
    return found


def ratios(found, *, at_runs=None, asked=None, **changes):
    """Estimated over true, with some ingredients replaced."""
    estimates = [
        replace(
            terms, at_runs=replace(terms.at_runs, **at_runs or {}), asked=replace(terms.asked, **asked or {}), **changes
        )
        for terms, _ in found
    ]
    return np.array([terms.shares().tested[0] / truth for terms, (_, truth) in zip(estimates, found, strict=True)])


def noisy(x):
    return x[:, 0] + np.random.default_rng(int(1e6 * x[0, 0])).normal(0, 0.1, len(x))


def test_the_held_out_error_shows_what_every_refit_gets_wrong_alike():
    found = trials(NEAREST, SQUARE, lambda x: x @ [1, 2], 200, 4)
    assert np.median(ratios(found, at_runs={"held_out": np.zeros(1)})) < 0.75 < np.median(ratios(found))


def test_the_refits_show_the_tails_that_no_run_tests():
    found = trials(polynomial(5), NORMAL, lambda x: np.tanh(x[:, 0]), 30, 8)
    assert np.median(ratios(found, asked={"refits": np.zeros(1)})) < 0.2 < np.median(ratios(found))


def test_few_runs_miss_the_rare_large_errors():
    found = trials(NEAREST, SQUARE, lambda x: np.exp(2 * x[:, 0] * x[:, 1]), 12, 20)
    assert np.median(ratios(found, runs=10**9)) < 0.7 < np.median(ratios(found))


def test_noise_is_counted_whole_though_no_refit_shows_it():
    found = trials(LinearRegression(), SQUARE, noisy, 200, 4)
    without = ratios(found, at_runs={"noise": np.zeros(1)}, noise=np.zeros(1))
    assert np.median(without) < 0.5 < 0.85 < np.median(ratios(found))


def test_a_fit_to_mostly_noise_gets_no_discount():
    assert ratios(trials(NEAREST, SQUARE, lambda x: noisy(x) - 0.7 * x[:, 0], 200, 4)).min() > 0.85


def test_a_surrogate_that_explodes_cannot_dilute_its_own_error():
    found = trials(polynomial(5), NORMAL, lambda x: np.tanh(x[:, 0]), 30, 1)
    calm, exploding = (ratios(found, asked={"variance": np.array([variance])}) for variance in (1.0, 100.0))
    assert exploding == pytest.approx(calm)
