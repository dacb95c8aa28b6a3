"""The base of the results that can say which inputs are idle."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from indices.display.estimate import Estimate
from indices.display.tables import Column
from indices.results.result import Result
from indices.sampling.design import Answer, Design
from indices.sampling.observed import Observed
from surrogates.compute.arguments import Array, check_fraction, listed
from surrogates.inputs.joint import Inputs

EFFECT = Column(
    meaning="An effect is the change of the output from an input's low level to its high one.", units="output"
)

_TOGETHER = 5  # times the share of one: many small inputs may matter as a whole


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Screening(Result):
    """A ranking of the inputs that can hand on a smaller problem.

    Attributes
    ----------
    inputs : Inputs or None
        Their distributions, if they were given.
    members : dict
        The inputs behind each of `names`.
    """

    inputs: Inputs | None
    members: dict[str, list[str]]

    def _largest_shares(self) -> Array:
        """How much of the variation each name could hold, at the far end of its interval; shape (d,) or (d, m)."""
        return squared_shares(next(iter(self.estimates().values())))

    def idle(self, share: float = 0.01) -> list[str]:
        """The inputs that hold under `share` of the variation of every output, and under five times that together.

        They are judged at the far end of their intervals, so an input in doubt is kept.

        Parameters
        ----------
        share : float
            Between 0 and 1.

        Returns
        -------
        list of str
            Their names. An idle group gives those of its members.
        """
        check_fraction("share", share, 0.01)
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = self._largest_shares().reshape(len(self.names), -1)
        shares = shares[:, ~np.isnan(shares).all(axis=0)]
        if shares.size == 0:
            return []
        order = np.argsort(shares.max(axis=1), kind="stable")
        small = (shares[order] < share) & (np.cumsum(shares[order], axis=0) < _TOGETHER * share)
        return [name for i in sorted(order[small.all(axis=1)]) for name in self.members[self.names[i]]]

    def reduced(self, share: float = 0.01) -> Inputs:
        """The inputs with those of `idle` fixed at their medians. The model's signature stays the same.

        Parameters
        ----------
        share : float
            As for `idle`.

        Returns
        -------
        Inputs
        """
        if self.inputs is None:
            raise ValueError(
                "These runs came without their distributions. Pass inputs, or use idle() for the names alone."
            )
        return self.inputs.fix(self.idle(share))

    def _ranking(self, estimates: dict[str, Estimate]) -> list[int]:
        sizes = np.abs(estimates[self._leading(estimates)].value)
        return super()._ranking({"size": Estimate.exact(sizes / (np.fmax.reduce(sizes) or 1.0))})

    def _sections(self) -> list[tuple[str, dict[str, Estimate], list[str]]]:
        sections = super()._sections()
        idle = self.idle()
        if idle:
            sections[-1][2].append(f"Idle by this method, and so candidates for fixing: {listed(idle)}.")
        return sections

    def _assumed_inputs(self) -> Inputs | None:
        return self.inputs

    def _groups(self) -> dict[str, list[str]]:
        return self.members


def squared_shares(effects: Estimate) -> Array:
    unit = np.fmax.reduce(np.abs(effects.value), axis=0)
    far = np.maximum(np.abs(effects.low), np.abs(effects.high))
    return (far / unit) ** 2 / np.nansum((effects.value / unit) ** 2, axis=0)


def members_of(names: tuple[str, ...], groups: dict[str, list[int]]) -> dict[str, list[str]]:
    return {label: [names[j] for j in positions] for label, positions in groups.items()}


def screened_fields(inputs: Inputs, groups: dict[str, list[int]], *, declared: bool = True) -> dict[str, Any]:
    """What a `Screening` says of its inputs. Distributions that were not `declared` only give the names."""
    return {"names": tuple(groups), "members": members_of(inputs.names, groups), "inputs": inputs if declared else None}


class ScreeningDesign(Design[Answer]):
    """A design whose result is a `Screening`."""

    def _fields(self, observed: Observed) -> dict[str, Any]:
        return screened_fields(self.inputs, self._groups) | super()._fields(observed)
