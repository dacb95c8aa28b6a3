"""A Gaussian random field on a mesh, as a short sum of fixed shapes times independent standard normal inputs."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import interpolate, special

from surrogates.compute.arguments import Array, check_choice, check_count
from surrogates.compute.threads import serial_blas
from surrogates.inputs.columns import PointsLike
from surrogates.inputs.groups import term_names
from surrogates.inputs.joint import Inputs, InputsLike, as_inputs
from surrogates.reduced.fields.formula import FieldFormula
from surrogates.reduced.fields.nystrom import eigenfunctions

_MOST_TERMS = 1024  # a quarter of the most points at which the eigenproblem is solved
_FIRST_TERMS = 64  # tried for a share of the variance, and then four times as many
_COVARIANCES = ("exponential", "matern", "squared-exponential")
_SMOOTHEST = 20.0  # a Matérn field that is smoother is a squared-exponential one to the eye
_KNOTS = 4096  # of the table that stands in for Bessel's function, which is 20 times slower; good to 1e-10
_FARTHEST = 100.0  # every Matérn correlation is under 1e-20 there


class KarhunenLoeve:
    """The Karhunen–Loève expansion of a stationary Gaussian field: mean + Σ_j ξ_j·modes[j], with standard normal ξ.

    Its inputs are named ``name.term1``, ``name.term2``, …, and every method that takes groups reports them as one
    group, `name`. Time and memory grow in proportion to the mesh.

    Parameters
    ----------
    name : str
        What the results call the field.
    points : array_like, shape (n,) or (n, dimensions)
        Where its values are wanted, in up to three dimensions. A point may be repeated.
    length : float, or one for each dimension
        The correlation length.
    covariance : {"matern", "exponential", "squared-exponential"}
        At r correlation lengths the last two are exp(−r) and exp(−r²/2).
    smoothness : float, optional
        Matérn's ν, 1.5 by default, where the correlation is (1 + √3·r)·exp(−√3·r).
    mean : float or array_like of shape (n,)
        The field's mean.
    std : float
        Its standard deviation, before the expansion is cut short.
    terms : int, optional
        How many terms to keep.
    variance : float, optional
        In place of `terms`: keep the fewest that hold this share of the variance, such as 0.95.
    weights : array_like of shape (n,), optional
        The length, area or volume that each point stands for. By default they are equal, which suits an even mesh.

    Attributes
    ----------
    inputs : dict
        The terms' names and distributions, to be merged with those of the other inputs.
    names : tuple of str
        The terms' names. Pass them as `groups` to see each term's own index.
    modes : ndarray, shape (terms, n)
        The eigenfunctions, times the roots of their eigenvalues.
    shares : ndarray, shape (terms,)
        Each term's share of the field's variance, averaged over the mesh.
    variance_kept : float
        Their sum. The rest is left out of the model, and so out of its indices.

    Examples
    --------
    >>> import numpy as np
    >>> import sobolith as sb
    >>> field = sb.KarhunenLoeve("soil", np.linspace(0, 1, 200), length=0.3, variance=0.95)
    >>> field
    KarhunenLoeve('soil': 4 terms keep 95.3% of the variance, at 200 points)
    >>> inputs = sb.Inputs({**field.inputs, "rain": "normal(0, 1)"})
    >>> sb.pick_freeze(lambda x: field(x[:, :4]).mean(axis=1) + x[:, 4], inputs, n=256, rng=0).names
    ('soil', 'rain')
    """

    def __init__(
        self,
        name: str,
        points: ArrayLike,
        *,
        length: ArrayLike,
        covariance: str = "matern",
        smoothness: float | None = None,
        mean: ArrayLike = 0.0,
        std: float = 1.0,
        terms: int | None = None,
        variance: float | None = None,
        weights: ArrayLike | None = None,
    ) -> None:
        if not isinstance(name, str) or not name.strip():
            raise TypeError("The first argument is the field's name, as in KarhunenLoeve('permeability', points, …).")
        coordinates = _as_coordinates(points)
        n, dimensions = coordinates.shape
        scaled = coordinates / _numbers("length", length, dimensions, "dimension")
        volumes = _numbers("weights", 1.0 if weights is None else weights, n, "point")
        means = _numbers("mean", mean, n, "point", positive=False)
        std = float(_numbers("std", std, 1, "field")[0])
        kernel = _correlation(check_choice("covariance", covariance, _COVARIANCES), _smoothness(covariance, smoothness))
        distinct, self._columns = np.unique(np.column_stack([scaled, means]), axis=0, return_inverse=True)
        self._columns = self._columns.ravel()
        masses = np.bincount(self._columns, volumes) / volumes.sum()
        for count in _counts_to_try(terms, variance):
            with serial_blas():
                shares, modes = eigenfunctions(distinct[:, :-1], masses, kernel, count)
            if variance is None or shares.sum() >= variance or len(shares) < count:
                break
        kept = _terms_kept(shares, terms, variance)
        self.name = name
        self.names = term_names(name, kept)
        self.inputs = dict.fromkeys(self.names, "normal(0, 1)")
        self.shares = shares[:kept]
        self.variance_kept = min(1.0, float(self.shares.sum()))
        self._mean = distinct[:, -1].copy()
        self._modes = std * modes[:kept]

    @property
    def modes(self) -> Array:
        return self._modes[:, self._columns]

    def __call__(self, x: PointsLike) -> Array:
        """The Gaussian field at its points.

        Parameters
        ----------
        x : array_like of shape (runs, terms), or DataFrame
            The values of the terms. A DataFrame may hold other inputs too.

        Returns
        -------
        ndarray, shape (runs, n)
        """
        return self._formula(False, np.arange(len(self.names)))(Inputs(self.inputs).encode(x))

    def lognormal(self, inputs: InputsLike | None = None) -> FieldFormula:
        """The exponential of the field, as the `coefficient` of a `FieldProblem`. It is fast, and is saved exactly.

        Parameters
        ----------
        inputs : Inputs or mapping, optional
            All the problem's inputs, among which the terms are found by name. By default the terms come first.

        Returns
        -------
        callable
            From x of shape (runs, d) to shape (runs, n).
        """
        names = self.names if inputs is None else as_inputs(inputs).names
        missing = [name for name in self.names if name not in names]
        if missing:
            raise ValueError(f"The inputs lack {missing[0]!r}. Make them as in Inputs({{**field.inputs, 'other': …}}).")
        return self._formula(True, np.array([names.index(name) for name in self.names]))

    def _formula(self, is_exponential: bool, positions: Array) -> FieldFormula:
        return FieldFormula(is_exponential, positions, positions[:0], self._mean, self._modes, self._columns)

    def __repr__(self) -> str:
        kept = f"{len(self.names)} terms keep {self.variance_kept:.1%} of the variance"
        return f"KarhunenLoeve({self.name!r}: {kept}, at {len(self._columns):,} points)"


def _as_coordinates(points: ArrayLike) -> Array:
    coordinates = np.asarray(points, dtype=float)
    if coordinates.ndim == 1:
        coordinates = coordinates[:, None]
    if coordinates.ndim != 2 or len(coordinates) == 0 or not 1 <= coordinates.shape[1] <= 3:
        raise ValueError(
            f"points has shape {coordinates.shape}, but needs a row for each point and up to three columns. "
            "scikit-fem keeps them the other way: pass mesh.p.T."
        )
    if not np.isfinite(coordinates).all():
        raise ValueError("points holds NaN or infinite coordinates. Check the mesh.")
    return coordinates


def _numbers(name: str, given: ArrayLike, count: int, each: str, *, positive: bool = True) -> Array:
    values = np.asarray(given)
    usable = values.dtype.kind in "fiu" and values.shape in ((), (count,)) and np.isfinite(values).all()
    if not usable or (positive and not (values > 0).all()):
        several = f", or one for each {each} ({count:,})" if count > 1 else ""
        raise ValueError(f"{name} must be one {'positive' if positive else 'finite'} number{several}.")
    return np.broadcast_to(values.astype(float), count)


def _smoothness(covariance: str, smoothness: float | None) -> float:
    if smoothness is None:
        return 1.5
    if covariance != "matern":
        raise ValueError(f"smoothness belongs to covariance='matern'. Leave it out for {covariance!r}.")
    if not isinstance(smoothness, numbers.Real) or not 0.25 <= smoothness <= _SMOOTHEST:
        raise ValueError(
            f"smoothness must lie between 0.25 and {_SMOOTHEST:g}, not {smoothness!r}. "
            "For a smoother field use covariance='squared-exponential'."
        )
    return float(smoothness)


def _counts_to_try(terms: int | None, variance: float | None) -> list[int]:
    if (terms is None) == (variance is None):
        raise ValueError("Give either terms, such as 20, or the share of the variance to keep, such as variance=0.95.")
    if terms is None:
        if not isinstance(variance, numbers.Real) or not 0 < variance < 1:
            raise ValueError(f"variance is the share to keep, between 0 and 1, not {variance!r}. The scale is std.")
        return [_FIRST_TERMS, 4 * _FIRST_TERMS, _MOST_TERMS]
    if check_count("terms", terms) > _MOST_TERMS:
        raise ValueError(f"terms can be at most {_MOST_TERMS:,}, not {terms:,}.")
    return [int(terms)]


def _terms_kept(shares: Array, terms: int | None, variance: float | None) -> int:
    if terms is not None and terms > len(shares):
        raise ValueError(f"At these points {len(shares)} terms hold all of the field's variance. Ask for no more.")
    if terms is not None:
        return int(terms)
    enough = np.flatnonzero(np.cumsum(shares) >= variance)
    if len(enough) == 0:
        raise ValueError(
            f"Even {len(shares):,} terms keep only {shares.sum():.1%} of the variance. "
            "Ask for less, or use a longer length or a smoother covariance."
        )
    return int(enough[0]) + 1


def _half_integer(order: int, distance: Array) -> Array:
    """Matérn's correlation of smoothness `order` + 1/2."""
    t = np.sqrt(2 * order + 1) * distance
    factor = 1.0 if order == 0 else 1 + t if order == 1 else 1 + t + t**2 / 3
    return factor * np.exp(-t)


def _tabulated(smoothness: float) -> Callable[[Array], Array]:
    """2^(1−ν)/Γ(ν)·tᵛ·K_ν(t), with t = √(2ν)·distance. Knots crowd near 0, where it has a cusp."""
    knots = np.linspace(0, _FARTHEST**0.25, _KNOTS)
    t = knots[1:] ** 4
    with np.errstate(over="ignore", invalid="ignore"):
        values = 2 ** (1 - smoothness) / special.gamma(smoothness) * t**smoothness * special.kv(smoothness, t)
    spline = interpolate.CubicSpline(knots, np.append(1.0, np.where(np.isfinite(values), values, 1.0)))
    return lambda distance: spline(np.sqrt(np.sqrt(np.minimum(np.sqrt(2 * smoothness) * distance, _FARTHEST))))


def _correlation(covariance: str, smoothness: float) -> Callable[[Array], Array]:
    """As a function of distance in correlation lengths (Rasmussen and Williams 2006, §4.2)."""
    if covariance == "squared-exponential":
        return lambda distance: np.exp(-(distance**2) / 2)
    if covariance == "exponential":
        return partial(_half_integer, 0)
    return partial(_half_integer, int(smoothness)) if smoothness in (0.5, 1.5, 2.5) else _tabulated(smoothness)
