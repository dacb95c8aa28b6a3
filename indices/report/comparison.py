"""The HTML page of a comparison."""

from indices import plots
from indices.comparison.result import Comparison
from indices.display.codes import by_importance
from indices.display.tables import Listing
from indices.report.distributions import distributions_section
from indices.report.page import Page, Picture, Section
from indices.report.pictures import picture
from indices.report.reproduction import reproduction_section
from surrogates.compute.arguments import listed

_COST = (
    "A direct estimate runs the simulator itself on a pick-freeze design. A surrogate is fitted to far fewer runs, "
    "and its intervals include its own error. The seconds leave out the simulator's time."
)


def comparison_page(comparison: Comparison, title: str | None) -> Page:
    exhibits: list[Picture | Listing] = [comparison._costs()]
    if any(entry.runs for entry in comparison.entries):
        exhibits.insert(0, picture(plots.convergence, comparison, caption="Lower and further left is better."))
    sections = [Section("Precision and cost", [_COST], exhibits)]
    reading = f"Each method at its largest budget, with {100 * comparison.confidence:g}% intervals."
    for view in comparison._shown:
        indices = comparison._indices_given
        exhibits = [picture(plots.side_by_side, comparison, index=index, output=view) for index in indices]
        exhibits += [comparison._side_by_side(index, view) for index in indices]
        sections.append(Section(f"Indices of {comparison._view(view)[0]}", [reading], exhibits))
    if comparison.inputs is not None:
        sections.append(distributions_section(comparison, comparison.inputs))
    if comparison.notes:
        sections.append(Section("Notes", items=comparison.notes))
    sections.append(reproduction_section(comparison))
    default = f"Sobol indices of {listed(comparison.outputs, 3)}, compared"
    subtitle = f"Methods: {listed(comparison.methods)}."
    return Page(str(title or default), subtitle, {"": comparison.verdict}, by_importance(comparison.warnings), sections)
