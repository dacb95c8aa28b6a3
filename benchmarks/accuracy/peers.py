"""Four peer methods. Each gets the same number of runs, and returns first-order and total indices, shape (2, d)."""

import warnings
from math import comb

import numpy as np
from scipy import stats

from benchmarks.accuracy.problems import Problem
from indices.variance.integration import integrate


def integrated_indices(function, inputs, work):
    """By our own integrator, so that a peer's surrogate is not charged with the noise of a plain estimator."""
    masks = np.eye(len(inputs), dtype=bool)
    rng = np.random.default_rng(1)
    return integrate([function], np.ones((1, 1)), inputs, masks, rng, tolerance=4e-5, work=work).value[..., 0]


def _openturns_distribution(ot, distribution):
    (low, high) = distribution.support()
    name = distribution.dist.name
    if name == "uniform":
        return ot.Uniform(low, high)
    if name == "norm":
        return ot.Normal(distribution.mean(), distribution.std())
    # Any other goes through its probability or its normal score, as OpenTURNS does for want of polynomials.
    return ot.Uniform(0, 1) if np.isfinite([low, high]).all() else ot.Normal(0, 1)


def openturns_chaos(distributions, x, y, most_terms=1000):
    """LARS on hyperbolic bases of rising degree, chosen by corrected leave-one-out error."""
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    x = x.copy()
    d = len(distributions)
    for j, distribution in enumerate(distributions):
        if distribution.dist.name not in ("uniform", "norm"):
            u = distribution.cdf(x[:, j])
            x[:, j] = u if np.isfinite(distribution.support()).all() else stats.norm.ppf(u)
    marginals = [_openturns_distribution(ot, distribution) for distribution in distributions]
    families = [ot.StandardDistributionPolynomialFactory(marginal) for marginal in marginals]
    best = None
    least = np.inf
    for norm in (1.0, 0.6):
        numbering = ot.HyperbolicAnisotropicEnumerateFunction(d, norm) if norm < 1 else ot.LinearEnumerateFunction(d)
        basis = ot.OrthogonalProductPolynomialFactory(families, numbering)
        for degree in (1, 2, 3, 4, 6, 8, 10, 12) if norm == 1 else (4, 6, 10):
            size = comb(d + degree, d) if norm == 1 else numbering.getMaximumDegreeCardinal(degree)
            if size > most_terms:
                break
            selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
            strategies = ot.FixedStrategy(basis, size), ot.LeastSquaresStrategy(selection)
            algorithm = ot.FunctionalChaosAlgorithm(x, y[:, None], ot.JointDistribution(marginals), *strategies)
            algorithm.run()
            error = min(algorithm.getResult().getErrorHistory())
            if error < least:
                best = algorithm.getResult()
                least = error
            if size > most_terms / 3:
                break
    found = ot.FunctionalChaosSobolIndices(best)
    return np.array([[found.getSobolIndex(j), found.getSobolTotalIndex(j)] for j in range(d)]).T


def fit_openturns_kriging(x, y):
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    d = x.shape[1]
    fitter = ot.GaussianProcessFitter(x, y[:, None], ot.MaternModel([3.0] * d, 2.5), ot.ConstantBasisFactory(d).build())
    fitter.setOptimizationBounds(ot.Interval([0.1] * d, [300.0] * d))
    fitter.run()
    regression = ot.GaussianProcessRegression(fitter.getResult())
    regression.run()
    surrogate = regression.getResult().getMetaModel()
    return lambda points: np.array(surrogate(points))[:, 0]


def fit_sklearn_kriging(x, y):
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

    signal = ConstantKernel(1.0, (1e-3, 1e7)) * Matern(np.full(x.shape[1], 3.0), (0.05, 1e4), nu=2.5)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return GaussianProcessRegressor(signal + WhiteKernel(1e-4, (1e-10, 1)), normalize_y=True).fit(x, y).predict


def _kriging_indices(fit, problem, x, y):
    centre = x.mean(axis=0)
    spread = x.std(axis=0)
    predict = fit((x - centre) / spread, (y - y.mean()) / y.std())
    return integrated_indices(lambda points: predict((points - centre) / spread), problem.inputs, 3e7)


def salib_direct(problem, n, seed):
    from SALib.analyze import sobol as analysis
    from SALib.sample import sobol as design

    d = len(problem.distributions)
    cube = {"num_vars": d, "names": [f"x{j}" for j in range(d)], "bounds": [[0, 1]] * d}
    u = design.sample(cube, max(2, n // (d + 2)), calc_second_order=False, seed=seed + 1)
    found = analysis.analyze(cube, problem.model(problem.quantiles(u)), calc_second_order=False, num_resamples=2)
    return np.array([found["S1"], found["ST"]])


def peer_indices(problem: Problem, x, y, seed):
    return {
        "OpenTURNS chaos": openturns_chaos(problem.distributions, x, y),
        "OpenTURNS kriging": _kriging_indices(fit_openturns_kriging, problem, x, y),
        "scikit-learn kriging": _kriging_indices(fit_sklearn_kriging, problem, x, y),
        "SALib direct": salib_direct(problem, len(x), seed),
    }
