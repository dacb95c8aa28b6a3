"""Pick-freeze: python -m benchmarks.pick_freeze [speed] [scale] [coverage]"""

import os
import resource
import signal
import sys
import threading
import time

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

from benchmarks.timing import cpu_seconds
from indices import PickFreezeDesign, pick_freeze
from surrogates import Kriging, PolynomialChaos, show_progress
from surrogates.models.analytic import ishigami, sobol_g


def main(n=16_384, resamples=100):
    """The analysis of given outputs, with bootstrap intervals, beside three peers on the same runs."""
    from SALib.analyze import sobol

    example = sobol_g()
    d = 8
    design = PickFreezeDesign(example.inputs, n=n, method="random", interval="bootstrap", resamples=resamples, rng=0)
    y = example(design.x)
    table = y.reshape(n, d + 2)
    problem = {"num_vars": d, "names": list(design.names), "bounds": [[0, 1]] * d}
    salib_order = table[:, [0, *range(2, d + 2), 1]].ravel()

    # Each returns the first and total indices, and the widths of their 95% intervals.
    def salib():
        found = sobol.analyze(problem, salib_order, calc_second_order=False, num_resamples=resamples, seed=1)
        return [found["S1"], found["ST"]], [2 * found["S1_conf"], 2 * found["ST_conf"]]

    def scipy():
        """By percentiles: the result's own `bootstrap` adds a jackknife over all n rows, and takes far longer."""

        def statistic(rows):
            runs = table[rows].T
            found = stats.sobol_indices(func={"f_A": runs[:1], "f_B": runs[1:2], "f_AB": runs[2:, None]}, n=n)
            return np.array([found.first_order, found.total_order])

        options = {"n_resamples": resamples, "method": "percentile", "vectorized": False, "rng": 0}
        low, high = stats.bootstrap([np.arange(n)], statistic, **options).confidence_interval
        return statistic(np.arange(n)), high - low

    def numpy():
        def statistic(rows):
            a, b, c = np.split(centred[rows], [1, 2], axis=1)
            return np.array([(b * (c - a)).mean(0), ((a - c) ** 2).mean(0) / 2]) / np.var([a, b])

        centred = table - y.mean()
        draws = np.random.default_rng(0).integers(n, size=(resamples, n))
        low, high = np.quantile([statistic(rows) for rows in draws], [0.025, 0.975], axis=0)
        return statistic(slice(None)), high - low

    with threadpool_limits(1):
        result = design.analyze(y)
        ours = cpu_seconds(lambda: design.analyze(y), 20)
        print(f"Pick-freeze analysis, {n:,} base points, {d} inputs, {resamples} resamples: {1000 * ours:.1f} ms")
        for name, call in (("SALib", salib), ("SciPy", scipy), ("NumPy", numpy)):
            values, widths = call()
            # Another centre for the outputs moves an index by O(1/n), and the peers draw other resamples.
            np.testing.assert_allclose([result.first.value, result.total.value], values, atol=10 / n, err_msg=name)
            ratios = np.array([result.first.width, result.total.width]) / widths
            np.testing.assert_allclose(np.median(ratios), 1, atol=0.2, err_msg=name)
            theirs = cpu_seconds(call, 3)
            print(f"  {name}: {1000 * theirs:.0f} ms, {theirs / ours:.0f} times ours", flush=True)


def scale():
    example = sobol_g()
    x = example.inputs.sample(1000, rng=0)
    chaos = PolynomialChaos(example.inputs, degree=4, sparse=False).fit(x, example(x))
    kriging = Kriging(example.inputs).fit(x[:200], example(x[:200]))
    for name, model, runs in (("chaos", chaos, 10**7), ("kriging", kriging, 10**7), ("chaos", chaos, 10**8)):
        pick_freeze(model, rng=0)
        start = time.process_time()
        with show_progress():
            pick_freeze(model, runs=runs, rng=0)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        print(f"{runs:,} evaluations of a {name}: {time.process_time() - start:.1f} s of CPU, peak {peak:.0f} MB")
    for name, model in (("chaos", chaos), ("kriging", kriging)):
        print(f"Ctrl-C on a {name} is answered in {max(interrupted(model) for _ in range(3)):.2f} s at most")


def interrupted(model):
    """Seconds from SIGINT until a long call has stopped."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    due = time.perf_counter() + 1
    threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
    try:
        pick_freeze(model, runs=10**9, rng=0)
    except KeyboardInterrupt:
        return time.perf_counter() - due
    raise RuntimeError("The call ended without answering Ctrl-C.")


def coverage(repeats=200):
    kinds = [("random", "asymptotic"), ("random", "bootstrap"), ("lhs", "replicates"), ("sobol", "replicates")]
    print("model, points, interval, n: coverage of first and total, mean width, root mean square error")
    for name, example in (("Ishigami", ishigami()), ("Sobol g", sobol_g())):
        exact = np.array([example.first, example.total])
        for method, interval in [*kinds, ("sobol", "asymptotic")]:
            for n in (64, 1024):
                found = [pick_freeze(example, n=n, method=method, interval=interval, rng=s) for s in range(repeats)]
                value, low, high = (
                    np.array([[getattr(part, end) for part in (result.first, result.total)] for result in found])
                    for end in ("value", "low", "high")
                )
                first, total = ((low <= exact) & (exact <= high)).mean(axis=(0, 2))
                width = (high - low).mean()
                error = np.sqrt(((value - exact) ** 2).mean())
                print(f"{name}, {method}, {interval}, {n}: {first:.1%} {total:.1%} {width:.3f} {error:.4f}", flush=True)


if __name__ == "__main__":
    parts = {"scale": scale, "speed": main, "coverage": coverage}  # scale first, since it reads the peak memory
    for name in sys.argv[1:] or parts:
        parts[name]()
