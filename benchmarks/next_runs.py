"""Adaptive runs against a Latin hypercube of the same size: python -m benchmarks.next_runs [seeds]

Half of each problem's tight budget is a Latin hypercube, and the other half is proposed in three batches.
"""

import sys

import numpy as np

from benchmarks.accuracy.problems import AWKWARD, PUBLISHED
from benchmarks.accuracy.scoring import FLOOR, judge, reference_indices
from indices import analyze, next_runs, runs_needed

NAMES = ("piston", "sobol_g", "threshold", "governing_load", "bump", "resonance", "linkage", "reaction")


def trial(problem, exact, seed):
    inputs = problem.inputs
    n = problem.budgets[0]

    def analysed(x):
        return analyze(x, problem.model(x), inputs, rng=seed)

    start = result = analysed(problem.design(n // 2, seed))
    for size in (2 * n // 3, 5 * n // 6, n):
        result = analysed(np.vstack([result.x, next_runs(result, size - result.runs, rng=seed)]))
    reached = max(result.first.width.max(), result.total.width.max())
    foreseen = (start.runs + runs_needed(start, min(reached, 0.99))) / n
    return [*judge(result, exact), *judge(analysed(problem.design(n, seed)), exact), foreseen]


def main(seeds=5):
    rows = []
    print(f"{'':16}{'adaptive: error, coverage, width':36}Latin hypercube")
    for name in NAMES:
        problem = (PUBLISHED | AWKWARD)[name]
        exact = reference_indices(problem)
        found = np.array([trial(problem, exact, seed) for seed in range(seeds)])
        rows.append(found)
        print(f"{name:16}" + "".join(f"{value:<12.3f}" for value in found.mean(axis=0)[:6]), flush=True)
    table = np.vstack(rows)
    logs = np.log(np.maximum(table, FLOOR))
    for label, k in (("error", 0), ("width", 2)):
        gain = logs[:, k] - logs[:, k + 3]
        print(f"adaptive {label} over the hypercube's: {np.exp(gain.mean()):.2f} ± {gain.std() / len(gain) ** 0.5:.0%}")
    print(f"coverage: adaptive {table[:, 1].mean():.2f}, hypercube {table[:, 4].mean():.2f}")
    print(f"runs_needed within a factor of two: {np.mean(np.abs(logs[:, 6]) < np.log(2)):.0%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
