"""The schema of saved surrogates: each kind of record, and its keys. docs/formats.md explains them.

The names here are the format, and never change. When an attribute is renamed, keep its key: ``key="new_attribute"``.
A key may be added if the attribute has a default, which older files then get.
"""

from typing import Any

from scipy import stats

from surrogates.chaos.expansion import Expansion
from surrogates.chaos.polynomials import Polynomials
from surrogates.chaos.power_sum import Powers, PowerSum
from surrogates.chaos.regressor import PolynomialChaos
from surrogates.diagnostics import Diagnostic
from surrogates.error.grouping import Grouping
from surrogates.error.model import SurrogateError
from surrogates.fitted.coordinates import Coordinate
from surrogates.fitted.modes import Modes
from surrogates.fitted.surrogate import Surrogate
from surrogates.fitted.warp import OutputScale
from surrogates.inputs.distributions import Discrete, Parametric, Tabulated
from surrogates.inputs.joint import Inputs
from surrogates.kriging.geometry import Geometry
from surrogates.kriging.gradient_enhanced import GradientProcess
from surrogates.kriging.process import Process
from surrogates.kriging.regressor import Kriging
from surrogates.reduced.basis import ReducedBasis
from surrogates.schema import Record, record
from surrogates.selection.auto import AutoSurrogate
from surrogates.selection.blend import Blend
from surrogates.selection.coarse import Corrected
from surrogates.selection.warped_chaos import WarpedChaos

_FITTED = {"inputs": "inputs_", "outputs": "outputs_", "output_axes": "output_ndim_", "dependent": "dependent_"}


def _surrogate(kind: str, cls: type[Surrogate], *options: str, **fitted: str) -> Record:
    """The keys are the constructor's `options`, and those of `fitted` for the attributes that it names."""
    attributes = _FITTED | fitted

    def write(surrogate: Surrogate) -> dict[str, Any]:
        state = surrogate.to_state()
        stored = {"declared": state["options"]["inputs"] is not None, "named": state["named"]}
        stored |= {name: state["options"][name] for name in options}
        return stored | {key: state["fitted"][name] for key, name in attributes.items() if name in state["fitted"]}

    def read(stored: dict[str, Any]) -> Surrogate:
        chosen = {name: stored[name] for name in options if name in stored}
        chosen["inputs"] = stored["inputs"] if stored["declared"] else None
        found = {name: stored[key] for key, name in attributes.items() if key in stored}
        return cls.from_state({"options": chosen, "named": stored["named"], "fitted": found})

    keys = {name: name for name in ("declared", "named", *options)} | attributes
    return Record(kind, cls, keys, write, read)


def _parametric(**fields: Any) -> Parametric:
    if not isinstance(getattr(stats, fields["family"], None), stats.rv_continuous):
        raise ValueError(f"this SciPy has no distribution called {fields['family']!r}")
    return Parametric(**fields)


def _inputs(names: tuple[str, ...], distributions: tuple[Any, ...], correlation: Any) -> Inputs:
    return Inputs(dict(zip(names, distributions, strict=True)), correlation)


RECORDS = (
    Record(
        "diagnostic",
        Diagnostic,
        {key: key for key in ("text", "code", "inputs", "outputs")},
        lambda note: {"text": str(note), "code": note.code, "inputs": note.inputs, "outputs": note.outputs},
        lambda stored: Diagnostic(**stored),
    ),
    record("inputs", Inputs, "names", "distributions", "correlation", build=_inputs),
    record("parametric", Parametric, "text", "family", "shapes", "loc", "scale", build=_parametric),
    record("tabulated", Tabulated, "text", "scores", "quantiles"),
    record("discrete", Discrete, "text", "values", "probabilities", "labels", "ordered"),
    record("coordinate", Coordinate, "distribution", "centre", "scale", transform="kind"),
    record("output scale", OutputScale, "low", "span", warp="theta"),
    record("polynomials", Polynomials, "a", "b", "contrasts", coordinate="axis"),
    record("expansion", Expansion, "terms", "coefficients", polynomials="bases"),
    record("powers", Powers, "exponents", coordinate="axis"),
    record("power sum", PowerSum, "terms", "coefficients", functions="bases"),
    record("warped expansion", WarpedChaos, "expansion", output_scale="scale"),
    record(
        "covariance",
        Geometry,
        "kernel",
        "lengths",
        "weights",
        "warps",
        "low",
        "span",
        "ridge",
        "powers",
        coordinates="axes",
    ),
    record(
        "gaussian process",
        Process,
        "trend",
        "variance",
        "nugget",
        covariance="geometry",
        output_scale="scale",
        runs="x",
        weights="alpha",
    ),
    record(
        "gradient process",
        GradientProcess,
        "theta",
        "runs",
        "alpha",
        "beta",
        "trend",
        coordinates="axes",
        output_scale="scale",
    ),
    record("corrected", Corrected, "coarse", "gain", "correction"),
    record("blend", Blend, "members", "q2", "weights", "baseline", "limits", candidates="tried"),
    record("modes", Modes, "mean", "loadings"),
    record("grouping", Grouping, "labels", "independent_runs"),
    record("error", SurrogateError, "inputs", "x", "y", "held_out", "grouping", "blends", "replicas", "modes"),
    _surrogate(
        "chaos",
        PolynomialChaos,
        "degree",
        "sparse",
        "coordinates",
        predictors="expansions_",
        error="error_",
        rank="rank_",
        warnings="warnings_",
    ),
    _surrogate("kriging", Kriging, "kernel", "form", "trend", "nugget", "warp", predictors="processes_"),
    _surrogate(
        "automatic",
        AutoSurrogate,
        "families",
        "series",
        "rng",
        predictors="blends_",
        modes="modes_",
        held_out="held_out_",
        q2="q2_",
        notes="notes_",
        error="error_",
    ),
    Record(
        "reduced basis",
        ReducedBasis,
        {"state": "state"},
        lambda basis: {"state": basis.to_state()},
        lambda stored: ReducedBasis.from_state(stored["state"]),
    ),
)


def without_like_fresh_points(document: dict[str, Any]) -> dict[str, Any]:
    """Migrates a surrogate of version 2 or an analysis of version 1. Only their error model read this key."""
    for entry in document["records"]:
        if entry["kind"] == "grouping":
            del entry["like_fresh_points"]
    return document
