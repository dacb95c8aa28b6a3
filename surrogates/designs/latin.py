"""Latin hypercubes, improved by exchanges within columns that lower the centred L2 discrepancy (Hickernell 1998)."""

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.jit import kernel

LARGEST_OPTIMISED = 2000  # the search keeps an n × n matrix, and a larger design is even enough without it
_WORK = 4e7  # entries of that matrix that the search may visit: a fraction of a second
_TRIALS_PER_ENTRY = 40  # a judgement


def latin_hypercube(n: int, d: int, rng: np.random.Generator) -> Array:
    strata = rng.permuted(np.tile(np.arange(n), (d, 1)), axis=1)
    columns = (strata + rng.random((d, n))) / max(n, 1)
    if 2 < n <= LARGEST_OPTIMISED and d > 1:
        trials = int(min(_TRIALS_PER_ENTRY * n * d, _WORK / n))
        _swap_downhill(columns, rng.integers(d, size=trials), rng.integers(n, size=(trials, 2)))
    return np.ascontiguousarray(columns.T)


@kernel
def _pair_factor(a: float, b: float) -> float:
    return 1 + 0.5 * (abs(a - 0.5) + abs(b - 0.5) - abs(a - b))


@kernel
def _point_factor(a: float) -> float:
    return 1 + 0.5 * abs(a - 0.5) - 0.5 * (a - 0.5) ** 2


@kernel
def _swap_downhill(columns: Array, trial_columns: Array, trial_rows: Array) -> None:
    """The squared discrepancy is a constant − (2/n)·Σ points + Σ pairs/n²; a swap changes two rows of `pairs`."""
    d, n = columns.shape
    pairs = np.ones((n, n))
    points = np.ones(n)
    for k in range(d):
        for i in range(n):
            points[i] *= _point_factor(columns[k, i])
            for j in range(n):
                pairs[i, j] *= _pair_factor(columns[k, i], columns[k, j])
    ratio = np.empty(n)
    for trial in range(len(trial_columns)):
        column = columns[trial_columns[trial]]
        i = trial_rows[trial, 0]
        j = trial_rows[trial, 1]
        a = column[i]
        b = column[j]
        for m in range(n):
            ratio[m] = _pair_factor(b, column[m]) / _pair_factor(a, column[m])
        ratio[i] = 1.0
        ratio[j] = 1.0
        change = 0.0
        for m in range(n):
            change += 2 * (pairs[i, m] * (ratio[m] - 1) + pairs[j, m] * (1 / ratio[m] - 1))
        diagonal = _pair_factor(b, b) / _pair_factor(a, a)
        point = _point_factor(b) / _point_factor(a)
        change += pairs[i, i] * (diagonal - 1) + pairs[j, j] * (1 / diagonal - 1)
        change -= 2 * n * (points[i] * (point - 1) + points[j] * (1 / point - 1))
        if change < 0:
            column[i] = b
            column[j] = a
            for m in range(n):
                pairs[i, m] *= ratio[m]
                pairs[m, i] = pairs[i, m]
                pairs[j, m] /= ratio[m]
                pairs[m, j] = pairs[j, m]
            pairs[i, i] *= diagonal
            pairs[j, j] /= diagonal
            points[i] *= point
            points[j] /= point
