import numpy as np
import pytest
from scipy.optimize import approx_fprime, minimize
from sklearn.gaussian_process.kernels import RBF, Matern

from indices import sobol
from surrogates import Inputs, Kriging
from surrogates.compute.strips import padded
from surrogates.fitted.coordinates import coordinates
from surrogates.fitted.description import pick_freeze_points
from surrogates.fitted.warp import mean_log_slope, warp
from surrogates.kriging.covariance import PROFILES, correlate_runs, correlation_matrix, weighted_correlations
from surrogates.kriging.fast_means import expanded_correlations, suits_expansion
from surrogates.kriging.hyperparameters import Hyperparameters, Structure
from surrogates.kriging.likelihood import Likelihood
from surrogates.kriging.training import descend, polynomial_trend, train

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
    among = padded(np.zeros((n, n)))
    correlate_runs(padded(t), points, *form, among)
    np.testing.assert_allclose(np.tril(among[:, :n]), np.tril(twin(kernel, weights, points, points)), atol=1e-14)
    t[1, 0] = np.nan
    assert np.isnan(weighted_correlations(t, runs, alpha, *form)).tolist() == [True] + [False] * (n - 1)
    assert weighted_correlations(np.empty((3, 0)), runs, alpha, *form).shape == (0,)


@pytest.mark.parametrize("kernel", ["matern32", "matern52"])
@pytest.mark.parametrize("spread", [0.01, 1, 5])
def test_expanded_distances_match_scikit_learn_at_the_runs_and_far_from_them(kernel, spread):
    rng = np.random.default_rng(0)
    runs = 40 + spread * rng.normal(size=(9, 3))
    far = 40 + np.geomspace(1, 1e12, 60)[:, None] * rng.normal(size=(60, 3))
    points = np.vstack([runs, runs + 1e-9, far])
    alpha = rng.normal(size=9)
    assert suits_expansion(runs, alpha, np.full(3, np.inf), np.empty(0), PROFILES[kernel])
    t = points.T.copy()
    expected = alpha @ TWINS[kernel](runs, points)
    np.testing.assert_allclose(expanded_correlations(t, runs, alpha, PROFILES[kernel]), expected, atol=1e-12)
    t[1, 0] = np.nan
    assert np.flatnonzero(np.isnan(expanded_correlations(t, runs, alpha, PROFILES[kernel]))).tolist() == [0]


@pytest.mark.parametrize("options", [{}, {"form": "product"}, {"kernel": "squared_exponential"}, {"warp": True}])
@pytest.mark.parametrize("second", ["uniform(0, 1)", "categorical(1, 2, 3)"])
@pytest.mark.parametrize("frequency", [4, 200])
def test_a_large_batch_predicts_what_small_ones_do(options, second, frequency):
    inputs = Inputs({"a": "uniform(0, 1)", "b": second})
    x = inputs.encode(inputs.sample(30, rng=0))
    model = Kriging(inputs, nugget=1e-6, **options).fit(x, np.sin(frequency * x[:, 0]) + np.abs(x[:, 1] - 0.5))
    new = inputs.sample(5000, method="random", rng=1)
    np.testing.assert_allclose(model.predict(new)[:500], model.predict(new[:500]), atol=1e-8)


def likelihood_case(structure, n):
    """A posterior with a category, a warp, a power and a trend; a point of it; its runs, outputs and trend."""
    inputs = Inputs({"a": "uniform(0, 1)", "c": "categorical(1, 2, 3)", "b": "lognormal(mu=0, sigma=1)"})
    x = inputs.encode(inputs.sample(n, method="random", rng=0))
    y = np.sin(4 * x[:, 0]) * np.log(x[:, 2]) + (x[:, 1] == 2)
    runs = x, (y - y.min()) / np.ptp(y), np.column_stack([np.ones(n), x[:, 0]])
    layout = Hyperparameters(structure, coordinates(inputs))
    vector = layout.pack(1.0, 0.3, 1e-2) + np.random.default_rng(0).uniform(0.1, 0.4, len(layout.free))
    return Likelihood(layout, *runs), vector, runs


@pytest.mark.parametrize("kernel", PROFILES)
@pytest.mark.parametrize("product", [False, True])
@pytest.mark.parametrize("n", [16, 21])
def test_likelihood_gradient_matches_finite_differences(kernel, product, n):
    likelihood, vector, _ = likelihood_case(Structure(kernel, product, True, True, ridge=True), n)
    for point in (vector, np.append(vector[:-2], [0, vector[-1]])):  # with the output warped, and not yet
        steps = 1e-4 * np.eye(len(point))
        expected = [(likelihood.cost(point + step) - likelihood.cost(point - step)) / 2e-4 for step in steps]
        likelihood.cost(point)
        np.testing.assert_allclose(likelihood.derivatives()[0], expected, atol=1e-4, rtol=1e-4)


@pytest.mark.parametrize("product", [False, True])
def test_cost_and_information_match_dense_algebra(product):
    likelihood, vector, (x, unit, trend) = likelihood_case(Structure("matern52", product, True, True), 21)
    layout = likelihood.layout

    def matrix_at(point):
        geometry, _, nugget = layout.unpack(point, likelihood.low, likelihood.span)
        t = geometry.place(x)
        return correlation_matrix(t, t.T.copy(), *geometry.form) + nugget * np.eye(len(x))

    inverse = np.linalg.inv(matrix_at(vector))
    gram = trend.T @ inverse @ trend
    precision = inverse - inverse @ trend @ np.linalg.solve(gram, trend.T @ inverse)
    z = warp(unit, vector[-2])
    alpha = precision @ z
    excess = vector - layout.mean
    cost = 19 * np.log(z @ alpha) - np.linalg.slogdet(inverse)[1] + np.linalg.slogdet(gram)[1]
    cost = (cost + excess @ layout.precision @ excess) / 2 - 19 * mean_log_slope(unit, vector[-2])
    assert likelihood.cost(vector) == pytest.approx(cost)
    u = np.delete(approx_fprime(vector, lambda point: matrix_at(point) @ alpha), -2, axis=1)
    expected = u.T @ (precision - np.outer(alpha, alpha) / (z @ alpha)) @ u * 19 / (2 * z @ alpha)
    found = np.delete(np.delete(likelihood.derivatives()[1] - layout.precision, -2, axis=0), -2, axis=1)
    np.testing.assert_allclose(np.tril(found), np.tril(expected), atol=1e-4)


@pytest.mark.parametrize("product", [False, True])
def test_scoring_ends_at_an_optimum_that_scipy_cannot_better(product):
    likelihood, vector, _ = likelihood_case(Structure("matern52", product, True, True), 40)
    cost, found = descend(likelihood, vector, 40)
    bounds = list(zip(likelihood.layout.lowest, likelihood.layout.highest, strict=True))
    polished = minimize(likelihood.cost, found, method="L-BFGS-B", bounds=bounds)
    assert likelihood.cost(vector) - 10 > cost == pytest.approx(polished.fun, abs=0.3)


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
