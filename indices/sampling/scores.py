"""From normal scores to the inputs' values by table, since a quantile function can cost more than a surrogate."""

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.jit import kernel
from surrogates.inputs.distributions import LARGEST_SCORE, Discrete
from surrogates.inputs.joint import Inputs

_NODES = np.linspace(-LARGEST_SCORE, LARGEST_SCORE, 4097)


class QuantileTables:
    """`Inputs.from_normal` to about 2e-6 of each input's spread. Values stay in their range, and levels are exact."""

    def __init__(self, inputs: Inputs) -> None:
        self._distributions = inputs.distributions
        self._tables = {}
        for distribution in set(inputs.distributions):
            if not isinstance(distribution, Discrete):
                with np.errstate(all="ignore"):
                    table = distribution.from_normal(_NODES)
                if np.isfinite(table).all():
                    self._tables[distribution] = table
        self._by_column = [self._tables.get(distribution) for distribution in inputs.distributions]

    def __call__(self, z: Array) -> Array:
        """Scores of shape (d, n) to encoded points of shape (n, d)."""
        x = np.empty(z.shape)
        for distribution, table, scores, values in zip(
            self._distributions, self._by_column, np.ascontiguousarray(z), x, strict=True
        ):
            if table is None:
                values[:] = distribution.from_normal(scores)
            else:
                interpolate(table, scores, values)
        return x.T


@kernel
def interpolate(table: Array, scores: Array, values: Array) -> None:
    cells = len(table) - 1
    for p in range(len(scores)):
        position = min(max((scores[p] + LARGEST_SCORE) * (cells / (2 * LARGEST_SCORE)), 0.0), cells)
        cell = min(int(position), cells - 1)
        values[p] = min(table[cell] + (position - cell) * (table[cell + 1] - table[cell]), table[cell + 1])
