"""Our surrogates beside their peers: python -m benchmarks.kernels [chaos] [kriging] [fits] [threads] [startup]

Public calls are timed, with their validation and transforms, on one thread unless said. Answers must agree.
"""

import os
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.accuracy import peers
from benchmarks.accuracy.problems import PUBLISHED
from benchmarks.accuracy.scoring import reference_indices
from benchmarks.timing import cpu_seconds, matrix_multiply_rate
from indices import pick_freeze, sobol
from surrogates import Inputs, Kriging, PolynomialChaos

INPUTS = Inputs({f"x{j}": "uniform(-1, 1)" for j in range(8)})
POINTS = INPUTS.sample(200_000, method="random", rng=1)


def runs(n):
    x = INPUTS.sample(n, rng=0)
    return x, np.sin(2 * x).sum(axis=1) + np.abs(x[:, 0] - x[:, 1]) * x[:, 2]


def full_chaos():
    return PolynomialChaos(INPUTS, degree=4, sparse=False).fit(*runs(1200))


def race(title, predict, operations, rivals, tolerance):
    ours = cpu_seconds(lambda: predict(POINTS)) / len(POINTS)
    print(f"{title}: {1e9 * ours:.0f} ns a point, {operations / ours / matrix_multiply_rate():.0%} of the matmul rate")
    for name, rival in rivals.items():
        np.testing.assert_allclose(np.ravel(rival(POINTS[:100])), predict(POINTS[:100]), atol=tolerance)
        # Peers get the batch size that suits them best.
        theirs = min(cpu_seconds(lambda n=n, rival=rival: rival(POINTS[:n]), 2) / n for n in (1000, 10_000))
        whole = cpu_seconds(lambda rival=rival: rival(POINTS[:50_000]), 1) / 50_000
        print(f"  {name}: {1e6 * theirs:.1f} µs, {theirs / ours:.1f} times ours", end="; ")
        print(f"on 50,000 points at once, {whole / ours:.0f} times", flush=True)


def chaos():
    import openturns as ot

    model = full_chaos()
    (x, y) = runs(1200)
    polynomial = model.to_chaospy()
    terms = model.terms_
    weights = model.coefficients_ * np.sqrt(2 * terms + 1).prod(axis=1)

    def numpy(points):
        table = np.polynomial.legendre.legvander(points.T, 4).transpose(0, 2, 1).copy()
        product = table[0, terms[:, 0]]
        for j in range(1, 8):
            product *= table[j, terms[:, j]]
        return weights @ product

    basis = ot.FixedStrategy(ot.OrthogonalProductPolynomialFactory([ot.LegendreFactory()] * 8), len(terms))
    distribution = ot.JointDistribution([ot.Uniform(-1, 1)] * 8)
    algorithm = ot.FunctionalChaosAlgorithm(x, y[:, None], distribution, basis, ot.LeastSquaresStrategy())
    algorithm.run()
    rivals = {"chaospy": lambda p: polynomial(*p.T), "OpenTURNS": algorithm.getResult().getMetaModel(), "NumPy": numpy}
    race("Chaos, degree 4 in 8 inputs", model.predict, 2 * len(terms), rivals, 1e-8)


def kriging():
    import openturns as ot
    from scipy.spatial.distance import cdist
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import Matern
    from smt.surrogate_models import KRG

    x, y = runs(200)
    model = Kriging(INPUTS, nugget=0).fit(x, y)
    lengths = model.lengths_ / np.sqrt(3)
    level = model.processes_[0].scale.inverse(model.processes_[0].trend(x[:1]))
    regressor = GaussianProcessRegressor(Matern(lengths, nu=2.5), alpha=1e-12, optimizer=None).fit(x, y - level)

    def numpy(points):
        r = cdist(points * (5**0.5 / lengths), x * (5**0.5 / lengths))
        return level + ((1 + r + r * r / 3) * np.exp(-r)) @ regressor.alpha_

    regression = ot.GaussianProcessRegression(
        x, y[:, None], ot.MaternModel(lengths, 2.5), ot.SymbolicFunction(list(INPUTS.names), [repr(float(level[0]))])
    )
    regression.run()
    rivals = {
        "scikit-learn": lambda points: level + regressor.predict(points),
        "OpenTURNS": regression.getResult().getMetaModel(),
        "NumPy": numpy,
    }
    # A run costs 3 operations an input, and about 40 for the root, the exponential and the polynomial.
    race("Kriging mean, Matérn 5/2, 200 runs", model.predict, 200 * (3 * 8 + 40), rivals, 1e-4)
    # SMT's Matérn is a product over the inputs, so it is another model, and agrees only as two fits of one function do.
    theirs = KRG(corr="matern52", theta0=x.std(axis=0) / lengths, hyper_opt="NoOp", print_global=False)
    theirs.set_training_values(x, y)
    theirs.train()
    race("The same", model.predict, 200 * (3 * 8 + 40), {"SMT": theirs.predict_values}, y.std() / 2)


def fits():
    problem = PUBLISHED["friedman20"]
    inputs = problem.inputs
    exact = reference_indices(problem)
    x = problem.design(200, 0)
    test = problem.design(2000, 1)
    y = problem.model(x)
    truth = problem.model(test)

    def once(call):
        start = time.process_time()
        return call(), time.process_time() - start

    ours = cpu_seconds(lambda: sobol(PolynomialChaos(inputs).fit(x, y)))
    error = np.abs(sobol(PolynomialChaos(inputs).fit(x, y)).total.value - exact[1]).max()
    found, theirs = once(lambda: peers.openturns_chaos(problem.distributions, x, y, most_terms=2000))
    print(f"Sparse chaos and its indices, 200 runs, 20 inputs: {ours:.2f} s, error {error:.0e}")
    print(f"  OpenTURNS: {theirs:.1f} s, error {np.abs(found - exact).max():.0e}, {theirs / ours:.0f} times ours")

    ours = cpu_seconds(lambda: Kriging(inputs).fit(x, y))
    print(f"Kriging fit, the same runs: {ours:.2f} s, 1 − Q² = {1 - Kriging(inputs).fit(x, y).score(test, truth):.1e}")
    predict, theirs = once(lambda: peers.fit_sklearn_kriging(x * 12**0.5, y))
    left = np.mean((predict(test * 12**0.5) - truth) ** 2) / truth.var()
    print(f"  scikit-learn: {theirs:.1f} s, 1 − Q² = {left:.1e}, {theirs / ours:.0f} times ours", flush=True)


def threads():
    matrix = np.random.default_rng(0).random((1500, 1500))
    with threadpool_limits(2):
        together = min(timeit.repeat(lambda: matrix @ matrix, number=1, repeat=9))
    alone = min(timeit.repeat(lambda: matrix @ matrix, number=1, repeat=9))
    print(f"This machine's matrix product: {alone / together:.2f} times faster on two threads")
    models = {"chaos": full_chaos(), "kriging": Kriging(INPUTS).fit(*runs(200))}
    points = np.tile(POINTS, (10, 1))
    for name, model in models.items():
        for label, call in (
            ("predict", lambda model=model: model.predict(points)),
            ("pick_freeze", lambda model=model: pick_freeze(model, INPUTS, n=2**18, rng=0).total.value),
        ):
            seconds = []
            answers = []
            for count in "12":
                os.environ["SOBOLITH_THREADS"] = count
                answers.append(call())
                seconds.append(min(timeit.repeat(call, number=1, repeat=7)))
            np.testing.assert_array_equal(*answers)
            print(f"{label} of a {name}: {seconds[0] / seconds[1]:.2f} times faster on two threads, identical results")
    os.environ["SOBOLITH_THREADS"] = "1"
    small, large = (cpu_seconds(lambda n=n: models["chaos"].predict(points[:n])) for n in (200_000, 2_000_000))
    print(f"Ten times the points take {large / small:.1f} times as long")


def startup():
    command = str(Path(sys.executable).with_name("sobolith"))
    heat = Path(__file__).parents[1] / "examples" / "heat"
    demo = ["analyze", str(heat / "runs.csv"), "--study", str(heat / "study.toml")]
    with tempfile.TemporaryDirectory() as cache:
        environment = {key: value for key, value in os.environ.items() if not key.endswith("_THREADS")}
        environment["NUMBA_CACHE_DIR"] = cache
        for label, arguments in (("--help", ["--help"]), ("The demo, compiling", demo), ("The demo again", demo)):
            start = time.perf_counter()
            subprocess.run([command, *arguments], env=environment, check=True, capture_output=True)
            print(f"{label}: {time.perf_counter() - start:.2f} s")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (chaos, kriging, fits, threads, startup)}
    os.environ["SOBOLITH_THREADS"] = "1"
    with threadpool_limits(1):
        for name in sys.argv[1:] or parts:
            parts[name]()
