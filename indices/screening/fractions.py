"""Two-level matrices of ±1, and their alias structure."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from itertools import combinations, count
from operator import xor

import numpy as np

from indices.sampling.design import check_size
from surrogates.compute.arguments import Array, check_choice, check_count

Generators = Mapping[str, str | Iterable[str]]
_MOST_GENERATORS_LISTED = 12  # a limit on the work of listing their products
_REMEDY = "Ask for a fraction with resolution=4, or use Plackett-Burman."


def from_generators(names: Sequence[str], generators: Generators, copies: int) -> Array:
    """A full factorial in the free factors; each other one is a product of those, such as "a*b" or "-a*b"."""
    added = [check_choice("factor in generators", name, names) for name in generators]
    free = [name for name in names if name not in added]
    check_size(copies * 2 ** len(free), len(names), _REMEDY)
    runs = np.arange(2 ** len(free))
    columns = {name: (2 * (runs >> k & 1) - 1).astype(np.int8) for k, name in enumerate(free)}
    for name, word in generators.items():
        sign = -1 if isinstance(word, str) and word.lstrip().startswith("-") else 1
        parts = [part.strip() for part in word.strip().removeprefix("-").split("*")] if isinstance(word, str) else word
        factors = [columns[check_choice(f"free factor for {name!r}", part, free)] for part in parts]
        columns[name] = sign * np.prod(factors, axis=0)
        if len(factors) < 2 or len(set(_words(np.column_stack([runs * 0 + 1, *columns.values()])))) <= len(columns):
            raise ValueError(f"The generator of {name!r} repeats another factor. Give it a product of its own.")
    return np.column_stack([columns[name] for name in names])


def of_resolution(d: int, resolution: int, copies: int) -> Array:
    import pydoe

    resolution = check_count("resolution", resolution, 3)
    if resolution > d:
        return from_generators([str(k) for k in range(d)], {}, copies)
    # Gilbert and Varshamov: a fraction of this size always exists. The sharp size is known for III and IV.
    enough = 2 * d - 1 if resolution <= 4 else sum(math.comb(d - 1, k) for k in range(resolution - 1))
    check_size(copies * 2 ** min(d, enough.bit_length()), d, "Lower the resolution.")
    return pydoe.fracfact_by_res(d, resolution).astype(np.int8)


def hadamard_columns(d: int, copies: int) -> Array:
    """Plackett and Burman (1946). A few sizes above 112 runs have no construction here, and take the next."""
    import pydoe

    check_size(copies * (d + 1), d, "Use groups, or bifurcation.")
    for columns in count(d, 4):
        try:
            return pydoe.pbdesign(columns)[:, :d].astype(np.int8)
        except ValueError:
            continue
    raise AssertionError


def _words(matrix: Array) -> list[int]:
    """Each column as bits, up to its sign: the product of columns is then the exclusive or of their words."""
    return [int.from_bytes(np.packbits(column != column[0]).tobytes()) for column in matrix.T]


def alias_sets(matrix: Array) -> list[list[tuple[int, ...]]]:
    """Main effects and pairs, gathered where the design cannot tell them apart. Main effects come first."""
    words = _words(matrix)
    sets = dict[int, list[tuple[int, ...]]]()
    for size in (1, 2):
        for term in combinations(range(len(words)), size):
            sets.setdefault(reduce(xor, (words[k] for k in term)), []).append(term)
    return list(sets.values())


def _generating_words(matrix: Array) -> list[int]:
    """Independent sets of factors whose product is constant, as bit masks, by elimination over two elements."""
    pivots = list[tuple[int, int]]()
    found = []
    for k, word in enumerate(_words(matrix)):
        factors = 1 << k
        for pivot, its_factors in pivots:
            if word ^ pivot < word:
                word = word ^ pivot
                factors = factors ^ its_factors
        if word:
            pivots.append((word, factors))
        else:
            found.append(factors)
    return found


def defining_words(matrix: Array) -> list[tuple[int, ...]]:
    generators = _generating_words(matrix)
    words = [0]
    if len(generators) > _MOST_GENERATORS_LISTED:
        raise ValueError(f"The defining relation has 2^{len(generators)} − 1 words, too many to list. Read aliases.")
    for generator in generators:
        words += [word ^ generator for word in words]
    terms = [tuple(k for k in range(matrix.shape[1]) if word >> k & 1) for word in words[1:]]
    return sorted(terms, key=lambda term: (len(term), term))


def shortest_word(matrix: Array) -> int | None:
    """The resolution of a regular fraction; None for a full factorial. Two equal products of half a word reveal it."""
    if not _generating_words(matrix):
        return None
    words = _words(matrix)
    shorter = {0}
    for size in count(1):
        products = set()
        for term in combinations(words, size):
            product = reduce(xor, term)
            if product in shorter:
                return 2 * size - 1
            products.add(product)
        if len(products) < math.comb(len(words), size):
            return 2 * size
        shorter = products
    raise AssertionError
