"""How often the 95% intervals of the sampled methods hold the truth, and how wide they are.

python -m benchmarks.dependent_coverage [model | runs | bar | ishigami | sobol_g | wider | fitted] [repeats]
"""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np
from scipy import stats

import indices
from indices import Estimate
from surrogates import Inputs
from surrogates.models.analytic import ishigami, sobol_g

Row = tuple[str, Estimate, object]

SLOPES = np.array([1.0, 2, 3])
COVARIANCE = np.array([[1, 0.5, 0], [0.5, 1, -0.3], [0, -0.3, 1]])
GAUSS = Inputs.multivariate_normal([0, 0, 0], COVARIANCE)
GAUSS_SHAPLEY = [0.206593, 0.225736, 0.567671]
GAUSS_FIRST = np.array([0.322581, 0.206452, 0.464516])
BAR = Inputs(
    {"F": "lognormal(mu=0, sigma=0.2)", "E": "lognormal(mu=0, sigma=0.1)", "A": "lognormal(mu=0, sigma=0.1)"},
    {("E", "A"): 0.5},
)
BAR_DELTA = [0.345, 0.218, 0.218]
BAR_INFORMATION = -np.log1p(-np.array([0.04, 0.0225, 0.0225]) / 0.07) / 2
ISHIGAMI = ishigami()
ISHIGAMI_SHAPLEY = [0.435747, 0.442411, 0.121842]
ISHIGAMI_DELTA = [0.263, 0.425, 0.210]
PAIR = Inputs({"a": "normal(20, 4)", "b": "normal(60, 8)"})
PAIR_FIRST = np.array([1, 16]) / 17
PAIR_FAILURE = np.array([0.0113, 0.6898])
PAIR_RAISED = [0.2996, 1.6444]
PAIR_PROBABILITY = stats.norm.sf(30 / np.sqrt(272))


def linear(x):
    return x @ SLOPES


def bar(x):
    return x[:, 0] / (x[:, 1] * x[:, 2])


def pair(x):
    return x @ [1, 2]


def chain(d: int) -> np.ndarray:
    return 0.6 ** np.abs(np.subtract.outer(range(d), range(d)))


def on_models(rng: np.random.Generator) -> Iterator[Row]:
    for method in ("subsets", "permutations"):
        for f, inputs, truth in ((linear, GAUSS, GAUSS_SHAPLEY), (ISHIGAMI.model, ISHIGAMI.inputs, ISHIGAMI_SHAPLEY)):
            yield f"shapley, {method}", indices.shapley(f, inputs, method=method, rng=rng).effects, truth
    sampled = indices.linear_shapley(np.ones(26), 0.5 + 0.5 * np.eye(26), rng=rng)
    yield "linear_shapley, permutations", sampled.effects, 1 / 26
    two = Inputs.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]])
    result = indices.ancova(lambda x: x[:, 0] + x[:, 1] + x[:, 1] ** 2 + x[:, 0] * x[:, 1], two, rng=rng)
    yield "ancova", result.overall, np.array([1.8, 5.4]) / 10.44
    yield "ancova", result.structural, np.array([1, 3]) / 10.44
    result = indices.delta(bar, BAR, rng=rng)
    yield "delta", result.delta, BAR_DELTA
    yield "delta", indices.delta(ISHIGAMI.model, ISHIGAMI.inputs, rng=rng).delta, ISHIGAMI_DELTA
    yield "Kullback–Leibler", result.kullback_leibler, BAR_INFORMATION
    yield "Kullback–Leibler", indices.delta(pair, PAIR, rng=rng).kullback_leibler, -np.log1p(-PAIR_FIRST) / 2
    for f, inputs, first in ((linear, GAUSS, GAUSS_FIRST), (pair, PAIR, PAIR_FIRST)):
        yield "quantile_contrast", indices.quantile_contrast(f, inputs, rng=rng).contrast, 1 - np.sqrt(1 - first)
    for n in (4096, None):
        result = indices.failure_indices(pair, PAIR, above=170, n=n, rng=rng)
        yield "failure probability", result.probability, PAIR_PROBABILITY
        yield "failure_indices", result.first, PAIR_FAILURE
        yield "failure_indices", result.total, 1 - PAIR_FAILURE[::-1]
    yield "perturbed_law", indices.perturbed_law(pair, PAIR, above=170, n=2**16, rng=rng).raised, PAIR_RAISED


def on_runs(rng: np.random.Generator) -> Iterator[Row]:
    eight = Inputs.multivariate_normal(np.zeros(8), chain(8))
    slopes = np.array([3, 0, -2, 1, 0, 0, 1, 0.5])
    exact = indices.linear_shapley(slopes, chain(8)).effects.value
    for n in (200, 2000):
        x, wide, angles, parts, loads = (
            inputs.sample(n, method="random", rng=rng) for inputs in (GAUSS, eight, ISHIGAMI.inputs, BAR, PAIR)
        )
        for call in (indices.shapley_from_runs, indices.linear_shapley_from_runs):
            yield f"{call.__name__}, {n} runs", call(x, linear(x), GAUSS, rng=rng).effects, GAUSS_SHAPLEY
            yield f"{call.__name__}, {n} runs, 8 inputs", call(wide, wide @ slopes, eight, rng=rng).effects, exact
        result = indices.shapley_from_runs(angles, ISHIGAMI(angles), ISHIGAMI.inputs, rng=rng)
        yield f"shapley_from_runs, {n} runs", result.effects, ISHIGAMI_SHAPLEY
        result = indices.delta_from_runs(angles, ISHIGAMI(angles), ISHIGAMI.inputs, rng=rng)
        yield f"delta_from_runs, {n} runs", result.delta, ISHIGAMI_DELTA
        result = indices.delta_from_runs(parts, bar(parts), BAR, rng=rng)
        yield f"delta_from_runs, {n} runs", result.delta, BAR_DELTA
        yield f"Kullback–Leibler, {n} runs", result.kullback_leibler, BAR_INFORMATION
        result = indices.failure_indices_from_runs(loads, pair(loads), PAIR, above=170, rng=rng)
        yield f"failure probability, {n} runs", result.probability, PAIR_PROBABILITY
        yield f"failure_indices_from_runs, {n} runs", result.first, PAIR_FAILURE
        result = indices.perturbed_law_from_runs(loads, pair(loads), PAIR, above=170)
        yield f"perturbed_law_from_runs, {n} runs", result.raised, PAIR_RAISED


def _measures(model, inputs, limit, rng) -> dict[str, Estimate]:
    separation = indices.delta(model, inputs, n=512, rng=rng)
    failure = indices.failure_indices(model, inputs, above=limit, n=2**15, rng=rng)
    summary = _summary(model, inputs, limit, 20_000, rng)
    return {
        "shapley": indices.shapley(model, inputs, n=2**13, rng=rng).effects,
        "delta": separation.delta,
        "Kullback–Leibler": separation.kullback_leibler,
        "quantile_contrast": indices.quantile_contrast(model, inputs, level=0.9, n=512, rng=rng).contrast,
        "failure probability": failure.probability,
        "failure_indices, first": failure.first,
        "failure_indices, total": failure.total,
        "perturbed_law": indices.perturbed_law(model, inputs, above=limit, n=2**16, rng=rng).raised,
        "pick_freeze": indices.pick_freeze(model, inputs, rng=rng).total,
        "ancova": indices.ancova(model, inputs, n=2**13, rng=rng).structural,
        "mean": summary.mean,
        "std": summary.std,
        "quantiles": summary.estimate[3:-1],
    }


def _summary(model, inputs, limit, n, rng):
    return indices.screening.uncertainty(model, inputs, n=n, thresholds=[limit], rng=rng)


def _truths(model, inputs) -> tuple[float, list[np.ndarray]]:
    """The 90% quantile as the limit, and each measure on the function itself with a large sample."""
    limit = np.quantile(model(inputs.sample(2**16, method="sobol", rng=0)), 0.9)
    separation = indices.delta(model, inputs, n=2**13, rng=0)
    failure = indices.failure_indices(model, inputs, above=limit, n=2**20, rng=0)
    found = [
        indices.shapley(model, inputs, n=2**18, rng=0).effects,
        separation.delta,
        separation.kullback_leibler,
        indices.quantile_contrast(model, inputs, level=0.9, n=2**13, rng=0).contrast,
        failure.probability,
        failure.first,
        failure.total,
    ]
    # None of those can be negative, although noise takes the reference of an idle input just under zero.
    raised = indices.perturbed_law(model, inputs, above=limit, rng=0).raised
    total = indices.pick_freeze(model, inputs, n=2**17, rng=0).total
    summary = _summary(model, inputs, limit, 2**20, 0)
    others = [raised, total, indices.ancova(model, inputs, rng=0).structural]
    others += [summary.mean, summary.std, summary.estimate[3:-1]]
    return limit, [*(estimate.value.clip(0) for estimate in found), *(estimate.value for estimate in others)]


def _correlated(example, pairs) -> Inputs:
    return Inputs(dict(zip(example.inputs.names, example.inputs.distributions, strict=True)), pairs)


def on_analyses(model, inputs, runs: int, fitted_under=None) -> Callable[[np.random.Generator], Iterator[Row]]:
    fitted_under = fitted_under or inputs
    limit, truths = _truths(model, inputs)

    def rows(rng: np.random.Generator) -> Iterator[Row]:
        x = fitted_under.sample(runs, rng=rng)
        analysis = indices.analyze(x, model(x), fitted_under, rng=rng)
        for (method, estimate), truth in zip(_measures(analysis, inputs, limit, rng).items(), truths, strict=True):
            yield method, estimate, truth

    return rows


def on_fitted_copula(rng: np.random.Generator) -> Iterator[Row]:
    x = GAUSS.sample(60, method="random", rng=rng)
    analysis = indices.analyze(x, linear(x), GAUSS.independent(), surrogate="chaos", rng=rng)
    fitted = GAUSS.with_fitted_correlation(x)
    yield "shapley, fitted correlations", indices.shapley(analysis, fitted, rng=rng).effects, GAUSS_SHAPLEY


def wavy(x):
    return np.exp(2 * x[:, 0]) + 3 * np.sin(2 * x[:, 1]) * (1 + np.abs(x[:, 2] - 0.4))


CUBE = dict.fromkeys("abc", "uniform(0, 1)")
ROUGH = sobol_g([0, 1, 4.5, 99])
CASES = {
    "model": lambda: on_models,
    "runs": lambda: on_runs,
    "bar": lambda: on_analyses(bar, BAR, 15),
    "ishigami": lambda: on_analyses(ISHIGAMI.model, _correlated(ISHIGAMI, {("x1", "x3"): 0.5}), 60),
    "sobol_g": lambda: on_analyses(ROUGH.model, _correlated(ROUGH, {("x1", "x2"): 0.6}), 60),
    "wider": lambda: on_analyses(wavy, Inputs(CUBE | {"b": "uniform(0, 1.5)"}), 30, Inputs(CUBE)),
    "fitted": lambda: on_fitted_copula,
}


def main(kind: str = "model", repeats: str = "40") -> None:
    rows = CASES[kind]()
    held = defaultdict(list)
    widths = defaultdict(list)
    for rng in np.random.default_rng(0).spawn(int(repeats)):
        for name, estimate, truth in rows(rng):
            held[name] += np.ravel((estimate.low <= truth) & (truth <= estimate.high)).tolist()
            widths[name] += np.ravel(estimate.width).tolist()
    print("| method | intervals | coverage | median width |\n|---|---|---|---|")
    for name in sorted(held):
        print(f"| {name} | {len(held[name])} | {np.mean(held[name]):.0%} | {np.nanmedian(widths[name]):.2g} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
