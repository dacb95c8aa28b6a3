"""The parts of the page that only an analysis has: how the output responds, and how well the surrogate predicts."""

from typing import Any

import numpy as np

from indices import plots
from indices.analysis.result import Analysis
from indices.display.tables import Listing
from indices.plots.pairs import why_no_pairs
from indices.plots.sources import column_of, may_be_dependent, output_of
from indices.plots.validation import q2_text
from indices.report.domain import place_of
from indices.report.page import Section
from indices.report.pictures import picture
from indices.results.result import MOST_OUTPUTS_SHOWN
from surrogates.selection.auto import AutoSurrogate

_USELESS_Q2 = 0.3  # below this, curves of the surrogate would show mostly its error
_SLIGHT_INTERACTION = 0.01  # a smaller share would be invisible in the plot
_MOST_ROWS = 24


def _shown(result: Analysis) -> list[int]:
    """Each output that varies; of many, the one that varies most."""
    if len(result.outputs) > MOST_OUTPUTS_SHOWN:
        return [output_of(result.y, result.outputs, None)]
    return np.flatnonzero(~np.isnan(np.ravel(result.q2))).tolist()


def _why_shown(result: Analysis, output: int) -> str:
    place = place_of(result, output)
    return "Of all the outputs, this one varies most." + (f" It lies at {place}." if place else "")


def response_sections(result: Analysis) -> list[Section]:
    sections = []
    shown = _shown(result)
    for j in shown:
        drawn: dict[Any, str] = {plots.scatter: "The runs themselves, against the leading inputs."}
        if np.ravel(result.q2)[j] >= _USELESS_Q2 and not may_be_dependent(result):
            drawn[plots.main_effects] = "The surrogate's mean output as one input crosses its range."
            interacting = np.nanmax(column_of(result.total.value - result.first.value, j)) > _SLIGHT_INTERACTION
            if interacting and result._pairs_are_affordable and not why_no_pairs(result):
                drawn[plots.interactions] = "What each pair explains only together."
        drawn[plots.histogram] = "The output over the runs."
        if len(shown) == 1:
            drawn[plots.cobweb] = "Each thread is a run. Where the coloured ones gather, that input makes the extremes."
            drawn[plots.cdf] = "The band holds if the runs are a random sample of the inputs' distributions."
        pictures = [picture(draw, result, output=j, caption=caption) for draw, caption in drawn.items()]
        why = [_why_shown(result, j)] if len(result.outputs) > MOST_OUTPUTS_SHOWN else []
        sections.append(Section(f"How {result.outputs[j]} responds", why, pictures))
    return sections


def validation_section(result: Analysis) -> Section:
    meaning = (
        "Each run was predicted by a surrogate fitted without it. Q² is the share of the variance that those "
        "predictions explain: 1 is perfect, and 0 is no better than the mean. The intervals allow for the rest."
    )
    exhibits: list[Any] = [picture(plots.held_out, result, output=j) for j in _shown(result)]
    if len(result.outputs) > 1:
        exhibits.append(_errors(result))
    return Section("Validation", [meaning], [*exhibits, _candidates(result.surrogate)])


def _errors(result: Analysis) -> Listing:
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
