"""How often pick-freeze intervals hold the indices of heavy-tailed outputs, and what that costs on light tails.

python -m benchmarks.heavy_tails [repeats]
"""

import sys
from unittest import mock

import numpy as np

import sobolith as sb
from indices.variance import scheme
from surrogates.models.example import Example

POINTS = 4096


def bar(sigmas: list[float]) -> Example:
    """The tip displacement of a bar of four segments with lognormal stiffnesses."""
    inputs = sb.Inputs({f"k{j + 1}": f"lognormal(mu=0, sigma={sigma})" for j, sigma in enumerate(sigmas)})
    variances = np.exp(np.square(sigmas)) * np.expm1(np.square(sigmas))
    shares = variances / variances.sum()
    return Example(lambda x: (0.25 / x).sum(axis=1), inputs, shares, shares)


def product(sigmas: list[float]) -> Example:
    inputs = bar(sigmas).inputs
    squares = np.exp(np.square(sigmas))  # each factor's mean square, over its squared mean
    first = (squares - 1) / (squares.prod() - 1)
    return Example(lambda x: x.prod(axis=1), inputs, first, first * squares.prod() / squares)


def plain(example: Example, seed: int):
    return sb.pick_freeze(example, n=POINTS, rng=seed)


def certified(example: Example, seed: int):
    return sb.certified_sobol(lambda x: (example.model(x), 1e-6), example.inputs, n=POINTS, rng=seed)


def measure(method, example: Example, repeats: int) -> tuple[float, float]:
    """The coverage of the worst index, and the mean width."""
    exact = np.array([example.first, example.total])
    results = [method(example, seed) for seed in range(1000, 1000 + repeats)]
    low = np.array([[result.first.low, result.total.low] for result in results])
    high = np.array([[result.first.high, result.total.high] for result in results])
    return ((low <= exact) & (exact <= high)).mean(axis=0).min(), (high - low).mean()


def main(repeats: str = "300") -> None:
    examples = {
        "bar, σ = 0.9, 1, 0.6, 0.3": bar([0.9, 1.0, 0.6, 0.3]),
        "bar, σ = 0.7, 0.6, 0.4, 0.2": bar([0.7, 0.6, 0.4, 0.2]),
        "product, σ = 0.6, 0.5, 0.3, 0.2": product([0.6, 0.5, 0.3, 0.2]),
        "Ishigami": sb.models.ishigami(),
    }
    print("| output | method | worst index | without the extremes | width over that without |\n|---|---|---|---|---|")
    for name, example in examples.items():
        for label, method in (("`pick_freeze`", plain), ("`certified_sobol`", certified)):
            coverage, width = measure(method, example, int(repeats))
            with mock.patch.object(scheme, "with_unseen_extremes", lambda found, *_: found):
                usual_coverage, usual_width = measure(method, example, int(repeats))
            print(
                f"| {name} | {label} | {coverage:.1%} | {usual_coverage:.1%} | {width / usual_width:.2f} |", flush=True
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
