"""Where the inputs may fall, and the weights of a problem there."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from surrogates.compute.arguments import Array
from surrogates.designs.unit_cube import unit_design
from surrogates.fitted.bounds import point_text
from surrogates.inputs.joint import Inputs
from surrogates.reduced.training_set import corners
from surrogates.reduced.weights import Weights

_FAR_SCORE = 5.5  # standard deviations: some bound should exist wherever 50 million draws may fall


@dataclass(frozen=True)
class Region:
    """Points are given by their normal scores."""

    inputs: Inputs
    weights: Mapping[str, Weights]

    def far_weights(self, name: str) -> Array:
        """At the corners of all that may be drawn."""
        return self.weights[name](self.inputs.decode(corners(self.weights, self.inputs, _FAR_SCORE)))

    def scores(self, count: int, seed: int, stretch: float = 1.0) -> Array:
        """A sample. With a `stretch` above 1 it reaches as far into the tails as a much larger one."""
        unit = unit_design(count, len(self.inputs), "sobol", seed)
        scores = self.inputs._dependence.joined(ndtri(unit))
        return np.clip(stretch * scores, -_FAR_SCORE, _FAR_SCORE)

    def operator_weights(self, scores: Array) -> Array:
        """Zero where they are not finite."""
        with np.errstate(all="ignore"):
            weights = self.weights["operator_weights"].unchecked(self.inputs.decode(self.inputs.from_normal(scores)))
        return np.where(np.isfinite(weights).all(axis=1, keepdims=True), weights, 0.0)

    def describe(self, scores: Array) -> str:
        """One point, for a message."""
        return point_text(self.inputs.decode(self.inputs.from_normal(scores[None])), 0, self.inputs.names)
