"""One entry to the space-filling designs."""

import numpy as np
from scipy.stats import qmc

from surrogates.compute.arguments import Array, Seed, as_generator, check_choice

METHODS = ("lhs", "sobol", "random")
_SOBOL_BITS = 30  # as in SciPy's default


def unit_design(n: int, d: int, method: str = "lhs", rng: Seed = None) -> Array:
    """`n` points strictly inside the unit cube.

    With one seed, a longer "sobol" or "random" design starts with the shorter one.
    """
    check_choice("sampling method", method, METHODS)
    generator = as_generator(rng)
    if method == "sobol":
        return SobolPoints(d, generator).next(n)
    if method == "random":
        return inside(generator.random((n, d)))
    from surrogates.designs.latin import latin_hypercube  # late, because it loads Numba

    return inside(latin_hypercube(n, d, generator))


def inside(u: Array) -> Array:
    """Keep off 0 and 1, where unbounded distributions have infinite quantiles."""
    return np.clip(u, 2.0**-53, 1 - 2.0**-53)


class SobolPoints:
    """A scrambled Sobol' sequence, drawn in blocks of any size."""

    def __init__(self, d: int, rng: Seed = None) -> None:
        self._engine = qmc.Sobol(d, bits=_SOBOL_BITS, rng=as_generator(rng))

    def next(self, n: int) -> Array:
        if self._engine.num_generated == 0 and n & (n - 1):
            # SciPy warns when a first draw is not a power of two; every prefix is still a good design.
            return np.vstack([self.next(1), self.next(n - 1)])
        return self._engine.random(n) + 2.0 ** -(_SOBOL_BITS + 1)
