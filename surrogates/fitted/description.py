"""What a model of this package says about itself, so that no method has to guess at its attributes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Protocol, TypeAlias

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.joint import Inputs

Predictor: TypeAlias = Callable[[Array], Array]  # from encoded points to one value each


@dataclass(frozen=True, eq=False)
class ErrorShares:
    """What a surrogate gets wrong under one distribution, as shares of each output's variance; shape (m,).

    The `tested` part is what held-out runs show, and averages out as in a sample of so many independent `runs`. The
    `untested` part may hide where the design did not go, and does not average out.
    """

    tested: Array
    runs: float
    untested: Array | float = 0.0
    systematic: Array | float = 0.0  # the part of `tested` that nothing was fitted to, and so does not average out
    noise: Array | float = 0.0  # the part of `tested` that is the simulator's own scatter
    noise_error: Array | float = 0.0  # its standard error, over itself
    tails: Array | float = 0.0  # (d, m): the standard error of the logarithm of the variance that each input causes
    warnings: list[Diagnostic] = field(default_factory=list)

    @property
    def whole(self) -> Array:
        return np.minimum(self.tested + self.untested, 1)

    def aligned(self, quantile: float) -> Array:
        """The most that lies along any one function of the inputs, at so many standard errors."""
        return quantile**2 * (self.tested / self.runs + self.untested) + self.systematic


class ErrorAtPoints(Protocol):
    """Each method takes encoded points. A standard deviation has shape (n, m)."""

    def fit_std(self, x: Array) -> Array:
        """Of the simulator's mean output about the prediction."""

    def noise_std(self, x: Array) -> Array:
        """Of one run about that mean."""

    def draw_noise(self, x: Array, rng: np.random.Generator) -> Array:
        """That of one run at each point."""

    def beyond_reach(self, x: Array) -> Array:
        """For each point, whether it lies where no run vouches for the surrogate."""


class ErrorEstimate(Protocol):
    """Each method takes distributions of the fit's inputs, in their order."""

    def under(self, inputs: Inputs) -> ErrorShares: ...

    def at_draws(self, inputs: Inputs) -> ErrorAtPoints: ...


@dataclass(frozen=True)
class Validation:
    """The runs behind a surrogate, and how well it predicts those that it did not see.

    `x` is encoded by the inputs of the fit. `y` and `held_out` have shape (n, m), and `q2` (m,).
    """

    x: Array
    y: Array
    held_out: Array
    q2: Array
    error: ErrorEstimate


@dataclass(frozen=True)
class Description:
    """A fitted surrogate, as the adapter takes it.

    Attributes
    ----------
    surrogate : object
        For a method with an exact form for its kind, such as a chaos.
    inputs : Inputs
        Those of the fit, which encode the points that `predict` takes.
    outputs : tuple of str
    predict : callable
        Thread-safe, and without checks.
    predict_with_bound : callable or None
        Gives the values and a proven bound on their errors.
    validation : Validation or None
    by_position : bool
        The inputs' names were made up, so other inputs are matched by position.
    inferred : bool
        The distributions were inferred from the runs, not declared.
    warnings : sequence of str
        Reasons to doubt the surrogate.
    """

    surrogate: object
    inputs: Inputs
    outputs: tuple[str, ...]
    predict: Callable[[Array], Array]
    predict_with_bound: Callable[[Array], tuple[Array, Array]] | None = None
    validation: Validation | None = None
    by_position: bool = False
    inferred: bool = False
    warnings: Sequence[str] = ()


class DescribedModel:
    """The base of our surrogates, and of results that hold one."""

    _gives_bound: ClassVar[bool] = False

    def _description(self) -> Description:
        """Raises ValueError if there is no fit yet."""
        raise NotImplementedError

    def _default_inputs(self) -> object:
        """The joint distribution under which a method studies this model, unless it is given another."""
        return self._description().inputs


def pick_freeze_points(a: Array, b: Array, masks: Array) -> Array:
    """a, b, then a with each mask's columns from b; shape (2 + sets, n, d)."""
    return np.concatenate([a[None], b[None], np.where(masks[:, None], b, a)])


def at_pick_freeze(function: Callable[[Array], Array], points: Array, masks: Array) -> Array:
    """Shape (2 + sets, n). A function that can reuse what those points share has its own `at_pick_freeze`."""
    if hasattr(function, "at_pick_freeze"):
        return function.at_pick_freeze(points, masks)
    return function(points.reshape(-1, points.shape[2])).reshape(points.shape[:2])
