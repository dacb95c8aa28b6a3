"""Reference indices, and how one analysis compares with them."""

import numpy as np
from scipy import stats

from benchmarks.accuracy.peers import integrated_indices
from benchmarks.accuracy.problems import Problem

FLOOR = 0.002  # no decision hangs on a smaller error
_REFERENCE_ERROR = 2e-4


def reference_indices(problem: Problem):
    """Our integrator on the model itself, checked by SciPy's estimator, which is too rough in heavy tails."""
    inputs = problem.inputs
    found = integrated_indices(problem.model, problem.inputs, 4e9)

    def by_scipy(seed):
        cube = [stats.uniform()] * len(inputs)
        result = stats.sobol_indices(
            func=lambda u: problem.model(inputs.from_unit(u.T))[None], n=2**14, dists=cube, rng=seed
        )
        return result.first_order, result.total_order

    np.testing.assert_allclose(found, np.median([by_scipy(seed) for seed in range(7)], axis=0), atol=0.02)
    return found


def judge(result, exact):
    """The largest error; then the coverage and the mean width, over the indices above 0.02."""
    both = result.first, result.total
    value, low, high = (np.array([getattr(part, end) for part in both]) for end in ("value", "low", "high"))
    held = (low - _REFERENCE_ERROR <= exact) & (exact <= high + _REFERENCE_ERROR)
    return np.abs(value - exact).max(), held[exact > 0.02].mean(), (high - low)[exact > 0.02].mean()
