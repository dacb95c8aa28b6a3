"""The joint distribution of a simulator's inputs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from surrogates.compute.arguments import Array, Seed, check_count, listed, suggestion
from surrogates.designs.unit_cube import unit_design
from surrogates.inputs import columns, families, salib
from surrogates.inputs.columns import CorrelationLike, Points, PointsLike
from surrogates.inputs.conversion import as_distribution
from surrogates.inputs.correlation import correlation_matrix
from surrogates.inputs.dependence import Dependence
from surrogates.inputs.distributions import (
    Distribution,
    distribution_from_dict,
    finite_distribution,
    is_categorical,
    labels_of,
)
from surrogates.inputs.gaussian_copula import fitted_copula, gaussian_copula
from surrogates.inputs.inference import infer_distributions

if TYPE_CHECKING:
    import pandas as pd

LARGEST_SAMPLE = 10**9  # values: 8 GB


class Inputs:
    """The names and distributions of a simulator's inputs.

    Parameters
    ----------
    laws : mapping
        For each name: text such as ``"uniform(0, 1)"``, a SciPy distribution (frozen or new-style), a chaospy
        distribution, or a number for a constant. Or a SALib problem dictionary.
    correlation : array_like, DataFrame or mapping, optional
        The matrix of a Gaussian copula, that is the correlations of the normal scores, or only its non-zero pairs as
        ``{("a", "b"): 0.5}``. By default the inputs are independent.
    rank_correlation : array_like, DataFrame or mapping, optional
        The same, given as Spearman's coefficients.

    Attributes
    ----------
    names : tuple of str
    distributions : tuple of Distribution
        In the order of the names. ``inputs[name]`` gives one of them.
    correlation : ndarray or None
        None for independent inputs.
    groups : dict or None
        Those of a SALib problem, which methods use unless they are given others.

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = sb.Inputs({"a": "uniform(0, 1)", "b": "normal(mean=10, std=2)"})
    >>> inputs.sample(80, rng=0).shape
    (80, 2)
    >>> round(inputs["b"].mean, 6)
    10.0
    """

    def __init__(
        self,
        laws: Mapping[str, object],
        correlation: CorrelationLike | None = None,
        *,
        rank_correlation: CorrelationLike | None = None,
    ) -> None:
        distributions = laws  # the argument keeps its released name
        self.groups: dict[str, list[str]] | None = None
        if salib.is_problem(laws):
            distributions = salib.distributions_of(laws)
            self.groups = salib.groups_of(laws)
        if not isinstance(distributions, Mapping) or not distributions:
            raise ValueError(
                "Inputs needs at least one name with its distribution, as in Inputs({'a': 'uniform(0, 1)'})."
            )
        for name in distributions:
            if not isinstance(name, str) or not name.strip():
                raise ValueError(f"The name of an input must be text that is not blank, not {name!r}.")
        if correlation is not None and rank_correlation is not None:
            raise ValueError("Give either correlation or rank_correlation, not both.")
        self.names = tuple(map(str, distributions))
        self.distributions = tuple(as_distribution(name, distribution) for name, distribution in distributions.items())
        self._dependence = Dependence(len(self.names))
        given = rank_correlation if correlation is None else correlation
        if given is not None:
            self._dependence = gaussian_copula(correlation_matrix(given, self.names, ranks=correlation is None))

    @property
    def correlation(self) -> Array | None:
        """The matrix of the Gaussian copula, or None for independent inputs."""
        return self._dependence.correlation

    @property
    def laws(self) -> tuple[Distribution, ...]:
        """Another name for `distributions`."""
        return self.distributions

    @classmethod
    def infer(cls, x: PointsLike, *, dependent: bool = False) -> Self:
        """Guess the distributions from a table of runs: the simplest family that each column does not reject.

        Parameters
        ----------
        x : array_like or DataFrame, shape (n, d)
            Text and ``category`` columns become categorical inputs.
        dependent : bool
            Also fit a Gaussian copula.

        Returns
        -------
        Inputs
            Named as the columns are, or x1, x2, …

        Examples
        --------
        >>> import sobolith as sb
        >>> x = sb.Inputs({"a": "uniform(2, 3)"}).sample(100, rng=0)
        >>> sb.Inputs.infer(x)["x1"].text.startswith("uniform")
        True
        """
        inputs = cls(infer_distributions(x))
        return inputs.with_fitted_correlation(x) if dependent else inputs

    @classmethod
    def multivariate_normal(cls, mean: ArrayLike, covariance: ArrayLike, *, names: Sequence[str] | None = None) -> Self:
        """Jointly normal inputs.

        Parameters
        ----------
        mean : array_like, shape (d,)
        covariance : array_like, shape (d, d)
            A variance of 0 makes a constant.
        names : sequence of str, optional
            By default x1, x2, …

        Returns
        -------
        Inputs

        Examples
        --------
        >>> import sobolith as sb
        >>> float(sb.Inputs.multivariate_normal([0, 1], [[4, 1], [1, 1]]).correlation[0, 1])
        0.5
        """
        mean = np.asarray(mean, dtype=float)
        covariance = np.asarray(covariance, dtype=float)
        names = columns.default_names(mean.size) if names is None else list(names)
        if mean.shape != (len(set(names)),) or covariance.shape != (len(names), len(names)):
            raise ValueError(
                f"The mean has shape {mean.shape} and the covariance {covariance.shape}, for {len(set(names))} "
                "distinct names. Give d means, a d × d covariance and d names."
            )
        if not (np.diag(covariance) >= 0).all():
            raise ValueError("The covariance has a negative or missing variance on its diagonal.")
        std = np.sqrt(np.diag(covariance))
        scale = np.where(std > 0, std, 1.0)
        correlation = covariance / np.outer(scale, scale)
        np.fill_diagonal(correlation, 1.0)
        return cls({name: families.normal(m, s) for name, m, s in zip(names, mean, std, strict=True)}, correlation)

    def with_fitted_correlation(self, x: PointsLike) -> Self:
        """The same marginal distributions, joined by the Gaussian copula that fits some runs.

        Parameters
        ----------
        x : array_like or DataFrame, shape (n, d)
            Rows with a blank are passed over.

        Returns
        -------
        Inputs
        """
        points = self.encode(x)
        return self._with_dependence(fitted_copula(points[np.isfinite(points).all(axis=1)]))

    def independent(self) -> Self:
        """The same marginal distributions without their dependence."""
        return self if self._dependence.is_independent else self._with_dependence(Dependence(len(self)))

    @classmethod
    def _joining(cls, distributions: Mapping[str, object], dependence: Dependence) -> Self:
        inputs = cls(distributions)
        inputs._dependence = dependence
        return inputs

    def _with_dependence(self, dependence: Dependence) -> Self:
        return self._joining(self._by_name(), dependence)

    @property
    def _links(self) -> Array:
        """Shape (d, d): the pairs that vary and depend on each other."""
        return self._dependence.links & np.outer(self._varying, self._varying)

    def _correlated_pairs(self) -> dict[tuple[str, str], float]:
        """As the constructor takes them."""
        return {(self.names[i], self.names[j]): value for (i, j), value in self._dependence.pairs().items()}

    def fix(self, values: Mapping[str, float | str] | Sequence[str]) -> Self:
        """A copy with some inputs held constant.

        The other inputs keep their marginal distributions and their correlations with each other.

        Parameters
        ----------
        values : mapping or sequence of str
            The value of each input to hold, or only the names, to hold them at their medians.

        Returns
        -------
        Inputs

        Examples
        --------
        >>> import sobolith as sb
        >>> sb.Inputs({"a": "uniform(0, 1)", "b": "uniform(2, 4)"}).fix(["b"])["b"]
        constant(3)
        """
        distributions: dict[str, Any] = self._by_name()
        free = np.ones(len(self), dtype=bool)
        for name in [values] if isinstance(values, str) else values:
            distribution = self[name]
            free[self.names.index(name)] = False
            if isinstance(values, Mapping):
                code = columns.encode_column(name, np.array([values[name]]), distribution)[0]
            else:
                code = distribution.ppf(np.array([0.5]))[0]
            labels = labels_of(distribution)
            distributions[name] = finite_distribution([labels[int(code)]]) if labels else code
        return self._joining(distributions, self._dependence.within(np.outer(free, free)))

    def sample(
        self, n: int, *, method: str = "lhs", given: Mapping[str, ArrayLike] | None = None, rng: Seed = None
    ) -> Points:
        """Draw a design of `n` runs.

        Parameters
        ----------
        n : int
            The number of runs.
        method : {"lhs", "sobol", "random"}
            An optimised Latin hypercube, scrambled Sobol' points, or plain Monte Carlo. With the last two and one
            seed, a larger sample starts with the smaller one.
        given : mapping, optional
            Known values of some inputs, one for all runs or one a run. The rest follow their conditional distribution.
        rng : int or Generator, optional
            The seed.

        Returns
        -------
        ndarray, shape (n, d)
            A DataFrame instead when an input has text labels.

        Examples
        --------
        >>> import sobolith as sb
        >>> inputs = sb.Inputs({"a": "normal(0, 1)", "b": "normal(0, 1)"}, {("a", "b"): 0.8})
        >>> round(float(inputs.sample(500, given={"a": 2.0}, rng=0)[:, 1].mean()), 1)
        1.6
        """
        n = check_count("n", n, minimum=0)
        if n * len(self) > LARGEST_SAMPLE:
            raise ValueError(f"{n:,} runs of {len(self)} inputs need {8e-9 * n * len(self):,.0f} GB. Draw fewer.")
        u = unit_design(n, len(self), method, rng)
        return self.decode(self._conditional(u, given) if given else self.from_unit(u))

    def _conditional(self, u: Array, given: Mapping[str, Any]) -> Array:
        x = np.empty_like(u)
        z = ndtri(u)
        for name, values in given.items():
            distribution = self[name]
            j = self.names.index(name)
            if np.shape(values) not in ((), (len(u),)):
                raise ValueError(f"Give {name!r} one value, or one for each of the {len(u)} runs.")
            x[:, j] = columns.encode_column(name, np.atleast_1d(values), distribution)
            if not ((distribution.support[0] <= x[:, j]) & (x[:, j] <= distribution.support[1])).all():
                raise ValueError(f"A given value of {name!r} lies outside its distribution, {distribution}.")
            z[:, j] = distribution.to_normal(x[:, j])
        known = np.array([name in given for name in self.names])
        x[:, ~known] = self.from_normal(self._dependence.completed(z, known))[:, ~known]
        return x

    def from_unit(self, u: Array) -> Array:
        """Encoded points with the joint distribution, from independent uniforms of shape (n, d)."""
        if self._dependence.is_independent:
            return self._each_column("ppf", u)
        return self.from_normal(self._dependence.joined(ndtri(u)))

    def from_normal(self, z: Array) -> Array:
        """Encoded points from their normal scores, which carry any correlation already."""
        return self._each_column("from_normal", z)

    def to_normal(self, x: Array) -> Array:
        """The normal scores of encoded points."""
        return self._each_column("to_normal", x)

    def _each_column(self, method: str, values: Array) -> Array:
        mapped = np.empty(values.shape)
        for j, distribution in enumerate(self.distributions):
            mapped[:, j] = getattr(distribution, method)(values[:, j])
        return mapped

    def encode(self, x: PointsLike) -> Array:
        """A user's runs as floats in the order of the inputs: labels become codes, blanks become NaN."""
        table = columns.select_columns(columns.as_table(x), self.names)
        if isinstance(table, np.ndarray) and table.dtype.kind in "fiub" and self._is_encoded(table):
            return table.astype(float, copy=False)
        parts = zip(self.names, columns.split_columns(table), self.distributions, strict=True)
        return np.column_stack([columns.encode_column(*part) for part in parts])

    def _is_encoded(self, table: Array) -> bool:
        """Whether every category is one of its codes, unless its labels could be mistaken for codes."""
        return all(
            np.isin(table[:, j], distribution.quadrature[0]).all()
            and not any(map(str.isdecimal, labels_of(distribution)))
            for j, distribution in enumerate(self.distributions)
            if is_categorical(distribution)
        )

    def decode(self, x: Array) -> Points:
        """Encoded points as a user's function gets them: the array itself, or a DataFrame if there are labels."""
        return self.frame(x) if self._has_labels else x

    def frame(self, x: PointsLike) -> pd.DataFrame:
        """Points as a DataFrame with the inputs' names and labels.

        Parameters
        ----------
        x : array_like or DataFrame, shape (n, d)
            As from `sample`. In an array of numbers, a label is given as its position among the sorted labels.

        Returns
        -------
        DataFrame
        """
        import pandas as pd

        is_encoded = isinstance(x, np.ndarray) and x.dtype.kind in "fiub"
        points = np.asarray(x) if is_encoded else self.encode(x)
        named = {}
        for name, distribution, column in zip(self.names, self.distributions, points.T, strict=True):
            labels = np.array(labels_of(distribution), dtype=object)
            named[name] = labels[column.astype(int)] if len(labels) else column
        return pd.DataFrame(named)

    @property
    def _varying(self) -> Array:
        """For each input, whether it is not a constant."""
        return np.array([not distribution.is_constant for distribution in self.distributions])

    @property
    def _has_labels(self) -> bool:
        return any(map(labels_of, self.distributions))

    def _by_name(self) -> dict[str, Distribution]:
        return dict(zip(self.names, self.distributions, strict=True))

    def describe(self) -> pd.DataFrame:
        """A DataFrame of each input's distribution, mean, standard deviation and range."""
        import pandas as pd

        rows = [_summary(distribution) for distribution in self.distributions]
        index = pd.Index(self.names, name="input")
        return pd.DataFrame(rows, index=index, columns=["law", "mean", "std", "low", "high"])

    def to_dict(self) -> dict[str, Any]:
        """Plain lists, numbers and text, for stored files."""
        return {
            "laws": [[name, distribution.to_dict()] for name, distribution in self._by_name().items()],
            "correlation": None if self.correlation is None else self.correlation.tolist(),
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """The inverse of `to_dict`."""
        distributions = {name: distribution_from_dict(fields) for name, fields in stored["laws"]}
        return cls(distributions, stored["correlation"])

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __getitem__(self, name: str) -> Distribution:
        if name not in self.names:
            hint = suggestion(str(name), self.names)
            raise ValueError(f"There is no input {name!r}.{hint} The inputs are: {listed(self.names)}.")
        return self.distributions[self.names.index(name)]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Inputs) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> tuple[Any, ...]:
        return self.names, self.distributions, tuple(self._dependence.pairs().items())

    def __repr__(self) -> str:
        distributions = ", ".join(f"{name!r}: {distribution.text!r}" for name, distribution in self._by_name().items())
        return f"Inputs({{{distributions}}}{'' if self._dependence.is_independent else ', correlation=…'})"

    def _repr_html_(self) -> str:
        return str(self.describe().to_html(na_rep="", float_format="{:.6g}".format))


def _summary(distribution: Distribution) -> tuple[str, float, float, float, float]:
    if is_categorical(distribution):
        return distribution.text, np.nan, np.nan, np.nan, np.nan
    is_round_off = abs(distribution.mean) < 1e-12 * distribution.std
    mean = 0.0 if is_round_off else distribution.mean
    return distribution.text, mean, distribution.std, *distribution.support


# An Inputs, or the mapping from names to distributions that would make one.
InputsLike: TypeAlias = Inputs | Mapping[str, object]


def as_inputs(inputs: InputsLike) -> Inputs:
    """Public calls take an `Inputs`, or the mapping that would make one."""
    if isinstance(inputs, Inputs):
        return inputs
    if isinstance(inputs, Mapping):
        return Inputs(inputs)
    raise TypeError(f"inputs must be an Inputs, as in Inputs({{'a': 'uniform(0, 1)'}}), not {type(inputs).__name__}.")
