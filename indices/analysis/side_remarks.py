"""What the coarse runs and the gradients were worth."""

from collections.abc import Collection

import numpy as np

from indices.analysis.remarks import USUAL_RATE
from surrogates.diagnostics import Diagnostic
from surrogates.selection.auto import AutoSurrogate
from surrogates.selection.side import coarse, gradients
from surrogates.selection.side.information import SideInformation

_FARTHEST = 10  # times the runs made, beyond which that rate is no guide
_LEAST_SHARE = 1e-6


def side_notes(surrogate: AutoSurrogate, side: SideInformation) -> list[Diagnostic]:
    notes = []
    if side.coarse:
        counts = " and ".join(f"{len(points):,}" for points, _ in side.coarse)
        notes.append(Diagnostic(_worth(surrogate, f"The {counts} coarse runs", coarse.NAMES), "coarse-runs"))
    if side.gradients is not None:
        notes.append(Diagnostic(_worth(surrogate, "The gradients", gradients.NAMES), "gradients"))
    return notes


def _worth(surrogate: AutoSurrogate, source: str, names: Collection[str]) -> str:
    """By the best candidate with them and the best without, for the typical output or the leading mode."""
    misses = []
    for blend in surrogate.blends_ if surrogate.modes_ is None else surrogate.blends_[:1]:
        own = np.isin(blend.tried, list(names))
        plain = ~np.isin(blend.tried, list(coarse.NAMES | gradients.NAMES))
        if own.any() and plain.any():
            misses.append(np.clip([1 - blend.q2[plain].max(), 1 - blend.q2[own].max()], 1e-9, 1))
    without, helped = np.exp(np.log(misses).mean(axis=0)) if misses else (1, 1)
    if helped >= without:
        return f"{source} did not help: the runs are predicted as well without them."
    runs = len(surrogate.error_.x)
    more = runs * ((without / helped) ** (1 / USUAL_RATE) - 1)
    count = f"over {_FARTHEST * runs:,}" if more > _FARTHEST * runs else f"roughly {float(f'{more:.1g}'):,.0f}"
    return (
        f"{source} lowered the held-out error of the best candidate from {_percent(without)} of the variance to "
        f"{_percent(helped)}. It would take {count} more runs of the simulator to do as much."
    )


def _percent(share: float) -> str:
    if share < _LEAST_SHARE:
        return f"under {100 * _LEAST_SHARE:g}%"
    return f"{100 * share:.2g}%" if share < 0.995 else "100%"
