"""Certified indices of Darcy flow beside direct sampling, at a width of 0.02: python -m benchmarks.darcy [terms]

Our time holds everything from the matrices on: building the basis, choosing the sizes, sampling and certifying. The
direct time is extrapolated: the time of one solve, times the fewest runs at which `pick_freeze` reaches the same
width on the basis, with the better of two estimators. With `terms`, each term gets its own index.
"""

import sys
import time

from threadpoolctl import threadpool_limits

import sobolith as sb
from benchmarks.timing import cpu_seconds

WIDTH = 0.02


def direct_runs(example, groups):
    """Found on a coarse mesh, whose output has the same distribution and is far cheaper."""
    coarse = sb.models.darcy(24)
    stand_in = sb.ReducedBasis(coarse.problem, example.inputs, size=16, method="pod").fit()
    for k in range(10, 20):
        for estimator in ("janon", "saltelli"):
            result = sb.pick_freeze(stand_in, n=2**k, estimator=estimator, groups=groups, rng=0)
            if result.widest <= WIDTH:
                return result.runs
    raise AssertionError("Direct sampling does not reach the width.")


def main():
    example = sb.models.darcy(144)
    groups = example.inputs.names if "terms" in sys.argv else None
    runs = direct_runs(example, groups)  # this also compiles the kernels
    x = example.inputs.sample(960, method="random", rng=0)
    solve = cpu_seconds(lambda: example.problem(x[:12]), 2) / 12
    start = time.process_time()
    result = sb.certified_sobol(sb.ReducedBasis(example.problem, example.inputs), width=WIDTH, groups=groups, rng=0)
    ours = time.process_time() - start
    if max(result.first.width.max(), result.total.width.max()) > WIDTH:
        raise AssertionError("The certified intervals miss the width.")
    point = cpu_seconds(lambda: result.basis.predict(x), 2) / len(x)
    print(result, example.problem, sep="\n")
    print(
        "| indices | modes | runs | a run | certified | direct runs | a solve | direct | ratio |\n" + "|---" * 9 + "|"
    )
    print(
        f"| {len(result.names)} | {result.size} | {result.runs:,} | {1e3 * point:.2f} ms | {ours:.0f} s | {runs:,} "
        f"| {1e3 * solve:.0f} ms | {solve * runs:,.0f} s | {solve * runs / ours:.0f} |"
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
