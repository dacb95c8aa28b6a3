"""Choose what the page of a result shows."""

from typing import Any

import numpy as np

from indices import plots
from indices.plots.pairs import why_no_pairs
from indices.report.distributions import distributions_section
from indices.report.findings import findings, glossary
from indices.report.page import Page, Picture, Section
from indices.report.pictures import picture
from indices.report.reproduction import reproduction_section
from indices.report.surrogate import response_sections, validation_section
from indices.results.result import MOST_OUTPUTS_SHOWN
from indices.results.tables import Listing, rows_of
from surrogates.compute.arguments import listed

_MOST_ROWS = 60
_MOST_COLUMNS = 5


def page_of(result: Any, title: str | None, times: Any, points: Any) -> Page:
    across = _across_outputs(result, times, points)  # first, since it checks times and points
    sections = [*_estimate_sections(result), *across]
    if hasattr(result, "surrogate"):
        sections += [*response_sections(result), distributions_section(result), validation_section(result)]
    elif getattr(result, "inputs", None) is not None:
        sections.append(distributions_section(result))
    if notes := [
        note for note in result.notes if not (hasattr(result, "surrogate") and " ~ " in note)
    ]:  # distributions: above
        sections.append(Section("Notes", items=notes))
    outputs = result.outputs
    subject = listed(outputs) if len(outputs) <= 3 else f"{len(outputs):,} outputs, {outputs[0]} to {outputs[-1]}"
    default = f"What drives {subject}" if result.row_label == "input" else f"{result.title} of {subject}"
    sections.append(reproduction_section(result))
    return Page(str(title or default), _subtitle(result), findings(result), result.warnings, sections)


def _subtitle(result: Any) -> str:
    text = (getattr(result, "shapley", None) or result).title
    if result.row_label == "input":
        grouped = getattr(getattr(result, "inputs", None), "names", result.names) != result.names
        text += f" of {len(result.names):,} {'group' if grouped else 'input'}{'s' * (len(result.names) > 1)}"
    if runs := getattr(result, "runs", None):
        text += f", from {runs:,} runs"
    if dropped := getattr(result, "dropped", 0):
        text += f" ({dropped:,} more set aside)"
    return text + "."


def _estimate_sections(result: Any) -> list[Section]:
    """A plot and a table for each output that has values. Sobol indices of dependent inputs get only a table."""
    tables = result._sections()
    sections = list[Section]()
    lesser = []
    leading = [table for table in tables if list(table[1]) == list(tables[0][1])]
    aggregated = len(result.outputs) > MOST_OUTPUTS_SHOWN and len(leading) == 1
    for j, (heading, estimates, _) in enumerate(tables):
        if all(np.isnan(part.value).all() for part in estimates.values()):
            continue
        if j >= len(leading):
            lesser.append(Listing(heading, rows_of(result, estimates)))
            continue
        first, *others = _pictures(result, None if aggregated else j)
        meaning = [] if sections else [glossary(estimates, result.confidence)]
        sections.append(Section(heading, meaning, [first, Listing("", rows_of(result, estimates)), *others]))
    caution = "These ignore the dependence between the inputs, so they describe the model and not this study."
    return sections + ([Section("Sobol indices", [caution], lesser)] if lesser else [])


def _pictures(result: Any, output: int | None) -> list[Picture]:
    drawn: list[Any] = [plots.ranked]
    if hasattr(result, "quantiles"):
        drawn = [plots.histogram, plots.cdf, plots.box]
    elif hasattr(result, "mu_star"):
        drawn.append(plots.morris_plane)
    elif hasattr(result, "certificate"):
        drawn.append(plots.certified_parts)
    elif getattr(result, "second", None) is not None and not why_no_pairs(result):
        drawn.append(plots.interactions)
    return [picture(draw, result, output=output) for draw in drawn]


def _across_outputs(result: Any, times: Any, points: Any) -> list[Section]:
    """A series or a field as a whole, and for many outputs of any kind a row each."""
    shown = getattr(result, "shapley", None) or result
    exhibits = list[Any]()
    many = len(result.outputs) > MOST_OUTPUTS_SHOWN
    surrogate = getattr(result, "surrogate", None)
    is_series = many if surrogate is None else surrogate.modes_ is not None
    if points is not None:
        exhibits.append(picture(plots.over_field, shown, points))
    if times is not None or (is_series and points is None and result.row_label == "input"):
        exhibits.append(picture(plots.along_time, shown, times, caption="The bands hold the intervals."))
        if surrogate is not None:
            caption = "Where the output varies little, even a large share of its variance is small."
            exhibits.append(picture(plots.box, result, caption=caption))
    if many:
        exhibits.append(_by_output(shown))
    return [Section("Output by output", exhibits=exhibits)] if exhibits else []


def _by_output(result: Any) -> Listing:
    estimates = result.estimates()
    m = len(result.outputs)
    column = result._leading(estimates)
    chosen = np.argsort(-np.nan_to_num(np.abs(estimates[column].value)).max(axis=1), kind="stable")[:_MOST_COLUMNS]
    chosen = chosen if result.row_label == "input" else np.arange(len(result.names))
    rows = [["output", *(result.names[i] for i in chosen)]]
    for j in np.unique(np.linspace(0, m - 1, _MOST_ROWS).round().astype(int)):
        cells = {row[0]: row[1] for row in rows_of(result, {column: estimates[column][:, j]})[1:]}
        rows.append([result.outputs[j], *(cells[result.names[i]] for i in chosen)])
    cut = [f"{len(rows) - 1} of the {m:,} outputs"] * (m > _MOST_ROWS)
    cut += [f"the {len(chosen)} inputs that reach the highest"] * (len(chosen) < len(result.names))
    remarks = [f"This shows {' and '.join(cut)}; to_frame() or --json lists them all."] if cut else []
    return Listing(f"{result.title}: {column.replace('_', ' ')}", rows, remarks)
