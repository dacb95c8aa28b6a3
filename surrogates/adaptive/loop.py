"""The one loop of sequential design: fit the runs, ask the goal whether to stop, and run the batch that it proposes.

A `Goal` knows the question and nothing of simulators. A `Campaign` makes and keeps runs, and knows no question.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np
import pandas as pd

from surrogates.adaptive.candidates import settings_left
from surrogates.compute.arguments import Array
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import ModelLike, as_model
from surrogates.inputs.columns import OutputsLike, Points, PointsLike, as_outputs
from surrogates.inputs.joint import Inputs
from surrogates.runs.preparation import TooLittleToAnalyse, aligned_outputs

Answer = TypeVar("Answer")
Fit = TypeVar("Fit")
_FitTaken = TypeVar("_FitTaken", contravariant=True)
_FitMade = TypeVar("_FitMade", covariant=True)

# Judgements. Batches in proportion to the runs need few fits, and overshoot the goal by at most this share.
_GROWTH = 0.3
_SMALLEST_BATCH = 5


@dataclass(frozen=True)
class Assessment(Generic[Answer]):
    """The `answer` from the runs so far, the `figure` by which the goal judges it, and whether that is good enough.

    An `obstacle` says why more runs would not help.
    """

    answer: Answer
    figure: float
    met: bool
    obstacle: Diagnostic | None = None


class Goal(Protocol[_FitTaken, Answer]):
    """When to stop, and where to run. It keeps no state between rounds, so that a stored campaign can resume."""

    def assess(self, fit: _FitTaken) -> Assessment[Answer]: ...

    def propose(self, answer: Answer, n: int, rng: np.random.Generator) -> Array:
        """The `n` encoded points whose runs would most improve the answer, as `new_settings` leaves them."""


class Campaign(Protocol[_FitMade]):
    """The runs of one simulator, and the means to make more."""

    @property
    def inputs(self) -> Inputs: ...

    def points(self) -> Array:
        """The encoded points of all runs so far, the failed ones too."""

    def run(self, points: Array) -> None: ...

    def explore(self, n: int) -> None:
        """Make `n` more runs that only fill the space."""

    def fit(self) -> _FitMade:
        """Raises `TooLittleToAnalyse` if more runs may make a fit possible."""

    def generator(self) -> np.random.Generator:
        """For the next proposal."""


class Stop(Enum):
    MET = auto()
    USED_UP = auto()  # every setting of discrete inputs has been run
    OBSTACLE = auto()
    BUDGET = auto()


class Round(NamedTuple):
    runs: int
    figure: float


@dataclass(frozen=True)
class History(Generic[Answer]):
    """Why the loop stopped, its `last` assessment, and the figure of every round that had a fit."""

    stop: Stop
    last: Assessment[Answer]
    rounds: tuple[Round, ...]


def run_until(
    goal: Goal[Fit, Answer],
    campaign: Campaign[Fit],
    *,
    budget: int,
    batch: int | None = None,
    watch: Callable[[Round], None] = lambda _: None,
) -> History[Answer]:
    """Add runs to a campaign that has its first design, up to `budget` in all. Without `batch`, the batches grow.

    Raises `TooLittleToAnalyse` if the runs end before any fit is possible.
    """
    rounds = []
    while True:
        points = campaign.points()
        made = len(points)
        left = settings_left(campaign.inputs, points)
        size = int(min(budget - made, left, batch or max(_SMALLEST_BATCH, round(_GROWTH * made))))
        try:
            fit = campaign.fit()
        except TooLittleToAnalyse:
            if size <= 0:
                raise
            campaign.explore(size)
            continue
        assessment = goal.assess(fit)
        rounds.append(Round(made, assessment.figure))
        watch(rounds[-1])
        stop = _reason_to_stop(assessment, size, left)
        if stop is not None:
            return History(stop, assessment, tuple(rounds))
        campaign.run(goal.propose(assessment.answer, size, campaign.generator()))


def _reason_to_stop(assessment: Assessment[Answer], size: int, left: float) -> Stop | None:
    if assessment.met:
        return Stop.MET
    if left == 0:
        return Stop.USED_UP
    if assessment.obstacle is not None:
        return Stop.OBSTACLE
    return Stop.BUDGET if size <= 0 else None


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
