"""The surrogate that chooses for itself."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from surrogates.chaos.expansion import Expansion
from surrogates.compute.arguments import Array, Seed, as_generator, check_choice
from surrogates.compute.threads import map_nested, serial_blas
from surrogates.diagnostics import Diagnostic
from surrogates.error.grouping import group_runs
from surrogates.error.model import SurrogateError
from surrogates.fitted.coordinates import coordinates
from surrogates.fitted.description import Description, Validation
from surrogates.fitted.modes import Modes, mixed
from surrogates.fitted.surrogate import Surrogate, side_by_side
from surrogates.inputs.columns import varies
from surrogates.inputs.joint import InputsLike
from surrogates.kriging.training import polynomial_trend
from surrogates.runs.preparation import Runs
from surrogates.runs.runs import check_size
from surrogates.selection.blend import Blend
from surrogates.selection.candidates import Fitter, Predictor, assign_folds, q_squared
from surrogates.selection.effort import Effort
from surrogates.selection.pod import MOST_MODES, Decomposition
from surrogates.selection.portfolio import FAMILIES, portfolio, user_fitters
from surrogates.selection.side_information import SideInformation
from surrogates.selection.stacking import Validated, fit_blend
from surrogates.source.program import Program

if TYPE_CHECKING:
    from pandas import DataFrame

_FEW_OUTPUTS = 8  # are fitted one by one, unless they are called a series
_MOST_SEPARATE = 40  # and so many, if they are unrelated
_NOTHING_MORE = SideInformation()
_MINOR_MODE = 0.01  # of the variance; such a mode gets the cheapest candidates only


class AutoSurrogate(Surrogate):
    """Tries sparse chaos, sums of powers and kriging, and blends the best by cross-validation.

    Parameters
    ----------
    inputs : Inputs, optional
        Inferred from the runs if left out.
    candidates : sequence or mapping of scikit-learn regressors, optional
        Tried as well. They see the inputs in their own units, and categories as 0/1 columns.
    families : sequence of {"chaos", "kriging"}
        Which of our own candidates to try.
    series : bool
        Treat the outputs as one time series or field and fit its leading modes. Even without it, more than 8
        related outputs are treated so; otherwise each is fitted on its own.
    rng : int or Generator
        Deals the runs into folds.

    Attributes
    ----------
    q2_ : float or ndarray of shape (m,)
        The share of the variance explained on held-out runs, with every choice repeated inside each fold.
    held_out_ : ndarray, shaped as y
        Those predictions.
    error_ : SurrogateError
        The estimate of its error, which every method that takes this surrogate includes.
    notes_ : list of str
        What was left out or subsampled because of the problem's size.

    Examples
    --------
    >>> import sobolith as sb
    >>> import numpy as np
    >>> inputs = sb.Inputs({"a": "uniform(0, 1)", "b": "uniform(1, 2)"})
    >>> x = inputs.sample(30, rng=0)
    >>> auto = sb.AutoSurrogate(inputs).fit(x, np.exp(x[:, 0]) / x[:, 1])
    >>> bool(auto.q2_ > 0.999), list(auto.summary().columns)
    (True, ['q2', 'weight'])
    """

    def __init__(
        self,
        inputs: InputsLike | None = None,
        *,
        candidates: BaseEstimator | Sequence[BaseEstimator] | Mapping[str, BaseEstimator] | None = None,
        families: Sequence[str] = FAMILIES,
        series: bool = False,
        rng: Seed = 0,
    ) -> None:
        self.inputs = inputs
        self.candidates = candidates
        self.families = families
        self.series = series
        self.rng = rng

    def fit_runs(self, runs: Runs, side: SideInformation = _NOTHING_MORE) -> Self:
        """`fit` for runs that are aligned and checked already."""
        self.inputs = runs.inputs
        self.set_variables(runs.inputs, runs.outputs, 1 if runs.scalar else 2)
        with serial_blas():
            self._fit(runs.x, runs.y, runs.settings if runs.seeds else None, side)
        return self

    def _fit(self, x: Array, y: Array, settings: Array | None = None, side: SideInformation = _NOTHING_MORE) -> None:
        check_size(len(x), x.shape[1], y.shape[1])
        grouping = group_runs(self.inputs_, x, settings)
        labels = grouping.labels
        runs = grouping.independent_runs
        moving = varies(y)
        seed = int(as_generator(self.rng).integers(2**31))
        if labels.max() < 2:
            raise ValueError(f"Validation needs at least 3 different runs, but there are {labels.max() + 1}.")
        families = [self.families] if isinstance(self.families, str) else list(self.families)
        families = [check_choice("family", family, FAMILIES) for family in families]
        user_candidates = user_fitters(self.candidates, self.inputs_, seed)
        effort = Effort.for_size(*x.shape)
        if not families and not user_candidates:
            raise ValueError("There is nothing to try: give families, or candidates of your own.")
        full, light = (portfolio(self.inputs_, families, level) for level in (effort, effort.lighter()))
        user_candidates = {
            f"{name} (yours)" if name in full else name: fitter for name, fitter in user_candidates.items()
        }
        full = full | user_candidates
        light = light | user_candidates
        self.notes_ = effort.notes(len(x), families)
        self.modes_: Modes | None = None
        further = partial(side.candidates, self.inputs_, families, x)
        decomposition = self._decomposition(y, moving)
        if decomposition is not None:
            folds = assign_folds(labels, decomposition.amplitudes[:, 0], effort.folds, np.random.default_rng(seed))
            fits = self._fit_modes(x, decomposition, folds, runs, full, light, further)
            held_out = decomposition.held_out(np.column_stack([fit.held_out for fit in fits]), folds)
        else:

            def fit_output(k: int) -> Validated:
                if not moving[k]:
                    return self._still(y[:, k])
                folds = assign_folds(labels, y[:, k], effort.folds, np.random.default_rng(seed))
                label = f"Fitting {self.outputs_[k]}"
                helped = further(y[:, k], folds, lambda outputs: outputs[..., k])
                return fit_blend(full, x, y[:, k], folds, runs, label, try_all=bool(user_candidates), further=helped)

            fits = list(map_nested(fit_output, range(y.shape[1]), label="Fitting the outputs"))
            held_out = np.column_stack([fit.held_out for fit in fits])
        self.blends_ = tuple(fit.blend for fit in fits)
        self.held_out_ = self._shaped(held_out)
        self.q2_ = self._shaped(np.where(moving, q_squared(y, held_out, grouping.weights), np.nan))
        replicas = tuple(fit.replicas for fit in fits)
        self.error_ = SurrogateError(self.inputs_, x.copy(), y, held_out, grouping, self.blends_, replicas, self.modes_)

    def _still(self, y: Array) -> Validated:
        flat = polynomial_trend(coordinates(self.inputs_), 0)
        member = Expansion(flat.bases, flat.terms, np.median(y, keepdims=True))
        return Validated(Blend((member,), ("constant",), np.array([np.nan]), np.ones(1)), y, ())

    def _decomposition(self, y: Array, moving: Array) -> Decomposition | None:
        count = np.count_nonzero(moving)
        if count < 2 or (count <= _FEW_OUTPUTS and not self.series):
            return None
        decomposition = Decomposition(y, moving)
        unrelated = decomposition.needed(0.01) > 0.6 * count
        return None if unrelated and count <= _MOST_SEPARATE and not self.series else decomposition

    def _fit_modes(
        self,
        x: Array,
        decomposition: Decomposition,
        folds: Array,
        runs: int,
        full: dict[str, Fitter],
        light: dict[str, Fitter],
        further: Callable[..., dict[str, Fitter]],
    ) -> list[Validated]:
        fits = []
        unexplained = 0.0
        for k in range(min(decomposition.needed(), MOST_MODES)):
            share = decomposition.shares[k]
            amplitude = decomposition.amplitudes[:, k].copy()
            minor = share <= _MINOR_MODE
            helped = further(amplitude, folds, partial(decomposition.along, k), light=minor)
            fits.append(fit_blend(light if minor else full, x, amplitude, folds, runs, f"Mode {k + 1}", further=helped))
            unexplained += share * (1 - q_squared(amplitude, fits[-1].held_out))
            if decomposition.shares[k + 1 :].sum() < 0.1 * unexplained:
                break  # further modes could not lower the error noticeably
        self.modes_ = decomposition.modes(len(fits))
        text = (
            f"The {len(self.outputs_):,} outputs were compressed to {len(fits)} modes, which leave out "
            f"{100 * decomposition.shares[len(fits) :].sum():.2g}% of their variation; Q² and intervals count that."
        )
        self.notes_.append(Diagnostic(text, "outputs-compressed"))
        return fits

    def _evaluate(self, x: Array) -> Array:
        return mixed(side_by_side(self.blends_, x), self.modes_)

    def components(self) -> tuple[Sequence[Predictor], Array | None]:
        return self.blends_, None if self.modes_ is None else self.modes_.loadings

    def _write_outputs(self, program: Program, values: Sequence[Any]) -> None:
        if self.modes_ is None:
            super()._write_outputs(program, values)
        else:
            self.modes_.write_outputs(program, values)

    def _description(self) -> Description:
        description = super()._description()
        error = getattr(self, "error_", None)  # files of version 1 hold none
        if error is None:
            return description
        validation = Validation(error.x, error.y, error.held_out, np.atleast_1d(self.q2_), error)
        return replace(description, validation=validation)

    def summary(self) -> DataFrame:
        """List every candidate that was tried.

        Returns
        -------
        DataFrame
            Each candidate's ``q2`` and its ``weight`` in the blend, by output or by mode.
        """
        import pandas as pd

        check_is_fitted(self, "blends_")
        tables = [
            pd.DataFrame({"q2": blend.q2, "weight": blend.weights}, index=pd.Index(blend.tried, name="candidate"))
            for blend in self.blends_
        ]
        if self.output_ndim_ == 1:
            return tables[0]
        keys = self.outputs_ if self.modes_ is None else [f"mode {k + 1}" for k in range(len(tables))]
        return pd.concat(tables, keys=keys, names=["output"])

    def to_state(self) -> dict[str, Any]:
        state = super().to_state()
        state["options"]["candidates"] = None
        return state
