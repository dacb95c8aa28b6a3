"""A reduced basis: a fast stand-in for a PDE, with a proven bound on its error."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np

from surrogates.compute.arguments import Array, Seed, check_choice, check_count, check_positive, kind_of
from surrogates.compute.progress import report_progress
from surrogates.compute.threads import serial_blas
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import point_text
from surrogates.inputs.columns import PointsLike
from surrogates.inputs.joint import InputsLike, as_inputs
from surrogates.reduced.burgers.problem import BurgersProblem
from surrogates.reduced.coercivity import Claimed, MinTheta
from surrogates.reduced.fields.problem import FieldProblem
from surrogates.reduced.offline import Ending, shortfall, stages, too_few_points
from surrogates.reduced.pieces import Coefficients
from surrogates.reduced.prediction import Predictor
from surrogates.reduced.problem import AffineProblem
from surrogates.reduced.records import PARTS, VERSION, problem_state, restored_problem, up_to_date
from surrogates.reduced.scm import Constraints
from surrogates.reduced.stored_weights import StoredWeights, checked_replacement, restore_weights, store_weights
from surrogates.reduced.time.stability import TimeStability
from surrogates.reduced.training_set import Stage, TrainingSet
from surrogates.reduced.waves.inf_sup import InfSup
from surrogates.reduced.weights import Weights
from surrogates.schema import from_nested, nested

_DEFAULT_TOLERANCE = 1e-4  # leaves certificates about 0.0003 wide, well under any sampling interval
_LARGEST_SIZES = {  # the default limits
    AffineProblem: 100,  # the cost of a prediction grows as the cube of the size
    BurgersProblem: 30,  # its residual has size² pieces, so its bound costs size⁴
    FieldProblem: 250,  # a field of 20 terms may need 200 modes, and its full solves are dear
}
_DEFAULT_TRAINING = 1024  # a judgement: a power of two suits Sobol' points, and none costs a full solve
_FEWEST_SNAPSHOTS = 32  # a judgement: a few inputs seldom need more than a dozen modes
_FEWEST_FIELD_SNAPSHOTS = 128  # a judgement: a field has many inputs
_SNAPSHOTS_PER_MODE = 4  # POD's last modes are poor unless the snapshots far outnumber them
_RULES = {MinTheta: "min-theta", Constraints: "successive constraints", Claimed: "user", InfSup: "inf-sup"}


class GreedyHistory(NamedTuple):
    """For each size, the largest bounds on the training points; the output's is over its standard deviation."""

    size: Array
    output_bound: Array
    state_bound: Array


class ReducedBasis(Predictor):
    """Project a problem on a few of its own solutions, and bound the error against the full discrete problem.

    Parameters
    ----------
    problem : AffineProblem, FieldProblem or BurgersProblem
        The discrete problem.
    inputs : Inputs or mapping
        The distributions, in the order of the columns that the problem's functions take.
    size : int, optional
        The number of modes. Fewer are used if they are exact to round-off, or meet `tolerance`.
    tolerance : float, optional
        The largest output bound on the training points, over the output's standard deviation. With neither, 1e-4.
    method : {"greedy", "pod"}
        Solve in full where the bound is largest, or at fixed points and keep the leading modes of those solutions.
    training : int or array_like of shape (n, d)
        The points on which the bound is followed. They cost no full solve.
    snapshots : int, optional
        How many of them POD solves in full; by default 32 (128 for a field), or four times `size`.
    coercivity : callable or float, optional
        A lower bound of the coercivity constant in the problem's inner product; of the inf-sup constant, if the
        problem has an `output_part` or is not coercive at the median. By default one is found.
    rng : int or Generator
        Draws the training points.

    Attributes
    ----------
    size_ : int
        The number of modes.
    history_ : GreedyHistory
        How the bounds fell as the basis grew.
    coercivity_ : str or None
        Where that bound comes from: "min-theta", "successive constraints", "inf-sup" or "user". Only an AffineProblem
        has one.
    warnings_ : list of Diagnostic
        Why the tolerance was missed, or where no bound can be given.

    Examples
    --------
    >>> import sobolith as sb
    >>> example = sb.models.random_diffusion()
    >>> reduced = sb.ReducedBasis(example.problem, example.inputs, size=2).fit()
    >>> value, bound = reduced.predict([[0.5, -1.0]], return_bound=True)
    >>> bool(abs(value - example([[0.5, -1.0]]))[0] <= bound[0] < 1e-9)
    True
    """

    history_: GreedyHistory
    warnings_: list[Diagnostic]

    def __init__(
        self,
        problem: AffineProblem | FieldProblem | BurgersProblem,
        inputs: InputsLike,
        *,
        size: int | None = None,
        tolerance: float | None = None,
        method: str = "greedy",
        training: int | PointsLike = _DEFAULT_TRAINING,
        snapshots: int | None = None,
        coercivity: Coefficients | None = None,
        rng: Seed = 0,
    ) -> None:
        if not isinstance(problem, tuple(_LARGEST_SIZES)):
            raise TypeError(
                f"problem must be an AffineProblem, a FieldProblem or a BurgersProblem, not {type(problem).__name__}."
            )
        if tolerance is not None:
            check_positive("tolerance", tolerance)
        check_choice("method", method, ("greedy", "pod"))
        if method == "greedy" and snapshots is not None:
            raise ValueError("snapshots belongs to method='pod'. The greedy search solves one point for each mode.")
        if coercivity is not None and not isinstance(problem, AffineProblem):
            raise ValueError(f"The bound of {kind_of(problem)} uses no coercivity constant. Leave coercivity out.")
        self.problem = problem
        self.inputs = as_inputs(inputs)
        self.method = method
        self.training = training
        self.rng = rng
        self.size = None if size is None else check_count("size", size)
        self.tolerance = tolerance
        self.snapshots = None if snapshots is None else check_count("snapshots", snapshots)
        self._weights = dict(problem.weights)
        if coercivity is not None:
            self._weights["coercivity"] = Weights("coercivity", coercivity, 1)

    def fit(self) -> Self:
        """Do the offline work.

        Returns
        -------
        ReducedBasis
            This basis, fitted.
        """
        tolerance = _DEFAULT_TOLERANCE if self.size is None and self.tolerance is None else self.tolerance
        training = self._training_set()
        with serial_blas():
            for grown in self._grow(training):
                fitted, stage = grown
                if tolerance is not None and stage.output_bound <= tolerance:
                    break
        vars(self).update(vars(fitted))
        if tolerance is not None:
            self.warnings_ += self._tolerance_warnings(tolerance, stage, training)
        return self

    @property
    def _largest(self) -> int:
        return self.size or next(size for kind, size in _LARGEST_SIZES.items() if isinstance(self.problem, kind))

    def _training_set(self) -> TrainingSet:
        if self.problem is None:
            raise ValueError("A loaded basis has no matrices, so it cannot be fitted again. Build it from its problem.")
        return TrainingSet(self._weights, self.inputs, self.training, self.rng)

    def _grow(self, training: TrainingSet) -> Iterator[tuple[Self, Stage]]:
        snapshots = snapshot_count(self) if self.method == "pod" else None
        rows = []
        for stage in stages(self.problem, training, snapshots):
            rows.append((stage.online.size, stage.output_bound, stage.state_bound))
            fitted = copy.copy(self)
            fitted._adopt(stage.online, self.inputs, self.problem.outputs, self.problem.is_scalar)
            fitted.history_ = GreedyHistory(*map(np.array, zip(*rows, strict=True)))
            fitted.warnings_ = stage.warnings
            report_progress("Reducing", fitted.size_, self._largest)
            yield fitted, stage
            if fitted.size_ >= self._largest:
                return

    def _tolerance_warnings(self, tolerance: float, stage: Stage, training: TrainingSet) -> list[Diagnostic]:
        if stage.worst is None:  # no point has a bound, as a warning already says
            return []
        if stage.output_bound <= tolerance:
            return too_few_points(self.size_, training.typical)
        rule = getattr(self._online, "stability", None)
        stability = np.ones(2) if rule is None else rule(training.values([stage.worst.row, 0]))
        options = {
            "coercivity": self._weights.get("coercivity"),
            "inner_product": getattr(self.problem, "inner_product", None),
        }
        ending = Ending(
            bounds=self.history_.output_bound,
            tolerance=tolerance,
            worst=stage.worst,
            point=point_text(training.points, stage.worst.row, training.names),
            output=self.outputs_[stage.worst.output],
            is_at_limit=self.size_ == self._largest,
            snapshots=snapshot_count(self) if self.method == "pod" else None,
            stability=stability[0] / stability[1] if stability[1] > 0 else 1.0,
            own_options=tuple(name for name, given in options.items() if given is not None),
        )
        return [shortfall(ending)]

    def truncated(self, size: int) -> Self:
        """The basis of the first `size` modes, with no more offline work.

        Parameters
        ----------
        size : int
            At most `size_`.

        Returns
        -------
        ReducedBasis
            A fitted copy.
        """
        self._check_fitted()
        size = check_count("size", size)
        if size > self.size_:
            raise ValueError(f"This basis has {self.size_} modes, fewer than {size}. Fit a larger one.")
        smaller = copy.copy(self)
        smaller._online = self._online.truncated(size)
        smaller._weights = dict(self._weights)
        smaller.history_ = GreedyHistory(*(part[:size] for part in self.history_))
        smaller.warnings_ = list(self.warnings_)
        return smaller

    @property
    def coercivity_(self) -> str | None:
        rule = getattr(self._online, "stability", None)
        return _RULES.get(type(rule.coercivity if isinstance(rule, TimeStability) else rule))

    def attach(self, **functions: Coefficients) -> Self:
        """Give a loaded basis its functions again. Each is checked against values in the file.

        Parameters
        ----------
        **functions : callable
            By the names of the problem's arguments, as in ``attach(operator_weights=function)``.

        Returns
        -------
        ReducedBasis
            This basis.
        """
        self._check_fitted()
        weights = dict(self._weights)
        for name, function in functions.items():
            check_choice("function", name, weights)
            weights[name] = checked_replacement(weights[name], function, self.inputs_)
        self._weights = weights
        if isinstance(self.problem, FieldProblem):
            self.problem = copy.copy(self.problem)
            self.problem.weights = weights
        return self

    def to_state(self) -> dict[str, Any]:
        """What `save` stores: all but an affine problem's matrices and any function that is no simple formula."""
        self._check_fitted()
        with serial_blas():
            weights = {name: store_weights(function, self.inputs_) for name, function in self._weights.items()}
        lost = [name for name, part in weights.items() if isinstance(part, StoredWeights) and not part.formulas]
        if lost:
            calls = ", ".join(f"{name}=…" for name in lost)
            text = f"A saved file holds no code: after load, call reduced.attach({calls})."
            warnings.warn(Diagnostic(text, "function-not-saved"), stacklevel=4)
        return {
            "version": VERSION,
            "options": {"size": self.size, "tolerance": self.tolerance, "method": self.method},
            "inputs": self.inputs_,
            "outputs": self.outputs_,
            "scalar": self._is_scalar,
            "online": nested(self._online, PARTS),
            "weights": {name: nested(part, PARTS) for name, part in weights.items()},
            "problem": problem_state(self.problem) if isinstance(self.problem, FieldProblem) else None,
            "history": tuple(self.history_),
            "warnings": [(str(warning), warning.code) for warning in self.warnings_],
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        """The basis that `to_state` described, in this release or an earlier one."""
        state = up_to_date(state)
        basis = cls.__new__(cls)
        vars(basis).update({name: state["options"][name] for name in ("size", "tolerance", "method")}, problem=None)
        vars(basis).update(training=_DEFAULT_TRAINING, snapshots=None, rng=0)
        basis.inputs = state["inputs"]
        basis.history_ = GreedyHistory(*state["history"])
        basis.warnings_ = [Diagnostic(text, code) for text, code in state["warnings"]]
        basis._weights = {
            name: restore_weights(name, from_nested(part, PARTS)) for name, part in state["weights"].items()
        }
        if state.get("problem"):
            basis.problem = restored_problem(state["problem"], state["outputs"], dict(basis._weights))
        basis._adopt(from_nested(state["online"], PARTS), state["inputs"], state["outputs"], state["scalar"])
        return basis

    def __repr__(self) -> str:
        if not hasattr(self, "inputs_"):
            return f"ReducedBasis({self.problem!r}, not fitted)"
        rule = f", coercivity by {self.coercivity_}" if self.coercivity_ else ""
        rule = ", with an inf-sup bound" if self.coercivity_ == "inf-sup" else rule
        summary = (
            f"ReducedBasis({self.size_} modes for {self._online.span.shape[1]:,} unknowns{rule}, "
            f"output bound up to {self.history_.output_bound[-1]:.2g} of its standard deviation)"
        )
        return "\n".join([summary, *(f"Warning: {text}" for text in self.warnings_)])


def snapshot_count(reduced: ReducedBasis) -> int:
    """How many full solves POD makes."""
    fewest = _FEWEST_FIELD_SNAPSHOTS if isinstance(reduced.problem, FieldProblem) else _FEWEST_SNAPSHOTS
    return reduced.snapshots or max(fewest, _SNAPSHOTS_PER_MODE * (reduced.size or 0))


def candidate_bases(reduced: ReducedBasis) -> Iterator[tuple[ReducedBasis, float, float]]:
    """Ever larger bases, with the multiply-adds still to be spent offline, and then at each point."""
    if hasattr(reduced, "inputs_"):
        bases = ((reduced.truncated(size), 0.0) for size in range(1, reduced.size_ + 1))
    else:
        bases = ((basis, stage.work) for basis, stage in reduced._grow(reduced._training_set()))
    return ((basis, work, basis._online.work) for basis, work in bases)
