"""The part of the page in which a reader moves the inputs and sees the prediction follow."""

from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from indices.analysis.prediction import predict
from indices.analysis.sliders import percent, slider_for
from indices.analysis.view import AnalysisView
from indices.display.estimate import Estimate
from indices.display.names import MOST_OUTPUTS_SHOWN
from indices.display.page import Section, Widget, render
from indices.sampling.intervals import interval_factor
from surrogates.compute.arguments import Array
from surrogates.error.pointwise_source import pointwise_source
from surrogates.fitted.modes import Modes
from surrogates.source.program import NoSourceError, Program, source_of

_HEADING = "Try it"
_MOST_ON_A_CURVE = 120  # with the next, what the panel has room for
_READINGS_OF_MANY = 3
_LARGEST_SCRIPT = 8 * 10**6  # characters: the page must still go by mail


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
