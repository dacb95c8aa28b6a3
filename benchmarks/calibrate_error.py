"""Fit the constants of the error's formula: python -m benchmarks.calibrate_error

They are fitted on our awkward and rough models, on Latin hypercubes and on the awkward designs. The published models
are left out of the fit, and judge it. Copy the constants into surrogates/error/formula.py. It takes about ten minutes.
"""

from dataclasses import astuple, dataclass

import numpy as np
from scipy import optimize
from scipy.special import expit

import sobolith as sb
from benchmarks.accuracy.peers import integrated_indices
from benchmarks.accuracy.problems import AWKWARD, PUBLISHED
from benchmarks.accuracy.rough import ROUGH
from benchmarks.accuracy.scoring import FLOOR
from benchmarks.awkward_designs import DESIGNS, two_levels
from indices.analysis.intervals import index_intervals
from indices.analysis.links import declared_dependence
from indices.analysis.surrogate_indices import other_errors, shares_and_error
from surrogates.error.formula import FORMULA, ErrorFormula
from surrogates.error.model import ErrorTerms

# What is asked of the constants. The coverage has a margin for models that are not here.
COVERAGE = 0.965
PRICE_OF_MISSES = 12  # one analysis in a hundred that misses by 0.1 is as bad as intervals 12% wider
MOST_INPUTS = 12  # of a model that is run on the awkward designs, which grow with the inputs


@dataclass(frozen=True)
class Trial:
    design: str
    terms: ErrorTerms
    value: np.ndarray
    other_errors: np.ndarray
    exact: np.ndarray


def trials_of(problems):
    for seed, problem in enumerate(problems.values()):
        inputs = problem.inputs
        d = len(inputs)
        exact = np.array(integrated_indices(problem.model, inputs, 1e9))[..., None]
        tables = [("hypercube", problem.design(problem.budgets[k // 2], k)) for k in range(3)]
        for design in DESIGNS if d <= MOST_INPUTS else ():
            if design is not two_levels:  # whose upper ends are 1 by rule
                tables.append((design.__name__, problem.quantiles(design(d, np.random.default_rng(seed)))))
        for name, x in tables:
            surrogate = sb.AutoSurrogate(inputs, rng=seed).fit(x, problem.model(x))
            masks = np.eye(d, dtype=bool)
            rng = np.random.default_rng(seed)
            shares, error = shares_and_error(surrogate, inputs, declared_dependence(inputs), masks, masks, rng)
            terms = surrogate.error_.terms(inputs, surrogate.error_.gaps(inputs))
            yield Trial(name, terms, shares.value, other_errors(shares, error, np.zeros(d), masks), exact)


def scores(trials, formula):
    """For each trial: the coverage, the same smoothed for the optimiser, the worst miss, and the log of the width."""
    rows = []
    for trial in trials:
        found = index_intervals(trial.value, trial.terms.shares(formula), trial.other_errors, 0.95)
        outside = np.maximum(found.low - trial.exact, trial.exact - found.high) - 2e-4
        matters = trial.exact > 0.02
        smoothed = expit(-outside / (0.05 * found.width + 1e-9))
        width = np.log(found.width[matters].mean() + FLOOR)
        rows.append([(outside <= 0)[matters].mean(), smoothed[matters].mean(), outside.max(), width])
    return np.array(rows).T


def fit(trials):
    has_gap = np.array([bool(trial.terms.gaps) for trial in trials])

    def cost(logarithms):
        _, coverage, miss, width = scores(trials, ErrorFormula(*np.exp(logarithms)))
        shortfalls = [max(COVERAGE - coverage[kind].mean(), 0) for kind in (has_gap, ~has_gap)]
        return width.mean() + PRICE_OF_MISSES * (miss / 0.1).clip(0, 1).mean() + 3000 * np.square(shortfalls).sum()

    start = np.log([0.3, 0.3, 0.3])
    options = {"initial_simplex": start + np.eye(4, 3), "xatol": 0.02, "fatol": 1e-4}
    return ErrorFormula(*np.exp(optimize.minimize(cost, start, method="Nelder-Mead", options=options).x))


def show(title, trials, formula):
    coverage, _, miss, width = scores(trials, formula)
    designs = np.array([trial.design for trial in trials])
    print(f"\n{title:24}{'coverage':>9}{'misses':>8}{'width':>8}")
    for name, chosen in [*((name, designs == name) for name in dict.fromkeys(designs)), ("all", designs != "")]:
        figures = coverage[chosen].mean(), (miss[chosen] > 0.05).mean(), np.exp(width[chosen].mean())
        print("{:24}{:9.3f}{:8.3f}{:8.3f}".format(name, *figures), flush=True)


def main():
    training = list(trials_of(AWKWARD | ROUGH))
    formula = fit(training)
    print("fitted:", np.round(astuple(formula), 2), "in use:", astuple(FORMULA))
    show("fitted on", training, formula)
    show("left out", list(trials_of(PUBLISHED)), formula)


if __name__ == "__main__":
    main()
