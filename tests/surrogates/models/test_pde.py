import numpy as np
import pytest

from indices import sobol
from surrogates import PolynomialChaos
from surrogates.models.burgers import burgers
from surrogates.models.diffusion import random_diffusion, reaction_diffusion
from surrogates.models.heat_bar import heat_bar
from surrogates.models.thermal_block import thermal_block


def check_moments(example, model, degree, runs):
    x = example.inputs.sample(runs, rng=0)
    chaos = PolynomialChaos(example.inputs, degree=degree, sparse=False).fit(x, model(x))
    np.testing.assert_allclose([chaos.mean_, chaos.variance_], [example.mean, example.variance], rtol=3e-4)
    np.testing.assert_allclose(sobol(chaos).first.value, example.first, atol=2e-4)
    np.testing.assert_allclose(sobol(chaos).total.value, example.total, atol=2e-4)


def test_reaction_diffusion_converges_at_second_order():
    assert reaction_diffusion().exact(np.array([[2.0]])) == pytest.approx(2 * 0.0757657, abs=1e-7)
    errors = []
    for elements in (20, 40):
        nodes = np.arange(1, elements) / elements
        exact = 2 * (1 - np.cosh(nodes - 0.5) / np.cosh(0.5))
        errors.append(np.abs(reaction_diffusion(elements).problem.solve([[2]]) - exact).max())
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.01)


def test_random_diffusion():
    example = random_diffusion()
    np.testing.assert_allclose([example.mean, example.variance], [0.078304, 7.2291e-4], rtol=1e-5)
    np.testing.assert_allclose(example.first, [0.63532, 0.33927], atol=1e-5)
    check_moments(example, example, 6, 100)


def test_the_heat_bar_tends_to_its_series():
    example = heat_bar()
    x = np.array([[0.005, 2, 0.3, 0.8], [0.002, 3, 1, 0]])
    assert example.exact(x)[0] == pytest.approx(0.532133, abs=1e-6)
    errors = [np.abs(heat_bar(size, size)(x) - example.exact(x)).max() for size in (100, 400)]
    assert errors[1] < min(errors[0] / 3, 5e-4)
    check_moments(example, example.exact, 7, 1500)


def test_burgers():
    example = burgers()
    np.testing.assert_allclose(example([[1, 0], [10, 0.2]]), [1.177313, 1.244383], atol=1e-6)
    check_moments(example, example, 12, 1000)


def test_a_uniform_thermal_block_tends_to_its_series():
    odd = np.arange(1, 200, 2.0)
    exact = 64 / np.pi**6 * (1 / (np.outer(odd, odd) ** 2 * np.add.outer(odd**2, odd**2))).sum()
    errors = [exact / 2 - thermal_block(cells, output="mean")([[2] * 4])[0] for cells in (16, 32)]
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.02)


def test_the_thermal_blocks_quarters_are_in_the_stated_order():
    own, right, above, across = thermal_block(8)(1 + 9 * np.eye(4))
    assert own < right < across
    assert right == pytest.approx(above)
    with pytest.raises(ValueError, match="even"):
        thermal_block(7)
