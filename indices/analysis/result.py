"""The result of the main job."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from indices.analysis.intervals import noise_share
from indices.analysis.links import Links, declared_dependence, other_distributions
from indices.analysis.maps import index_maps, moment_maps, plain_domain
from indices.analysis.prediction import Prediction, predict
from indices.analysis.remarks import MOST_SEPARATE, fit_line, noise_lines
from indices.analysis.spread_reduction import SpreadReduction, spread_reduction
from indices.analysis.surrogate_indices import find_indices, second_order
from indices.analysis.verdict import shapley_verdict, verdict
from indices.analysis.view import AnalysisView, IndexOptions
from indices.display.estimate import Estimate, weighted_mean
from indices.display.names import MOST_OUTPUTS_SHOWN, NamedAxis
from indices.display.page import Section
from surrogates.compute.arguments import Array, kind_of
from surrogates.diagnostics import Diagnostic
from surrogates.error.gaps import GAP_CODES
from surrogates.files.fields.writing import as_dataset, write_maps
from surrogates.fitted.description import DescribedModel, Description
from surrogates.inputs.columns import PointsLike
from surrogates.inputs.joint import Inputs, InputsLike
from surrogates.runs.failures import filled_outputs
from surrogates.storage.container import write_file

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Analysis(AnalysisView, DescribedModel):
    """Sobol indices from a table of runs, with intervals that include the surrogate's error.

    Attributes
    ----------
    first, total : Estimate, shape (d,) or (d, m)
        The share of each input alone, and with all its interactions.
    second : Estimate, shape (d, d) or (d, d, m)
        The pure interaction of each pair, with NaN on the diagonal. It is integrated on first use.
    q2 : float or ndarray of shape (m,)
        The share of the variance that the surrogate explains over the distributions: that on held-out runs, less an
        allowance for what the design cannot see.
    noise : Estimate, shape () or (m,)
        The share of the variance that no input explains: a stochastic simulator's scatter, or detail finer than the
        runs resolve. The indices' values share out the rest.
    surrogate : AutoSurrogate
        Fitted; its ``summary()`` lists what was tried.
    inputs : Inputs
        The distributions, as declared or as inferred.
    x, y : ndarray
        The runs used, with labels as their codes; ``inputs.decode(x)`` gives the labels.
    runs, dropped : int
        How many runs were used, and how many set aside.
    shapley : ShapleyEffects or None
        When inputs of different groups are dependent, read these in place of the Sobol indices.
    domain : Domain or None
        The times, grid or mesh of the outputs, if they came with any.
    settings : dict
        The options of the call, and in ``"rng"`` a seed that repeats it.
    """

    has_verdict: ClassVar[bool] = True
    _unlisted: ClassVar[frozenset[str]] = AnalysisView._unlisted.union(
        ("closed", "estimates", "question", "joint_inputs", "dependence", "inference", "failed_points", "std"),
        ("dropped", "mean_std", "variance_parts", "run_warnings", "run_notes", "warnings_for"),
    )

    dropped: int = 0
    question: IndexOptions
    joint_inputs: Inputs  # the distributions with their declared or fitted copula
    dependence: Links
    inference: Array  # the error of each distribution that was guessed from the runs
    failed_points: Array
    mean_std: Array  # of each output under the distributions, without the noise
    variance_parts: Array  # each output's part in the aggregate
    run_warnings: list[Diagnostic]  # those that hold under any distributions
    run_notes: list[Diagnostic]
    # The base class has a field here. This one is no argument, and is computed on first use.
    second: Estimate = field(init=False, default=cached_property(lambda self: self._second_order()))  # type: ignore[assignment]

    def _second_order(self) -> Estimate:
        excess = (self.total.value - self.first.value).reshape(len(self.names), -1)
        pairs = second_order(self.surrogate, self.inputs, self.dependence, self.question, excess)
        return self._with_names("second", pairs[..., 0] if self.y.ndim == 1 else pairs)

    @cached_property
    def noise(self) -> Estimate:
        share = noise_share(self.surrogate.error_, self.joint_inputs, self.mean_std, self.confidence)
        return share[0] if self.y.ndim == 1 else share._named(NamedAxis("output", self.outputs))

    @property
    def std(self) -> Array:
        """Of each output under the distributions, with the noise."""
        return np.hypot(self.mean_std, self.surrogate.error_.noise_std_under(self.joint_inputs))

    @property
    def verdict(self) -> list[str]:
        """What drives the output, what can be fixed, and whether more runs are needed.

        A few outputs get a verdict each, and many get one in aggregate.
        """
        if len(self.outputs) > MOST_OUTPUTS_SHOWN or len(self.outputs) == 1:
            return self._verdict(0)
        return [f"{name}: {line}" for j, name in enumerate(self.outputs) for line in self._verdict(j)]

    def predict(self, x: PointsLike | Mapping[str, float | str]) -> Prediction:
        """The simulator's outputs at new points, with intervals from the same error as the indices.

        Parameters
        ----------
        x : array_like or DataFrame of shape (n, d), or a mapping for one point
            Names are matched to the inputs.

        Returns
        -------
        Prediction
            An `Estimate` of shape (n,) or (n, m), with `beyond_reach`, `warnings`, `to_frame()` and `plot()`.

        Warns
        -----
        UserWarning
            If a point lies outside the reach of the runs.

        Examples
        --------
        >>> import sobolith as sb
        >>> inputs = sb.Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 1)"})
        >>> x = inputs.sample(20, rng=0)
        >>> sb.analyze(x, x @ [1, 2], inputs, rng=0).predict([[0.5, 0.25]]).value.round(6)
        array([1.])
        """
        found = predict(self.surrogate, x, self.confidence)
        for warning in found.warnings:
            warnings.warn(warning, stacklevel=2)
        return found

    def under(self, inputs: InputsLike) -> Analysis:
        """The analysis of the same surrogate under other distributions, with no new fit.

        Parameters
        ----------
        inputs : Inputs or mapping
            All the distributions with any correlation, or a mapping of only those that change. A number or a
            category's label makes an input a constant.

        Returns
        -------
        Analysis
            Where the distributions reach beyond the runs, its intervals are wider and it warns.

        Examples
        --------
        >>> import sobolith as sb
        >>> inputs = sb.Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 1)"})
        >>> x = inputs.sample(20, rng=0)
        >>> sb.analyze(x, x @ [1, 2], inputs, rng=0).under({"b": "uniform(0.25, 0.75)"}).first.value.round(2)
        array([0.5, 0.5])
        """
        other = other_distributions(self.surrogate, self.joint_inputs, inputs)
        rng = np.random.default_rng(self.settings["rng"])
        still_guessed = [other[name] == self.inputs[name] and not isinstance(inputs, Inputs) for name in other]
        inference = self.inference * still_guessed
        found = find_indices(self.surrogate, other, declared_dependence(other), self.question, inference, rng)
        if not found.mean_std.any():
            raise ValueError("Under these distributions the output does not vary, so there is no variance to share.")
        settings = self.settings | {"laws": "inferred" if inference.any() else "declared", "what_if": True}
        return replace(self, **found.after(self.run_warnings, self.run_notes), settings=settings)

    def if_known(self) -> SpreadReduction:
        """For each input, how far the output's standard deviation would fall if that input were known.

        Returns
        -------
        SpreadReduction
            A table with `fall` and `std_left`. Under dependence, knowing an input also tells of its partners.

        Examples
        --------
        >>> import sobolith as sb
        >>> inputs = sb.Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 1)"})
        >>> x = inputs.sample(20, rng=0)
        >>> sb.analyze(x, x @ [3, 4], inputs, rng=0).if_known().fall.value.round(3)
        array([0.2, 0.4])
        """
        first = self.first if self.shapley is None else None
        found = spread_reduction(self.surrogate, self.joint_inputs, self.question, first, self.mean_std)
        return replace(found, warnings=list(self.warnings))

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Keep the whole analysis in one file, from which `load` gives it back with no new fit.

        Parameters
        ----------
        path : path
            Used exactly as given. An older file there is replaced only once the new one is whole.

        Returns
        -------
        pathlib.Path
            The file that was written.
        """
        from indices.analysis.records import analysis_format  # late, since it imports every kind of surrogate

        return write_file(self, path, analysis_format(Analysis))

    def to_xarray(self) -> xr.Dataset:
        """The indices of every output, on the outputs' own dimensions and coordinates. Needs the extra ``files``.

        Returns
        -------
        xarray.Dataset
            `first` and `total` along ``"input"``, each with `_low`, `_high` and `_width`; `mean`, `std` and `q2`.
        """
        return as_dataset(self._maps(with_ends=True), self.names, self.domain or plain_domain(self.outputs))

    def to_file(self, path: str | os.PathLike[str]) -> None:
        """Write the indices of every output, their intervals' widths, the mean, standard deviation and Q², as fields.

        Parameters
        ----------
        path : path
            A .vtu, .vtk or .xdmf file for outputs on a mesh; or .nc, .csv, .tsv or .parquet for any.
        """
        path = Path(path)
        maps = self._maps(with_ends=path.suffix.lower() == ".nc")
        write_maps(maps, self.names, self.domain or plain_domain(self.outputs), path)

    def _maps(self, *, with_ends: bool) -> dict[str, Array]:
        absent = np.isin(self.outputs, list(filled_outputs(self.warnings + self.notes)))
        moments = moment_maps(self.surrogate, self._default_inputs(), self.y, absent)
        return index_maps(self._indices_by_output(), with_ends=with_ends) | moments

    def _description(self) -> Description:
        inferred = self.settings["laws"] == "inferred"
        fit = [warning for warning in self.warnings if warning.code in ("no-fit", "poor-fit")]
        return replace(self.surrogate._description(), inferred=inferred, warnings=self.run_warnings + fit)

    def _default_inputs(self) -> Inputs:
        return self.joint_inputs

    def _q2_of(self, section: int) -> float:
        return self._overall_q2 if len(self.outputs) > MOST_OUTPUTS_SHOWN else float(np.atleast_1d(self.q2)[section])

    def _noise_of(self, section: int) -> Estimate:
        if len(self.outputs) > MOST_OUTPUTS_SHOWN:
            return weighted_mean(self.noise, self.variance_parts)
        return self.noise if self.y.ndim == 1 else self.noise[section]

    def _verdict(self, section: int) -> list[str]:
        if self.shapley is not None:
            effects = self.shapley._sections()[section][1]["effects"]
            dependent = not self.joint_inputs._dependence.is_independent
            return shapley_verdict(self.names, effects, self._q2_of(section), dependent)
        first, total = super()._sections()[section][1].values()
        # The aggregate drowns an output in small units, so an input that is to be fixed must be idle in each.
        separate = MOST_OUTPUTS_SHOWN < len(self.outputs) <= MOST_SEPARATE and not self.surrogate.series
        largest = Estimate(*(np.nanmax(getattr(self.total, end), axis=-1) for end in ("value", "low", "high")))
        pairs = partial(self._pairs_of, section) if self._pairs_are_affordable else None
        runs = self.surrogate.error_.independent_runs
        varying = self.question.masks @ self.inputs._varying
        largest = largest if separate else total
        has_gaps = any(warning.code in GAP_CODES for warning in self.warnings)
        q2 = self._q2_of(section)
        noise = float(self._noise_of(section).low)
        return verdict(
            self.names, first, total, largest, pairs, q2, runs, varying=varying, has_gaps=has_gaps, noise=noise
        )

    def _pairs_of(self, section: int) -> Estimate:
        if len(self.outputs) > MOST_OUTPUTS_SHOWN:
            return weighted_mean(self.second, self.variance_parts)
        return self.second if self.y.ndim == 1 else self.second[..., section]

    @property
    def _overall_q2(self) -> float:
        return float(np.nan_to_num(np.atleast_1d(self.q2)) @ self.variance_parts)

    def warnings_for(self, output: str) -> list[Diagnostic]:
        """The warnings that concern this output, or all of them."""
        return [text for text in self.warnings if text.concerns(output)]

    def _sections(self) -> list[tuple[str, dict[str, Estimate], list[str]]]:
        """With dependent inputs the Shapley effects lead, and the Sobol indices follow without a verdict."""
        sections = []
        sobol = super()._sections()
        for j, (heading, estimates, _) in enumerate(sobol if self.shapley is None else self.shapley._sections()):
            q2 = self._q2_of(j)
            lines = self._verdict(j)
            if not np.isnan(q2):
                lines.append(fit_line(self.surrogate, j, q2, self.q2, self.runs))
                lines += noise_lines(self._noise_of(j))
            sections.append((heading, estimates, lines))
        if self.shapley is not None:
            sections += [(f"{heading}, as if the inputs were independent", parts, []) for heading, parts, _ in sobol]
        return sections

    def _output_weights(self) -> Array:
        return self.variance_parts

    def _basis(self) -> str:
        return f", from {self.runs:,} runs" + (f" ({self.dropped:,} more set aside)" if self.dropped else "")

    def _page_sections(self, times: ArrayLike | None, points: ArrayLike | None) -> list[Section]:
        from indices.analysis.page import analysis_sections  # late, as below: only a page needs it

        return analysis_sections(self, times, points)

    def _settings(self) -> dict[str, object]:
        from indices.analysis.page import listed_settings

        return listed_settings(self)

    def _recipe(self) -> tuple[str, str]:
        from indices.analysis.page import recipe

        return recipe(self)


def check_analysis(result: object) -> None:
    if not isinstance(result, Analysis):
        raise TypeError(f"Give the result of analyze, not {kind_of(result)}.")
