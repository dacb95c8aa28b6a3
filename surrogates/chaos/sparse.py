"""Sparse regression: passes of forward selection and backward elimination, from a few starts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import linalg

from surrogates.chaos.basis_pursuit import pursue_basis
from surrogates.chaos.expansion import Expansion
from surrogates.chaos.polynomials import Polynomials
from surrogates.chaos.stepwise import prune_backward, select_forward, selection_cost
from surrogates.chaos.terms import Dictionary
from surrogates.compute.arguments import Array
from surrogates.compute.threads import blocks
from surrogates.designs.rows import spread_rows

# Judgements, which trade the time of a search against what it may miss.
MOST_TERMS = 400
_SEARCH_RUNS = 2500  # enough to tell which of so many terms matter
_MANY_TERMS = 8  # of one degree; among fewer, the largest always stands out
_SETTLED = 1e-12  # unexplained share of the variance at which another pass could change no decision
# A long search can fit noise with about half as many terms as runs, so it is believed only if it ends with fewer.
_CREDIBLE_SHARE = 0.4
_MOST_PURSUIT_WORK = 1.5e8  # terms × runs², for about a tenth of a second


def sparse_expansion(
    bases: Sequence[Polynomials],
    x: Array,
    y: Array,
    *,
    degree: int | None = None,
    most_terms: int = MOST_TERMS,
    passes: int = 3,
) -> Expansion:
    if len(y) > _SEARCH_RUNS and np.ptp(y):
        rows = spread_rows(y, _SEARCH_RUNS)
        found = sparse_expansion(bases, x[rows], y[rows], degree=degree, most_terms=most_terms, passes=passes)
        return _refitted(found, x, y)
    return Expansion(tuple(bases), *sparse_terms(Dictionary(bases, x, degree), y, most_terms, passes))


def sparse_terms(dictionary: Dictionary, y: Array, most_terms: int, passes: int = 3) -> tuple[Array, Array]:
    """The terms that pay their price, the constant first, and their coefficients."""
    centre = y.mean()
    spread = np.ptp(y)
    if spread == 0:
        return dictionary.terms[:1].astype(np.int64), y[:1].copy()
    target = (y - centre) / spread
    most = max(2, min(most_terms, len(y) - 1 - len(y) // 5))

    def extended(start: list[int]) -> tuple[list[int], float]:
        for index in start:
            dictionary.grow(index)
        return prune_backward(dictionary, target, select_forward(dictionary, target, start, most), most)

    def is_settled(terms: list[int], cost: float) -> bool:
        return cost < selection_cost(_SETTLED, len(y), len(terms), dictionary.prices[terms].sum())

    best, lowest = extended([0])
    if passes > 1 and not is_settled(best, lowest):
        others = [_from_whole_degree(dictionary, target, end, most) for end in dictionary.ends[:2] if end > _MANY_TERMS]
        best, lowest = min([(best, lowest), *others], key=lambda found: found[1])
    for _ in range(passes - 1):
        if is_settled(best, lowest):
            break
        terms, cost = extended(best)
        if cost >= lowest - 1e-6:
            break
        best = terms
        lowest = cost
    coefficients = spread * linalg.lstsq(dictionary.values(best).T, target, lapack_driver="gelsy")[0]
    coefficients[0] += centre
    return dictionary.terms[best].astype(np.int64), coefficients


def _refitted(expansion: Expansion, x: Array, y: Array) -> Expansion:
    """The same terms fitted to more runs. The normal equations give only the change, so their round-off is small."""
    gram = np.zeros((len(expansion.terms), len(expansion.terms)))
    pull = np.zeros(len(gram))
    for part in blocks(len(y), _SEARCH_RUNS):
        design = expansion.design(x[part])
        gram += design.T @ design
        pull += (y[part] - design @ expansion.coefficients) @ design
    norms = np.sqrt(gram.diagonal())
    change = linalg.lstsq(gram / np.outer(norms, norms), pull / norms, lapack_driver="gelsy")[0] / norms
    return replace(expansion, coefficients=expansion.coefficients + change)


def _from_whole_degree(dictionary: Dictionary, y: Array, end: int, most: int) -> tuple[list[int], float]:
    """Take as many of the first `end` terms as the runs allow, and only then drop the useless ones.

    Among many equal effects, such as inputs that act only in pairs, none pays its price until most others are in.
    """
    among = np.arange(end)
    if end > most and end * len(y) ** 2 <= _MOST_PURSUIT_WORK:
        sizes = np.abs(pursue_basis(dictionary.values(range(1, end)), y))
        among = 1 + np.argsort(-sizes, kind="stable")[: min(most, 2 * len(y) // 3)]
    chosen = select_forward(dictionary, y, [0], min(most, end), among)
    return prune_backward(dictionary, y, chosen, most if end <= most else max(2, int(_CREDIBLE_SHARE * len(y))))
