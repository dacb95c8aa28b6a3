"""Powers, heavy tails and ridges: forms that the automatic surrogate must find from any fair design."""

import numpy as np
import pytest

import sobolith as sb
from surrogates.chaos.power_sum import Powers, sparse_power_sum
from surrogates.fitted.coordinates import coordinates
from surrogates.fitted.description import at_pick_freeze, pick_freeze_points
from surrogates.kriging.process import Process
from surrogates.selection.candidates import Fits
from surrogates.selection.effort import Effort
from surrogates.selection.portfolio import FAMILIES, portfolio


def candidates(inputs, x, y):
    return Fits(portfolio(inputs, FAMILIES, Effort.for_size(*x.shape)), x, y)


def unexplained(predict, model, inputs):
    x = inputs.encode(inputs.sample(2000, method="random", rng=9))
    return np.square(predict(x) - model(x)).mean() / model(x).var()


def lognormals(names, sigma):
    return sb.Inputs(dict.fromkeys(names, f"lognormal(mu=0, sigma={sigma})"))


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_a_mix_of_powers_logarithms_and_reciprocals_is_found_exactly(unit):
    given = {"a": f"loguniform({0.1 * unit}, {30 * unit})", "b": "gamma(shape=2, scale=1)", "c": "uniform(0.5, 4)"}
    inputs = sb.Inputs(given | {"d": "uniform(-1, 1)", "kind": "categorical(1, 2, 3)", "fixed": 2.0})

    def model(x):
        a, b, c, d, kind, _ = x.T
        return np.log(a) + np.sqrt(b) / c + 0.3 * unit / a + c * d + (kind == 2)

    x = inputs.encode(inputs.sample(50, rng=0))
    auto = sb.AutoSurrogate(inputs).fit(x, model(x))
    assert auto.blends_[0].tried == ("power sum",)
    assert unexplained(auto.predict, model, inputs) < 1e-16


def test_kriging_finds_powers_that_no_power_sum_has():
    inputs = lognormals("abc", 0.8)

    def model(x):
        return x[:, 0] ** -0.8 + x[:, 1] ** 1.3 + 2 * x[:, 2] ** 0.3

    x = inputs.sample(30, rng=0)
    process = candidates(inputs, x, model(x))["radial kriging"]
    assert process.geometry.powers[0] / 0.8 == pytest.approx(-0.8, abs=0.05)
    assert unexplained(process, model, inputs) < 1e-3


def test_a_power_without_a_variance_and_powers_at_few_levels_are_not_offered():
    inputs = sb.Inputs(
        {"near_zero": "exponential(mean=1)", "wide": "lognormal(mu=0, sigma=1)", "levels": "uniform(1, 9)"}
    )
    x = inputs.sample(30, rng=0)
    x[:, 2] = np.resize([1, 5, 9], 30)
    near_zero, wide, levels = sparse_power_sum(coordinates(inputs, "log"), x, x.sum(axis=1)).bases
    assert min(near_zero.exponents) == 0
    assert min(wide.exponents) == -1
    assert not isinstance(levels, Powers)


def test_the_indices_of_a_power_sum_are_exact_in_heavy_tails():
    inputs = lognormals("abcd", 1)
    x = inputs.sample(40, rng=0)
    found = sb.sobol(sb.AutoSurrogate(inputs).fit(x, x[:, 0] * x[:, 1] / x[:, 2] + 9 * x[:, 3]))
    spread = np.e * (np.e - 1)  # the variance of each input and of its reciprocal, whose mean square is e²
    variance = np.e**6 - np.e**3 + 81 * spread
    np.testing.assert_allclose(found.first.value, spread * np.array([*[np.e**2] * 3, 81]) / variance, atol=1e-6)
    np.testing.assert_allclose(found.total.value, spread * np.array([*[np.e**4] * 3, 81]) / variance, atol=1e-6)


@pytest.mark.parametrize("seed", range(2))
def test_a_product_keeps_the_tails_that_carry_its_variance(seed):
    inputs = lognormals("abcd", 0.9)

    def model(x):
        return x[:, 0] * x[:, 1] * (1 + np.tanh(np.log(x[:, 2]) / 3)) + x[:, 3]

    x = inputs.sample(40, rng=seed)
    auto = sb.AutoSurrogate(inputs).fit(x, model(x))
    far = np.array([[15.0, 15, 1, 1]])
    assert model(far) > 10 * model(x).max()
    assert auto.predict(far) == pytest.approx(model(far), rel=0.15)


def test_a_bounded_response_to_heavy_tails_is_still_held_in_by_kriging():
    inputs = lognormals("abc", 1)
    x = inputs.sample(30, rng=0)
    auto = sb.AutoSurrogate(inputs).fit(x, np.cos(2 * np.log(x[:, 0])) + np.exp(-x[:, 1] * x[:, 2]))
    assert isinstance(auto.blends_[0].baseline, Process)
    assert np.abs(auto.predict(inputs.sample(20_000, method="random", rng=1))).max() < 10


def test_a_ridge_is_found_beside_an_interaction_in_every_sibling_model():
    inputs = sb.Inputs(dict.fromkeys("abcdefgh", "uniform(-1, 1)"))
    rng = np.random.default_rng(0)
    for _ in range(6):
        slopes = 0.55 * rng.normal(size=8)

        def model(x, slopes=slopes):
            return np.arctan(x @ slopes) + np.exp(x[:, 1] * x[:, 2])

        x = rng.uniform(-1, 1, (130, 8))
        assert unexplained(candidates(inputs, x, model(x))["smooth ridge kriging"], model, inputs) < 1e-3


@pytest.mark.parametrize("name", ["radial ridge kriging", "rough ridge kriging", "power sum"])
def test_pick_freeze_values_are_the_plain_predictions(name):
    inputs = sb.Inputs({"a": "lognormal(mu=0, sigma=1)", "b": "uniform(1, 3)", "c": "normal(0, 1)"})
    x = inputs.sample(25, rng=0)
    predictor = candidates(inputs, x, np.abs(np.log(x[:, 0] * x[:, 1]) + x[:, 2]) + 1 / x[:, 0])[name]
    masks = np.array([[1, 0, 0], [0, 1, 1]], dtype=bool)
    points = pick_freeze_points(*np.split(inputs.sample(40, method="random", rng=1), 2), masks)
    np.testing.assert_allclose(at_pick_freeze(predictor, points, masks), list(map(predictor, points)), atol=1e-6)
