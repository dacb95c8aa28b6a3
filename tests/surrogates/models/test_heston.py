import numpy as np
import pytest
from scipy.special import ndtr

from indices import sobol
from surrogates import PolynomialChaos
from surrogates.models.heston import final_logs, heston

POINT = np.array([0.225, 1.5, 0.21, -0.5, 0.2, 0.03])


def chaos(example, model):
    x = example.inputs.sample(250, rng=0)
    return PolynomialChaos(example.inputs, degree=3, sparse=False).fit(x, model(x))


@pytest.mark.parametrize("paths", [0, 1, 37])
@pytest.mark.parametrize("point", [POINT, [0.01, 3, 0.01, 1, 2, 0]], ids=["usual", "negative variance"])
def test_paths_against_numpy(point, paths):
    (v0, kappa, theta, r, xi, rate) = point
    noise = np.random.default_rng(0).standard_normal((25, 2, paths))
    logs = np.zeros(paths)
    v = np.full(paths, v0)
    for first, second in 0.1 * noise:
        plus = np.maximum(v, 0)
        logs += (rate - plus / 2) / 100 + np.sqrt(plus) * first
        v = v + kappa * (theta - plus) / 100 + xi * np.sqrt(plus) * (r * first + np.sqrt(1 - r**2) * second)
    np.testing.assert_allclose(final_logs(np.array(point, dtype=float), noise), logs, atol=1e-10)


def test_the_fourier_price():
    example = heston(2)
    spread = np.sqrt(0.21 / 4)
    d = 0.03 / 4 / spread + spread / 2
    black_scholes = 30 * (ndtr(d) - np.exp(-0.03 / 4) * ndtr(d - spread))
    np.testing.assert_allclose(example.exact([POINT, [0.21, 0, 0.21, 0, 0, 0.03]]), [2.9097, black_scholes], atol=5e-5)
    fit = chaos(example, example.exact)
    np.testing.assert_allclose([fit.mean_, fit.variance_], [example.mean, example.variance], rtol=1e-3)
    np.testing.assert_allclose(sobol(fit).first.value, example.first, atol=1e-3)


def test_shared_paths_keep_the_index_of_v0():
    example = heston()
    assert example([POINT]) == pytest.approx(2.9097, abs=0.15)
    assert sobol(chaos(example, example)).first.value[0] == pytest.approx(0.680, abs=0.02)


def test_the_coarse_price_is_a_by_product():
    example = heston(100)
    x = POINT[None]
    np.testing.assert_allclose(example.both(x), [example(x), example.coarse(x)])
    assert example(x) != example.coarse(x)
