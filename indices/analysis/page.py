"""The page of an analysis: its sections, its settings, and the code that gives it again."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from indices.analysis.clouds import cobweb, scatter
from indices.analysis.explorer import explorer_section
from indices.analysis.plots import held_out, main_effects
from indices.analysis.view import AnalysisView
from indices.display.contents import across_outputs, estimate_sections
from indices.display.distribution import cdf, histogram
from indices.display.domains import field_domain
from indices.display.names import MOST_OUTPUTS_SHOWN, column_of, output_of
from indices.display.page import Section, distributions_section, picture
from indices.display.tables import Listing, printable, q2_text
from indices.display.tabular import has_values
from indices.results.sobol_indices import interactions
from surrogates.compute.arguments import Array
from surrogates.files.fields.domain import POINT
from surrogates.inputs.joint import Inputs
from surrogates.selection.auto import AutoSurrogate

_USELESS_Q2 = 0.3  # below this, curves of the surrogate would show mostly its error
_SLIGHT_INTERACTION = 0.01  # a smaller share would be invisible in the plot
_MOST_ROWS = 24  # of a table


def analysis_sections(result: AnalysisView, times: ArrayLike | None, points: ArrayLike | None) -> list[Section]:
    across = across_outputs(result, times, points)  # first, since it checks times and points
    joint = None if result.shapley is None else result.shapley.inputs
    is_inferred = result.settings["laws"] == "inferred"
    return [
        *_index_sections(result),
        *across,
        explorer_section(result, times is not None or (points is None and result._is_series())),
        *_response_sections(result),
        distributions_section(result.inputs, result.names, result._groups(), joint=joint, is_inferred=is_inferred),
        _validation_section(result),
    ]


def _index_sections(result: AnalysisView) -> list[Section]:
    """Sobol indices of dependent inputs follow the Shapley effects, and get only a table."""
    tables = result._sections()
    leading = len(tables if result.shapley is None else result.shapley._sections())
    sections = estimate_sections(result, tables[:leading], result._plots())
    lesser = [Listing(heading, result._rows(parts)) for heading, parts, _ in tables[leading:] if has_values(parts)]
    if lesser:
        caution = "These ignore the dependence between the inputs, so they describe the model and not this study."
        sections.append(Section("Sobol indices", [caution], lesser))
    return sections


def _shown(result: AnalysisView) -> list[int]:
    """Each output that varies; of many, the one that varies most."""
    if len(result.outputs) > MOST_OUTPUTS_SHOWN:
        return [output_of(result.y, result.outputs, None)]
    return np.flatnonzero(~np.isnan(np.ravel(result.q2))).tolist()


def _why_shown(result: AnalysisView, output: int) -> str:
    place = _place_of(result, output)
    return "Of all the outputs, this one varies most." + (f" It lies at {place}." if place else "")


def _place_of(result: AnalysisView, output: int) -> str:
    """Where an output lies on its mesh, which the number in its name does not tell. Empty without a mesh."""
    domain = field_domain(result)
    if domain is None or domain.mesh is None or domain.mesh_dimension is None:
        return ""
    positions = dict(zip(domain.sizes, np.unravel_index(output, domain.shape), strict=True))
    places = domain.mesh.points if domain.mesh_dimension == POINT else domain.mesh.centres()
    place = places[positions[domain.mesh_dimension]]
    return f"({', '.join(f'{value:z.4g}' for value in place)})"


def _response_sections(result: AnalysisView) -> list[Section]:
    sections = []
    shown = _shown(result)
    for j in shown:
        drawn: dict[Any, str] = {scatter: "The runs themselves, against the leading inputs."}
        if np.ravel(result.q2)[j] >= _USELESS_Q2 and not result._may_be_dependent:
            drawn[main_effects] = "The surrogate's mean output as one input crosses its range."
            interacting = np.nanmax(column_of(result.total.value - result.first.value, j)) > _SLIGHT_INTERACTION
            if interacting and result._pairs_are_affordable and not result._why_no_pairs():
                drawn[interactions] = "What each pair explains only together."
        drawn[histogram] = "The output over the runs."
        if len(shown) == 1:
            drawn[cobweb] = "Each thread is a run. Where the coloured ones gather, that input makes the extremes."
            drawn[cdf] = "The band holds if the runs are a random sample of the inputs' distributions."
        pictures = [picture(draw, result, output=j, caption=caption) for draw, caption in drawn.items()]
        why = [_why_shown(result, j)] if len(result.outputs) > MOST_OUTPUTS_SHOWN else []
        sections.append(Section(f"How {result.outputs[j]} responds", why, pictures))
    return sections


def _validation_section(result: AnalysisView) -> Section:
    meaning = (
        "Each run was predicted by a surrogate fitted without it. Q² is the share of the variance that those "
        "predictions explain: 1 is perfect, and 0 is no better than the mean. The intervals allow for the rest."
    )
    exhibits: list[Any] = [picture(held_out, result, output=j) for j in _shown(result)]
    if len(result.outputs) > 1:
        exhibits.append(_errors(result))
    return Section("Validation", [meaning], [*exhibits, _candidates(result.surrogate)])


def _errors(result: AnalysisView) -> Listing:
    q2 = np.ravel(result.q2)
    rows = [["output", "Q²", "typical error (RMS)"]]
    worst = np.sort(np.argsort(np.nan_to_num(q2, nan=2), kind="stable")[:_MOST_ROWS])
    for j in worst:
        error = np.hypot.reduce(result.y[:, j] - result.held_out[:, j]) / np.sqrt(result.runs)
        rows.append([result.outputs[j], _q2_cell(q2[j]), f"{error:.3g}"])
    heading = "Held-out runs" if len(q2) <= _MOST_ROWS else f"Held-out runs: the {_MOST_ROWS} outputs predicted worst"
    return Listing(heading, rows)


def _candidates(surrogate: AutoSurrogate) -> Listing:
    """All that was tried for one output; for several, only what was kept."""
    table = surrogate.summary()
    if table.index.nlevels == 1:
        table = table.sort_values("q2", ascending=False)
        rows = [[name, _q2_cell(q2), f"{weight:.0%}" if weight else "–"] for name, q2, weight in table.itertuples()]
        return Listing("Surrogates tried", [["candidate", "Q²", "weight"], *rows])
    kept = table[table["weight"] > 0]
    rows = [[*keys, _q2_cell(q2), f"{weight:.0%}"] for keys, q2, weight in kept[:_MOST_ROWS].itertuples()]
    more = len(kept) - _MOST_ROWS
    remarks = [f"{more} more are in Python's result.surrogate.summary()."] if more > 0 else []
    return Listing("Surrogates kept", [["for", "candidate", "Q²", "weight"], *rows], remarks)


def _q2_cell(q2: float) -> str:
    return q2_text(q2).replace(" ", "")


def listed_settings(result: AnalysisView) -> dict[str, object]:
    options = {"distributions" if name == "laws" else name: value for name, value in result.settings.items()}
    checksum = _checksum(result.x, result.y)
    return {"runs": result.runs, "confidence": result.confidence, **options, "checksum of the runs": checksum}


def recipe(result: AnalysisView) -> tuple[str, str]:
    text = "Run the code below on the same runs, x and y."
    if result.settings["laws"] == "declared":
        text += " Its distributions are written to six digits."
    return text, _call(result)


def _checksum(x: Array, y: Array) -> str:
    """The start of the SHA-256 of the runs used, so that two pages show whether they rest on the same ones."""
    return hashlib.sha256(np.column_stack([x, y]).astype("<f8").tobytes()).hexdigest()[:16]


def _inputs_code(variable: str, inputs: Inputs) -> list[str]:
    lines = [f"{variable} = sb.Inputs({{"]
    lines += [f"    {name!r}: {_distribution_code(inputs[name].text)}" for name in inputs]
    pairs = inputs._correlated_pairs()
    return [*lines, f"}}, {pairs})" if pairs else "})"]


def _call(result: AnalysisView) -> str:
    settings = result.settings
    lines = ["import sobolith as sb"]
    arguments = ["x", "y"]
    declared = {"inputs": result.surrogate.inputs_} if settings["laws"] == "declared" else {}
    if settings.get("what_if"):
        declared["others"] = result.inputs
    if any(inputs[name].text.startswith("scipy.") for inputs in declared.values() for name in inputs):
        lines.append("import scipy.stats")
    for variable, inputs in declared.items():
        lines += ["", *_inputs_code(variable, inputs)]
    if declared:
        arguments.append("inputs")
    defaults = {"groups": None, "series": False, "confidence": 0.95, "rng": None}
    arguments += [f"{name}={settings[name]!r}" for name, usual in defaults.items() if settings[name] != usual]
    surrogate = settings["surrogate"]
    if surrogate != "auto":
        arguments.append(f"surrogate={surrogate!r}" if surrogate.isidentifier() else f"surrogate={surrogate}")
    if "failed" in settings:
        arguments.append(f"failed={settings['failed']!r}")
    arguments += [f"{name}={name}" for name in ("coarse", "gradients") if name in settings]
    if settings["weighted"]:
        arguments.append("weights=weights")
    call = f"result = sb.analyze({', '.join(arguments)})"
    return "\n".join([*lines, f"{call}.under(others)" if "others" in declared else call])


def _distribution_code(text: str) -> str:
    """A distribution that has no written form is left for the reader to fill in."""
    if text.startswith("scipy."):
        return f"{text},"
    try:
        Inputs({"x": text})
    except ValueError:
        return f"...,  # {printable(text)}"
    return f"{text!r},"
