"""Intervals on the designs that people already have: python -m benchmarks.awkward_designs [seeds] [design ...]

coverage  share of the 95% intervals that hold the reference, over indices above 0.02
misses    share of analyses in which some interval misses its index by more than 0.05
width     geometric mean of the intervals' mean width
Q² gap    median of the stated Q² less that on fresh points, each at least 0
warned    share of analyses that say what the design is worth or cannot see
"""

import sys

import numpy as np
from scipy.stats import qmc

import sobolith as sb
from benchmarks.accuracy.problems import AWKWARD
from benchmarks.accuracy.scoring import FLOOR, judge, reference_indices

MODELS = ("governing_load", "bump", "resonance", "reaction", "coupled")
DESIGN_CODES = {"few-independent-runs", "unseen-values", "unseen-interactions"}


def hypercube(n, d, rng):
    return qmc.LatinHypercube(d, rng=rng).random(n)


def swept(d, rng):
    """Twenty settings, each run at six values of the last input."""
    return np.array([[*setting, t] for setting in hypercube(20, d - 1, rng) for t in np.linspace(0.02, 0.98, 6)])


def one_at_a_time(d, rng):
    """About a baseline that is off the centre."""
    baseline = rng.uniform(0.3, 0.7, d)
    return np.array([np.where(np.arange(d) == j, t, baseline) for j in range(d) for t in np.linspace(0.02, 0.98, 9)])


def radial(d, rng):
    """Twelve baselines, from each of which every input is moved once."""
    baselines, moves = rng.random((2, 12, 1, d))
    return np.where(np.eye(d + 1, d, dtype=bool), moves, baselines).reshape(-1, d)


def finite_differences(d, rng):
    baselines = 0.98 * hypercube(25, d, rng)
    return (baselines[:, None] + 0.02 * np.eye(d + 1, d)).reshape(-1, d)


def three_levels(d, rng):
    """Part of a full factorial."""
    return np.unique(rng.choice([0.1, 0.5, 0.9], (15 * d, d)), axis=0)


def search(d, rng):
    """A random walk whose steps shrink, as a calibration leaves."""
    steps = rng.normal(size=(15 * d, d)) * np.geomspace(0.2, 0.004, 15 * d)[:, None]
    return np.abs((0.5 + steps.cumsum(axis=0) + 1) % 2 - 1).clip(0.002, 0.998)


def constrained(d, rng):
    """Only the runs that met a constraint were kept."""
    points = hypercube(30 * d, d, rng)
    return points[points[:, 0] + points[:, 1] < 1]


def trajectories(d, rng):
    """Ten of Morris's paths on six levels, the ends included."""
    starts = rng.integers(6, size=(10, 1, d))
    moved = np.array([rng.permutation(np.tri(d + 1, d, -1, dtype=bool), axis=1) for _ in starts])
    return (0.02 + 0.96 * np.where(moved, (starts + 3) % 6, starts) / 5).reshape(-1, d)


def composite(d, rng):
    """Up to 40 corners of an inner cube, two points on each axis, and the centre."""
    corners = np.unique(rng.choice([0.2, 0.8], (200, d)), axis=0)
    return np.vstack([rng.permutation(corners)[:40], 0.5 + 0.47 * np.eye(d), 0.5 - 0.47 * np.eye(d), [0.5] * d])


def four_levels(d, rng):
    """Part of a full factorial, the ends included."""
    return np.unique(rng.choice(np.linspace(0.01, 0.99, 4), (20 * d, d)), axis=0)


def two_levels(d, rng):
    return np.unique(rng.choice([0.15, 0.85], (8 * d, d)), axis=0)


def narrowed(d, rng):
    """Each range was widened afterwards, by a third to twice."""
    widths = rng.uniform(0.5, 0.75, d)
    return (1 - widths) * rng.random(d) + widths * hypercube(12 * d, d, rng)


def random(d, rng):
    """The control, which must stay narrow and quiet."""
    return rng.random((12 * d, d))


SPREAD = (swept, radial, finite_differences, trajectories, two_levels, three_levels, four_levels, composite, narrowed)
DESIGNS = (*SPREAD, one_at_a_time, search, constrained, random)


def trial(design, problem, exact, seed):
    x = problem.quantiles(design(len(problem.distributions), np.random.default_rng(seed)))
    result = sb.analyze(x, problem.model(x), problem.inputs, rng=seed)
    _, coverage, width = judge(result, exact)
    parts = zip((result.first, result.total), exact, strict=True)
    miss = max(np.maximum(part.low - truth, truth - part.high).max() for part, truth in parts)
    fresh = problem.design(2000, 0)
    gap = max(result.q2, 0) - max(result.surrogate.score(fresh, problem.model(fresh)), 0)
    warned = any(remark.code in DESIGN_CODES for remark in result.warnings + result.notes)
    return coverage, miss > 0.05, np.log(max(width, FLOOR)), gap, warned


def main(seeds, names):
    exact = {name: reference_indices(AWKWARD[name]) for name in MODELS}
    print(f"{'':20}{'coverage':>9}{'misses':>8}{'width':>8}{'Q² gap':>8}{'warned':>8}")
    for design in DESIGNS:
        if names and design.__name__ not in names:
            continue
        trials = [trial(design, AWKWARD[name], exact[name], seed) for name in MODELS for seed in range(seeds)]
        coverage, misses, widths, gaps, warned = np.array(trials).T
        figures = coverage.mean(), misses.mean(), np.exp(widths.mean()), np.median(gaps), warned.mean()
        print("{:20}{:9.2f}{:8.2f}{:8.3f}{:8.2f}{:8.2f}".format(design.__name__, *figures), flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 3, sys.argv[2:])
