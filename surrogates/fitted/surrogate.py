"""The scikit-learn face of our surrogates: validation at the door, arrays behind it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted

from surrogates.compute.arguments import Array, listed
from surrogates.compute.threads import blocks, map_threads, serial_blas
from surrogates.fitted.description import DescribedModel, Description
from surrogates.fitted.source import heading, point_check
from surrogates.inputs import columns
from surrogates.inputs.association import associations
from surrogates.inputs.columns import OutputsLike, PointsLike, as_outputs, without_round_off
from surrogates.inputs.joint import Inputs, as_inputs
from surrogates.source.program import Program, source_of

_BLOCK = 8192  # points that a thread takes at a time


class Surrogate(DescribedModel, RegressorMixin, BaseEstimator):
    """Subclasses fit encoded points to outputs of shape (n, m) in `_fit`, and give what they fitted in `components`."""

    inputs: Any
    dependent_: tuple[str, ...]  # inputs that depended on each other in the runs

    def _fit(self, x: Array, y: Array) -> None:
        raise NotImplementedError

    def components(self) -> tuple[Sequence[Callable[[Array], Array]], Array | None]:
        """Scalar functions of encoded points: one an output, or with the (parts, m) matrix that mixes them."""
        raise NotImplementedError

    def _evaluate(self, x: Array) -> Array:
        return side_by_side(self.components()[0], x)

    def fit(self, x: PointsLike, y: OutputsLike) -> Self:
        """Fit the runs.

        Parameters
        ----------
        x : array_like or DataFrame, shape (n, d)
            A DataFrame's columns are matched to the inputs by name.
        y : array_like, shape (n,) or (n, m)
            The outputs, all finite.

        Returns
        -------
        self
        """
        if y is None:
            raise ValueError(f"{type(self).__name__} requires y to be passed, but the target y is None.")
        table = columns.as_table(x)
        if table.shape[1] == 0:
            raise ValueError(f"x has 0 feature(s) (shape={table.shape}) while a minimum of 1 is required.")
        if len(table) < 2:
            raise ValueError(f"A surrogate needs at least 2 runs, but x has {len(table)} sample(s).")
        inputs = Inputs.infer(table) if self.inputs is None else as_inputs(self.inputs)
        points = _finite_points(inputs, table)
        values, outputs = as_outputs(y, len(points))
        failed = np.count_nonzero(~np.isfinite(values.reshape(len(values), -1)).all(axis=1))
        if failed:
            raise ValueError(f"y is NaN or infinite in {failed} runs. Drop them, or use analyze, which does.")
        self.set_variables(inputs, outputs, values.ndim, named=columns.column_names(table) is not None)
        values = values.reshape(len(values), -1)
        with serial_blas():
            links = associations(inputs, points)[0]
            self.dependent_ = tuple(name for name, row in zip(inputs.names, links, strict=True) if row.any())
            self._fit(points.copy(), without_round_off(values).copy())  # the caller may reuse its arrays
        return self

    def set_variables(self, inputs: Inputs, outputs: tuple[str, ...], ndim: int, *, named: bool = False) -> None:
        """Record what is fitted: the inputs, the outputs' names, y's dimensions, and whether x had column names."""
        self.inputs_ = inputs
        self.outputs_ = outputs
        self.output_ndim_ = ndim
        self.n_features_in_ = len(inputs)
        self.dependent_ = ()
        if named:
            self.feature_names_in_ = np.array(inputs.names, dtype=object)
        else:
            self.__dict__.pop("feature_names_in_", None)

    def _description(self) -> Description:
        if not hasattr(self, "inputs_"):
            raise ValueError(f"This {type(self).__name__} is not fitted yet. Call its fit method first.")
        by_position = self.inputs is None and not hasattr(self, "feature_names_in_")
        return Description(self, self.inputs_, self.outputs_, self.predict_encoded, by_position=by_position)

    def predict(self, x: PointsLike) -> Array:
        """Predict the outputs.

        Parameters
        ----------
        x : array_like or DataFrame, shape (n, d)
            A DataFrame's columns are matched to the inputs by name.

        Returns
        -------
        ndarray, shape (n,) or (n, m)
            With the outputs as in `fit`.
        """
        return self.predict_encoded(self._encode(x))

    def predict_encoded(self, x: Array, *, precise: bool = False) -> Array:
        """`predict` without validation, for points from `Inputs.encode`.

        `precise` has no effect. It is accepted for the programs that pass it.
        """
        return self._in_blocks(self._evaluate, x)

    def _in_blocks(self, evaluate: Callable[[Array], Array], x: Array, size: int = _BLOCK) -> Array:
        y = np.empty((len(x), len(self.outputs_)))
        parts = blocks(len(x), max(1, min(size, 2**22 // y.shape[1])))
        for part, values in zip(parts, map_threads(lambda part: evaluate(x[part]), parts), strict=True):
            y[part] = values
        return self._shaped(y)

    def _shaped(self, values: Array) -> Array:
        """Drop the last axis, that of the outputs, when y had none."""
        return values[..., 0][()] if self.output_ndim_ == 1 else values

    def _encode(self, x: Any) -> Array:
        check_is_fitted(self, "inputs_")
        table = columns.as_table(x)
        if self.inputs is None and not hasattr(self, "feature_names_in_"):
            table = np.asarray(table)
        if columns.column_names(table) is None and table.shape[1] != self.n_features_in_:
            raise ValueError(
                f"X has {table.shape[1]} features, but {type(self).__name__} is expecting {self.n_features_in_} "
                f"features as input: {listed(self.inputs_.names)}."
            )
        return _finite_points(self.inputs_, table)

    def to_source(self, language: str) -> str:
        """Write the surrogate as a standalone function, which needs only the language's own mathematics.

        Parameters
        ----------
        language : {"c", "python", "javascript"}
            C99 defines ``void predict(const double *x, double *y)``. The others define ``predict(x)``, which returns
            the list y. x is one point, in the inputs' order and units. A label is given as its position among the
            sorted labels, as `Inputs.encode` does; Python and JavaScript also take the label itself.

        Returns
        -------
        str
            A whole file, whose first lines list the inputs and outputs.

        Examples
        --------
        >>> import sobolith as sb
        >>> chaos = sb.PolynomialChaos.from_coefficients({"a": "normal(0, 1)"}, [[0], [1]], [5, 2])
        >>> "void predict(const double *x, double *y)" in chaos.to_source("c")
        True
        """
        check_is_fitted(self, "inputs_")
        program = Program(language, len(self.inputs_), len(self.outputs_))
        check = point_check(program, self.inputs_)
        self._write_outputs(program, [source_of(part, program) + check for part in self.components()[0]])
        return program.text(heading(type(self).__name__, self.inputs_, self.outputs_))

    def _write_outputs(self, program: Program, values: Sequence[Any]) -> None:
        """From the values of the components."""
        for j, value in enumerate(values):
            program.set(program.y[j], value)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    def to_state(self) -> dict[str, Any]:
        """What `save` stores: the options and everything fitted."""
        check_is_fitted(self, "inputs_")
        options = self.get_params(deep=False) | {"inputs": None if self.inputs is None else self.inputs_}
        if not isinstance(options.get("rng"), int | None):
            options["rng"] = None
        fitted = {name: value for name, value in vars(self).items() if name.endswith("_")}
        return {"options": options, "named": fitted.pop("feature_names_in_", None) is not None, "fitted": fitted}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        surrogate = cls(**state["options"])
        fitted = state["fitted"]
        surrogate.set_variables(fitted["inputs_"], fitted["outputs_"], fitted["output_ndim_"], named=state["named"])
        surrogate.__dict__.update(fitted)
        return surrogate


def side_by_side(functions: Sequence[Callable[[Array], Array]], x: Array) -> Array:
    """One column a function."""
    return functions[0](x)[:, None] if len(functions) == 1 else np.column_stack([f(x) for f in functions])


def _finite_points(inputs: Inputs, table: Any) -> Array:
    points = inputs.encode(table)
    if not np.isfinite(points).all():
        row, j = np.argwhere(~np.isfinite(points))[0]
        raise ValueError(f"The input {inputs.names[j]!r} is NaN or infinite in row {row + 1}. Drop or correct it.")
    return points
