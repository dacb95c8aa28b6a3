"""How closely the generated C follows predict: python -m benchmarks.source

gap       the largest difference on fresh points, over the output's standard deviation
plain     the same for the plain doubles in which large batches are predicted
"""

import ctypes
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import sobolith as sb
from benchmarks.accuracy.problems import AWKWARD, PUBLISHED

POINTS = 500


def in_c(source, x):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.c").write_text(source)
        subprocess.run(
            ["cc", "-O2", "-march=native", "-shared", "-fPIC", "model.c", "-o", "model.so", "-lm"],
            cwd=folder,
            check=True,
        )
        predict = ctypes.CDLL(f"{folder}/model.so").predict
    predict.argtypes = [np.ctypeslib.ndpointer(float)] * 2
    y = np.empty((len(x), 1))
    for point, row in zip(np.ascontiguousarray(x), y, strict=True):
        predict(point, row)
    return y[:, 0]


def measure(problem, runs):
    x = problem.design(runs, 0)
    surrogate = sb.AutoSurrogate(problem.inputs).fit(x, problem.model(x))
    fresh = problem.design(POINTS, 1)
    predicted = surrogate.predict(fresh)
    others = in_c(surrogate.to_source("c"), fresh), surrogate.predict_encoded(fresh)
    return np.abs(others - predicted).max(axis=1) / predicted.std()


def main():
    print(f"{'problem':24}{'runs':>5}{'gap':>10}{'plain':>10}")
    rows = []
    for name, problem in (PUBLISHED | AWKWARD).items():
        runs = problem.budgets[1]
        rows.append(measure(problem, runs))
        print(f"{name:24}{runs:5}", *(f"{figure:9.1e}" for figure in rows[-1]), flush=True)
    print(f"{'largest':29}", *(f"{figure:9.1e}" for figure in np.max(rows, axis=0)))


if __name__ == "__main__":
    main()
