"""The surrogate's error at single points."""

from dataclasses import dataclass
from itertools import product
from typing import TypeAlias

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.threads import blocks, serial_blas
from surrogates.error.coverage import Coverage
from surrogates.error.gaps import Projection
from surrogates.error.noise import NoiseShape
from surrogates.error.residuals import Refits

Outputs: TypeAlias = Array | slice

_ALL = slice(None)
_VALUES_AT_ONCE = 2**22  # 32 MB
FAR = 0.03  # standard deviations beyond an input's span, from which a point counts as beyond reach: 1% of a range
NOTICEABLE = 0.01  # untested variance, over that of the runs, which counts so too


@dataclass(frozen=True, eq=False)
class PointwiseError:
    """error²(x) = noise·shape(x) + base + u(x) + curvature·δ⁴ + unforeseen(δ), over the runs' variance.

    u is the mean squared distance from the refits, and δ the largest excess in any of the `projections`. The arrays
    have an entry for each output, and there is a noise shape for each, or one for all.
    """

    coverage: Coverage
    projections: list[Projection]
    spans: list[Projection]
    refits: Refits
    shapes: list[NoiseShape]
    noise: Array
    base: Array
    curvature: Array
    varies: Array  # an output that never did is taken for a constant
    noise_sample: Array | None  # (runs, m), of unit variance; None for normal noise

    def std(self, x: Array, outputs: Outputs = _ALL) -> Array:
        """Of a new run about the prediction; shape (n, outputs)."""
        return np.hypot(self.fit_std(x, outputs), self.noise_std(x, outputs))

    def noise_std(self, x: Array, outputs: Outputs = _ALL) -> Array:
        """Of a run about the simulator's mean output."""
        t = self.coverage.place(x).T
        shapes = np.broadcast_to(np.column_stack([shape(t) for shape in self.shapes]), (len(x), len(self.noise)))
        return self.refits.spread[outputs] * np.sqrt(self.noise[outputs] * shapes[:, outputs])

    def draw_noise(self, x: Array, rng: np.random.Generator) -> Array:
        std = self.noise_std(x)
        unit = rng.standard_normal(std.shape) if self.noise_sample is None else rng.choice(self.noise_sample, len(x))
        return std * unit

    def fit_std(self, x: Array, outputs: Outputs = _ALL) -> Array:
        """Of that mean about the prediction."""
        base = self.base[outputs]
        variance = np.empty((len(x), len(base)))
        for rows in _blocks(len(x), len(base)):
            with serial_blas(), np.errstate(over="ignore"):
                departures = np.moveaxis(self.refits.departures(x[rows]), 1, 0)
                u = sum(np.square(self.refits.in_outputs(fold, outputs)) for fold in departures) / len(departures)
            variance[rows] = base + u + self.untested(x[rows], outputs)
        return self.refits.spread[outputs] * np.sqrt(variance)

    def inputs_beyond_reach(self, x: Array) -> Array:
        """Shape (n, d)."""
        t = self.coverage.place(x)
        return np.column_stack([span.excess(t[:, span.columns]) > FAR for span in self.spans])

    def beyond_reach(self, x: Array) -> Array:
        """Shape (n,): whether some input, or their combination, lies where no run vouches for the surrogate."""
        roughest = self.curvature.argmax(axis=0, keepdims=True)
        return self.inputs_beyond_reach(x).any(axis=1) | (self.untested(x, roughest)[:, 0] > NOTICEABLE)

    def untested(self, x: Array, outputs: Outputs) -> Array:
        """The last two terms; shape (n, outputs)."""
        t = self.coverage.place(x)
        worst = np.zeros((2, len(x)))
        for rows, projection in product(_blocks(len(x), 1), self.projections):
            excess = projection.excess(t[rows][:, projection.columns])
            worst[:, rows] = np.maximum(worst[:, rows], [excess**4, projection.unforeseen(excess)])
        return np.outer(worst[0], self.curvature[outputs]) + np.outer(worst[1], self.varies[outputs])


def _blocks(points: int, outputs: int) -> list[slice]:
    """A point takes a value for each output, or a distance for each of a few hundred runs."""
    return blocks(points, max(1, _VALUES_AT_ONCE // max(outputs, 512)))
