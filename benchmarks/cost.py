"""Time and peak memory of analyze, and how they grow: python -m benchmarks.cost [label ...]

Each case runs in a process of its own, after compilation, with its memory capped at 8 GB.
"""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

# Runs, inputs and outputs.
CASES = {
    "small": (100, 8, 1),
    "wide": (300, 50, 1),
    "wider": (100, 80, 1),
    "medium": (1000, 10, 1),
    "long": (10_000, 10, 1),
    "series": (200, 8, 10_000),
    "field": (200, 8, 100_000),
}


def model(x, m):
    """Every input matters, with an interaction and a kink, so that no candidate can stop early."""
    t = np.linspace(0, 1, m)
    drive = (np.sin(3 * x) / np.arange(1, x.shape[1] + 1)).sum(axis=1, keepdims=True)
    y = (
        drive * np.exp(-t * x[:, 3:4])
        + np.abs(x[:, :1] - x[:, 1:2]) * np.cos(4 * t * x[:, 2:3])
        + x[:, 2:3] * x[:, 4:5]
    )
    return y[:, 0] if m == 1 else y


def measure(n, d, m):
    from indices import analyze
    from surrogates import Inputs

    resource.setrlimit(resource.RLIMIT_AS, (8 * 2**30, 8 * 2**30))
    inputs = Inputs({f"x{j}": "uniform(0, 1)" for j in range(d)})
    x = inputs.sample(n, rng=0)
    analyze(x[:20, :5], model(x[:20, :5], 1), rng=0)
    y = model(x, m)
    wall = time.perf_counter()
    cpu = time.process_time()
    q2 = np.median(analyze(x, y, inputs, rng=0).q2)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return f"{time.perf_counter() - wall:.1f} s ({time.process_time() - cpu:.1f} s of CPU), {peak:.0f} MB, Q² {q2:.4f}"


if __name__ == "__main__":
    for label in sys.argv[1:] or CASES:
        with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
            figures = pool.submit(measure, *CASES[label]).result()
        print("{:,} runs, {} inputs, {:,} outputs:".format(*CASES[label]), figures, flush=True)
