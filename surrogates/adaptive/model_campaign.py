"""The runs of a Python model, kept in memory."""

from collections.abc import Callable
from typing import Generic

import numpy as np
import pandas as pd

from surrogates.adaptive.loop import Fit
from surrogates.compute.arguments import Array
from surrogates.fitted.model import ModelLike, as_model
from surrogates.inputs.aliases import OutputsLike, Points, PointsLike
from surrogates.inputs.joint import Inputs
from surrogates.inputs.outputs import as_outputs
from surrogates.runs.preparation import aligned_outputs


class ModelCampaign(Generic[Fit]):
    """A `Campaign` whose `x` and `y` go to `fitter` as a user would give them. One stream `rng` makes every draw."""

    def __init__(
        self,
        model: ModelLike,
        inputs: Inputs,
        fitter: Callable[[Points, pd.Series | pd.DataFrame], Fit],
        rng: np.random.Generator,
    ) -> None:
        self.inputs = inputs
        self._model = as_model(model, inputs)
        self._fitter = fitter
        self._rng = rng
        self._points: list[Array] = []
        self._values: list[Array] = []
        self._outputs: tuple[str, ...] = ()

    @property
    def x(self) -> Points:
        return self.inputs.decode(self.points())

    @property
    def y(self) -> pd.Series | pd.DataFrame:
        values = np.concatenate(self._values)
        names = self._outputs or self._model.outputs
        return pd.Series(values, name=names[0]) if values.ndim == 1 else pd.DataFrame(values, columns=list(names))

    def reuse(self, x: PointsLike, y: OutputsLike) -> None:
        """Take runs that were made before. They name the outputs."""
        points = self.inputs.encode(x)
        values, self._outputs = as_outputs(aligned_outputs(x, y), len(points))
        self._keep(points, values)

    def points(self) -> Array:
        return np.vstack(self._points)

    def run(self, points: Array) -> None:
        self._keep(points, self._model(points))

    def explore(self, n: int) -> None:
        self.run(self.inputs.encode(self.inputs.sample(n, rng=self._rng)))

    def fit(self) -> Fit:
        return self._fitter(self.x, self.y)

    def generator(self) -> np.random.Generator:
        return self._rng

    def _keep(self, points: Array, values: Array) -> None:
        self._points.append(points.copy())
        self._values.append(values.copy())  # a model may fill the same array on every call
