"""The base of every method that chooses its runs in advance: design out, outputs in."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from indices.results.result import Result
from indices.sampling import matching
from indices.sampling.checks import MOST_ROWS_TESTED, complete_rows, follows_design, split_dependence
from indices.sampling.given_runs import complete_runs
from indices.sampling.observed import Observed
from indices.sampling.surrogate_remarks import with_model_remarks, with_surrogate_error
from surrogates.compute.arguments import Array, Seed, as_generator, check_confidence, check_count
from surrogates.compute.threads import serial_blas
from surrogates.designs.unit_cube import unit_design
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import ModelLike, as_model
from surrogates.inputs.columns import OutputsLike, Points, PointsLike, as_outputs
from surrogates.inputs.groups import Groups, group_masks, resolve_groups
from surrogates.inputs.joint import InputsLike, as_inputs
from surrogates.runs.markers import FailedValues
from surrogates.runs.outliers import blank_failures
from surrogates.runs.runs import Runs

if TYPE_CHECKING:
    import pandas as pd

Answer = TypeVar("Answer", bound=Result, covariant=True)
LARGEST_DESIGN = 10**8  # values: 800 MB
_RUNS_TO_JUDGE_ORDER = 150  # with fewer, shuffled outputs often pass the test of their order
_OUTPUTS_TO_JUDGE_ORDER = 8  # a limit on the work
ORDER_REMEDY = "Pass ids= or x= with them, or ids=design.ids if you are sure of their order."


def check_size(runs: int, d: int, remedy: str) -> None:
    if runs * d > LARGEST_DESIGN:
        if runs < 10**21:
            size = f"{runs:,} runs of {d} inputs ({8e-9 * runs * d:,.1f} GB)"
        else:
            size = f"about 10^{math.log10(runs):.0f} runs"
        raise ValueError(f"This design has {size}, too many. {remedy}")


def refuse_groups(groups: Groups | None, reason: str) -> None:
    if groups:
        raise ValueError(f"This method takes no groups: {reason}. Use pick_freeze, analyze or morris for groups.")


def count_within(name: str, count: int | None, runs: int | None, *, cost: int, default: int, least: int = 2) -> int:
    """The number of blocks of `cost` runs: as given, or as many as a budget of `runs` pays for."""
    if runs is None:
        return check_count(name, default if count is None else count, least)
    if count is not None:
        raise ValueError(f"Give either {name} or runs, not both.")
    return check_count("runs", runs, least * cost) // cost


class Design(ABC, Generic[Answer]):
    """The runs that a method needs, and their analysis once the outputs are back.

    A method sets `points` in its constructor and implements `_analyze`.

    Attributes
    ----------
    inputs : Inputs
    names : tuple of str
        The inputs, or the groups, that the result reports on.
    """

    # A design with about as many runs as inputs fits outputs in any order.
    _order_shows = True
    _order_matters = True
    _is_deterministic: ClassVar[bool] = True
    _gives_shares: ClassVar[bool] = False  # of the variance, which a surrogate's error can be added to
    points: Array

    def __init__(self, inputs: InputsLike, groups: Groups | None, confidence: float = 0.95, rng: Seed = None) -> None:
        self.inputs = as_inputs(inputs)
        self.confidence = check_confidence(confidence)
        self._groups = resolve_groups(self.inputs, groups)
        self.names = tuple(self._groups)
        self._holds = group_masks(self._groups.values(), len(self.inputs))
        self._sampled, self._warnings = split_dependence(self.inputs, self._groups)
        self._seed = int(as_generator(rng).integers(2**63))

    def _generator(self, purpose: int) -> np.random.Generator:
        """The same numbers at each call, so that analysing twice gives one answer."""
        return np.random.default_rng([self._seed, purpose])

    def __len__(self) -> int:
        return len(self.points)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self):,} runs of {len(self.inputs)} inputs>"

    @property
    def x(self) -> Points:
        """The runs, shape (n, d); a DataFrame when an input has text labels."""
        return self.inputs.decode(self.points.copy())

    @property
    def ids(self) -> Array:
        """The numbers of the runs, from 1."""
        return np.arange(1, len(self) + 1)

    def to_frame(self) -> pd.DataFrame:
        """The runs as a DataFrame, after a column `id` (`run_id` if an input has that name)."""
        frame = self.inputs.frame(self.points)
        frame.insert(0, "run_id" if "id" in self.inputs.names else "id", self.ids)
        return frame

    def run(self, model: ModelLike) -> Answer:
        """Evaluate a model on the design, and analyse its outputs.

        Parameters
        ----------
        model : callable, fitted surrogate or regressor, or the result of `analyze`
            Maps x of shape (n, d) to y of shape (n,) or (n, m), with NaN for a failed run.

        Returns
        -------
        Result
            That of the design's method.
        """
        function = as_model(model, self.inputs)
        y = function.in_blocks(self.points)
        result = self._finish(Observed.check(y, function.outputs, self.inputs.names, self.points))
        if self._gives_shares:
            return with_surrogate_error(result, function, self._sampled, self._holds)
        return with_model_remarks(result, function)

    def analyze(
        self, y: OutputsLike, *, x: PointsLike | None = None, ids: ArrayLike | None = None, failed: FailedValues = None
    ) -> Answer:
        """Analyse the outputs of the runs.

        Parameters
        ----------
        y : array_like, shape (n,) or (n, m)
            NaN marks a failed run. Without `x` or `ids` the rows must follow the design's order, and are refused
            unless they show that they do, which takes 150 runs and several for each input.
        x : array_like or DataFrame, optional
            The inputs of each row of `y`. Rows may then come in any order, and some may be missing.
        ids : array_like, optional
            The same, by the `id` column of `to_frame`.
        failed : float or sequence of float, optional
            Values of `y` that mark a failed run, such as -1.

        Returns
        -------
        Result
            That of the design's method.
        """
        rows = self._rows_of(y, x, ids)
        if rows is None and np.ndim(y) and np.shape(y)[0] != len(self):
            raise ValueError(
                f"There are {np.shape(y)[0]:,} outputs for {len(self):,} runs. "
                "Keep NaN for a failed run, or pass ids= or x=."
            )
        values, names = as_outputs(y, len(self if rows is None else rows))
        points = self.points if rows is None else self.points[rows]
        values, markers = blank_failures(values, names, failed, self.inputs, points)
        if not self._gives_shares:  # one step of a screening design may well stand alone
            markers = [warning for warning in markers if warning.code != "outlying-output"]
        if rows is None:
            observed = Observed.check(values, names, self.inputs.names, self.points)
            observed.warnings += markers
            self._check_order(observed)
            return self._finish(observed)
        placed, repeats = matching.place(values.reshape(len(rows), len(names)), rows, len(self))
        if self._is_deterministic:
            placed = matching.share_between_repeats(self.points, placed)
        observed = Observed.check(placed.reshape(-1, *values.shape[1:]), names, self.inputs.names, self.points)
        observed.warnings += markers + repeats
        return self._finish(observed)

    def _rows_of(self, y: Any, x: Any, ids: Any) -> Array | None:
        """The design's row for each row of `y`, or None if nothing identifies them."""
        if ids is None and x is None and getattr(getattr(y, "index", None), "name", None) == "id":
            ids = y.index
        given = None if x is None else self.inputs.encode(x)
        if ids is None:
            return None if given is None else matching.rows_of_points(self.points, given)
        rows = matching.rows_of_ids(ids, len(self))
        if given is not None:
            if len(rows) != len(given):
                raise ValueError(f"There are {len(rows):,} ids for {len(given):,} rows of x. Give one id a row.")
            matching.check_same_points(self.points, rows, given)
        return rows

    def _finish(self, observed: Observed) -> Answer:
        observed.warnings[:0] = self._warnings
        with serial_blas():
            return self._analyze(observed)

    def _fields(self, observed: Observed) -> dict[str, Any]:
        return {"names": self.names, "confidence": self.confidence, **observed.remarks()}

    def _related_rows(self) -> Array:
        """Pairs of rows whose outputs should resemble each other; shape (kinds, count, 2)."""
        return np.empty((0, 0, 2), dtype=int)

    def _check_order(self, observed: Observed) -> None:
        if not self._order_matters:
            return
        if not self._order_shows or len(self) < _RUNS_TO_JUDGE_ORDER:
            raise ValueError(
                f"On these {len(self):,} runs, outputs in a wrong order would go unnoticed. {ORDER_REMEDY}"
            )
        text = "The outputs were taken to follow the design's order; ids= or x= would make sure."
        observed.notes.append(Diagnostic(text, "order-assumed"))
        y = observed.y[: MOST_ROWS_TESTED // 2, np.flatnonzero(observed.moving)[:_OUTPUTS_TO_JUDGE_ORDER]]
        usable = complete_rows(y)
        if not usable.any() or not np.ptp(y[usable], axis=0).any():
            return
        pairs = self._related_rows()
        pairs = pairs[:, (pairs < len(y)).all(axis=(0, 2))]
        filled = np.where(usable[:, None], y, np.median(y[usable], axis=0))
        if not follows_design(self.points[: len(y)], filled, pairs):
            raise ValueError(f"The outputs show no relation to the design, as if in another order. {ORDER_REMEDY}")

    @abstractmethod
    def _analyze(self, observed: Observed) -> Answer: ...


class SampleDesign(Design[Answer]):
    """A sample of the joint distribution, and the `analysis` to make of its runs."""

    def __init__(
        self, inputs: InputsLike, analysis: Callable[[Runs[Array], Observed], Answer], runs: int, method: str, rng: Seed
    ) -> None:
        super().__init__(inputs, None, rng=rng)
        runs = check_count("runs", runs, 3)
        check_size(runs, len(self.inputs), "Lower runs.")
        self._analysis = analysis
        self._warnings = []  # the sample keeps the correlations
        self.points = self.inputs.from_unit(unit_design(runs, len(self.inputs), method, self._generator(0)))

    def _analyze(self, observed: Observed) -> Answer:
        return self._analysis(complete_runs(self.points, observed, self.inputs), observed)
