"""Our own types for the distribution of one input: immutable, and safe to copy and to store."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr, ndtri

from surrogates.compute.arguments import Array, listed

LARGEST_SCORE = 8.2  # Φ(8.2) is the last value that double precision tells from 1


@dataclass(frozen=True, repr=False)
class Distribution(ABC):
    """The marginal distribution of one input. Labelled categories are handled as their codes 0, 1, 2, …"""

    text: str = field(compare=False)

    @abstractmethod
    def ppf(self, u: Array) -> Array: ...

    @abstractmethod
    def cdf(self, x: Array) -> Array: ...

    @property
    @abstractmethod
    def support(self) -> tuple[float, float]: ...

    def from_normal(self, z: Array) -> Array:
        """The value whose normal score is `z`."""
        return self.ppf(ndtr(np.clip(z, -LARGEST_SCORE, LARGEST_SCORE)))

    def to_normal(self, x: Array) -> Array:
        """The normal score of `x`; finite even outside the support."""
        return np.clip(ndtri(self.cdf(x)), -LARGEST_SCORE, LARGEST_SCORE)

    @cached_property
    def quadrature(self) -> tuple[Array, Array]:
        """Nodes and weights of a fine rule: the trapezoid rule in the normal score, which reaches the far tails."""
        z = np.linspace(-20, 20, 6145)
        with np.errstate(all="ignore"):
            nodes = self.from_normal(z)
        usable = np.isfinite(nodes)
        weights = np.exp(-0.5 * z[usable] ** 2)
        return nodes[usable], weights / weights.sum()

    @cached_property
    def mean(self) -> float:
        nodes, weights = self.quadrature
        return float(weights @ nodes)

    @cached_property
    def std(self) -> float:
        nodes, weights = self.quadrature
        unit = np.abs(nodes - self.mean).max() or 1.0  # squares of tiny or huge units would leave the float range
        return float(unit * np.sqrt(weights @ ((nodes - self.mean) / unit) ** 2))

    @property
    def is_constant(self) -> bool:
        return self.support[0] == self.support[1]

    @property
    def is_bounded(self) -> bool:
        return bool(np.isfinite(self.support).all())

    def to_dict(self) -> dict[str, Any]:
        return {"kind": type(self).__name__.lower(), **asdict(self)}

    def __repr__(self) -> str:
        return self.text


@dataclass(frozen=True, repr=False)
class Parametric(Distribution):
    """A continuous family of `scipy.stats`, by its name."""

    family: str
    shapes: tuple[float, ...] = ()
    loc: float = 0.0
    scale: float = 1.0

    def _call(self, method: str, *values: Any) -> Any:
        return getattr(getattr(stats, self.family), method)(*values, *self.shapes, loc=self.loc, scale=self.scale)

    def ppf(self, u: Array) -> Array:
        if self.family == "uniform":
            return self.loc + self.scale * u
        if self.family in ("norm", "lognorm"):
            return self.from_normal(ndtri(u))
        return self._call("ppf", u)

    def cdf(self, x: Array) -> Array:
        return self._call("cdf", x)

    def logpdf(self, x: Array) -> Array:
        return self._call("logpdf", x)

    @cached_property
    def support(self) -> tuple[float, float]:
        low, high = self._call("support")
        return float(low), float(high)

    def from_normal(self, z: Array) -> Array:
        if self.family == "norm":
            return self.loc + self.scale * z
        if self.family == "lognorm":
            return self.loc + self.scale * np.exp(self.shapes[0] * z)
        if self.is_bounded:
            return super().from_normal(z)
        z = np.asarray(z, dtype=float)
        x = np.empty_like(z)
        upper = z > 0
        x[upper] = self._call("isf", ndtr(-z[upper]))
        x[~upper] = self._call("ppf", ndtr(z[~upper]))
        return x

    def to_normal(self, x: Array) -> Array:
        if self.family == "norm":
            return (x - self.loc) / self.scale
        if self.family == "lognorm":
            smallest = np.exp(-LARGEST_SCORE * self.shapes[0])
            return np.log(np.maximum((x - self.loc) / self.scale, smallest)) / self.shapes[0]
        return super().to_normal(x)


@dataclass(frozen=True, repr=False)
class Tabulated(Distribution):
    """Any other continuous distribution, as its quantiles at increasing normal scores."""

    scores: tuple[float, ...]
    quantiles: tuple[float, ...]

    @cached_property
    def _curves(self) -> tuple[PchipInterpolator, PchipInterpolator]:
        return PchipInterpolator(self.scores, self.quantiles), PchipInterpolator(self.quantiles, self.scores)

    def from_normal(self, z: Array) -> Array:
        return np.clip(self._curves[0](np.clip(z, self.scores[0], self.scores[-1])), *self.support)

    def to_normal(self, x: Array) -> Array:
        return self._curves[1](np.clip(x, *self.support))

    def ppf(self, u: Array) -> Array:
        return self.from_normal(ndtri(u))

    def cdf(self, x: Array) -> Array:
        return ndtr(self.to_normal(x))

    @property
    def support(self) -> tuple[float, float]:
        return self.quantiles[0], self.quantiles[-1]


@dataclass(frozen=True, repr=False)
class Discrete(Distribution):
    """Finitely many increasing values: a constant, integers, a switch, or categories (which have no order)."""

    values: tuple[float, ...]
    probabilities: tuple[float, ...]
    labels: tuple[str, ...] = ()
    ordered: bool = True

    @cached_property
    def _cumulative(self) -> Array:
        return np.concatenate([[0.0], np.minimum(np.cumsum(self.probabilities)[:-1], 1.0), [1.0]])

    def ppf(self, u: Array) -> Array:
        return self.quadrature[0][np.searchsorted(self._cumulative[1:-1], u, side="right")]

    def cdf(self, x: Array) -> Array:
        return self._cumulative[np.searchsorted(self.quadrature[0], x, side="right")]

    def level(self, x: Array) -> Array:
        """The position of the value nearest to `x`."""
        values = self.quadrature[0]
        return np.searchsorted((values[1:] + values[:-1]) / 2, x)

    def to_normal(self, x: Array) -> Array:
        middles = (self._cumulative[1:] + self._cumulative[:-1]) / 2
        return np.clip(ndtri(middles), -LARGEST_SCORE, LARGEST_SCORE)[self.level(x)]

    @cached_property
    def quadrature(self) -> tuple[Array, Array]:
        return np.array(self.values, dtype=float), np.array(self.probabilities, dtype=float)

    @property
    def support(self) -> tuple[float, float]:
        return self.values[0], self.values[-1]


def is_categorical(distribution: Distribution) -> bool:
    return isinstance(distribution, Discrete) and not distribution.ordered


def labels_of(distribution: Distribution) -> tuple[str, ...]:
    return distribution.labels if isinstance(distribution, Discrete) else ()


def constant(value: float) -> Discrete:
    return Discrete(f"constant({value:.12g})", (float(value),), (1.0,))


def finite_distribution(levels: Any, weights: Any = None, *, ordered: bool = True, text: str = "") -> Discrete:
    """A distribution on the given numbers or labels. They are sorted, so the order in which they came never matters."""
    levels = list(levels)
    weights = np.ones(len(levels)) if weights is None else np.asarray(weights, dtype=float)
    if not levels or len(set(levels)) < len(levels):
        raise ValueError("list each of its values exactly once")
    if weights.shape != (len(levels),) or not (np.isfinite(weights) & (weights > 0)).all():
        raise ValueError(f"give one positive weight for each of its {len(levels)} values")
    labelled = any(isinstance(level, str) for level in levels)
    keys = [level_label(level) if labelled else float(level) for level in levels]
    order = np.argsort(np.array(keys), kind="stable")
    keys = [keys[i] for i in order]
    weights = weights[order] / weights.sum()
    if not text:
        shown = listed([repr(key) if labelled else f"{key:.6g}" for key in keys])
        uneven = f", weights=[{listed([f'{w:.3g}' for w in weights])}]" if np.ptp(weights) > 1e-12 else ""
        text = f"{'discrete' if ordered and not labelled else 'categorical'}({shown}{uneven})"
    values = np.arange(len(keys), dtype=float) if labelled else np.array(keys)
    labels = tuple(map(str, keys)) if labelled else ()
    return Discrete(text, tuple(values.tolist()), tuple(weights.tolist()), labels, ordered and not labelled)


def level_label(level: Any) -> str:
    """The label of a category; the number 2.0 among labels reads as '2'."""
    return f"{level:.15g}" if isinstance(level, float) else str(level)


def distribution_from_dict(stored: dict[str, Any]) -> Distribution:
    fields: Any = {key: tuple(value) if isinstance(value, list) else value for key, value in stored.items()}
    kinds: dict[str, Any] = {"parametric": Parametric, "tabulated": Tabulated, "discrete": Discrete}
    distribution = kinds[fields.pop("kind")](**fields)
    if not isinstance(distribution, Parametric):
        return distribution
    if not isinstance(getattr(stats, distribution.family, None), stats.rv_continuous):
        raise ValueError(f"This SciPy has no distribution called {distribution.family!r}. Upgrade SciPy.")
    return distribution
