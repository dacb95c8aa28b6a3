"""The certificate's containment and sharpness, and the intervals' coverage: python -m benchmarks.certified"""

import numpy as np

from indices import PickFreezeDesign, certified_sobol, pick_freeze
from surrogates import ReducedBasis
from surrogates.models.analytic import ishigami
from surrogates.models.burgers import burgers
from surrogates.models.diffusion import random_diffusion
from surrogates.models.heat_bar import heat_bar
from surrogates.models.thermal_block import thermal_block

ISHIGAMI = ishigami()


def joined(result, part="value"):
    return np.append(getattr(result.first, part), getattr(result.total, part))


def holds(result, values):
    return (joined(result, "low") <= values) & (values <= joined(result, "high"))


def attained_width(values, bounds):
    """A range that the estimator attains within the bounds, by projected gradient steps. Both have shape (2, n)."""
    ends = []
    for side in (-1, 1):
        y = values
        for _ in range(100):
            centred = y - y.mean()
            index = 2 * (centred[0] @ centred[1]) / np.square(centred).sum()
            y = np.clip(y + side * (centred[::-1] - index * centred) / 2, values - bounds, values + bounds)
        ends.append(index)
    return ends[1] - ends[0]


def containment(name, example, n, seeds):
    reduced = ReducedBasis(example.problem, example.inputs, size=24).fit()
    inside = []
    for seed in range(seeds):
        options = {"n": n, "method": ("random", "sobol")[seed % 2], "rng": seed}
        full = joined(pick_freeze(example, estimator="janon", **options))
        for size in range(1, reduced.size_ + 1):
            inside += list(holds(certified_sobol(reduced.truncated(size), **options).certificate, full))
    if not all(inside):
        raise AssertionError(f"The certificate of {name} misses the full model's estimate.")
    return reduced, f"{sum(inside):,} of {len(inside):,}"


def sharpness(reduced):
    """At the size whose bounds are nearest to 1% of the output's standard deviation."""
    options = {"n": 8192, "method": "random", "rng": 0}
    results = [certified_sobol(reduced.truncated(size), **options) for size in range(1, reduced.size_ + 1)]
    ours = min(results, key=lambda result: abs(np.log(result.relative_bound / 0.01)))
    his = certified_sobol(ours.basis, bounds="janon", resamples=20, **options)
    x = PickFreezeDesign(reduced.inputs, **options).x
    y, bound = (part.reshape(ours.n, -1).T for part in ours.basis.predict(x, return_bound=True))
    attained = [attained_width(y[[base, k]], bound[[base, k]]) for base in (1, 0) for k in range(2, len(y))]
    width = joined(ours.certificate, "width")
    over = width / attained
    under = joined(his.certificate, "width") / width
    return f"{ours.relative_bound:.2%} | {over.max():.3f} | {under.min():.2f}, {np.median(under):.2f}"


def biased(x):
    """Its error is as large as its bound, about 1% of the output's standard deviation, and moves the indices."""
    error = 0.1 * np.sin(x[:, 1]) ** 2 - 0.05
    return ISHIGAMI(x) + error, np.abs(error)


def coverage(repeats=200):
    diffusion = random_diffusion(1000)
    reduced = ReducedBasis(diffusion.problem, diffusion.inputs, size=2).fit()
    cases = {
        "Ishigami, exact": (lambda x: (ISHIGAMI(x), 0), ISHIGAMI),
        "Ishigami, biased up to its bound": (biased, ISHIGAMI),
        "random diffusion": (reduced, diffusion),
    }
    settings = [{"method": method, **size} for method in ("sobol", "random") for size in ({"n": 4096}, {"width": 0.05})]
    print("| coverage | Sobol', n = 4,096 | Sobol', width 0.05 | random, n = 4,096 | random, width 0.05 |")
    print("|---|---|---|---|---|")
    for name, (model, example) in cases.items():
        shares = []
        for options in settings:
            results = (certified_sobol(model, example.inputs, rng=seed, **options) for seed in range(repeats))
            shares.append(np.mean([holds(result, np.append(example.first, example.total)) for result in results]))
        print(f"| {name} | {' | '.join(f'{share:.1%}' for share in shares)} |", flush=True)


def main():
    print(
        "| problem | estimates contained | mean bound | ours over attained, most | Janon's over ours, least, median |"
    )
    print("|---|---|---|---|---|")
    for name, example, n, seeds in (
        ("thermal block", thermal_block(16), 256, 4),
        ("heat bar", heat_bar(), 128, 4),
        ("Burgers", burgers(), 1024, 10),
    ):
        reduced, contained = containment(name, example, n, seeds)
        print(f"| {name} | {contained} | {sharpness(reduced)} |", flush=True)
    print()
    coverage()


if __name__ == "__main__":
    main()
