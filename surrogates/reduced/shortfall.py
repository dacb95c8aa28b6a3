"""Why a basis stopped short of its tolerance, and what would help.

A search ends at its largest size, or when a full solution adds nothing to the modes. In the second case the residual
is round-off, but the cause is whatever magnifies it beyond the tolerance.
"""

import math
from dataclasses import dataclass

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.diagnostics import Diagnostic
from surrogates.reduced.training_set import Worst

# These are judgements. They only choose which cause a warning names, and enter no value or bound.
_ROUND_OFF_LEVEL = 1e-8  # of the output's size: the most that round-off alone leaves, on a fine mesh
_LAST_DIGITS = 1e-11  # of the output's size: below it, more modes are of no use on any mesh
_WEAK_STABILITY = 1e-2  # of the constant at the median
_SMALL_SPREAD = 1e-3  # of the output's size
_STANDS_OUT = 300  # times the typical bound; the largest of 1,000 is seldom 100 times their median


@dataclass(frozen=True)
class Ending:
    """How a search ended.

    `bounds` is the largest bound at each size. `stability` is the stability bound at the worst point over that at
    the median, or 1. `own_options` names the arguments by which the user chose how the bound is made.
    """

    bounds: Array
    tolerance: float
    worst: Worst
    point: str
    output: str
    is_at_limit: bool
    snapshots: int | None
    stability: float
    own_options: tuple[str, ...]


def shortfall(ending: Ending) -> Diagnostic:
    reached = ending.bounds[-1]
    cause = _cause(ending)
    return cause.reworded(
        f"With {len(ending.bounds)} modes the bound is {reached:.2g}, above the tolerance of {ending.tolerance:g}. "
        f"{cause} The bounds still hold."
    )


def too_few_points(size: int, points: int) -> list[Diagnostic]:
    """A tolerance that is met where the problem was solved says nothing of other points."""
    if 2 * size < points:
        return []
    text = (
        f"The basis has {size} modes for {points - 1} training points, so it may meet the tolerance at those alone. "
        "Raise training. The bounds still hold."
    )
    return [Diagnostic(text, "few-training-points")]


def _cause(ending: Ending) -> Diagnostic:
    worst = ending.worst
    reached = ending.bounds[-1]
    over_size = reached * worst.spread
    outputs = [ending.output]
    looser = f"Raise tolerance to {_rounded_up(reached):g}"
    if ending.is_at_limit and over_size > _LAST_DIGITS:
        text = f"That is the largest size allowed. Raise size{_size_needed(ending.bounds, ending.tolerance)}."
        if ending.stability < _WEAK_STABILITY:
            text += f" Or narrow the inputs' ranges: the problem is nearly singular at {ending.point}."
        return Diagnostic(text, "basis-size-limit")
    if ending.snapshots and not ending.is_at_limit and reached > _STANDS_OUT * worst.at_median:
        # The median is a snapshot, so its bound shows what more of them would reach.
        text = f"The {ending.snapshots} snapshots hold no more modes. Raise snapshots, or use method='greedy'."
        return Diagnostic(text, "too-few-snapshots")
    if ending.stability < _WEAK_STABILITY:
        text = (
            f"At {ending.point} the stability bound is {ending.stability:.2g} of that at the median: the problem is "
            "nearly singular there, and more modes cannot help. Narrow the inputs' ranges, or give training points "
            "that keep away from there."
        )
        return Diagnostic(text, "nearly-singular")
    if worst.spread < _SMALL_SPREAD and over_size <= _ROUND_OFF_LEVEL:
        text = (
            f"The tolerance counts in standard deviations of {ending.output}, which varies by only {worst.spread:.2g} "
            f"of its size. {looser}, or solve for the difference from a typical solution."
        )
        return Diagnostic(text, "output-barely-varies", outputs=outputs)
    if reached > _STANDS_OUT * worst.typical and worst.typical <= ending.tolerance:
        text = (
            f"Most training points meet it, but the problem is ill-conditioned at {ending.point}, where even the exact "
            "solution adds nothing. Narrow the inputs' ranges, or give training points that keep away from there."
        )
        return Diagnostic(text, "ill-conditioned-point", outputs=outputs)
    if over_size > _ROUND_OFF_LEVEL and ending.own_options:
        options = " and ".join(ending.own_options)
        text = f"The modes are exact, but the bound is loose with your {options}. Leave that out, to have it chosen."
        return Diagnostic(text, "loose-bound")
    if over_size > _ROUND_OFF_LEVEL:
        text = (
            f"The modes are exact, but {ending.output} is tiny beside the states that it is computed from, or the "
            f"matrices are ill-conditioned. {looser}, or choose an output that does not cancel or decay."
        )
        return Diagnostic(text, "ill-conditioned-output", outputs=outputs)
    return Diagnostic(f"What is left is round-off. {looser}.", "round-off-floor")


def _rounded_up(number: float) -> float:
    """To one digit."""
    unit = 10.0 ** math.floor(math.log10(number))
    return float(f"{(math.floor(number / unit) + 1) * unit:.1g}")


def _size_needed(bounds: Array, tolerance: float) -> str:
    """By the fall over the later half of the sizes, which tends to slow, so a least size."""
    best = np.minimum.accumulate(bounds)[len(bounds) // 2 :]
    if len(best) < 4 or not best[-1] < best[0] < np.inf:
        return ""
    rate = math.log(best[0] / best[-1]) / (len(best) - 1)
    return f", to about {len(bounds) + math.ceil(math.log(bounds[-1] / tolerance) / rate)} or more"
