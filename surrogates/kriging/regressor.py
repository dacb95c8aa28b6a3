"""The public kriging model."""

from __future__ import annotations

import numbers
from typing import Literal, overload

import numpy as np

from surrogates.compute.arguments import Array, check_choice
from surrogates.compute.threads import map_threads, serial_blas
from surrogates.fitted.coordinates import coordinates
from surrogates.fitted.surrogate import Surrogate, side_by_side
from surrogates.inputs.columns import PointsLike
from surrogates.inputs.joint import InputsLike
from surrogates.kriging.covariance import PROFILES
from surrogates.kriging.hyperparameters import Structure
from surrogates.kriging.process import Process
from surrogates.kriging.training import polynomial_trend, train

MOST_RUNS = 10_000  # a correlation matrix of 800 MB
_TRENDS = ("constant", "linear")


class Kriging(Surrogate):
    """A Gaussian process with one length per input, fitted by restricted likelihood.

    Parameters
    ----------
    inputs : Inputs, optional
        Inferred from the runs if left out.
    kernel : {"matern52", "matern32", "squared_exponential"}
        The correlation function: twice, once or endlessly differentiable.
    form : {"radial", "product"}
        A function of the scaled distance, or Π(1 − w_i + w_i·k_i), which finds near-additive structure.
    trend : {"constant", "linear"}
        The mean of the process, fitted by generalised least squares.
    nugget : float, optional
        The variance of the noise as a share of the process's. By default it is fitted; 0 interpolates.
    warp : bool
        Also fit a monotone transform of each input and of the output.

    Attributes
    ----------
    lengths_ : ndarray, shape (d,) or (d, m)
        In standard deviations of each input.
    noise_std_ : float or ndarray of shape (m,)
        The noise that the nugget stands for, in the output's units.

    Examples
    --------
    >>> import sobolith as sb
    >>> import numpy as np
    >>> inputs = sb.Inputs({"a": "uniform(0, 3)"})
    >>> x = inputs.sample(15, rng=0)
    >>> mean, std = sb.Kriging(inputs).fit(x, np.sin(x[:, 0])).predict([[1.0]], return_std=True)
    >>> round(float(mean[0]), 2), bool(std[0] < 0.01)
    (0.84, True)
    """

    def __init__(
        self,
        inputs: InputsLike | None = None,
        *,
        kernel: str = "matern52",
        form: str = "radial",
        trend: str = "constant",
        nugget: float | None = None,
        warp: bool = False,
    ) -> None:
        self.inputs = inputs
        self.kernel = kernel
        self.form = form
        self.trend = trend
        self.nugget = nugget
        self.warp = warp

    def _fit(self, x: Array, y: Array) -> None:
        if len(x) > MOST_RUNS:
            raise ValueError(f"Kriging takes up to {MOST_RUNS:,} runs, not {len(x):,}. AutoSurrogate takes more.")
        if self.nugget is not None and not (isinstance(self.nugget, numbers.Real) and 0 <= self.nugget < np.inf):
            raise ValueError(f"nugget must be 0 or more, or None to fit it, not {self.nugget!r}.")
        product = check_choice("form", self.form, ("radial", "product")) == "product"
        kernel = check_choice("kernel", self.kernel, PROFILES)
        structure = Structure(kernel, product, bool(self.warp), bool(self.warp), self.nugget)
        axes = coordinates(self.inputs_)
        trend = polynomial_trend(axes, _TRENDS.index(check_choice("trend", self.trend, _TRENDS)))
        if len(trend.terms) >= len(x) or np.linalg.matrix_rank(trend.design(x)) < len(trend.terms):
            raise ValueError(
                f"These {len(x)} runs cannot fix the {len(trend.terms)} terms of a linear trend. Use trend='constant'."
            )
        self.processes_ = tuple(map_threads(lambda column: train(structure, axes, trend, x, column), list(y.T)))

    def components(self) -> tuple[tuple[Process, ...], None]:
        return self.processes_, None

    @overload
    def predict(self, x: PointsLike, return_std: Literal[False] = False) -> Array: ...
    @overload
    def predict(self, x: PointsLike, return_std: Literal[True]) -> tuple[Array, Array]: ...
    def predict(self, x: PointsLike, return_std: bool = False) -> Array | tuple[Array, Array]:
        """Predict the outputs.

        Parameters
        ----------
        x : array_like or DataFrame, shape (n, d)
            A DataFrame's columns are matched to the inputs by name.
        return_std : bool
            Also give the standard deviation of the noise-free output.

        Returns
        -------
        mean : ndarray, shape (n,) or (n, m)
        std : ndarray, shaped as `mean`
            Only if asked for.
        """
        points = self._encode(x)
        mean = self.predict_encoded(points)
        if not return_std:
            return mean
        with serial_blas():
            spreads = [process.std for process in self.processes_]
            return mean, self._in_blocks(lambda block: side_by_side(spreads, block), points, size=1024)

    @property
    def lengths_(self) -> Array:
        return self._shaped(np.column_stack([process.geometry.lengths for process in self.processes_]))

    @property
    def noise_std_(self) -> float | Array:
        spreads = [np.sqrt(p.variance * p.nugget) * p.scale.slope(p.latent(p.x)).mean() for p in self.processes_]
        return self._shaped(np.array(spreads))
