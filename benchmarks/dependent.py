"""Speed and accuracy of Shapley effects, delta and ANCOVA, beside SALib and OpenTURNS.

python -m benchmarks.dependent
"""

import contextlib
import io
import time
from math import comb

import numpy as np
import openturns as ot
from SALib.analyze import delta as salib_delta

import indices
from benchmarks.dependent_coverage import BAR, BAR_DELTA, ISHIGAMI, ISHIGAMI_DELTA, bar, chain
from surrogates import Inputs, Kriging, PolynomialChaos


def timed(call, *arguments, **options):
    """CPU seconds of a second call, so that compilation is left out."""
    call(*arguments, **options)
    start = time.process_time()
    return call(*arguments, **options), time.process_time() - start


def row(case: str, seconds: float, outcome: str) -> None:
    print(f"| {case} | {seconds:.2f} | {outcome} |", flush=True)


def quadratic_effects(slopes: np.ndarray, form: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Exact for b·x + xᵀAx with normal x: given a set, the variance explained is bᵀCb + 2·tr(ACAC)."""
    d = len(slopes)
    effects = np.zeros(len(slopes))
    for code in range(1, 2**d):
        known = (code >> np.arange(d)) & 1 == 1
        seen = covariance[:, known] @ np.linalg.solve(covariance[np.ix_(known, known)], covariance[known])
        explained = slopes @ seen @ slopes + 2 * np.trace(form @ seen @ form @ seen)
        size = known.sum()
        effects += explained * np.where(known, 1 / comb(d - 1, size - 1), -1 / max(comb(d - 1, size), 1))
    return effects / effects.sum()


def linear_models(rng: np.random.Generator) -> None:
    for case, covariance in (
        ("one block of 20", chain(20)),
        ("1,000 inputs in blocks of 10", np.kron(np.eye(100), chain(10))),
        ("one block of 60", chain(60)),
    ):
        result, seconds = timed(indices.linear_shapley, rng.normal(size=len(covariance)), covariance)
        half = result.effects.width.max() / 2
        row(f"`linear_shapley`, {case}", seconds, f"{result.method}, ±{half:.4f}" if half else "exact")


def dependent_chaos(rng: np.random.Generator) -> None:
    inputs = Inputs.multivariate_normal(np.zeros(10), chain(10))
    slopes = rng.normal(size=10)
    form = rng.normal(size=(10, 10))
    form = (form + form.T) / 8
    x = inputs.sample(200, rng=rng)
    chaos = PolynomialChaos(inputs, degree=2, sparse=False).fit(x, x @ slopes + np.sum(x @ form * x, axis=1))
    result, seconds = timed(indices.shapley, chaos, rng=0)
    error = np.abs(result.effects.value - quadratic_effects(slopes, form, chain(10))).max()
    row("`shapley`, a chaos of 66 terms in 10 dependent inputs", seconds, f"error {error:.4f}")


def dependent_kriging(rng: np.random.Generator) -> None:
    for d, runs in ((8, 100), (50, 200)):
        inputs = Inputs({f"x{j}": "beta(2, 3)" for j in range(d)}, chain(d))
        x = inputs.sample(runs, rng=rng)
        kriging = Kriging(inputs).fit(x, np.sin(4 * x[:, 0]) + x[:, 1] * x[:, 2] + x @ (1 / np.arange(1, d + 1)))
        result, seconds = timed(indices.shapley, kriging, rng=0)
        row(f"`shapley`, kriging of {runs} runs in {d} inputs", seconds, f"±{result.effects.width.max() / 2:.4f}")


def deltas(rng: np.random.Generator) -> None:
    for name, model, inputs, truth in (
        ("bar", bar, BAR, BAR_DELTA),
        ("Ishigami", ISHIGAMI.model, ISHIGAMI.inputs, ISHIGAMI_DELTA),
    ):
        x = inputs.sample(10_000, method="random", rng=rng)
        conditional, seconds = timed(indices.delta, model, inputs, rng=0)
        row(f"`delta`, {name}", seconds, errors(conditional.delta.value, truth))
        given, seconds = timed(indices.delta_from_runs, x, model(x), inputs, rng=0)
        row(f"`delta_from_runs`, {name}, 10,000 runs", seconds, errors(given.delta.value, truth))
        start = time.process_time()
        problem = {"num_vars": 3, "names": list(inputs.names)}
        with contextlib.redirect_stdout(io.StringIO()):  # it prints notices about its bins
            peer = salib_delta.analyze(problem, x, model(x), num_resamples=10, seed=1)
        found = peer["delta"] if "delta" in peer else peer["delta_raw"]
        row("SALib on those runs, 10 resamples", time.process_time() - start, errors(found, truth))


def errors(found, truth) -> str:
    return "errors " + ", ".join(f"{error:+.3f}" for error in np.subtract(found, truth))


def covariances(rng: np.random.Generator) -> None:
    inputs = Inputs(dict(zip(ISHIGAMI.inputs.names, ISHIGAMI.inputs.distributions, strict=True)), {("x1", "x3"): 0.5})
    x = ISHIGAMI.inputs.sample(1024, method="sobol", rng=rng)
    dependent = inputs.sample(2**17, method="sobol", rng=rng)
    basis = ot.FixedStrategy(ot.OrthogonalProductPolynomialFactory([ot.LegendreFactory()] * 3), 286)
    fit = ot.FunctionalChaosAlgorithm(
        x, ISHIGAMI(x)[:, None], ot.JointDistribution([ot.Uniform(-np.pi, np.pi)] * 3), basis
    )
    fit.run()
    start = time.process_time()
    peer = ot.ANCOVA(fit.getResult(), dependent)
    theirs = [peer.getIndices(), peer.getUncorrelatedIndices()]
    peer_seconds = time.process_time() - start
    ours, seconds = timed(indices.ancova, PolynomialChaos(inputs, degree=10, sparse=False).fit(x, ISHIGAMI(x)), rng=0)
    gap = np.abs(np.array(theirs) - [ours.overall.value, ours.structural.value]).max()
    row("`ancova`, Ishigami with ρ13 = 0.5, 286 terms", seconds, f"within {gap:.5f} of OpenTURNS")
    row("OpenTURNS on as many points", peer_seconds, "")


if __name__ == "__main__":
    print("| case | CPU seconds | outcome |\n|---|---|---|")
    for section in (linear_models, dependent_chaos, dependent_kriging, deltas, covariances):
        section(np.random.default_rng(0))
