"""Order a chaos's terms for Horner's rule, so that evaluating it takes about one multiply-add a term.

Terms that differ only in their last factor share the others, their stem. Each stem sums its own coefficient, its terms
and its children, then hands the sum, times its last factor, to its parent. Children come before their parent, so only
one partial sum a depth is held. In a large chaos, the products of the later inputs' factors are computed first and
serve as last factors, which leaves fewer stems with longer sums.
"""

from collections import defaultdict
from typing import NamedTuple, TypeAlias

import numpy as np

from surrogates.compute.arguments import Array

Factors: TypeAlias = tuple[int, ...]  # numbered by input, then by degree

_MANY_TERMS = 150
_MOST_PRODUCTS = 80  # that stay in the fastest cache


class Stems(NamedTuple):
    products: Array  # the two factors of each further one
    links: Array  # for each stem: its depth, last factor, the end of its terms, and whether a sibling came before it
    constants: Array  # for each stem: its own coefficient, and its parent's
    endings: Array  # each term's last factor
    weights: Array


def cheapest_stems(terms: Array, coefficients: Array) -> Stems:
    degrees = terms.max(axis=0)
    before = np.cumsum(degrees) - degrees
    factor_lists = [tuple(row[row >= 0].tolist()) for row in np.where(terms > 0, before + terms - 1, -1)]
    count = int(degrees.sum())
    splits = [count]
    if len(terms) > _MANY_TERMS:
        splits += before[len(before) // 2 :][:3].tolist()
    options = [_shared_stems(factor_lists, coefficients, split, count) for split in splits]
    return min(options, key=_cost)


def _cost(stems: Stems) -> tuple[bool, int]:
    """A stem costs about as much as a product."""
    return len(stems.products) > _MOST_PRODUCTS, len(stems.products) + len(stems.links)


def _shared_stems(factor_lists: list[Factors], coefficients: Array, split: int, count: int) -> Stems:
    """Each term's factors from `split` on are merged into one, which is numbered after the `count` plain ones."""
    products: dict[tuple[int, int], int] = {}
    weights: dict[Factors, float] = defaultdict(float)
    for whole, coefficient in zip(factor_lists, coefficients.tolist(), strict=True):
        factors = list(whole)
        while len(factors) > 1 and factors[-2] >= split:
            pair = factors.pop(), factors.pop()
            factors.append(products.setdefault(pair, count + len(products)))
        weights[tuple(factors)] += coefficient
    stems = {(), *(whole[:k] for whole in weights for k in range(len(whole)))}
    leaves: dict[Factors, list[Factors]] = defaultdict(list)
    for whole in sorted(weights.keys() - stems):
        leaves[whole[:-1]].append(whole)
    links = []
    constants = []
    ordered: list[Factors] = []
    parents = set()
    for stem in sorted(stems, reverse=True):
        ordered += leaves[stem]
        links.append((len(stem), stem[-1] if stem else 0, len(ordered), stem[:-1] in parents))
        constants.append((weights[stem], weights[stem[:-1]]))
        parents.add(stem[:-1])
    return Stems(
        np.array(list(products), dtype=np.int64).reshape(-1, 2),
        np.array(links, dtype=np.int64),
        np.array(constants, dtype=float),
        np.array([whole[-1] for whole in ordered], dtype=np.uint32),
        np.array([weights[whole] for whole in ordered], dtype=float),
    )
