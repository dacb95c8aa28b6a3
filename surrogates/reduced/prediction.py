"""The online phase as users call it: points in, values and bounds out, or a refusal that names the point."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import DTypeLike

from surrogates.compute.arguments import Array
from surrogates.compute.lanes import from_lanes
from surrogates.compute.threads import blocks, map_threads, serial_blas
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.description import DescribedModel, Description
from surrogates.fitted.model import point_text
from surrogates.fitted.surrogate import _finite_points as finite_points
from surrogates.inputs.columns import PointsLike
from surrogates.inputs.joint import Inputs
from surrogates.reduced.interfaces import Answer, Online
from surrogates.reduced.weights import Weights, points_at_once, select, weigh


class Predictor(DescribedModel):
    """The fitted half of `ReducedBasis`."""

    _gives_bound = True
    inputs: Any
    warnings_: list[Diagnostic]
    _weights: dict[str, Weights]

    def _adopt(self, online: Online, inputs: Inputs, outputs: tuple[str, ...], is_scalar: bool) -> None:
        self._online = online
        self.inputs_ = inputs
        self.outputs_ = outputs
        self._is_scalar = is_scalar

    def _check_fitted(self) -> None:
        if not hasattr(self, "inputs_"):
            raise ValueError("This ReducedBasis is not fitted yet. Call its fit method first.")

    def _description(self) -> Description:
        self._check_fitted()

        def with_bound(x: Array) -> tuple[Array, Array]:
            return self.predict_encoded(x, return_bound=True)

        singular = [warning for warning in self.warnings_ if warning.code == "singular-in-range"]
        return Description(self, self.inputs_, self.outputs_, self.predict_encoded, with_bound, warnings=singular)

    def _default_inputs(self) -> object:
        return self.inputs

    @property
    def size_(self) -> int:
        return self._online.size

    @overload
    def predict(self, x: PointsLike, *, return_bound: Literal[False] = False) -> Array: ...

    @overload
    def predict(self, x: PointsLike, *, return_bound: Literal[True]) -> tuple[Array, Array]: ...

    def predict(self, x: PointsLike, *, return_bound: bool = False) -> Array | tuple[Array, Array]:
        """The outputs at `x`, and on request a proven bound on each one's error.

        Parameters
        ----------
        x : array_like or DataFrame, shape (n, d)
            The points.
        return_bound : bool
            Also return the bounds.

        Returns
        -------
        value : ndarray, shape (n,) or (n, m)
        bound : ndarray of the same shape
            Only with `return_bound`. The full discrete problem's output is within it of `value`.

        Raises
        ------
        ValueError
            If a bound is asked for where none can be proven. It names the point.
        """
        return self.predict_encoded(self._encode(x), return_bound=return_bound)

    @overload
    def predict_encoded(self, x: Array, *, return_bound: Literal[False] = False) -> Array: ...

    @overload
    def predict_encoded(self, x: Array, *, return_bound: Literal[True]) -> tuple[Array, Array]: ...

    @overload
    def predict_encoded(self, x: Array, *, return_bound: bool) -> Array | tuple[Array, Array]: ...

    def predict_encoded(self, x: Array, *, return_bound: bool = False) -> Array | tuple[Array, Array]:
        """`predict` without validation, for points from `Inputs.encode`."""
        value, bound = self._in_blocks(x, return_bound, lambda answer: (answer.value, answer.bound), len(self.outputs_))
        if self._is_scalar:
            value = value[:, 0]
            bound = bound[:, 0]
        return (value, bound) if return_bound else value

    @overload
    def reconstruct(self, x: PointsLike, *, return_bound: Literal[False] = False) -> Array: ...

    @overload
    def reconstruct(self, x: PointsLike, *, return_bound: Literal[True]) -> tuple[Array, Array]: ...

    def reconstruct(self, x: PointsLike, *, return_bound: bool = False) -> Array | tuple[Array, Array]:
        """The full states at `x`, and on request a proven bound on the norm of each one's error.

        Parameters
        ----------
        x : array_like or DataFrame, shape (n, d)
            The points.
        return_bound : bool
            Also return the bounds.

        Returns
        -------
        states : ndarray, shape (n, unknowns)
            At the final time, if there is time.
        bound : ndarray, shape (n,)
            Only with `return_bound`. The norm is the problem's inner product, or with time that of the mass matrix.
            For a `FieldProblem` it holds in the energy norm, both at x and at the median input.
        """

        def parts(answer: Answer) -> tuple[Array, Array]:
            return from_lanes(answer.coefficients, len(answer.value)), answer.state_bound[:, None]

        self._check_fitted()
        span = self._online.span
        coefficients, bound = self._in_blocks(self._encode(x), return_bound, parts, len(span), span.dtype)
        with serial_blas():
            fields = coefficients @ span
        return (fields, bound[:, 0].real.copy()) if return_bound else fields

    def _encode(self, x: PointsLike) -> Array:
        self._check_fitted()
        return finite_points(self.inputs_, x)

    def _in_blocks(
        self,
        x: Array,
        certify: bool,
        pick: Callable[[Answer], tuple[Array, Array]],
        width: int,
        dtype: DTypeLike = float,
    ) -> Array:
        both = np.empty((2, len(x), width), dtype)
        parts = blocks(len(x), points_at_once(self._weights))
        answers = map_threads(lambda rows: pick(self._answer(x[rows], certify)), parts)
        with serial_blas():
            for part, (value, bound) in zip(parts, answers, strict=True):
                both[0, part] = value
                both[1, part] = bound
        return both

    def _answer(self, x: Array, certify: bool) -> Answer:
        points = self.inputs_.decode(x)
        weights = {name: part for name, part in self._weights.items() if certify or name != "coercivity"}
        values = weigh(weights, points, self.inputs_.names)
        with np.errstate(invalid="ignore", over="ignore"):
            answer = self._online.evaluate(values, certify).finished(values)
        good = np.isfinite(answer.value) & np.isfinite(answer.bound) if certify else np.isfinite(answer.value)
        if good.all():
            return answer
        row = int(good.all(axis=1).argmin())
        point = point_text(points, row, self.inputs_.names)
        if certify:
            raise ValueError(f"Cannot certify at {point}: {self._online.refusal(select(values, [row]))}")
        raise ValueError(f"The reduced problem has no solution at {point}. Check the weights there.")
