"""The result of the main job."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from indices.analysis.maps import index_maps, moment_maps, plain_domain
from indices.analysis.question import Question
from indices.analysis.records import analysis_format
from indices.analysis.verdict import shapley_verdict, verdict
from indices.dependent.effects import ShapleyEffects
from indices.results.estimate import Estimate
from indices.results.result import MOST_OUTPUTS_SHOWN, Result
from indices.results.sobol_indices import SobolIndices
from surrogates.compute.arguments import Array
from surrogates.diagnostics import Diagnostic
from surrogates.files.fields.domain import Domain
from surrogates.files.fields.writing import as_dataset, write_maps
from surrogates.fitted.description import DescribedModel, Description
from surrogates.inputs.joint import Inputs
from surrogates.selection.auto import AutoSurrogate
from surrogates.storage.container import write_file

if TYPE_CHECKING:
    import xarray as xr

_MOST_SEPARATE = 200  # more outputs are taken for a field, with one unit


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Analysis(SobolIndices, DescribedModel):
    """Sobol indices from a table of runs, with intervals that include the surrogate's error.

    Attributes
    ----------
    q2 : float or ndarray of shape (m,)
        The share of the variance that the surrogate explains on held-out runs.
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

    q2: Array | float
    surrogate: AutoSurrogate
    inputs: Inputs
    x: Array
    y: Array
    dropped: int = 0
    shapley: ShapleyEffects | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    domain: Domain | None = None
    question: Question
    joint_inputs: Inputs  # the distributions with their declared or fitted copula
    tied: tuple[str, ...]  # inputs that the others all but fix
    failed_points: Array
    variance_parts: Array  # each output's part in the aggregate

    @property
    def runs(self) -> int:
        return len(self.x)

    @property
    def held_out(self) -> Array:
        """The prediction of each run by a surrogate that never saw it."""
        return self.surrogate.held_out_

    @property
    def verdict(self) -> list[str]:
        """What drives the output, what can be fixed, and whether more runs are needed.

        A few outputs get a verdict each, and many get one in aggregate.
        """
        if len(self.outputs) > MOST_OUTPUTS_SHOWN or len(self.outputs) == 1:
            return self._verdict(0)
        return [f"{name}: {line}" for j, name in enumerate(self.outputs) for line in self._verdict(j)]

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
        return write_file(self, path, analysis_format(Analysis))

    def to_xarray(self) -> "xr.Dataset":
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
        estimates = self.estimates() | ({} if self.shapley is None else {"shapley": self.shapley.effects})
        remarks = [each for each in self.warnings + self.notes if isinstance(each, Diagnostic)]
        remarks = [each for each in remarks if each.code in ("masked-outputs", "missing-output")]
        absent = np.isin(self.outputs, [name for remark in remarks for name in remark.outputs])
        moments = moment_maps(self.surrogate, self._default_inputs(), self.y, absent)
        return index_maps(estimates, with_ends=with_ends) | moments

    def _description(self) -> Description:
        inferred = self.settings.get("laws") == "inferred"
        return replace(self.surrogate._description(), inferred=inferred, warnings=self.warnings)

    def _default_inputs(self) -> Inputs:
        return self.joint_inputs if self.shapley is not None else self.inputs

    def _headline(self) -> Result:
        return self.shapley or self

    def _q2_of(self, section: int) -> float:
        return self._overall_q2 if len(self.outputs) > MOST_OUTPUTS_SHOWN else float(np.atleast_1d(self.q2)[section])

    def _verdict(self, section: int) -> list[str]:
        if self.shapley is not None:
            return shapley_verdict(self.names, self.shapley._sections()[section][1]["effects"], self._q2_of(section))
        first, total = super()._sections()[section][1].values()
        # The aggregate drowns an output in small units, so an input that is to be fixed must be idle in each.
        separate = MOST_OUTPUTS_SHOWN < len(self.outputs) <= _MOST_SEPARATE and not self.surrogate.series
        largest = Estimate(*(np.nanmax(getattr(self.total, end), axis=-1) for end in ("value", "low", "high")))
        return verdict(self.names, first, total, largest if separate else total, self._q2_of(section))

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
                lines.append(f"Q² = {_nines(q2)} on held-out runs, from {self.runs:,} runs{self._kept(j)}.")
            sections.append((heading, estimates, lines))
        if self.shapley is not None:
            sections += [(f"{heading}, as if the inputs were independent", parts, []) for heading, parts, _ in sobol]
        return sections

    def _kept(self, output: int) -> str:
        if self.surrogate.modes_ is not None or len(self.outputs) > MOST_OUTPUTS_SHOWN:
            return ""
        blend = self.surrogate.blends_[output]
        kept = sorted(zip(-blend.weights, blend.tried, strict=True))[: len(blend.members)]
        parts = [name if len(kept) == 1 else f"{-weight:.0%} {name}" for weight, name in kept]
        return f" ({', '.join(parts)})"


def _nines(q2: float) -> str:
    """Enough digits to show how far from 1 it is."""
    return f"{q2:.{int(np.clip(1 - np.floor(np.log10(max(1 - q2, 1e-9))), 2, 6))}f}"
