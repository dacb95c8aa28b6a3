"""The part of the page in which a reader moves the inputs and sees the prediction follow."""

import math
from dataclasses import dataclass
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from indices.analysis.prediction import predict
from indices.analysis.view import AnalysisView
from indices.display.estimate import Estimate
from indices.display.names import MOST_OUTPUTS_SHOWN
from indices.display.page import Section, Widget, render
from indices.sampling.intervals import interval_factor
from surrogates.compute.arguments import Array
from surrogates.error.pointwise_source import pointwise_source
from surrogates.fitted.modes import Modes
from surrogates.inputs.distributions import Discrete, Distribution, is_categorical
from surrogates.source.program import NoSourceError, Program, source_of

_HEADING = "Try it"
_MOST_ON_A_CURVE = 120  # with the next, what the panel has room for
_READINGS_OF_MANY = 3
_LARGEST_SCRIPT = 8 * 10**6  # characters: the page must still go by mail
_FARTHEST_SCORE = 3.5  # of an unbounded distribution: a little past what the runs vouch for
_OVERSHOOT = 0.2  # of a bounded range, so that a reader can ask about values outside it too
_LOG_RATIO = 20  # a positive input that reaches so many times its median moves by its logarithm
_FEWEST_STEPS = 60  # a judgement: the prediction then moves smoothly


class Reading(NamedTuple):
    """One output at the start, as text and as places along its bar."""

    position: int
    name: str
    value: str
    ends: str
    left: str
    middle: str
    right: str


class Curve(NamedTuple):
    caption: str
    line: str
    band: str


def explorer_section(result: AnalysisView, is_series: bool) -> Section:
    on_curve = _evenly(len(result.outputs), _MOST_ON_A_CURVE) if is_series else np.arange(0)
    read = _read_outputs(result)
    outputs = np.union1d(on_curve, read)
    try:
        script = _script(result, outputs, with_refits=True)
        with_refits = len(script) <= _LARGEST_SCRIPT
        script = script if with_refits else _script(result, outputs, with_refits=False)
    except NoSourceError as reason:
        return Section(_HEADING, [f"There are no sliders. {reason}"])
    if len(script) > _LARGEST_SCRIPT:
        return Section(
            _HEADING, ["This surrogate is too large for a page, so it has no sliders. Use sobolith predict."]
        )

    inputs = result.inputs
    columns = zip(inputs.names, inputs.distributions, result.x.T, _central_run(result.x), strict=True)
    sliders = [slider_for(*column) for column in columns]
    start = predict(
        result.surrogate, inputs.decode(np.array([[slider.value for slider in sliders]])), result.confidence
    )
    shown = Estimate(*(np.ravel(part)[outputs] for part in (start.value, start.low, start.high)))
    y = result.y.reshape(result.runs, -1)[:, outputs]
    factor = interval_factor(result.surrogate.error_.independent_runs, result.confidence)
    settings: dict[str, Any] = {"factor": factor, "outputs": {}}
    readings = []
    for k in np.searchsorted(outputs, read).tolist():
        settings["outputs"][k] = {"digits": _digits(y[:, k], shown.width[k]), "axis": _axis(y[:, k])}
        readings.append(_reading(k, result.outputs[outputs[k]], shown[k], **settings["outputs"][k]))
    curve = None
    if is_series:
        places = outputs / outputs[-1]
        settings |= {"across": (100 * places).round(2).tolist(), "axis": _axis(y)}
        curve = _curve(result, shown, settings["across"], settings["axis"])
    parts = {"settings": settings, "sliders": sliders, "readings": readings, "curve": curve}
    html = render(__package__, "explorer.html", beyond=bool(start.beyond_reach[0]), **parts)
    return Section(_HEADING, [_explanation(result, with_refits)], widget=Widget(html, script))


def _explanation(result: AnalysisView, with_refits: bool) -> str:
    text = (
        f"The surrogate's prediction for the inputs below, with a {100 * result.confidence:g}% interval for what the "
        "simulator would give. On a screen, the dark line under a slider spans the runs, and an output's bar spans "
        "a little more than its values in them."
    )
    if len(result.outputs) > MOST_OUTPUTS_SHOWN:
        text += f" The numbers are for a few of the {len(result.outputs):,} outputs; sobolith predict gives them all."
    if not with_refits:
        text += (
            " To fit this page the intervals use the surrogate's average error; sobolith predict gives each point's."
        )
    return text


def _evenly(count: int, most: int) -> Array:
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def _read_outputs(result: AnalysisView) -> Array:
    """All of a few; of many, the one that varies most in each stretch."""
    m = len(result.outputs)
    if m <= MOST_OUTPUTS_SHOWN:
        return np.arange(m)
    spread = np.nan_to_num(np.ptp(result.y, axis=0))
    return np.array([part[spread[part].argmax()] for part in np.array_split(np.arange(m), _READINGS_OF_MANY)])


def _central_run(x: Array) -> Array:
    """The sliders start near a run, since the middle of dependent inputs or of a poor design may be far from all."""
    ranks = x.argsort(axis=0, kind="stable").argsort(axis=0)
    return x[np.square(ranks - (len(x) - 1) / 2).sum(axis=1).argmin()]


def _script(result: AnalysisView, outputs: Array, *, with_refits: bool) -> str:
    """It holds numbers only: no name or label."""
    predictors, _ = result.surrogate.components()
    modes = result.surrogate.modes_
    program = Program("javascript", len(result.inputs), len(outputs))
    if modes is None:
        for k, j in enumerate(outputs):
            program.set(program.y[k], source_of(predictors[j], program))
    else:
        amplitudes = [source_of(predictor, program) for predictor in predictors]
        Modes(np.nan_to_num(modes.mean[outputs]), modes.loadings[:, outputs]).write_outputs(program, amplitudes)
    error = result.surrogate.error_
    mean_refits = None if with_refits else error.own_moments.refits
    functions = {
        "surrogate": program.text(),
        "uncertainty": pointwise_source(error.pointwise, outputs, "javascript", mean_refits),
    }
    parts = [f"const {name} = (() => {{\n{text}return predict;\n}})();\n" for name, text in functions.items()]
    return "".join(["\n{\n", *parts, files(__package__).joinpath("explorer.js").read_text("utf-8"), "}\n"])


def _axis(y: Array) -> list[float]:
    low = float(np.nan_to_num(y).min())
    high = float(np.nan_to_num(y).max())
    return [low - 0.1 * (high - low), high + 0.1 * (high - low)]


def _digits(y: Array, width: float) -> int:
    """Enough to show the interval's width, or a thousandth of the output's range."""
    finest = np.fmax(width / 10, np.ptp(y) / 1000)
    return int(np.clip(np.ceil(np.log10(np.abs(y).max() / finest)), 3, 12)) if finest > 0 and y.any() else 6


def _reading(position: int, name: str, estimate: Estimate, digits: int, axis: list[float]) -> Reading:
    value, low, high = (float(part) for part in (estimate.value, estimate.low, estimate.high))
    ends = f"[{low:z.{digits}g}, {high:z.{digits}g}]"
    places = percent(low, *axis), percent(value, *axis), 100 - percent(high, *axis)
    return Reading(position, name, f"{value:z.{digits}g}", ends, *(f"{place:.1f}%" for place in places))


def _curve(result: AnalysisView, shown: Estimate, across: list[float], axis: list[float]) -> Curve:
    def points(values: Array) -> list[str]:
        return [f"{place},{100 - percent(value, *axis):.1f}" for place, value in zip(across, values, strict=True)]

    caption = (
        f"{result.outputs[0]} to {result.outputs[-1]} in their order, on a scale from {axis[0]:.4g} to {axis[1]:.4g}."
    )
    return Curve(caption, " ".join(points(shown.value)), " ".join(points(shown.low) + points(shown.high)[::-1]))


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
