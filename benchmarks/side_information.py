"""What coarse runs and gradients add to 2d + 4 fine runs, beside SMT: python -m benchmarks.side_information [seeds]

Each row has 25d coarse runs at other points, or the gradient at each fine run. An error is the largest in any index,
as a median over seeds. SMT gets the same runs, in its multi-fidelity kriging (MFK) or gradient-enhanced one (GEKPLS).
"""

import sys
import warnings

import numpy as np

import sobolith as sb
from benchmarks.accuracy.peers import integrated_indices
from benchmarks.accuracy.problems import AWKWARD
from benchmarks.accuracy.scoring import FLOOR, judge, reference_indices

NAMES = ("bump", "corner", "resonance", "reaction")


def coarse_model(problem, x):
    """A discretisation error: a wrong gain, a shift of the first input, and a drift along the second."""
    spreads = np.array([distribution.std() for distribution in problem.distributions])
    shifted = x + 0.1 * spreads * (np.arange(len(spreads)) == 0)
    scale = problem.model(problem.design(200, 0)).std()
    return 0.85 * problem.model(shifted) + 0.2 * scale * x[:, 1] / spreads[1]


def gradients(problem, x):
    steps = np.diag([1e-5 * distribution.std() for distribution in problem.distributions])
    return np.column_stack([(problem.model(x + h) - problem.model(x - h)) / (2 * h.sum()) for h in steps])


def smt_indices(problem, x, y, kind, side):
    from smt.applications.mfk import MFK
    from smt.surrogate_models import GEKPLS

    d = x.shape[1]
    if kind == "coarse":
        model = MFK(theta0=[0.1] * d, n_start=2, hyper_opt="Cobyla", print_global=False)
        model.set_training_values(*side, name=0)
        model.set_training_values(x, y)
    else:
        limits = np.array([distribution.ppf([1e-3, 1 - 1e-3]) for distribution in problem.distributions])
        model = GEKPLS(theta0=[0.1] * 2, n_comp=2, extra_points=d, xlimits=limits, n_start=2, print_global=False)
        model.set_training_values(x, y)
        for j in range(d):
            model.set_training_derivatives(x, side[:, j], j)
    model.train()
    return integrated_indices(lambda points: model.predict_values(points)[:, 0], problem.inputs, 1e7)


def trial(problem, exact, seed):
    d = len(problem.distributions)
    x = problem.design(2 * d + 4, seed)
    y = problem.model(x)
    others = problem.design(25 * d, seed + 1000)
    figures = [judge(sb.analyze(x, y, problem.inputs, rng=seed), exact)[0]]
    for kind, side in (("coarse", (others, coarse_model(problem, others))), ("gradients", gradients(problem, x))):
        error, coverage, _ = judge(sb.analyze(x, y, problem.inputs, rng=seed, **{kind: side}), exact)
        figures += [error, np.abs(smt_indices(problem, x, y, kind, side) - exact).max(), coverage]
    return figures


def main(seeds=3):
    warnings.simplefilter("ignore")
    headings = "alone", "coarse", "MFK", "coverage", "gradients", "GEKPLS", "coverage"
    print(f"{'':12}" + "".join(f"{heading:>10}" for heading in headings))
    rows = []
    for name in NAMES:
        exact = reference_indices(AWKWARD[name])
        found = np.array([trial(AWKWARD[name], exact, seed) for seed in range(seeds)])
        rows.append(np.where([heading == "coverage" for heading in headings], found.mean(axis=0), np.median(found, 0)))
        print(f"{name:12}" + "".join(f"{figure:10.3f}" for figure in rows[-1]), flush=True)
    means = np.exp(np.log(np.maximum(rows, FLOOR)).mean(axis=0))
    print(f"{'over alone':12}" + "".join(f"{means[k] / means[0]:10.2f}" if k % 3 else " " * 10 for k in range(7)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
