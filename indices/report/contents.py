"""Choose what the page of a result shows."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from indices import plots
from indices.analysis.result import Analysis
from indices.certified.results import CertifiedIndices
from indices.display.codes import by_importance, coded
from indices.display.tables import Listing
from indices.plots.pairs import why_no_pairs
from indices.report.distributions import distributions_section, inputs_of
from indices.report.domain import domain_pictures, field_domain
from indices.report.explorer import explorer_section
from indices.report.findings import findings, glossary
from indices.report.page import Page, Picture, Section
from indices.report.pictures import picture
from indices.report.reproduction import reproduction_section, runs_of
from indices.report.surrogate import response_sections, validation_section
from indices.results.result import MOST_OUTPUTS_SHOWN, Result, has_values
from indices.results.sobol_indices import SobolIndices
from indices.screening.elementary_effects import MorrisEffects
from indices.screening.summary import OutputSummary
from surrogates.compute.arguments import listed

_MOST_ROWS = 60
_MOST_COLUMNS = 5


def result_page(result: Result, title: str | None, times: ArrayLike | None, points: ArrayLike | None) -> Page:
    across = _across_outputs(result, times, points)  # first, since it checks times and points
    sections = [*_estimate_sections(result), *across]
    inputs = inputs_of(result)
    if isinstance(result, Analysis):
        sections.append(explorer_section(result, times is not None or (points is None and _is_series(result))))
        sections += response_sections(result)
    if inputs is not None:
        sections.append(distributions_section(result, inputs))
    if isinstance(result, Analysis):
        sections.append(validation_section(result))
    notes = [note for note in result.notes if inputs is None or coded(note).code != "distributions"]
    if notes:
        sections.append(Section("Notes", items=notes))
    sections.append(reproduction_section(result))
    warnings = by_importance(result.warnings)
    return Page(str(title or _title(result)), _subtitle(result), findings(result), warnings, sections)


def _title(result: Result) -> str:
    outputs = result.outputs
    named = listed(outputs) if len(outputs) <= 3 else f"{len(outputs):,} outputs, {outputs[0]} to {outputs[-1]}"
    domain = field_domain(result)
    if domain is not None and "output" not in domain.sizes:
        named = domain.name
    return f"What drives {named}" if result.row_label == "input" else f"{result.title} of {named}"


def _subtitle(result: Result) -> str:
    text = result._headline().title
    if result.row_label == "input":
        inputs = inputs_of(result)
        noun = "input" if inputs is None or inputs.names == result.names else "group"
        text += f" of {len(result.names):,} {noun}{'s' * (len(result.names) > 1)}"
    runs = runs_of(result)
    if runs and isinstance(result, CertifiedIndices):
        text += f", from {runs:,} evaluations of the surrogate"
    elif runs:
        text += f", from {runs:,} runs"
    dropped = vars(result).get("dropped")
    if dropped:
        text += f" ({dropped:,} more set aside)"
    return text + "."


def _estimate_sections(result: Result) -> list[Section]:
    """A plot and a table for each output that has values. Sobol indices of dependent inputs get only a table."""
    tables = result._sections()
    sections = list[Section]()
    lesser = []
    leading = [table for table in tables if list(table[1]) == list(tables[0][1])]
    aggregated = len(result.outputs) > MOST_OUTPUTS_SHOWN and len(leading) == 1
    for j, (heading, estimates, _) in enumerate(tables):
        if not has_values(estimates):
            continue
        if j >= len(leading):
            lesser.append(Listing(heading, result._rows(estimates)))
            continue
        first, *others = (picture(draw, result, output=None if aggregated else j) for draw in _plots_for(result))
        meaning = [] if sections else [glossary(estimates, result.confidence)]
        sections.append(Section(heading, meaning, [first, Listing("", result._rows(estimates)), *others]))
    if lesser:
        caution = "These ignore the dependence between the inputs, so they describe the model and not this study."
        sections.append(Section("Sobol indices", [caution], lesser))
    return sections


def _plots_for(result: Result) -> list[Callable[..., Any]]:
    match result:
        case OutputSummary():
            return [plots.histogram, plots.cdf, plots.box]
        case MorrisEffects():
            return [plots.ranked, plots.morris_plane]
        case CertifiedIndices():
            return [plots.ranked, plots.certified_parts]
        case Analysis():
            return [plots.ranked]  # its pairs are shown with the response
        case SobolIndices() if result.second is not None and not why_no_pairs(result):
            return [plots.ranked, plots.interactions]
    return [plots.ranked]


def _is_series(result: Result) -> bool:
    if not isinstance(result, Analysis):
        return len(result.outputs) > MOST_OUTPUTS_SHOWN
    domain = field_domain(result)
    if domain is not None:
        return len(domain.sizes) == 1 and domain.mesh is None
    return result.surrogate.modes_ is not None


def _across_outputs(result: Result, times: ArrayLike | None, points: ArrayLike | None) -> list[Section]:
    """A series or a field as a whole, and for many outputs of any kind a row each."""
    shown = result._headline()
    exhibits = list[Picture | Listing]()
    many = len(result.outputs) > MOST_OUTPUTS_SHOWN
    on_domain = domain_pictures(result) if times is None and points is None else None
    if points is not None:
        exhibits.append(picture(plots.over_field, shown, points))
    if on_domain is not None:
        exhibits += on_domain
    elif times is not None or (_is_series(result) and points is None and result.row_label == "input"):
        exhibits.append(picture(plots.along_time, shown, times, caption="The bands hold the intervals."))
        if isinstance(result, Analysis):
            caption = "Where the output varies little, even a large share of its variance is small."
            exhibits.append(picture(plots.box, result, caption=caption))
    domain = field_domain(result)
    on_map = bool(on_domain) and domain is not None and domain.mesh is not None
    if many and not on_map:  # beside a map, the numbers of a mesh's nodes tell nothing
        exhibits.append(_by_output(shown))
    return [Section("Output by output", exhibits=exhibits)] if exhibits else []


def _by_output(result: Result) -> Listing:
    estimates = result.estimates()
    m = len(result.outputs)
    column = result._leading(estimates)
    chosen = np.arange(len(result.names))
    if result.row_label == "input":
        highest = np.nan_to_num(np.abs(estimates[column].value)).max(axis=1)
        chosen = np.argsort(-highest, kind="stable")[:_MOST_COLUMNS]
    rows = [["output", *(result.names[i] for i in chosen)]]
    for j in np.unique(np.linspace(0, m - 1, _MOST_ROWS).round().astype(int)):
        cells = {row[0]: row[1] for row in result._rows({column: estimates[column][:, j]})[1:]}
        rows.append([result.outputs[j], *(cells[result.names[i]] for i in chosen)])
    cut = []
    if m > _MOST_ROWS:
        cut.append(f"{len(rows) - 1} of the {m:,} outputs")
    if len(chosen) < len(result.names):
        cut.append(f"the {len(chosen)} inputs that reach the highest")
    remarks = [f"This shows {' and '.join(cut)}; to_frame() or --json lists them all."] if cut else []
    return Listing(f"{result.title}: {column.replace('_', ' ')}", rows, remarks)
