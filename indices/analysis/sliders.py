"""The range and the steps of each input's slider."""

import math
from dataclasses import dataclass

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.inputs.distributions import Discrete, Distribution, is_categorical

_FARTHEST_SCORE = 3.5  # of an unbounded distribution: a little past what the runs vouch for
_OVERSHOOT = 0.2  # of a bounded range, so that a reader can ask about values outside it too
_LOG_RATIO = 20  # a positive input that reaches so many times its median moves by its logarithm
_FEWEST_STEPS = 60  # a judgement: the prediction then moves smoothly


@dataclass(frozen=True)
class Slider:
    """Its position goes from `low` to `high`. By `scale`, that is the "value", its "log" to base 10, or a "choice".

    A choice is a position in `values`, which read as `labels`. `covered` is the span of the runs' positions.
    """

    name: str
    scale: str
    low: float
    high: float
    step: float
    start: float
    covered: tuple[float, float]
    values: tuple[float, ...] = ()
    labels: tuple[str, ...] = ()

    @property
    def value(self) -> float:
        """The encoded input at the start."""
        if self.scale == "choice":
            return self.values[int(self.start)]
        return 10**self.start if self.scale == "log" else self.start

    @property
    def text(self) -> str:
        if self.scale == "choice":
            return self.labels[int(self.start)]
        return f"{self.value:.4g}" if self.scale == "log" else f"{self.value:.12g}"

    @property
    def margins(self) -> tuple[float, float]:
        """The percentages of its length that lie below and above the runs."""
        return percent(self.covered[0], self.low, self.high), 100 - percent(self.covered[1], self.low, self.high)


def percent(value: float, low: float, high: float) -> float:
    return round(100 * float(np.clip((value - low) / (high - low or 1), 0, 1)), 1)


def slider_for(name: str, distribution: Distribution, runs: Array, start: float) -> Slider:
    if isinstance(distribution, Discrete):
        return _discrete(name, distribution, runs, start)
    least, median, most = distribution.from_normal(np.array([-_FARTHEST_SCORE, 0.0, _FARTHEST_SCORE]))
    is_log = min(least, runs.min()) > 0 and most > _LOG_RATIO * median
    bounded = distribution.is_bounded and (distribution.support[0] > 0 or not is_log)
    low, high = distribution.support if bounded else (least, most)
    ends = np.array([min(low, runs.min()), max(high, runs.max())])
    if is_log:
        ends = np.log10(ends)
        runs = np.log10(runs)
        start = math.log10(start)
    wider = ends + _OVERSHOOT * np.ptp(ends) * bounded * np.array([-1, 1])
    step = _round_step(np.ptp(wider) / _FEWEST_STEPS)
    first = math.floor(wider[0] / step)
    last = math.ceil(wider[1] / step)
    if not is_log and ends[0] >= 0:  # a quantity that is never negative most likely cannot be
        first = max(first, int(ends[0] >= step))
    low, high, step, start = (float(f"{count * step:.15g}") for count in (first, last, 1, round(start / step)))
    return Slider(name, "log" if is_log else "value", low, high, step, start, (runs.min(), runs.max()))


def _discrete(name: str, distribution: Discrete, runs: Array, start: float) -> Slider:
    values = distribution.values
    if not is_categorical(distribution) and len(values) > 1 and (np.diff(values) == 1).all():
        return Slider(name, "value", values[0], values[-1], 1, start, (runs.min(), runs.max()))
    labels = distribution.labels or tuple(f"{value:.12g}" for value in values)
    first, last, chosen = distribution.level(np.array([runs.min(), runs.max(), start])).tolist()
    return Slider(name, "choice", 0, len(values) - 1, 1, chosen, (first, last), values, labels)


def _round_step(most: float) -> float:
    """1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(most))
    return max(factor * power for factor in (1, 2, 5) if factor == 1 or factor * power <= most)
