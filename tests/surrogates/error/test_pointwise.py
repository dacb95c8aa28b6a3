"""The error at a point, and its covariance across outputs."""

from itertools import product

import numpy as np
import pytest

import sobolith as sb

CUBE = sb.Inputs(dict.fromkeys("abc", "uniform(0, 1)"))
TIMES = np.linspace(0.2, 2, 30)


def pulse(x):
    return np.exp(-x[:, :1] * TIMES) * np.abs(x[:, 1:2] - 0.3) + x[:, 2:] * TIMES


@pytest.fixture(scope="module", params=["series", "separate"])
def fitted(request):
    steps = slice(None) if request.param == "series" else slice(3)
    x = CUBE.sample(40, rng=0) * [1, 1, 0.6]
    return sb.AutoSurrogate(CUBE, families=["chaos"]).fit(x, pulse(x)[:, steps]), steps


def test_the_covariance_is_one_whose_diagonal_is_the_variance(fitted):
    error = fitted[0].error_
    x = CUBE.sample(20, rng=1)
    outputs = np.array([2, 0])
    covariance = error.covariance(x, outputs)
    np.testing.assert_allclose(np.einsum("nii->ni", covariance), error.std(x)[:, outputs] ** 2)
    assert np.linalg.eigvalsh(covariance).min() > 0


def test_errors_that_move_together_do_not_average_out(fitted):
    surrogate, steps = fitted
    x = CUBE.sample(400, rng=1) * [1, 1, 0.6]
    errors = surrogate.predict(x) - pulse(x)[:, steps]
    covariance = surrogate.error_.covariance(x, np.arange(len(surrogate.outputs_)))
    assert np.mean(np.abs(errors.sum(axis=1)) < 2 * np.sqrt(covariance.sum(axis=(1, 2)))) > 0.85
    over_independent = np.sqrt(np.square(errors.sum(axis=1)).sum() / np.square(errors).sum())
    assert over_independent > 1.2
    assert np.sqrt(covariance.sum() / np.einsum("nii->", covariance)) == pytest.approx(over_independent, rel=0.25)


def test_the_mean_of_the_error_at_points_is_the_error_over_the_distribution():
    x = CUBE.sample(40, rng=0)
    y = np.abs(x[:, 0] - 0.3) * np.exp(x[:, 1])
    error = sb.AutoSurrogate(CUBE, families=["chaos"]).fit(x, y).error_
    at_points = np.square(error.at_draws(CUBE).std(CUBE.sample(2048, method="sobol", rng=1))).mean()
    assert (1 + 15 / 40) * at_points / y.var() == pytest.approx(error.under(CUBE).whole[0], rel=0.2)


def test_predictions_between_the_levels_of_inferred_inputs_hold_and_say_something():
    def model(x):
        return np.log(1 + 2 * x[:, 0]) * np.exp(x[:, 1]) / (1 + x[:, 2])

    x = np.array(list(product(np.linspace(0, 1, 4), repeat=3)))
    fresh = CUBE.sample(500, rng=0)
    found = sb.analyze(x, model(x), rng=0).predict(fresh)
    assert np.mean((found.low <= model(fresh)) & (model(fresh) <= found.high)) > 0.85
    assert np.median(found.width) < 0.15 * model(fresh).std()
    assert not found.beyond_reach.any()
