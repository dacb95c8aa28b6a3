"""`analyze` beside another checkout: python -m benchmarks.analyze_speed PATH [label ...]

Each case runs in a fresh process for each checkout, on all cores, with 10 inputs. The first call starts from an empty
cache of compiled kernels, and counts the imports. The error is 1 − Q² on fresh points, as a geometric mean.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

# Runs, outputs, and how many calls to take the quickest of. The first case fills the cache for the others.
CASES = {"first": (100, 1, 1), "small": (100, 1, 3), "six": (100, 6, 1), "medium": (1000, 3, 1), "long": (10_000, 1, 1)}
_DEFAULT = ("first", "small", "six", "medium")


def model(x, m):
    """Up to six unrelated outputs, smooth and rough. None is a polynomial, so no candidate can stop early."""
    a, b, c, d, e = x.T[:5]
    falling = 1 / np.arange(1, x.shape[1] + 1)
    outputs = [
        np.sin(3 * x) @ falling + np.abs(a - b) + c * e,
        np.exp(-(x @ falling)) * (1 + np.sin(4 * c * d)),
        np.maximum(a + b * c, 1.2 * d) + 0.3 * x @ falling[::-1],
        np.cos(2 * x @ falling) + e**2,
        (1 + a) / (0.3 + b + c * d) + 0.2 * x.sum(axis=1),
        np.tanh(6 * (a - c)) * (1 + b) + np.sqrt(x @ falling),
    ]
    return outputs[0] if m == 1 else np.column_stack(outputs[:m])


def measure(label):
    n, m, repeats = CASES[label]
    x, fresh = np.split(np.random.default_rng(0).random((n + 2000, 10)), [n])
    start = time.perf_counter(), time.process_time()
    from indices import analyze
    from surrogates import Inputs

    inputs = Inputs({f"x{j}": "uniform(0, 1)" for j in range(10)})
    if label != "first":
        analyze(x[:30], model(x[:30], 1), inputs, rng=0)
        start = None
    times = []
    for _ in range(repeats):
        wall, cpu = start or (time.perf_counter(), time.process_time())
        result = analyze(x, model(x, m), inputs, rng=0)
        times.append((time.perf_counter() - wall, time.process_time() - cpu))
    truth = model(fresh, m)
    errors = np.square(result.surrogate.predict(fresh) - truth).mean(axis=0) / truth.var(axis=0)
    return *min(times), float(np.exp(np.log(errors).mean()))


def in_checkout(checkout, cache, label):
    source = checkout / "src" if (checkout / "src" / "indices").is_dir() else checkout
    environment = {key: value for key, value in os.environ.items() if not key.endswith("_THREADS")}
    environment |= {"PYTHONPATH": str(source.resolve()), "NUMBA_CACHE_DIR": str(cache)}
    command = [sys.executable, __file__, "--measure", label]
    return json.loads(subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout)


def main(other, labels):
    if not any((other / folder).is_dir() for folder in ("indices", "src/indices")):
        sys.exit(f"{other} is no checkout of sobolith.")
    with tempfile.TemporaryDirectory() as folder:
        for label in [label for label in CASES if label in (labels or _DEFAULT)]:
            ours = in_checkout(Path(__file__).parents[1], Path(folder, "ours"), label)
            theirs = in_checkout(other, Path(folder, "theirs"), label)
            print("{}: {:,} runs, {} outputs:".format(label, *CASES[label]), f"{theirs[0] / ours[0]:.1f} times faster")
            for name, figures in (("this", ours), ("other", theirs)):
                print("  {:6}{:7.1f} s, {:.1f} s of CPU, error {:.2e}".format(name, *figures), flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    if sys.argv[1] == "--measure":
        print(json.dumps(measure(sys.argv[2])))
    else:
        main(Path(sys.argv[1]), sys.argv[2:])
