"""Evaluate a chaos at about one multiply-add a term.

Terms that differ only in their last factor share the others, their stem. This is Horner's rule on the tree of stems:
each sums its own terms and its children, then hands the sum, times its last factor, to its parent. Children come before
their parent, so only one partial sum a depth is held. In a large chaos, the products of the later inputs' factors are
computed first and serve as last factors, which leaves fewer stems with longer sums.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from surrogates.chaos.polynomials import Polynomials
from surrogates.compute.arguments import Array
from surrogates.compute.jit import kernel
from surrogates.compute.lanes import LANES, aligned_table, load, spread, store

_MANY_TERMS = 150
_STEM_COST = 3  # products: its loop ends in a branch that is hard to predict
_MOST_PRODUCTS = 80  # that stay in the fastest cache


class Plan(NamedTuple):
    """A factor is a polynomial of one source: an input's coordinate, or one contrast of a category."""

    sources: Array  # its column, and the end of its factors
    scales: Array  # its centre, and the reciprocal of its scale
    recurrence: Array  # for each factor a[k], 1/b[k] and b[k−1]
    constant: float
    products: Array  # the two factors of each further one
    stems: Array  # depth, last factor, the end of its terms, and whether a sibling came before it
    endings: Array  # each term's last factor
    weights: Array


def is_affine(bases: Sequence[Polynomials]) -> bool:
    """Whether the points themselves can serve as the sources."""
    return all(basis.axis.kind == "value" for basis in bases)


def source_columns(bases: Sequence[Polynomials], degrees: Array, x: Array) -> Array:
    if is_affine(bases):
        return np.ascontiguousarray(x, dtype=float)
    columns = [np.empty((len(x), 0))]
    for j in np.flatnonzero(degrees).tolist():
        basis = bases[j]
        columns.append(basis.axis(x[:, j]) if basis.contrasts is None else basis.values(x[:, j], degrees[j])[1:].T)
    return np.ascontiguousarray(np.column_stack(columns))


def plan_evaluation(bases: Sequence[Polynomials], terms: Array, coefficients: Array) -> Plan:
    degrees = terms.max(axis=0)
    affine = is_affine(bases)
    sources: list[tuple[int, int]] = []
    scales = []
    recurrence = []
    for j in np.flatnonzero(degrees).tolist():
        basis = bases[j]
        for k in range(degrees[j]):
            ordered = basis.contrasts is None
            recurrence.append((basis.a[k], 1 / basis.b[k], basis.b[k - 1]) if ordered else (0.0, 1.0, 0.0))
            if not ordered or k == degrees[j] - 1:
                sources.append((j if affine else len(sources), len(recurrence)))
                scales.append((basis.axis.centre, 1 / basis.axis.scale) if affine else (0.0, 1.0))
    return Plan(
        np.array(sources, dtype=np.int64).reshape(-1, 2),
        np.array(scales, dtype=float).reshape(-1, 2),
        np.array(recurrence, dtype=float).reshape(-1, 3),
        float(coefficients[~terms.any(axis=1)].sum()),
        *_cheapest_stems(terms, coefficients),
    )


def _cheapest_stems(terms: Array, coefficients: Array) -> tuple[Array, Array, Array, Array]:
    degrees = terms.max(axis=0)
    before = np.cumsum(degrees) - degrees
    factor_lists = [tuple(row[row >= 0].tolist()) for row in np.where(terms > 0, before + terms - 1, -1)]
    count = int(degrees.sum())
    splits = [count]
    if len(terms) > _MANY_TERMS:
        splits += before[len(before) // 2 :][:3].tolist()
    plans = [_shared_stems(factor_lists, coefficients, split, count) for split in splits]
    return min(plans, key=lambda plan: (len(plan[0]) > _MOST_PRODUCTS, len(plan[0]) + _STEM_COST * len(plan[1])))


def _shared_stems(
    factor_lists: list[tuple[int, ...]], coefficients: Array, split: int, count: int
) -> tuple[Array, Array, Array, Array]:
    """Each term's factors from `split` on are merged into one, which is numbered after the `count` plain ones."""
    products: dict[tuple[int, int], int] = {}
    endings: dict[tuple[int, ...], list[tuple[int, float]]] = defaultdict(list)
    for whole, coefficient in zip(factor_lists, coefficients.tolist(), strict=True):
        factors = list(whole)
        while len(factors) > 1 and factors[-2] >= split:
            pair = factors.pop(), factors.pop()
            factors.append(products.setdefault(pair, count + len(products)))
        if factors:
            endings[tuple(factors[:-1])].append((factors[-1], coefficient))
    stems: list[tuple[int, int, int, bool]] = []
    parents = set()
    flat: list[tuple[int, float]] = []
    for stem in sorted({whole[:k] for whole in endings for k in range(len(whole) + 1)}, reverse=True):
        flat += endings.get(stem, [])
        stems.append((len(stem), stem[-1] if stem else 0, len(flat), stem[:-1] in parents))
        parents.add(stem[:-1])
    return (
        np.array(list(products), dtype=np.int64).reshape(-1, 2),
        np.array(stems, dtype=np.int64).reshape(-1, 4),
        np.array([row for row, _ in flat], dtype=np.uint32),
        np.array([weight for _, weight in flat], dtype=float),
    )


def evaluate_plan(x: Array, plan: Plan) -> Array:
    y = np.empty(len(x))
    depth = len(plan.sources) + 1
    factors = aligned_table(len(plan.recurrence) + len(plan.products))
    _sum_terms(x, *plan, factors, aligned_table(depth), aligned_table(depth), y)
    return y


@kernel
def _sum_terms(
    x: Array,
    sources: Array,
    scales: Array,
    recurrence: Array,
    constant: float,
    products: Array,
    stems: Array,
    endings: Array,
    weights: Array,
    factors: Array,
    partial: Array,
    scratch: Array,
    y: Array,
) -> None:
    for start in range(0, len(x), LANES):
        width = LANES if start + LANES < len(x) else len(x) - start
        first = 0
        for s in range(len(sources)):
            column = np.uint64(sources[s, 0])  # unsigned indices spare the test for a negative one
            for p in range(np.uint64(width)):
                scratch[s, p] = x[np.uint64(start) + p, column]
        for s in range(len(sources)):
            t = (load(scratch, s) - scales[s, 0]) * scales[s, 1]
            last = spread(1.0)
            older = spread(0.0)
            for k in range(first, sources[s, 1]):
                last, older = ((t - recurrence[k, 0]) * last - recurrence[k, 2] * older) * recurrence[k, 1], last
                store(factors, k, last)
            first = sources[s, 1]
        for k in range(len(products)):
            store(factors, first + k, load(factors, products[k, 0]) * load(factors, products[k, 1]))
        total = spread(0.0)
        first = 0
        for s in range(len(stems)):
            depth = stems[s, 0]
            end = stems[s, 2]
            for k in range(np.uint64(first), np.uint64(end)):
                total += weights[k] * load(factors, endings[k])
            if depth:
                total = total * load(factors, stems[s, 1])
                if stems[s, 3]:
                    total += load(partial, depth)
                if stems[s + 1, 0] >= depth:  # not yet the parent's turn
                    store(partial, depth, total)
                    total = spread(0.0)
            first = end
        store(scratch, 0, total + constant)
        for p in range(width):
            y[start + p] = scratch[0, p]
