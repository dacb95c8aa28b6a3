"""Pick-freeze estimators, as functions of ten sums.

Each index rests on triples of outputs: a and b at independent points, and c at a's point with the studied inputs
taken from b's. The sums hold δ = c − a in place of c, so that an idle input gives exactly zero.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.jit import kernel

SUMS = 10


@kernel
def accumulate(y: Array, triples: Array, batch: Array, sums: Array) -> None:
    """Add y (base points, runs of each, outputs) into sums (batches, triples, outputs, 10), skipping failures."""
    for row in range(y.shape[0]):
        for t in range(len(triples)):
            for j in range(y.shape[2]):
                a = y[row, triples[t, 0], j]
                b = y[row, triples[t, 1], j]
                c = y[row, triples[t, 2], j]
                if np.isfinite(a) and np.isfinite(b) and np.isfinite(c):
                    delta = c - a
                    terms = (1.0, a, b, a * a, b * b, a * b, delta, delta * delta, a * delta, b * delta)
                    for k in range(SUMS):
                        sums[batch[row], t, j, k] += terms[k]


class Moments(NamedTuple):
    """Means of a, b, δ and their products, with a and b centred on their common mean."""

    a: Array
    aa: Array
    bb: Array
    ab: Array
    d: Array
    dd: Array
    ad: Array
    bd: Array

    @property
    def variance(self) -> Array:
        return (self.aa + self.bb) / 2


def moments(sums: Array) -> Moments:
    a, b, aa, bb, ab, d, dd, ad, bd = np.moveaxis(sums[..., 1:] / sums[..., :1], -1, 0)
    mean = (a + b) / 2
    aa = aa - mean * (2 * a - mean)
    bb = bb - mean * (2 * b - mean)
    ab = ab - mean * mean
    return Moments(a - mean, aa, bb, ab, d, dd, ad - mean * d, bd - mean * d)


def _saltelli(m: Moments) -> tuple[Array, Array]:
    """Saltelli et al. (2010): ⟨b(c − a)⟩, with Jansen's total."""
    return m.bd / m.variance, m.dd / (2 * m.variance)


def _sobol(m: Moments) -> tuple[Array, Array]:
    """Sobol (1993), Homma and Saltelli (1996): Cov(b, c)/Var b and 1 − Cov(a, c)/Var a. The mean of b is −⟨a⟩."""
    return (m.ab + m.bd + m.a * (m.a + m.d)) / (m.bb - m.a**2), (m.a * m.d - m.ad) / (m.aa - m.a**2)


def _sobol2007(m: Moments) -> tuple[Array, Array]:
    """Sobol et al. (2007): ⟨b(c − a)⟩ and ⟨a(a − c)⟩."""
    return m.bd / m.variance, -m.ad / m.variance


def _jansen(m: Moments) -> tuple[Array, Array]:
    """Jansen (1999): V − ⟨(b − c)²⟩/2 and ⟨(a − c)²⟩/2."""
    return (m.ab + m.bd - m.ad - m.dd / 2) / m.variance, m.dd / (2 * m.variance)


def _janon(m: Moments) -> tuple[Array, Array]:
    """Monod et al. (2006), Janon et al. (2014): each pair pools its mean and variance, which is efficient."""
    cc = m.aa + 2 * m.ad + m.dd
    centre_bc = m.d / 2
    centre_ac = m.a + m.d / 2
    first = (m.ab + m.bd - centre_bc**2) / ((m.bb + cc) / 2 - centre_bc**2)
    return first, m.dd / 2 / ((m.aa + cc) / 2 - centre_ac**2)


ESTIMATORS: dict[str, Callable[[Moments], tuple[Array, Array]]] = {
    "saltelli": _saltelli,
    "sobol": _sobol,
    "sobol2007": _sobol2007,
    "jansen": _jansen,
    "janon": _janon,
}
