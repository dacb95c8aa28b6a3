"""The parts of a page that follow from any result's estimates."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from indices.display.curves import along_time
from indices.display.distribution import box
from indices.display.domains import field_domain, plane_of_domain
from indices.display.estimate import Estimate
from indices.display.maps import over_field
from indices.display.names import MOST_OUTPUTS_SHOWN
from indices.display.page import Picture, Section, picture
from indices.display.tables import Listing
from indices.display.tabular import Tabular, has_values
from surrogates.compute.arguments import listed
from surrogates.files.fields.domain import Domain

_MOST_ROWS = 60  # with the next, a table that fits a printed page
_MOST_COLUMNS = 5


_BANDS = "The bands hold the intervals."


def title_of(result: Tabular) -> str:
    outputs = result.outputs
    named = listed(outputs) if len(outputs) <= 3 else f"{len(outputs):,} outputs, {outputs[0]} to {outputs[-1]}"
    domain = field_domain(result)
    if domain is not None and "output" not in domain.sizes:
        named = domain.name
    return f"What drives {named}" if result.row_label == "input" else f"{result.title} of {named}"


def findings(result: Tabular) -> dict[str, list[str]]:
    """For each table that carries a conclusion: the answer first, then its support."""
    sections = result._sections()
    found = {}
    if result.has_verdict:
        sections = [section for section in sections if section[2]]
    each = len(result.outputs) <= MOST_OUTPUTS_SHOWN or len(sections) > 1
    for name, (heading, estimates, remarks) in zip(result.outputs, sections, strict=False):
        lines = remarks if result.has_verdict else [*_answer(result, estimates), *remarks]
        label = name if each else heading
        found[label if len(result.outputs) > 1 else ""] = lines
    return found


def _answer(result: Tabular, estimates: dict[str, Estimate]) -> list[str]:
    """A table that ranks no inputs is put into words whole."""
    answer = result._answer(estimates)
    if answer:
        return answer
    rows = result._rows(estimates)[1:]
    return ["; ".join(f"{name} {cell}" for name, cell in rows).capitalize() + "."]


def estimate_sections(
    result: Tabular, tables: Sequence[tuple[str, dict[str, Estimate], list[str]]], plots: Sequence[Callable[..., Any]]
) -> list[Section]:
    """For each of the `tables` that has values: the first plot, the table, and the other plots."""
    sections = list[Section]()
    aggregated = len(result.outputs) > MOST_OUTPUTS_SHOWN and len(tables) == 1
    for j, (heading, estimates, _) in enumerate(tables):
        if has_values(estimates):
            first, *others = (picture(draw, result, output=None if aggregated else j) for draw in plots)
            meaning = [] if sections else [_glossary(result, estimates)]
            sections.append(Section(heading, meaning, [first, Listing("", result._rows(estimates)), *others]))
    return sections


def _glossary(result: Tabular, estimates: dict[str, Estimate]) -> str:
    sentences = [result._column(name).meaning for name in estimates]
    if any((estimate.width > 0).any() for estimate in estimates.values()):
        sentences.append(f"Brackets and whiskers hold {100 * result.confidence:g}% intervals.")
    return " ".join(filter(None, sentences))


def across_outputs(result: Tabular, times: ArrayLike | None, points: ArrayLike | None) -> list[Section]:
    """A series or a field as a whole, and for many outputs of any kind a row each."""
    shown = result._headline()
    domain = field_domain(result)
    exhibits = list[Picture | Listing]()
    on_mesh = False
    if points is not None:
        exhibits.append(picture(over_field, shown, points))
    if times is None and points is None and domain is not None:
        exhibits += _domain_pictures(result, domain)
        on_mesh = bool(exhibits) and domain.mesh is not None
    elif times is not None or (result._is_series() and points is None and result.row_label == "input"):
        exhibits += [picture(along_time, shown, times, caption=_BANDS), *_spread_pictures(result)]
    if len(result.outputs) > MOST_OUTPUTS_SHOWN and not on_mesh:  # beside a map, the numbers of nodes tell nothing
        exhibits.append(_by_output(shown))
    return [Section("Output by output", exhibits=exhibits)] if exhibits else []


def _domain_pictures(result: Tabular, domain: Domain) -> list[Picture]:
    """A 3-D field has no picture: its viewer draws the file of `to_file`."""
    added = [name for name in result._indices_by_output() if name not in result.columns]
    index = added[0] if added else None  # one that supersedes the result's own
    pictures = []
    if plane_of_domain(domain) is not None:
        caption = "Each input's share of the variance at each place. Grey is masked, or does not vary."
        pictures.append(picture(over_field, result, index=index, caption=caption))
    if domain.series_dimension is not None:
        pictures.append(picture(along_time, result, index=index, caption=_BANDS))
    if len(domain.sizes) == 1 and domain.mesh is None and pictures:
        pictures += _spread_pictures(result)
    return pictures


def _spread_pictures(result: Tabular) -> list[Picture]:
    if result._sample() is None or result.row_label != "input":
        return []
    return [
        picture(box, result, caption="Where the output varies little, even a large share of its variance is small.")
    ]


def _by_output(result: Tabular) -> Listing:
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
