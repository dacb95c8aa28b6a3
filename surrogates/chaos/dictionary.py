"""The candidate terms of a sparse chaos. They grow around the accepted ones, so no full basis is ever listed."""

from collections.abc import Sequence

import numpy as np

from surrogates.chaos.polynomials import Polynomials
from surrogates.chaos.terms import basis_table, term_values
from surrogates.compute.arguments import Array

_MOST_VALUES = 1.2e7
_MOST_CANDIDATES = 12_000
_SEED_DEGREE = 4
_LEADING_TERMS = 20
_HIGHEST_SEARCHED = 24
_DEGREE_PRICE = 0.7


class Dictionary:
    """Terms, their values at the runs, and the price in log-likelihood that each must pay to enter."""

    def __init__(self, bases: Sequence[Polynomials], x: Array, degree: int | None = None) -> None:
        n, d = x.shape
        self._categorical = np.array([basis.contrasts is not None for basis in bases])
        self._degree = degree if degree is not None else 3 * _HIGHEST_SEARCHED
        distinct = np.array([len(np.unique(column)) for column in x.T])
        highest = np.array([basis.highest for basis in bases])
        searched = np.minimum(distinct - 1, _HIGHEST_SEARCHED if degree is None else degree)
        self._highest = np.where(self._categorical, highest, np.minimum(highest, searched))
        self._counted = np.where(self._categorical, 1, np.iinfo(np.int64).max)  # any contrast counts as degree 1
        self._table, self._starts = basis_table(bases, x, self._highest)
        self._input_price = np.log(max(2, int(np.count_nonzero(self._highest))))

        capacity = int(max(min(_MOST_CANDIDATES, _MOST_VALUES / n), 2 * d + 200))
        self.terms = np.zeros((capacity, d), dtype=np.int64)
        self.values = np.empty((capacity, n))
        self.prices = np.zeros(capacity)
        self.size = 0
        self._known: set[bytes] = set()
        self._grown: set[int] = set()
        self._steps = self._single_input_terms(2)
        self._stepped = self._steps.argmax(axis=1)
        self._active = np.zeros(d, dtype=bool)
        self._seed()

    def _single_input_terms(self, degree: int) -> Array:
        reach = np.where(self._categorical, self._highest, np.minimum(self._highest, degree))
        inputs, degrees = np.nonzero(np.arange(1, reach.max(initial=0) + 1) <= reach[:, None])
        terms = np.zeros((len(inputs), len(reach)), dtype=np.int64)
        terms[np.arange(len(inputs)), inputs] = degrees + 1
        return terms

    def _seed(self) -> None:
        """Interactions may come without main effects, so the lowest are offered from the start where they are few."""
        linear = self._single_input_terms(1)
        d = self.terms.shape[1]
        self._add(np.zeros((1, d), dtype=np.int64))
        self._add(linear)
        self.linear_terms = self.size - 1  # they follow the constant
        self._add(self._single_input_terms(_SEED_DEGREE if len(self.terms) > 12 * d else 2))
        room = min(1300, len(self.terms) // 3)
        for first, second in ((linear, linear), (self._steps, self._steps)):
            if len(first) * len(second) <= 2 * room:
                self._add((first[:, None] + second).reshape(-1, d))
        if len(linear) ** 3 <= room:
            self._add((linear[:, None, None] + linear[:, None] + linear).reshape(-1, d))

    def grow(self, index: int) -> None:
        """Offer the terms one or two degrees above or below this one in one input.

        An input that the leading terms never brought in is unlikely to interact with a minor one, so is not offered.
        """
        if index not in self._grown and self.size < len(self.terms):
            self._grown.add(index)
            term = self.terms[index]
            self._active |= term > 0
            steps = self._steps if len(self._grown) <= _LEADING_TERMS else self._steps[self._active[self._stepped]]
            self._add(np.concatenate([term + steps, term - steps[steps @ term > 0]]))

    def _add(self, terms: Array) -> None:
        degrees = np.minimum(terms, self._counted).sum(axis=1)
        keys = terms.astype(np.uint16)  # a negative degree wraps to above the highest
        allowed = np.flatnonzero((keys <= self._highest).all(axis=1) & (degrees <= self._degree))
        offered = dict(zip(keys[allowed].view(f"V{2 * keys.shape[1]}")[:, 0].tolist(), allowed.tolist(), strict=True))
        fresh = [i for key, i in offered.items() if key not in self._known][: len(self.terms) - self.size]
        self._known.update(offered)
        terms = terms[fresh]
        new = slice(self.size, self.size + len(fresh))
        self.terms[new] = terms
        self.values[new] = term_values(self._table, self._starts, terms)
        self.prices[new] = _DEGREE_PRICE * degrees[fresh] + (self._input_price - _DEGREE_PRICE) * (terms > 0).sum(
            axis=1
        )
        self.size = new.stop
