"""The one formula for a surrogate's squared error, with its constants. docs/intervals.md explains it.

    error² = noise + tested + curvature·δ⁴ + unforeseen(δ)

Every term is a share of the variance of the runs. It holds at one point, and its mean holds over a distribution.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogates.compute.arguments import Array

# A judgement, which the fitted models cannot test: three standard deviations from any run, most of a uniform input's
# range, the response may have changed by its whole spread, however smooth it was at the runs.
_HORIZON = 3.0
_FEW_RUNS = 15  # a judgement: so few often miss the rare large errors, and show about half of the mean square


@dataclass(frozen=True)
class ErrorFormula:
    """`python -m benchmarks.calibrate_error` fits these constants, and judges them on models that it left out."""

    held_out_weight: float = 0.18
    wave: float = 0.31
    carry_over: float = 0.69

    def tested(self, held_out: Array, noise: Array, refits: Array | float, runs: float) -> Array:
        """What the folds show: their held-out error, and the surrogate's mean squared distance from its `refits`.

        A fold has fewer runs than the surrogate, so its error overstates that of a good fit, though not of a poor one.
        """
        weight = np.minimum(self.held_out_weight + np.square(held_out.clip(0, 1)), 1)
        return (1 + _FEW_RUNS / runs) * (weight * np.maximum(held_out - noise, 0) + refits)

    def curvature(self, roughness: Array, tested: Array) -> Array:
        """What may hide at a distance δ beyond the tested radius is this times δ⁴, by Taylor's theorem.

        `roughness` is the share of the variance that a linear fit leaves. If each order of the response is that much
        smaller than the last, the first order that the runs miss holds about its square. A kink or a jump has no such
        order, and shows in the `tested` error.
        """
        return self.wave * np.square(roughness) + self.carry_over * tested


FORMULA = ErrorFormula()


def unforeseen(excess: Any) -> Any:
    """What no smoothness rules out at this distance beyond the tested radius: a change of regime.

    It starts as the next term of Taylor's series, and far away grows as the response itself may, in a straight line.
    """
    return np.minimum(fourth_power(excess * excess / _HORIZON**2), excess * excess)


def fourth_power(value: Any) -> Any:
    """Of an array, or of an expression of generated code."""
    return value * value * value * value
