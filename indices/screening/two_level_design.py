"""What all designs on the corners of the ranges share: fold-over, aliases and the analysis."""

import copy
from collections.abc import Mapping
from typing import Self

import numpy as np

from indices.display.estimate import Estimate
from indices.sampling.design import check_size
from indices.sampling.observed import Observed
from indices.screening import fractions
from indices.screening.contrasts import FactorialEffects, fit_contrasts
from indices.screening.ranges import cancelling_notes, range_notes, two_levels
from indices.screening.screened import ScreeningDesign
from indices.screening.sums_of_squares import cell_means, total_variances
from surrogates.compute.arguments import Array, check_count
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.groups import Groups
from surrogates.inputs.joint import InputsLike

_MOST_FACTORS_PAIRED = 128  # the pairs grow as the square
_READABLE_R2 = 0.8  # with less, an interaction could outweigh any main effect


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
            fit = fit_contrasts(matrix, pairs, y, self.confidence, is_whole=is_whole, is_exact=is_exact)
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
