"""Terms of a chaos, as rows of degrees: their values at the runs, and the candidates of a sparse fit."""

from collections.abc import Sequence
from functools import lru_cache
from math import comb
from typing import Protocol

import numpy as np

from surrogates.chaos.polynomials import Polynomials
from surrogates.compute.arguments import Array
from surrogates.compute.jit import lean_kernel
from surrogates.compute.strips import padded

LARGEST_BASIS = 100_000  # terms: a limit on memory, at 0.8 MB a run
# These limits are judgements, which bound the time of a search.
_MOST_CANDIDATES = 12_000  # beyond the linear terms; a step of the search costs their number
_MOST_PAIRS = 7500  # every pair of up to about 120 inputs
_MOST_HIGHER_SEEDS = 1300  # first terms of each kind beyond the pairs
_MOST_FACTORS = 12  # inputs in one term
_SEED_DEGREE = 4  # up to which each input's own terms are offered from the start
_LEADING_TERMS = 20  # accepted terms that may bring in a new input
_HIGHEST_SEARCHED = 24  # degree in one input
_DEGREE_PRICE = 0.7  # log 2: each degree is half as likely as the one before


class Basis(Protocol):
    """Functions 1 to `highest` of one input. They are graded if each builds on those before it, as polynomials do."""

    @property
    def highest(self) -> int: ...
    @property
    def is_graded(self) -> bool: ...
    @property
    def degrees(self) -> Array: ...
    def fill(self, x: Array, rows: Array) -> None: ...


def total_degree_terms(bases: Sequence[Polynomials], degree: int) -> Array:
    """All terms up to a total degree, the constant first. Every contrast of a category counts as degree 1."""
    terms = np.zeros((1, 0), dtype=np.int64)
    used = np.zeros(1, dtype=np.int64)
    for basis in bases:
        own = np.arange((basis.highest if basis.contrasts is not None else min(basis.highest, degree)) + 1)
        totals = used[:, None] + (np.minimum(own, 1) if basis.contrasts is not None else own)
        rows, picks = np.nonzero(totals <= degree)
        if len(rows) > LARGEST_BASIS:
            raise ValueError(
                f"The whole basis of degree {degree} in {len(bases)} inputs has about "
                f"{max(comb(len(bases) + degree, degree), len(rows)):,} terms. Lower the degree, or use sparse=True."
            )
        terms = np.column_stack([terms[rows], picks])
        used = totals[rows, picks]
    return terms[np.argsort(used, kind="stable")]


def basis_table(bases: Sequence[Basis], x: Array, degrees: Array) -> tuple[Array, Array]:
    """Rows ψ_1 … ψ_degree of each input in turn; ψ_k of input j is row `starts[j] + k − 1`."""
    starts = np.concatenate([[0], np.cumsum(degrees)])
    table = np.empty((starts[-1], len(x)))
    for j in np.flatnonzero(degrees).tolist():
        bases[j].fill(x[:, j], table[starts[j] : starts[j + 1]])
    return table, starts


def _term_values(table: Array, starts: Array, terms: Array) -> Array:
    """One row a term, one column a point."""
    values = np.ones((len(terms), table.shape[1]))
    owners, inputs = np.nonzero(terms)
    rows = starts[inputs] + terms[owners, inputs] - 1
    places = np.arange(len(owners)) - np.searchsorted(owners, owners)  # 0 for each term's first factor, and so on
    for place in range(places.max(initial=-1) + 1):
        values[owners[places == place]] *= table[rows[places == place]]
    return values


def design_matrix(bases: Sequence[Polynomials], terms: Array, x: Array) -> Array:
    """Shape (n, terms)."""
    return _term_values(*basis_table(bases, x, terms.max(axis=0)), terms).T


class Dictionary:
    """Terms, and the price in log-likelihood that each must pay to enter.

    The constant comes first, the terms of degree 1 end at `ends[0]`, and those of degree 2 at `ends[1]`. A term's
    values are not stored: they are the product of the rows of `table` that its row of `factors` lists, up to a −1.
    """

    def __init__(self, bases: Sequence[Basis], x: Array, degree: int | None = None) -> None:
        d = x.shape[1]
        self.is_orthonormal = all(isinstance(basis, Polynomials) for basis in bases)
        ungraded = np.array([not basis.is_graded for basis in bases])
        distinct = 1 + np.count_nonzero(np.diff(np.sort(x, axis=0), axis=0), axis=0)
        highest = np.array([basis.highest for basis in bases])
        searched = np.minimum(distinct - 1, _HIGHEST_SEARCHED if degree is None else degree)
        highest = np.where(ungraded, highest, np.minimum(highest, searched))
        self._values, self._starts = basis_table(bases, x, highest)
        self.table = padded(np.vstack([self._values, np.ones(len(x))]))
        input_price = np.log(max(2, int(np.count_nonzero(highest))))
        degrees = np.concatenate([basis.degrees[:most] for basis, most in zip(bases, highest, strict=True)])
        self._rules = highest, degrees, 3 * _HIGHEST_SEARCHED if degree is None else degree, input_price

        seeds, self._steps = _seeds_and_steps(tuple(highest.tolist()), tuple(ungraded.tolist()))
        capacity = _MOST_CANDIDATES + len(seeds[0])
        self.terms = np.empty((capacity, d), dtype=np.int16)
        self.factors = np.empty((capacity, _MOST_FACTORS + 1), dtype=np.int32)
        self.prices = np.empty(capacity)
        self.size = 0
        self._slots = np.zeros(2 ** (capacity.bit_length() + 1), dtype=np.int32)
        self._grown: set[int] = set()
        self._active = np.zeros(d, dtype=bool)
        self._minor_steps = self._steps[:0]
        origin = np.zeros(d, dtype=np.int16)
        self.ends = [self._offer(origin, terms) for terms in seeds]

    def grow(self, index: int) -> None:
        """Offer the terms one or two degrees above or below this one in one input.

        An input that the leading terms never brought in is unlikely to interact with a minor one, so is not offered.
        """
        if index in self._grown:
            return
        self._grown.add(index)
        term = self.terms[index]
        if term[~self._active].any():
            self._active |= term > 0
            self._minor_steps = self._steps[self._steps[:, self._active].any(axis=1)]
        self._offer(term, self._steps if len(self._grown) <= _LEADING_TERMS else self._minor_steps)

    def values(self, indices: Sequence[int]) -> Array:
        """One row a term, one column a run."""
        return _term_values(self._values, self._starts, self.terms[indices])

    def _offer(self, term: Array, steps: Array) -> int:
        lists = self.terms, self.factors, self.prices, self._slots
        self.size = _add_terms(term, steps, *self._rules, self._starts, *lists, self.size)
        return self.size


@lru_cache(maxsize=16)
def _seeds_and_steps(highest: tuple[int, ...], ungraded: tuple[bool, ...]) -> tuple[list[Array], Array]:
    """The first terms, of degree 1, 2 and more, and the changes that lead from a term to its neighbours.

    Interactions may come without main effects, so the lowest are offered from the start where they are few.
    """
    d = len(highest)

    def single(degree: int) -> Array:
        reach = np.where(ungraded, highest, np.minimum(highest, degree))
        inputs, degrees = np.nonzero(np.arange(1, reach.max(initial=0) + 1) <= reach[:, None])
        terms = np.zeros((len(inputs), d), dtype=np.int16)
        terms[np.arange(len(inputs)), inputs] = degrees + 1
        return terms

    def products(first: Array, second: Array, most: int) -> Array:
        return (first[:, None] + second).reshape(-1, d) if len(first) * len(second) <= most else first[:0]

    linear = single(1)
    steps = single(2)
    pairs = products(linear, linear, 2 * _MOST_PAIRS)
    higher = [
        single(_SEED_DEGREE),
        products(steps, steps, 2 * _MOST_HIGHER_SEEDS),
        products(pairs, linear, _MOST_HIGHER_SEEDS),
    ]
    seeds = [np.pad(linear, ((1, 0), (0, 0))), np.vstack([steps, pairs]), np.vstack(higher)]
    return seeds, np.vstack([steps, -steps])


@lean_kernel
def _add_terms(
    term: Array,
    steps: Array,
    highest: Array,
    degrees: Array,
    most_degree: int,
    input_price: float,
    starts: Array,
    terms: Array,
    factors: Array,
    prices: Array,
    slots: Array,
    size: int,
) -> int:
    """Append term + step for each step, if it is allowed and new; return the new size.

    `slots` is a hash table with linear probing, of 1 + each term's index. `degrees` has one a row of the table.
    """
    for s in range(len(steps)):
        if size == len(terms):
            break
        allowed = True
        degree = 0
        count = 0
        key = 0
        for j in range(len(term)):
            own = term[j] + steps[s, j]
            terms[size, j] = own
            if own:
                allowed &= (own > 0) & (own <= highest[j]) & (count < _MOST_FACTORS)
                factors[size, count % _MOST_FACTORS] = starts[j] + own - 1
                degree += degrees[starts[j] + own - 1] if allowed else 0
                count += 1
                key = (key * 40503 + (starts[j] + own) * 2654435761) & 0xFFFFFFFF
        if not allowed or degree > most_degree:
            continue
        factors[size, count] = -1
        slot = (key >> 8) % len(slots)
        while slots[slot]:
            k = 0
            while k <= count and factors[slots[slot] - 1, k] == factors[size, k]:
                k += 1
            if k > count:
                break
            slot = (slot + 1) % len(slots)
        if not slots[slot]:
            prices[size] = _DEGREE_PRICE * (degree - count) + input_price * count
            size += 1
            slots[slot] = size
    return size
