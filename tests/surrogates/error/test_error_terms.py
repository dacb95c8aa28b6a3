"""Each term of the error's estimate has a case in which the estimate holds with it, and fails without it."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

import sobolith as sb
from surrogates.error import unexplained
from surrogates.error.unexplained import error_shares, steadiness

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
        error = fitted.error_
        steady = steadiness(error.blends, error.replicas, None, error.residuals.spread, fresh)
        found.append((error.residuals, steady, n, min(1 - fitted.score(fresh, model(fresh)), 1)))
    return found


def ratios(found, *, cautious=False, residuals=None, steady=None):
    """Estimated over true, with some ingredients replaced."""
    return np.array([
        error_shares(replace(own, **residuals or {}), replace(probed, **steady or {}), n, 0.0)[cautious][0] / truth
        for own, probed, n, truth in found
    ])  # fmt: skip


def noisy(x):
    return x[:, 0] + np.random.default_rng(int(1e6 * x[0, 0])).normal(0, 0.1, len(x))


def test_the_held_out_error_shows_what_every_refit_gets_wrong_alike():
    found = trials(NEAREST, SQUARE, lambda x: x @ [1, 2], 200, 4)
    assert np.median(ratios(found, residuals={"held_out": np.zeros(1)})) < 0.75 < np.median(ratios(found))


def test_the_refits_show_the_tails_that_no_run_tests():
    found = trials(polynomial(5), NORMAL, lambda x: np.tanh(x[:, 0]), 30, 8)
    assert np.median(ratios(found, steady={"refits": np.zeros(1)})) < 0.2 < np.median(ratios(found))


@pytest.mark.slow
def test_few_runs_miss_the_rare_large_errors(monkeypatch):
    found = trials(NEAREST, SQUARE, lambda x: np.exp(2 * x[:, 0] * x[:, 1]), 12, 20)
    with_it = np.median(ratios(found))
    monkeypatch.setattr(unexplained, "_FEW_RUNS", 0)
    assert np.median(ratios(found)) < 0.7 < with_it


def test_noise_is_counted_whole_though_no_refit_shows_it():
    found = trials(LinearRegression(), SQUARE, noisy, 200, 4)
    assert np.median(ratios(found, residuals={"fitted": np.zeros(1)})) < 0.5 < 0.85 < np.median(ratios(found))


def test_a_fit_to_mostly_noise_gets_no_discount(monkeypatch):
    found = trials(NEAREST, SQUARE, lambda x: noisy(x) - 0.7 * x[:, 0], 200, 4)
    with_it = ratios(found, cautious=True).min()
    monkeypatch.setattr(unexplained, "_POOR_FIT", np.inf)
    assert ratios(found, cautious=True).max() < 0.85 < with_it


def test_a_surrogate_that_explodes_cannot_dilute_its_own_error():
    residuals, steady, n, _ = trials(polynomial(5), NORMAL, lambda x: np.tanh(x[:, 0]), 30, 1)[0]
    calm, exploding = (replace(steady, variance=np.array([variance])) for variance in (1.0, 100.0))
    assert error_shares(residuals, exploding, n, 0.0)[0] == pytest.approx(error_shares(residuals, calm, n, 0.0)[0])
