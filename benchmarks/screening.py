"""Screening beside SALib, and its intervals: python -m benchmarks.screening [speed] [separation] [coverage]"""

import importlib
import sys
import warnings

import numpy as np

from benchmarks.timing import cpu_seconds
from indices.screening import plan, rbd_fast
from indices.screening.elementary_effects import MorrisDesign
from surrogates.models.analytic import ishigami, linear, morris_function, sobol_g


def compare(method, peer, example, options, peer_options):
    d = len(example.inputs)
    analyze = importlib.import_module(f"SALib.analyze.{peer}").analyze
    problem = {"num_vars": d, "names": list(example.inputs.names), "bounds": [[0, 1]] * d}
    design = plan(method, example.inputs, rng=0, **options)
    x = design.x
    y = example(design.x)
    ours = cpu_seconds(lambda: rbd_fast(x, y) if method == "rbd_fast" else design.analyze(y, ids=design.ids), 20)
    theirs = cpu_seconds(lambda: analyze(problem, *([y] if peer == "fast" else [x, y]), **peer_options), 10)
    times = f"{1000 * ours:.2f} ms, SALib {1000 * theirs:.2f} ms, ratio {theirs / ours:.1f}"
    print(f"{method}, {d} inputs, {len(y):,} runs, {options}: {times}")


def speed():
    twenty = morris_function()
    eight = sobol_g()
    for trajectories in (10, 500):
        compare("morris", "morris", twenty, {"trajectories": trajectories, "resamples": 100}, {"num_resamples": 100})
    compare("morris", "morris", twenty, {"resamples": 1000}, {"num_resamples": 1000})
    compare("efast", "fast", eight, {"n": 1025, "replicates": 1}, {})
    compare("rbd_fast", "rbd_fast", eight, {"runs": 4000}, {})
    compare("dgsm", "dgsm", eight, {"n": 1000}, {})
    for d in (16, 64):
        compare("factorial", "ff", linear(range(1, d + 1)), {"resolution": 4}, {"second_order": True})


def separation(repeats=200):
    example = morris_function()
    limit = MorrisDesign(example.inputs, trajectories=20_000, resamples=20, rng=repeats).run(example)
    results = [MorrisDesign(example.inputs, rng=seed).run(example) for seed in range(repeats)]
    apart = [
        r.mu_star.value[:10].min() > r.mu_star.value[10:].max() and r.sigma.value[:7].min() > r.sigma.value[7:].max()
        for r in results
    ]
    print(f"210 runs separate the three groups in {np.mean(apart):.1%} of {repeats} designs")
    print(f"idle() is exactly x11 to x20 in {np.mean([r.idle() == list(r.names[10:]) for r in results]):.1%}")
    for name, exact in limit.estimates().items():
        hits = [(getattr(r, name).low <= exact.value) & (exact.value <= getattr(r, name).high) for r in results]
        print(f"95% intervals of {name} cover {np.mean(hits):.1%}")


def coverage(repeats=200):
    """On Ishigami, with each method's default design."""
    example = ishigami()
    first = example.first
    total = example.total
    slope = 1 + 0.1 * np.pi**4 / 5
    truths = {
        "regression": {"src": [slope * np.sqrt(3 / example.variance) / np.pi, 0, 0]},
        "fast": {"first": first},
        "efast": {"first": first, "total": total},
        "rbd_fast": {"first": first},
        "rank_index": {"first": first},
        "dgsm": {"nu": [7.7196, 24.5, 10.9873], "bound": [2.230, 7.079, 3.174]},
        "uncertainty": {"mean": example.mean, "variance": example.variance},
    }
    for method, known in truths.items():
        designs = (plan(method, example.inputs, rng=seed) for seed in range(repeats))
        results = [design.run(example) for design in designs]
        for name, truth in known.items():
            found = [getattr(result, name) for result in results]
            held = np.mean([(part.low <= truth) & (truth <= part.high) for part in found])
            print(f"95% intervals of {method}'s {name} cover {held:.1%}", flush=True)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="SALib|benchmarks|__main__")
    parts = {part.__name__: part for part in (speed, separation, coverage)}
    for name in sys.argv[1:] or parts:
        parts[name]()
