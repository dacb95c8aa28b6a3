"""The public polynomial chaos."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from surrogates.chaos.expansion import Expansion, merge_expansions
from surrogates.chaos.foreign import to_polynomial
from surrogates.chaos.full import least_squares, project, quadrature_rule
from surrogates.chaos.polynomials import HIGHEST_DEGREE, Polynomials, polynomials
from surrogates.chaos.sparse import sparse_expansion
from surrogates.compute.arguments import Array, check_choice, check_count
from surrogates.compute.threads import blocks, map_threads, serial_blas
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.coordinates import coordinates
from surrogates.fitted.description import Description
from surrogates.fitted.model import as_model
from surrogates.fitted.surrogate import Surrogate
from surrogates.inputs.columns import Points, PointsLike, as_outputs, varies
from surrogates.inputs.joint import Inputs, InputsLike, as_inputs

if TYPE_CHECKING:
    from numpoly import ndpoly


class PolynomialChaos(Surrogate):
    """A sum of polynomials that are orthonormal for the inputs' marginal distributions.

    Parameters
    ----------
    inputs : Inputs, optional
        Inferred from the runs if left out.
    degree : int, optional
        The highest total degree. By default it is chosen from the runs.
    sparse : bool
        Select the terms that matter. If false, fit the whole basis by least squares.
    coordinates : {"auto", "value", "score"}
        Whether the polynomials are in an input's value, or Hermite polynomials in its normal score. "auto" takes the
        value unless the distribution's tails are heavier than an exponential's.

    Attributes
    ----------
    terms_ : ndarray, shape (p, d)
        The degree of each term in each input, the constant first.
    coefficients_ : ndarray, shape (p,) or (p, m)
        The coefficient of each term.
    mean_, variance_ : float or ndarray of shape (m,)
        The moments of the chaos, for independent inputs.

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = sb.Inputs({"a": "uniform(-1, 1)", "b": "normal(0, 1)"})
    >>> x = inputs.sample(30, rng=0)
    >>> chaos = sb.PolynomialChaos(inputs).fit(x, 2 + x[:, 0] * x[:, 1])
    >>> chaos.terms_.tolist(), round(float(chaos.variance_), 6)
    ([[0, 0], [1, 1]], 0.333333)
    """

    error_: float | None
    warnings_: list[Diagnostic]

    def __init__(
        self,
        inputs: InputsLike | None = None,
        *,
        degree: int | None = None,
        sparse: bool = True,
        coordinates: str = "auto",
    ) -> None:
        self.inputs = inputs
        self.degree = degree
        self.sparse = sparse
        self.coordinates = coordinates

    def _bases(self, inputs: Inputs) -> tuple[Polynomials, ...]:
        preference = check_choice("coordinates", self.coordinates, ("auto", "value", "score"))
        return tuple(map(polynomials, coordinates(inputs, preference)))

    def _degree(self) -> int | None:
        if self.degree is not None and check_count("degree", self.degree, minimum=0) > HIGHEST_DEGREE:
            raise ValueError(f"The degree can be at most {HIGHEST_DEGREE}, not {self.degree}.")
        return None if self.degree is None else int(self.degree)

    def _fit(self, x: Array, y: Array) -> None:
        bases = self._bases(self.inputs_)
        degree = self._degree()
        if self.sparse:
            fits = map_threads(lambda column: sparse_expansion(bases, x, column, degree=degree), list(y.T))
            self.expansions_ = tuple(fits)
        else:
            self._adopt(bases, *least_squares(bases, x, y, degree), varies(y))

    def _adopt(
        self, bases: tuple[Polynomials, ...], terms: Array, coefficients: Array, moving: Array | bool = True
    ) -> None:
        coefficients = coefficients * (moving | ~terms.any(axis=1, keepdims=True))  # round-off is no effect
        self.expansions_ = tuple(Expansion(bases, terms, column.copy()) for column in coefficients.T)

    def _description(self) -> Description:
        """A chaos that was solved from a model's equations keeps that solution's `error_` and `warnings_`."""
        description = super()._description()
        if not hasattr(self, "error_"):
            return description
        size = "" if self.error_ is None else f" (about {100 * self.error_:.2g}% of the output's standard deviation)"
        text = (
            f"The error of a Galerkin chaos{size} is not included in any interval. For intervals that include it, "
            "give a ReducedBasis to certified_sobol."
        )
        own = getattr(self, "warnings_", [])
        return replace(description, warnings=[Diagnostic(text, "surrogate-error-left-out"), *own])

    def components(self) -> tuple[tuple[Expansion, ...], None]:
        return self.expansions_, None

    def _rule_setting(self) -> tuple[Inputs, int]:
        degree = self._degree()
        if self.inputs is None or degree is None:
            raise ValueError(
                "Projection needs the distributions and a degree, as in PolynomialChaos(inputs, degree=4)."
            )
        return as_inputs(self.inputs), degree

    def quadrature(self, *, rule: str = "gaussian") -> tuple[Points, Array]:
        """The nodes at which to run the simulator for `project`, and their weights.

        Parameters
        ----------
        rule : {"gaussian", "sparse"}
            The tensor rule of (degree + 1)^d nodes, or Smolyak's sparse grid of Gaussian rules.

        Returns
        -------
        nodes : ndarray or DataFrame, shape (n, d)
            The points at which to run the simulator.
        weights : ndarray, shape (n,)
            They sum to 1.
        """
        inputs, degree = self._rule_setting()
        sparse = check_choice("rule", rule, ("gaussian", "sparse")) == "sparse"
        nodes, weights = quadrature_rule(self._bases(inputs), degree, sparse)
        return inputs.decode(nodes), weights

    def project(
        self, model: Callable[..., ArrayLike] | ArrayLike, *, rule: str | tuple[ArrayLike, ArrayLike] = "gaussian"
    ) -> Self:
        """Fit the whole basis by quadrature instead of regression.

        Parameters
        ----------
        model : callable or array_like
            The simulator, or its outputs at the nodes of the rule.
        rule : {"gaussian", "sparse"} or (nodes, weights)
            As in `quadrature`, or any other rule for these distributions, with nodes of shape (n, d).

        Returns
        -------
        self

        Examples
        --------
        >>> import sobolith as sb
        >>> chaos = sb.PolynomialChaos(sb.Inputs({"a": "gamma(shape=3, scale=1)"}), degree=2)
        >>> round(float(chaos.project(lambda x: x[:, 0] ** 2).mean_), 6)
        12.0
        """
        inputs, degree = self._rule_setting()
        nodes, weights = self.quadrature(rule=rule) if isinstance(rule, str) else rule
        x = inputs.encode(nodes)
        weights = np.asarray(weights, dtype=float)
        if weights.shape != (len(x),):
            raise ValueError(f"The rule has {len(x)} nodes but weights of shape {weights.shape}. Give one a node.")
        if callable(model) or hasattr(model, "predict"):
            function = as_model(model, inputs)
            y = function(x)
            outputs = function.outputs
        else:
            y, outputs = as_outputs(model, len(x))
        if not np.isfinite(y).all():
            raise ValueError("Projection needs an output at every node, but some are NaN or infinite. Use fit instead.")
        bases = self._bases(inputs)
        with serial_blas():
            self._adopt(bases, *project(bases, x, y.reshape(len(y), -1), weights, degree), varies(y))
        self.set_variables(inputs, outputs, y.ndim)
        return self

    @classmethod
    def from_coefficients(
        cls, inputs: InputsLike, terms: ArrayLike, coefficients: ArrayLike, *, coordinates: str = "auto"
    ) -> Self:
        """A chaos with known terms and coefficients.

        Parameters
        ----------
        inputs : Inputs
            The distributions for which the polynomials are orthonormal.
        terms : array_like, shape (p, d)
            The degree of each term in each input.
        coefficients : array_like, shape (p,) or (p, m)
            The coefficient of each term.
        coordinates : {"auto", "value", "score"}
            As in the constructor.

        Returns
        -------
        PolynomialChaos
            Ready to predict.

        Examples
        --------
        >>> import sobolith as sb
        >>> float(sb.PolynomialChaos.from_coefficients({"a": "normal(0, 1)"}, [[0], [1]], [5, 2]).variance_)
        4.0
        """
        inputs = as_inputs(inputs)
        terms = np.array(terms, dtype=np.int64)
        chaos = cls(inputs, sparse=False, coordinates=coordinates)
        bases = chaos._bases(inputs)
        highest = [basis.highest for basis in bases]
        if terms.shape[1:] != (len(inputs),) or (terms < 0).any() or (terms > highest).any():
            raise ValueError(f"terms must have one column an input, with degrees from 0 to {highest}.")
        values, outputs = as_outputs(coefficients, len(terms))
        chaos.set_variables(inputs, outputs, values.ndim)
        # A leading zero makes sure that there is a constant term.
        chaos._adopt(bases, np.pad(terms, ((1, 0), (0, 0))), np.pad(values.reshape(len(terms), -1), ((1, 0), (0, 0))))
        return chaos

    @property
    def terms_(self) -> Array:
        return merge_expansions(self.expansions_)[0]

    @property
    def coefficients_(self) -> Array:
        return self._shaped(merge_expansions(self.expansions_)[1])

    @property
    def mean_(self) -> float | Array:
        return self.coefficients_[0]

    @property
    def variance_(self) -> float | Array:
        return np.square(self.coefficients_[1:]).sum(axis=0)

    def gradient(self, x: PointsLike) -> Array:
        """The derivatives with respect to each input.

        Parameters
        ----------
        x : array_like or DataFrame, shape (n, d)
            Where to take them.

        Returns
        -------
        ndarray, shape (n, d) or (n, d, m)
            NaN for a category.
        """
        points = self._encode(x)
        gradient = np.empty((*points.shape, len(self.expansions_)))
        for part in blocks(len(points), 4096):
            for k, expansion in enumerate(self.expansions_):
                gradient[part, :, k] = expansion.gradient(points[part])
        return self._shaped(gradient)

    def to_chaospy(self) -> ndpoly:
        """The same polynomial as a chaospy object in q0, q1, …, to be called as ``polynomial(*x.T)``.

        Powers of the physical inputs lose accuracy at high degree when a range is narrow beside its mean.

        Returns
        -------
        numpoly.ndpoly
            One polynomial an output.
        """
        check_is_fitted(self, "inputs_")
        return to_polynomial(self.expansions_, self.inputs_.names, self.output_ndim_ == 1)
