"""A chaos of one output: immutable, with its evaluation and its form as generated code."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from surrogates.chaos.polynomials import Polynomials
from surrogates.chaos.terms import design_matrix
from surrogates.compute.arguments import Array
from surrogates.compute.jit import lean_kernel
from surrogates.compute.lanes import LANES, aligned_table, load, load_column, prefetch, spread, store, store_from
from surrogates.source.program import Program

Factors: TypeAlias = tuple[int, ...]  # numbered by input, then by degree

_MANY_TERMS = 150  # a judgement: with fewer, looking for shared products costs more than it saves
_MOST_PRODUCTS = 80  # that stay in the fastest cache


# Evaluate a chaos by Horner's rule, `LANES` points at a time, in about one multiply-add a term.
#
# Terms that differ only in their last factor share the others, their stem. Each stem sums its own coefficient, its
# terms and its children, then hands the sum, times its last factor, to its parent. Children come before their parent,
# so only one partial sum a depth is held. In a large chaos, the products of the later inputs' factors are computed
# first and serve as last factors, which leaves fewer stems with longer sums.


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


class Plan(NamedTuple):
    """A factor is a polynomial of one source: an input's coordinate, or one contrast of a category.

    Factors are monic, π_{k+1} = (t − a[k])·π_k − b[k−1]²·π_{k−1}, which spares a product. The weights hold their norms.
    """

    sources: Array  # its column, and the end of its factors
    scales: Array  # its centre, the reciprocal of its scale, and a[0]
    recurrence: Array  # for each factor a[k] − a[0] and b[k−1]²
    stems: Stems


def is_affine(bases: Sequence[Polynomials]) -> bool:
    """Whether the points themselves can serve as the sources."""
    return all(basis.axis.kind == "value" for basis in bases)


def _source_columns(bases: Sequence[Polynomials], degrees: Array, x: Array) -> Array:
    if is_affine(bases):
        return np.ascontiguousarray(x, dtype=float)
    columns = [np.empty((len(x), 0))]
    for j in np.flatnonzero(degrees).tolist():
        basis = bases[j]
        columns.append(basis.axis(x[:, j]) if basis.contrasts is None else basis.values(x[:, j], degrees[j])[1:].T)
    return np.ascontiguousarray(np.column_stack(columns))


def _plan_evaluation(bases: Sequence[Polynomials], terms: Array, coefficients: Array) -> Plan:
    degrees = terms.max(axis=0)
    affine = is_affine(bases)
    sources: list[tuple[int, int]] = []
    scales = []
    recurrence = []
    weights = coefficients.astype(float)
    for j in np.flatnonzero(degrees).tolist():
        basis = bases[j]
        if basis.contrasts is not None:
            for _ in range(degrees[j]):
                recurrence.append((0.0, 0.0))
                sources.append((len(sources), len(recurrence)))
                scales.append((0.0, 1.0, 0.0))
            continue
        recurrence += [(basis.a[k] - basis.a[0], basis.b[k - 1] ** 2) for k in range(degrees[j])]
        sources.append((j if affine else len(sources), len(recurrence)))
        centre, scale = (basis.axis.centre, basis.axis.scale) if affine else (0.0, 1.0)
        scales.append((centre, 1 / scale, basis.a[0]))
        weights /= np.cumprod([1.0, *basis.b[: degrees[j]]])[terms[:, j]]
    return Plan(
        np.array(sources, dtype=np.int64).reshape(-1, 2),
        np.array(scales, dtype=float).reshape(-1, 3),
        np.array(recurrence, dtype=float).reshape(-1, 2),
        cheapest_stems(terms, weights),
    )


def _evaluate_plan(x: Array, plan: Plan) -> Array:
    n = len(x)
    if n < LANES:
        x = np.vstack([x, np.zeros((LANES - n, x.shape[1]))])
    y = np.empty(len(x))
    count = len(plan.recurrence) + len(plan.stems.products)
    work = aligned_table(count + len(plan.sources) + 1)
    _sum_terms(x, plan.sources, plan.scales, plan.recurrence, *plan.stems, work[:count], work[count:], y)
    return y[:n]


@lean_kernel
def _sum_terms(
    x: Array,
    sources: Array,
    scales: Array,
    recurrence: Array,
    products: Array,
    links: Array,
    constants: Array,
    endings: Array,
    weights: Array,
    factors: Array,
    partial: Array,
    y: Array,
) -> None:
    """`x` has at least `LANES` rows. Row k of `partial` holds the sum so far of the stems at depth k."""
    for following in range(LANES, len(x) + LANES, LANES):
        start = (following if following < len(x) else len(x)) - LANES  # the last points overlap those before
        first = 0
        for s in range(len(sources)):
            t = (load_column(x, start, sources[s, 0]) - scales[s, 0]) * scales[s, 1] - scales[s, 2]
            store(factors, first, t)
            if first + 1 < sources[s, 1]:
                store(factors, first + 1, (t - recurrence[first + 1, 0]) * t - recurrence[first + 1, 1])
            for k in range(first + 2, sources[s, 1]):
                raised = (load(factors, first) - recurrence[k, 0]) * load(factors, k - 1)
                store(factors, k, raised - recurrence[k, 1] * load(factors, k - 2))
            first = sources[s, 1]
        for k in range(len(products)):
            store(factors, first + k, load(factors, products[k, 0]) * load(factors, products[k, 1]))
        total = spread(constants[0, 0])
        first = 0
        for s in range(len(links)):
            prefetch(x, following + s)
            depth = links[s, 0]
            end = links[s, 2]
            for k in range(np.uint64(first), np.uint64(end)):
                total += weights[k] * load(factors, endings[k])
            if depth:
                total *= load(factors, links[s, 1])
                total += load(partial, depth) if links[s, 3] else spread(constants[s, 1])
                if links[s + 1, 0] >= depth:  # not yet the parent's turn
                    store(partial, depth, total)
                    total = spread(constants[s + 1, 0])
            first = end
        store_from(y, start, total)


@dataclass(frozen=True, eq=False)
class Expansion:
    """Σ coefficients[i]·Π_j ψ_{terms[i, j]}(x_j)."""

    bases: tuple[Polynomials, ...]
    terms: Array
    coefficients: Array

    @cached_property
    def _plan(self) -> tuple[Array, Plan]:
        return self.terms.max(axis=0), _plan_evaluation(self.bases, self.terms, self.coefficients)

    def __call__(self, x: Array) -> Array:
        degrees, plan = self._plan
        return _evaluate_plan(_source_columns(self.bases, degrees, x), plan)

    def source(self, program: Program) -> Any:
        return _expansion_source(program, self.bases, self.terms, self.coefficients)

    def design(self, x: Array) -> Array:
        return design_matrix(self.bases, self.terms, x)

    def gradient(self, x: Array) -> Array:
        gradient = np.zeros(x.shape)
        for j in np.flatnonzero(self.terms.any(axis=0)):
            own = self.terms[self.terms[:, j] > 0]
            slopes = self.bases[j].slopes(x[:, j], own[:, j].max())[own[:, j]]
            others = design_matrix(self.bases, own * (np.arange(x.shape[1]) != j), x)
            gradient[:, j] = (others * slopes.T) @ self.coefficients[self.terms[:, j] > 0]
        return gradient


def merge_expansions(expansions: list[Expansion] | tuple[Expansion, ...]) -> tuple[Array, Array]:
    """The terms of any of them, the constant first, and coefficients of shape (terms, expansions)."""
    terms, where = np.unique(np.vstack([e.terms for e in expansions]), axis=0, return_inverse=True)
    coefficients = np.zeros((len(terms), len(expansions)))
    owners = np.repeat(np.arange(len(expansions)), [len(e.terms) for e in expansions])
    np.add.at(coefficients, (where.reshape(-1), owners), np.concatenate([e.coefficients for e in expansions]))
    return terms, coefficients


def _expansion_source(program: Program, bases: Sequence[Polynomials], terms: Array, coefficients: Array) -> Any:
    """The polynomials' values go in one array, after a 1. Each term lists where its factors are, padded with that 1."""
    degrees = terms.max(axis=0)
    if not degrees.any():
        return program.let(float(coefficients.sum()))
    values = [basis.source(program, j, k + 1) for j, basis in enumerate(bases) for k in range(degrees[j])]
    polynomials = program.array([1.0, *values])
    places = np.where(terms > 0, terms + np.cumsum(degrees) - degrees, 0)
    width = int(np.count_nonzero(terms, axis=1).max())
    factors = program.table(np.sort(places, axis=1)[:, -width:])
    total = program.let(0.0)
    with program.loop(len(terms)) as i:
        term = program.table(coefficients)[i]
        for k in range(width):
            term = term * polynomials[factors[width * i + k]]
        program.set(total, total + term)
    return total
