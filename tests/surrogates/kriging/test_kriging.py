import numpy as np
import pytest
from scipy.optimize import approx_fprime
from sklearn.gaussian_process.kernels import RBF, Matern

from indices import sobol
from surrogates import Inputs, Kriging
from surrogates.fitted.coordinates import coordinates
from surrogates.fitted.pick_freeze import pick_freeze_points
from surrogates.kriging.covariance import PROFILES, correlation_matrix, weighted_correlations
from surrogates.kriging.likelihood import Likelihood, Structure
from surrogates.kriging.pairs import correlate_runs
from surrogates.kriging.training import polynomial_trend, train

TWINS = {"matern32": Matern(nu=1.5), "matern52": Matern(nu=2.5), "squared_exponential": RBF()}
SQUARE = Inputs(dict.fromkeys("ab", "uniform(0, 1)"))


def twin(kernel, weights, a, b):
    if not len(weights):
        return TWINS[kernel](a, b)
    return np.prod([1 - w + w * TWINS[kernel](a[:, [j]], b[:, [j]]) for j, w in enumerate(weights)], axis=0)


@pytest.mark.parametrize("kernel", PROFILES)
@pytest.mark.parametrize("weights", [np.empty(0), np.array([0.1, 0.5, 0.9])], ids=["radial", "product"])
@pytest.mark.parametrize("n", [1, 2, 9, 300])
def test_kernels_match_scikit_learn(kernel, weights, n):
    rng = np.random.default_rng(0)
    runs = rng.normal(size=(7, 3))
    points = rng.normal(size=(n, 3))
    alpha = rng.normal(size=7)
    points[0, 0] = 1e4
    form = (np.full(3, np.inf), weights, PROFILES[kernel])
    expected = twin(kernel, weights, runs, points)
    t = points.T.copy()
    np.testing.assert_allclose(correlation_matrix(t, runs, *form), expected, atol=1e-14)
    np.testing.assert_allclose(weighted_correlations(t, runs, alpha, *form), alpha @ expected, atol=1e-13)
    np.testing.assert_allclose(correlate_runs(t, *form, 0.0)[0], twin(kernel, weights, points, points), atol=1e-14)
    t[1, 0] = np.nan
    assert np.isnan(weighted_correlations(t, runs, alpha, *form)).tolist() == [True] + [False] * (n - 1)
    assert weighted_correlations(np.empty((3, 0)), runs, alpha, *form).shape == (0,)


@pytest.mark.parametrize("kernel", PROFILES)
@pytest.mark.parametrize("product", [False, True])
@pytest.mark.parametrize("n", [20, 21])
def test_likelihood_gradient_matches_finite_differences(kernel, product, n):
    inputs = Inputs({"a": "uniform(0, 1)", "c": "categorical(1, 2, 3)", "b": "normal(0, 1)"})
    x = inputs.sample(n, rng=0)
    rng = np.random.default_rng(0)
    structure = Structure(kernel, product, warp_inputs=True, warp_output=True, ridge=True)
    likelihood = Likelihood(structure, coordinates(inputs), x, rng.random(n), np.column_stack([np.ones(n), x[:, 0]]))
    vector = likelihood.vector(1.0, 0.3, 1e-2) + rng.uniform(0.1, 0.4, len(likelihood.mean))
    np.testing.assert_allclose(
        likelihood(vector)[1], approx_fprime(vector, lambda v: likelihood(v)[0], 1e-7), atol=1e-4
    )


def test_mean_and_std_solve_the_universal_kriging_system():
    x = SQUARE.sample(15, rng=0)
    new = SQUARE.sample(5, rng=1)
    y = np.sin(9 * x[:, 0]) + np.cos(7 * x[:, 1])
    model = Kriging(SQUARE, trend="linear", nugget=1e-3).fit(x, y)
    kernel = Matern(model.lengths_ / np.sqrt(12), nu=2.5)
    trend, new_trend = (np.column_stack([np.ones(len(points)), points]) for points in (x, new))
    system = np.block([[kernel(x) + 1e-3 * np.eye(15), trend], [trend.T, np.zeros((3, 3))]])
    right = np.vstack([kernel(x, new), new_trend.T])
    solution = np.linalg.solve(system, right)
    variance = y @ np.linalg.inv(system)[:15, :15] @ y / 12
    mean, std = model.predict(new, return_std=True)
    np.testing.assert_allclose(mean, y @ solution[:15], atol=1e-7)
    np.testing.assert_allclose(std**2, variance * (1 - (solution * right).sum(axis=0)), rtol=1e-6)


def test_the_nugget_finds_the_noise():
    x = SQUARE.sample(150, rng=0)
    y = 100 * np.sin(3 * x[:, 0]) + np.random.default_rng(0).normal(0, 5, 150)
    assert Kriging(SQUARE).fit(x, y).noise_std_ == pytest.approx(5, rel=0.15)


@pytest.mark.parametrize("nugget", [None, 0])
def test_repeated_and_nearly_repeated_runs(nugget):
    x = SQUARE.sample(40, rng=0)
    x[1], x[3] = x[0], x[2] + 1e-12
    np.testing.assert_allclose(
        sobol(Kriging(SQUARE, nugget=nugget).fit(x, x @ [1, 2])).first.value, [0.2, 0.8], atol=1e-3
    )


def test_warping_learns_a_product_from_few_runs():
    inputs = Inputs(dict.fromkeys("abcd", "uniform(1, 4)"))
    x = inputs.sample(25, rng=0)
    test = inputs.sample(200, rng=1)
    plain, warped = (1 - Kriging(inputs, warp=w).fit(x, x.prod(1)).score(test, test.prod(1)) for w in (False, True))
    assert warped < plain / 20


@pytest.mark.parametrize(
    "structure", [Structure(), Structure(product=True), Structure("matern32", True, True, True, ridge=True)]
)
@pytest.mark.parametrize("n", [0, 1, 45])
def test_shared_work_at_pick_freeze_points_changes_nothing(structure, n):
    inputs = Inputs({"a": "uniform(0, 1)", "b": "normal(0, 1)", "c": "categorical(p, q, r)"})
    x = inputs.encode(inputs.sample(30, rng=0))
    axes = coordinates(inputs)
    y = np.abs(x[:, 0] - x[:, 1]) + (x[:, 2] == 1)
    guess = (2, 0.5, 1e-3, np.array([1, -1, 0, 0.1]))
    process = train(structure, axes, polynomial_trend(axes, 1), x, y, steps=5, guesses=[guess])
    a, b = (inputs.from_unit(u) for u in np.random.default_rng(0).random((2, n, 3)))
    a[1:2, 1] = 40
    masks = np.array([[1, 0, 0], [0, 1, 1], [1, 1, 1], [0, 0, 0]], dtype=bool)
    points = pick_freeze_points(a, b, masks)
    np.testing.assert_allclose(process.at_pick_freeze(points, masks), [process(part) for part in points], atol=1e-9)
