"""The results of certified and multi-fidelity analyses."""

from dataclasses import dataclass
from types import EllipsisType
from typing import ClassVar

import numpy as np

from indices.display.estimate import Estimate
from indices.results.result import MOST_OUTPUTS_SHOWN
from indices.results.sobol_indices import SobolIndices
from surrogates.reduced.basis import ReducedBasis


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CertifiedIndices(SobolIndices):
    """Sobol indices whose intervals hold both the surrogate's error and the sampling error.

    Attributes
    ----------
    certificate : SobolIndices
        The same values, with the range in which the full model's estimate on this sample must lie.
    sampling : SobolIndices
        The same values, with the sampling interval alone.
    aggregate : SobolIndices or None
        With several outputs or time steps, their indices averaged with their variances as weights. `certificate` and
        `sampling` each have theirs too.
    n, runs : int
        The numbers of base points and of evaluations.
    basis : ReducedBasis or None
        The reduced basis that was used. With a target width it is the one chosen, fitted and ready to save.
    size : int or None
        Its number of modes.
    relative_bound : float
        The mean error bound over the output's standard deviation; the largest, for several outputs.
    """

    title: ClassVar[str] = "Certified Sobol indices"

    certificate: SobolIndices
    sampling: SobolIndices
    n: int
    runs: int
    basis: ReducedBasis | None = None
    relative_bound: float

    @property
    def size(self) -> int | None:
        return None if self.basis is None else self.basis.size_

    def _sections(self) -> list[tuple[str, dict[str, Estimate], list[str]]]:
        sections = []
        is_aggregated = self.aggregate is not None and len(self.outputs) > MOST_OUTPUTS_SHOWN
        whole, certificate, sampling = (
            part.aggregate if part.aggregate and is_aggregated else part
            for part in (self, self.certificate, self.sampling)
        )
        for j, (heading, estimates, remarks) in enumerate(super()._sections()):
            output = (..., j) if whole.first.value.ndim == 2 else ...
            closed = whole._closed_lines(output)
            parts = (
                f"The surrogate's error adds up to {_widest(certificate, output):.2g} to a width, and sampling up to "
                f"{_widest(sampling, output):.2g}."
            )
            sections.append((heading, estimates, [*remarks, *closed, parts]))
        return sections


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MultifidelityIndices(SobolIndices):
    """Sobol indices of a fine model, estimated with the help of a coarse one.

    Attributes
    ----------
    fine_runs, coarse_runs : int
        The evaluations that were paid for, the pilot included.
    cost : float
        Their cost, in fine runs.
    saving : float
        The share of the cost saved, against the fine model alone at the same width of the widest interval.
    uses_coarse : bool
        False if the coarse model did not pay, so that the indices rest on the fine one alone.
    """

    title: ClassVar[str] = "Multi-fidelity Sobol indices"

    fine_runs: int
    coarse_runs: int
    cost: float
    saving: float
    uses_coarse: bool


def _widest(indices: SobolIndices, output: tuple[EllipsisType, int] | EllipsisType) -> float:
    return float(np.nan_to_num([indices.first[output].width, indices.total[output].width]).max())
