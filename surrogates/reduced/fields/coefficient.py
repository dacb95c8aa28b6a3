"""The coefficient of a field problem: a positive number for each row of its gradient, at each point."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.fitted.bounds import point_text
from surrogates.reduced.weights import Weights


class Coefficient(Weights):
    columns = "each row of gradient"

    def allowed(self, values: Array) -> Array:
        return (values > 0) & (values < np.inf)

    def __call__(self, x: Any, names: Sequence[str] | None = None) -> Array:
        values = self.unchecked(x)
        if values.size and not (values.min() > 0 and values.max() < np.inf):
            point, row = np.argwhere(~self.allowed(values))[0]
            raise ValueError(
                f"coefficient must be positive and finite, but is {values[point, row]:.3g} in row {row} of gradient "
                f"at {point_text(x, point, names)}. Take the exponential of a Gaussian field, or narrow the inputs' "
                "ranges."
            )
        return values
