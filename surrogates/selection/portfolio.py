"""The candidates that the automatic surrogate tries, and how they give way to the size of the problem."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from surrogates.chaos.expansion import Expansion
from surrogates.chaos.polynomials import polynomials
from surrogates.chaos.sparse import MOST_TERMS, sparse_expansion
from surrogates.compute.arguments import Array
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.coordinates import Coordinate, coordinates
from surrogates.inputs.joint import Inputs
from surrogates.kriging.likelihood import Structure
from surrogates.kriging.ridge import overshoots, ridge_guesses
from surrogates.kriging.training import polynomial_trend, spread_rows, train
from surrogates.selection.candidates import Fits, Fitter, Predictor
from surrogates.selection.warped_chaos import fit_warped_chaos

FAMILIES = ("chaos", "kriging")
MOST_CHAOS_RUNS = 10_000
MOST_KRIGING_RUNS = 2000
_CHAOS = "chaos"
_PILOT = "radial kriging"
_IN_VALUES = "chaos in values"  # where the chaos takes a heavy-tailed input by its normal score


@dataclass(frozen=True)
class Effort:
    """Set by the size of the problem alone, never by the clock, so that results repeat."""

    folds: int
    starts: int
    steps: int
    tuning_runs: int
    level: int  # 2 tries every candidate, 1 the main ones, 0 one of each family

    @classmethod
    def for_size(cls, n: int, d: int) -> "Effort":
        tuning_runs = int(np.clip(np.sqrt(5e6 / d), 200, 500))
        work = min(n, tuning_runs) ** 2 * (d + min(n, tuning_runs) / 25)  # one evaluation of a likelihood
        if work < 6e4:
            return cls(10, 2, 80, tuning_runs, 2)
        if work < 1.5e6:
            return cls(5, 1, 80, tuning_runs, 2)
        return cls(5, 1, 50, tuning_runs, 1)

    def lighter(self) -> "Effort":
        return replace(self, starts=1, steps=min(self.steps, 40), level=0)

    def notes(self, n: int, families: Collection[str]) -> list[str]:
        notes: list[str] = []
        if self.level < 2:
            notes.append(Diagnostic("At this size only the main candidate surrogates were tried.", "fewer-candidates"))
        if "kriging" in families and n > self.tuning_runs:
            used = f"{MOST_KRIGING_RUNS:,} of the" if n > MOST_KRIGING_RUNS else "all"
            text = f"Kriging was tuned on {self.tuning_runs} runs and conditioned on {used} {n:,} runs."
            notes.append(Diagnostic(text, "kriging-on-subset"))
        if "chaos" in families and n > MOST_CHAOS_RUNS:
            text = f"The chaos was fitted to {MOST_CHAOS_RUNS:,} of the {n:,} runs."
            notes.append(Diagnostic(text, "chaos-on-subset"))
        return notes


def portfolio(inputs: Inputs, families: Collection[str], effort: Effort) -> dict[str, Fitter]:
    plain = coordinates(inputs)
    logs = coordinates(inputs, "log")
    chaos = partial(sparse_expansion, tuple(map(polynomials, plain)))
    warped = partial(fit_warped_chaos, tuple(map(polynomials, logs)), most_terms=MOST_TERMS)

    def kriging(axes: tuple[Coordinate, ...], kernel: str, *, product: bool = True, ridge: bool = False) -> Fitter:
        return partial(_kriging, effort, axes, Structure(kernel, product, True, True, ridge=ridge))

    values = coordinates(inputs, "value")
    in_values = partial(sparse_expansion, tuple(map(polynomials, values)), degree=2)
    # Name, the families that it needs, the least effort at which it is tried, and its fitter.
    offers: list[tuple[str, set[str], int, Fitter]] = [
        (_CHAOS, {"chaos"}, 0, partial(_chaos, chaos)),
        *([(_IN_VALUES, {"chaos"}, 0, partial(_chaos, in_values))] if values != plain else []),
        ("transformed chaos", {"chaos"}, 2, partial(_chaos, warped)),
        (_PILOT, {"kriging"}, 0, kriging(logs, "matern52", product=False)),
        ("product kriging", {"kriging"}, 1, kriging(plain, "squared_exponential")),
        ("smooth ridge kriging", {"kriging"}, 2, kriging(plain, "squared_exponential", ridge=True)),
        ("rough ridge kriging", {"kriging"}, 1, kriging(logs, "matern52", ridge=True)),
        ("chaos kriging", {"chaos", "kriging"}, 2, partial(_chaos_kriging, effort, plain)),
    ]
    return {name: fit for name, needs, level, fit in offers if needs <= set(families) and level <= effort.level}


def _chaos(fit: Callable[[Array, Array], Predictor], fits: Fits) -> Predictor:
    return fit(*_at_most(MOST_CHAOS_RUNS, fits))


def _kriging(effort: Effort, axes: tuple[Coordinate, ...], structure: Structure, fits: Fits) -> Predictor:
    guesses = ridge_guesses(fits[_PILOT]) if structure.ridge else ()
    options = {"starts": len(guesses) or effort.starts, "steps": effort.steps, "tuning_runs": effort.tuning_runs}
    x, y = _at_most(MOST_KRIGING_RUNS, fits)
    process = train(structure, axes, polynomial_trend(axes, 0), x, y, guesses=guesses, **options)
    return fits[_PILOT] if structure.ridge and overshoots(process, y) else process


def _chaos_kriging(effort: Effort, axes: tuple[Coordinate, ...], fits: Fits) -> Predictor:
    """The leading terms of the chaos as a trend (Schöbi, Sudret and Wiart 2015)."""
    chaos = fits[_CHAOS]
    (x, y) = _at_most(MOST_KRIGING_RUNS, fits)
    order = np.argsort(-np.abs(chaos.coefficients[1:]), kind="stable")[: min(len(y), effort.tuning_runs) // 4]
    terms = chaos.terms[[0, *(order + 1)]]
    trend = Expansion(chaos.bases, terms, np.zeros(len(terms)))
    return train(Structure("matern52", True), axes, trend, x, y, starts=1, steps=30, tuning_runs=effort.tuning_runs)


def _at_most(most: int, fits: Fits) -> tuple[Array, Array]:
    rows = spread_rows(fits.y, most)
    return fits.x[rows], fits.y[rows]
