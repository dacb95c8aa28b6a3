"""What all designs on the corners of the ranges share: fold-over, aliases and the estimates of effects."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from indices.display.estimate import Estimate
from indices.display.tables import PAIRS_SHOWN, Column
from indices.sampling.design import check_size
from indices.sampling.intervals import student
from indices.sampling.observed import Observed
from indices.screening import fractions
from indices.screening.ranges import cancelling_notes, range_notes, two_levels
from indices.screening.screened import EFFECT, Screening, ScreeningDesign, squared_shares
from indices.screening.sums_of_squares import cell_means, total_variances
from surrogates.compute.arguments import Array, check_count
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.groups import Groups
from surrogates.inputs.joint import InputsLike

_SMALLEST_PAIR_SHOWN = 0.02  # of the largest main effect
# Lenth (1989): 1.5 times the median size estimates the noise, and sizes over 2.5 times that are taken as real.
_LENTH_FACTOR = 1.5
_LENTH_CUT = 2.5 * _LENTH_FACTOR
_LARGEST_FIT = 3 * 10**7  # values
_MOST_FACTORS_PAIRED = 128  # the pairs grow as the square
_READABLE_R2 = 0.8  # with less, an interaction could outweigh any main effect


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FactorialEffects(Screening):
    """Mean changes of the output from an input's low level to its high one.

    Attributes
    ----------
    effect : Estimate
        The main effects.
    interactions : dict
        The pair effects that the design separates from the main ones. A key such as "a*b = c*d" is their sum.
    r2 : ndarray
        The share of the variation that the main effects explain.
    """

    title: ClassVar[str] = "Two-level effects"
    columns: ClassVar[tuple[str, ...]] = ("effect",)
    _legend: ClassVar[dict[str, Column]] = {"effect": EFFECT}

    effect: Estimate
    interactions: dict[str, Estimate]
    r2: Array
    _interacting: Array

    def _largest_shares(self) -> Array:
        return squared_shares(self.effect) * self.r2 + self._interacting

    def _remarks(self, output: int) -> list[str]:
        index = ... if self.effect.value.ndim == 1 else output
        floor = _SMALLEST_PAIR_SHOWN * np.abs(self.effect.value[:, index]).max()
        pairs = sorted(self.interactions.items(), key=lambda item: -abs(item[1].value[index]))[:PAIRS_SHOWN]
        return [
            f"Interaction {name}: {pair[index]}"
            for name, pair in pairs
            if max(pair.low[index], -pair.high[index]) > floor
        ]


def _orthogonal_fit(matrix: Array, pairs: Array, y: Array) -> tuple[Array, Array, Array]:
    """Coefficients, their variances per unit of noise, and the residual sum of squares, by means of products."""
    n = len(y)
    crossed = [(matrix.T @ (matrix * column[:, None]))[pairs[:, 0], pairs[:, 1]] for column in y.T]
    coefficients = np.vstack([matrix.T @ y, np.column_stack(crossed)]) / n
    left = y.var(axis=0) - (coefficients**2).sum(axis=0)
    return coefficients, np.full(len(coefficients), 1 / n), n * np.where(left > 1e-14, left, 0)


def _general_fit(matrix: Array, pairs: Array, y: Array) -> tuple[Array, Array, Array] | None:
    if len(pairs) and len(y) * len(pairs) > _LARGEST_FIT:
        return None
    columns = np.column_stack([np.ones(len(y)), matrix, matrix[:, pairs[:, 0]] * matrix[:, pairs[:, 1]]])
    gram = columns.T @ columns
    if np.linalg.matrix_rank(gram, hermitian=True) < len(gram):
        return None
    inverse = np.linalg.inv(gram)
    coefficients = inverse @ (columns.T @ y)
    return coefficients[1:], np.diag(inverse)[1:], ((y - columns @ coefficients) ** 2).sum(axis=0)


def _fit_contrasts(
    matrix: Array, pairs: Array, y: Array, confidence: float, *, is_whole: bool, is_exact: bool
) -> tuple[Estimate, Diagnostic] | None:
    """The effects of the ±1 columns, then of `pairs` of them, and where their intervals come from.

    None if failed runs have confounded them; a design that `is_whole` is orthogonal.
    """
    fit = (_orthogonal_fit if is_whole else _general_fit)(matrix, pairs, y)
    if fit is None:
        return None
    coefficients, variances, residual = fit
    effects = np.where(np.abs(coefficients) < 1e-13, 0, 2 * coefficients)
    freedom = len(y) - 1 - len(coefficients)
    if is_exact:
        text = "The full factorial gives these effects exactly, if the code has no noise."
        return Estimate.exact(effects), Diagnostic(text, "exact-effects")
    if freedom:
        error = 2 * np.sqrt(variances[:, None] * residual / freedom)
        text = f"Intervals treat what the fitted effects leave as noise (degrees of freedom: {freedom})."
        return Estimate.around(effects, student(confidence, freedom) * error), Diagnostic(text, "residual-as-noise")
    sizes = np.sort(np.abs(effects), axis=0)
    kept = (sizes <= _LENTH_CUT * np.median(sizes, axis=0)).sum(axis=0)
    outputs = np.arange(y.shape[1])
    typical = (sizes[(kept - 1) // 2, outputs] + sizes[kept // 2, outputs]) / 2
    half_width = student(confidence, max(len(effects) / 3, 1)) * _LENTH_FACTOR * typical
    text = "No run is spare, so intervals assume most effects are null (Lenth)."
    return Estimate.around(effects, half_width), Diagnostic(text, "lenth-intervals")


class TwoLevelDesign(ScreeningDesign[FactorialEffects]):
    """A design with each input at the low or the high end of its range.

    Attributes
    ----------
    factors : tuple of str
        The inputs or groups that can vary.
    matrix : ndarray
        The runs as ±1, with a column for each factor.
    resolution : int or None
        3 if pairs bias the main effects, 4 if pairs are only confounded with each other; None if nothing is.
    """

    _is_deterministic = False
    _is_regular = True

    def __init__(
        self,
        inputs: InputsLike,
        groups: Groups | None,
        signs: Mapping[str, int] | None,
        replicates: int,
        confidence: float,
    ) -> None:
        super().__init__(inputs, groups, confidence, rng=0)
        self._low, self._high = two_levels(self.inputs, signs)
        self._replicates = check_count("replicates", replicates)
        self._varied = np.flatnonzero(self._holds @ (self._low != self._high))
        self.factors = tuple(self.names[i] for i in self._varied)
        if not self.factors:
            raise ValueError("Every input is constant. Give at least one a range.")

    def _lay_out(self, matrix: Array, *, fold: bool, replicates: int = 1) -> None:
        check_size(len(matrix) * replicates * (1 + fold), len(self.inputs), "Use fewer replicates or a fraction.")
        matrix = np.tile(matrix, (replicates, 1))
        self.matrix = np.vstack([matrix, -matrix]) if fold else matrix
        self.points = np.where((self.matrix > 0) @ self._holds[self._varied], self._high, self._low)
        g = len(self.factors)
        self._order_shows = len(self.points) > 8 * g
        self._notes = [*range_notes(self.inputs), *cancelling_notes(self._groups)]
        self.resolution = fractions.shortest_word(self.matrix) if self._is_regular else 3 + fold
        # The sets of pairs that are confounded with each other, but with no main effect.
        sets = fractions.alias_sets(self.matrix)[g:] if self._is_regular and g <= _MOST_FACTORS_PAIRED else []
        self._alias_labels = [self._alias_label(terms) for terms in sets]
        self._pairs = np.array([terms[0] for terms in sets], dtype=int).reshape(-1, 2)
        self._in_alias_set = np.zeros((g, len(sets)), dtype=bool)
        for k, terms in enumerate(sets):
            self._in_alias_set[np.ravel(terms), k] = True

    def fold_over(self) -> Self:
        """These runs followed by their mirror images, which frees the main effects from all pairs."""
        folded = copy.copy(self)
        folded._lay_out(self.matrix, fold=True)
        return folded

    def _label(self, term: tuple[int, ...]) -> str:
        return "*".join(self.factors[k] for k in term)

    @property
    def aliases(self) -> dict[str, list[str]]:
        """For each main effect or pair, the others of those that the design cannot tell from it."""
        sets = [[self._label(term) for term in terms] for terms in fractions.alias_sets(self.matrix)]
        return {name: [other for other in names if other != name] for names in sets if len(names) > 1 for name in names}

    def _analyze(self, observed: Observed) -> FactorialEffects:
        g = len(self.factors)
        resolution = self.resolution
        matrix = self.matrix[observed.complete].astype(float)
        y = observed.standard[observed.complete]
        is_whole = len(y) == len(self)
        is_exact = is_whole and resolution is None and len(y) == 2**g
        for pairs in (self._pairs, self._pairs[:0]):
            fit = _fit_contrasts(matrix, pairs, y, self.confidence, is_whole=is_whole, is_exact=is_exact)
            if fit:
                break
        else:
            raise ValueError(
                f"{len(y)} good runs cannot separate {g} effects. Repeat or correct the failed runs, or use morris."
            )
        found, source = fit
        variance = y.var(axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            r2 = (matrix @ found.value[:g] / 2).var(axis=0) / variance
            interacting = np.zeros((len(self.names), y.shape[1]))
            cube = cell_means((matrix > 0).astype(int), y)[0] if resolution is None else None
            if cube is not None:
                interacting[self._varied] = (total_variances(cube) - found.value[:g] ** 2 / 4) / variance
            else:
                interacting += np.where(r2 < _READABLE_R2, 1 - r2, 0)  # it could belong to any input
                interacting[self._varied] += self._in_alias_set[:, : len(pairs)] @ found.value[g:] ** 2 / 4 / variance
        if (r2 < _READABLE_R2).any():
            text = f"Main effects explain only {np.nanmin(r2):.0%} of the variation. Do not rank by them; use morris."
            observed.warnings.append(Diagnostic(text, "weak-main-effects"))
        observed.notes += [source, *self._notes]
        observed.notes.append(Diagnostic("Two levels cannot see an effect that rises and falls again.", "two-levels"))
        if resolution == 3:
            text = "At resolution 3, interactions bias the main effects. A fold-over removes that."
            observed.notes.append(Diagnostic(text, "aliased-main-effects"))
        effect = np.zeros((3, *interacting.shape))
        effect[:, self._varied] = found[:g]._parts
        paired = observed.physical(found[g:])
        return FactorialEffects(
            effect=observed.physical(Estimate(*effect)),
            interactions={self._alias_labels[k]: paired[k] for k in range(len(pairs))},
            r2=observed.shaped(r2),
            _interacting=observed.shaped(interacting),
            **self._fields(observed),
        )

    def _alias_label(self, terms: list[tuple[int, ...]]) -> str:
        signs = [self.matrix[0, list(term + terms[0])].prod() for term in terms]
        return " = ".join("-" * int(sign < 0) + self._label(term) for sign, term in zip(signs, terms, strict=True))
