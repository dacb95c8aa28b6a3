"""Index error beside the best peer's, and interval coverage: python -m benchmarks.accuracy [--seeds N] [problem ...]

error     median over seeds of the largest error in any first-order or total index
ratio     that error over the best peer's on the same row, both floored at 0.002
coverage  share of the 95% intervals that hold the reference, over indices above 0.02
width     median width of those intervals over the floored error
"""

import argparse
import warnings

import numpy as np

from benchmarks.accuracy.peers import peer_indices
from benchmarks.accuracy.problems import AWKWARD, PUBLISHED, Problem
from benchmarks.accuracy.rough import ROUGH
from benchmarks.accuracy.scoring import FLOOR, judge, reference_indices
from indices import analyze


def score_row(problem: Problem, n, exact, seeds):
    ours = []
    peers = {}
    for seed in seeds:
        x = problem.design(n, seed)
        y = problem.model(x)
        ours.append(judge(analyze(x, y, problem.inputs, rng=seed), exact))
        for name, found in peer_indices(problem, x, y, seed).items():
            peers.setdefault(name, []).append(np.nan_to_num(np.abs(found - exact), nan=1).max())
    errors, held, widths = np.array(ours).T
    best = min(peers, key=lambda name: np.median(peers[name]))
    return np.median(errors), best, np.median(peers[best]), held.mean(), np.median(widths)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("problems", nargs="*", help="names of problems, or 'published', 'awkward' or 'rough'")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    warnings.simplefilter("ignore")
    for title, suite in (("published", PUBLISHED), ("awkward", AWKWARD), ("rough", ROUGH)):
        rows = []
        for name, problem in suite.items():
            if options.problems and not {name, title} & set(options.problems):
                continue
            exact = reference_indices(problem)
            for n in problem.budgets:
                error, peer, theirs, coverage, width = score_row(problem, n, exact, seeds)
                rows.append((max(error, FLOOR) / max(theirs, FLOOR), coverage, width / max(error, FLOOR)))
                figures = "ratio {:.2f}  coverage {:.2f}  width {:.1f}".format(*rows[-1])
                print(f"{name:15}{n:4}  error {error:.4f}  {peer:21}{theirs:.4f}  {figures}", flush=True)
        if rows:
            ratios, coverages, widths = np.array(rows).T
            print(
                f"{title}: ratio {np.exp(np.log(ratios).mean()):.2f} (worst {ratios.max():.2f}), "
                f"coverage {coverages.mean():.2f} (worst {coverages.min():.2f}), width {np.median(widths):.2f}"
            )


if __name__ == "__main__":
    main()
