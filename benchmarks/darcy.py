"""Certified indices of Darcy flow beside direct sampling, at a width of 0.02: python -m benchmarks.darcy [std]

Our time holds everything from the matrices on: building the basis, choosing the sizes, sampling and certifying. The
direct time is extrapolated: the time of one solve, times the fewest runs at which `pick_freeze` reaches the same
width, with the better of two estimators. `std` is that of the permeability's logarithm.
"""

import sys
import time

from threadpoolctl import threadpool_limits

import sobolith as sb
from benchmarks.timing import cpu_seconds

WIDTH = 0.02


def direct_runs(std):
    """Found on a coarse mesh, whose output has the same distribution and is far cheaper."""
    coarse = sb.models.darcy(12, std=std)
    stand_in = sb.ReducedBasis(coarse.problem, coarse.inputs, size=8, method="pod").fit()
    for k in range(11, 20):
        for estimator in ("janon", "saltelli"):
            result = sb.pick_freeze(stand_in, n=2**k, estimator=estimator, rng=0)
            if result.widest <= WIDTH:
                return result.runs
    raise AssertionError("Direct sampling does not reach the width.")


def main(std=0.5):
    example = sb.models.darcy(144, std=std)
    runs = direct_runs(std)
    sb.certified_sobol(sb.ReducedBasis(example.problem, example.inputs, size=2, training=2).fit(), n=32)  # compiles
    x = example.inputs.sample(384, method="random", rng=0)
    solve = cpu_seconds(lambda: example.problem(x[:8]), 2) / 8
    start = time.process_time()
    result = sb.certified_sobol(sb.ReducedBasis(example.problem, example.inputs), width=WIDTH, rng=0)
    ours = time.process_time() - start
    if max(result.first.width.max(), result.total.width.max()) > WIDTH:
        raise AssertionError("The certified intervals miss the width.")
    point = cpu_seconds(lambda: result.basis.predict(x), 2) / len(x)
    print(result, example.problem, sep="\n")
    print(
        "| std | modes | runs | a new field | certified | direct runs | a solve | direct | ratio |\n" + "|---" * 9 + "|"
    )
    print(
        f"| {std} | {result.size} | {result.runs:,} | {1e3 * point:.2f} ms | {ours:.0f} s | {runs:,} "
        f"| {1e3 * solve:.0f} ms | {solve * runs:,.0f} s | {solve * runs / ours:.0f} |"
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*map(float, sys.argv[1:]))
