"""The hyperparameters of a kriging model as one vector, and what is believed of them before any run."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg
from scipy.special import expit, logit

from surrogates.compute.arguments import Array
from surrogates.fitted.coordinates import Coordinate
from surrogates.fitted.warp import STRONGEST
from surrogates.kriging.geometry import Geometry, is_level, is_logarithmic

SMALLEST_NUGGET = 1e-12  # below it, round-off spoils the Cholesky factor of a smooth kernel

# For log lengths, logit weights, warps, a ridge's slopes and the log nugget: the mean and the standard deviation of a
# normal prior, the standard deviation of a shift that all of the kind share, and the limits. They were chosen for the
# error on fresh points over the models of benchmarks/accuracy.
PRIORS = {
    "radial length": (2.0, 2.0, 2.0, -3.0, 11.0),
    "product length": (1.2, 0.8, 1.0, -3.5, 6.0),
    "weight": (-1.0, 3.0, 3.0, -18.0, 8.0),
    "input warp": (0.0, 0.6, 1.0, -6.0, 6.0),
    "ridge": (0.0, 1e3, 0.0, -60.0, 60.0),
    "output warp": (0.0, 2.5, 0.0, -STRONGEST, STRONGEST),
    "nugget": (-14.0, 8.0, 0.0, math.log(SMALLEST_NUGGET), 6.0),
}
_NARROW_POWER = 12**-0.5  # a uniform coordinate spans √12, so its slopes at the two ends are then in the ratio e


def normal_precision(size: int, sd: float, shared_sd: float) -> Array:
    """The inverse of sd²·I + shared_sd²·11ᵀ, by Sherman and Morrison's formula."""
    return (np.eye(size) - shared_sd**2 / (sd**2 + size * shared_sd**2)) / sd**2


@dataclass(frozen=True)
class Structure:
    """What is fixed before fitting. A nugget of None is fitted."""

    kernel: str = "matern52"
    product: bool = False
    warp_inputs: bool = False
    warp_output: bool = False
    nugget: float | None = None
    ridge: bool = False


class Hyperparameters:
    """Kernels read all of them, in the order of the slices here. The optimiser's vector holds those that are `free`."""

    def __init__(self, structure: Structure, axes: tuple[Coordinate, ...]) -> None:
        self.structure = structure
        self.axes = axes
        ordered = ~is_level(axes)
        coordinates = len(axes) + structure.ridge
        fitted = {
            "product length" if structure.product else "radial length": np.full(coordinates, True),
            "weight": np.full(coordinates, structure.product),
            "input warp": ordered & structure.warp_inputs,
            "ridge": np.append(ordered, True)[: (len(axes) + 1) * structure.ridge],
            "output warp": np.array([structure.warp_output]),
            "nugget": np.array([structure.nugget is None]),
        }
        ends = np.cumsum([len(flags) for flags in fitted.values()]).tolist()
        self.lengths, self.weights, self.warps, self.ridge = map(slice, [0, *ends], ends[:4])
        self.size = ends[-1]
        self.free = np.flatnonzero(np.concatenate(list(fitted.values())))
        counts = [int(flags.sum()) for flags in fitted.values()]
        priors = np.array([PRIORS[name] for name in fitted])
        self.mean, sd, shared_sd, self.lowest, self.highest = np.repeat(priors, counts, axis=0).T.copy()
        self.precision = linalg.block_diag(*map(normal_precision, counts, priors[:, 1], priors[:, 2]))
        self.ridge_entries = np.flatnonzero((self.free >= self.ridge.start) & (self.free < self.ridge.stop))
        self.steps = np.sqrt(np.hypot(sd, shared_sd))  # a natural size for a step in each
        self.steps[self.ridge_entries] = 1.0
        # The power that one unit of an input's warp stands for, or 0 where it is no power. A narrow input is then bent
        # about as much as by `warp`, and a wide one enters by its value near 1 and by its reciprocal near −1.
        self.power_units = np.where(is_logarithmic(axes), np.hypot(_NARROW_POWER, [axis.scale for axis in axes]), 0.0)

    def pack(
        self,
        lengths: ArrayLike,
        weights: ArrayLike,
        nugget: float,
        ridge: ArrayLike = 0.0,
        warps: ArrayLike = 0.0,
        theta: float = 0.0,
    ) -> Array:
        """The optimiser's vector. Each kind is one value for all coordinates, or one each. `theta` warps the output."""
        values = np.zeros(self.size)
        values[self.lengths] = np.log(lengths)
        if self.structure.product:
            values[self.weights] = logit(weights)
        if self.structure.ridge:
            values[self.ridge] = ridge
        values[self.warps] = warps
        values[-2:] = theta, np.log(nugget)
        return np.clip(values[self.free], self.lowest, self.highest)

    def pack_fitted(self, geometry: Geometry, theta: float, nugget: float) -> Array:
        """The inverse of `unpack`."""
        warps = np.divide(geometry.powers, self.power_units, where=self.power_units > 0, out=geometry.warps.copy())
        return self.pack(geometry.lengths, geometry.weights, nugget, geometry.ridge, warps, theta)

    def expand(self, vector: Array) -> Array:
        """All the hyperparameters, free or not."""
        values = np.zeros(self.size)
        values[-1] = np.log(max(self.structure.nugget or 0.0, SMALLEST_NUGGET))
        values[self.free] = vector
        return values

    def unpack(self, vector: Array, low: Array, span: Array) -> tuple[Geometry, float, float]:
        """The geometry, with its inputs warped over this range; the output's warp; and the nugget."""
        values = self.expand(vector)
        lengths = np.exp(values[self.lengths])
        weights = expit(values[self.weights]) if self.structure.product else np.empty(0)
        kernel = self.structure.kernel
        powers = values[self.warps] * self.power_units
        warps = np.where(self.power_units, 0.0, values[self.warps])
        geometry = Geometry(self.axes, kernel, lengths, weights, warps, low, span, values[self.ridge], powers)
        return geometry, float(values[-2]), float(np.exp(values[-1]))


hyperparameters = lru_cache(maxsize=64)(Hyperparameters)
