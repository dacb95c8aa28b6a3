"""The base of every result."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from numpy.typing import ArrayLike

from indices.display.bars import ranked
from indices.display.codes import by_importance, coded
from indices.display.estimate import Estimate
from indices.display.names import NamedAxis, Output
from indices.display.page import Page, Section
from indices.display.tabular import Tabular
from surrogates.inputs.joint import Inputs

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(Tabular):
    """The base of every method's result: per-input estimates that print as a table, plot, and write a page.

    Attributes
    ----------
    names : tuple of str
        The inputs, or the groups, in the order of the values.
    outputs : tuple of str
    confidence : float
        The level of the intervals.
    warnings : list of Diagnostic
        Reasons to doubt the result. Each is a str with a `code`.
    notes : list of Diagnostic
        What was assumed, and what the intervals include.
    """

    _input_axes: ClassVar[dict[str, int]] = {}  # for estimates beside the `columns`: how many axes run over `names`
    _setting_names: ClassVar[dict[str, str]] = {}  # the attributes among the page's settings, by their labels there
    _unlisted: ClassVar[frozenset[str]] = frozenset({"title", "columns", "ranked_by", "row_label", "has_verdict"})

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            object.__setattr__(self, name, self._with_names(name, value))

    def _with_names(self, field: str, value: Any) -> Any:
        """Let a field's estimates take the names of the inputs and, on a last axis, those of the outputs."""
        if isinstance(value, dict) and any(isinstance(item, Estimate) for item in value.values()):
            return {key: self._with_names(field, item) for key, item in value.items()}
        if not isinstance(value, Estimate):
            return value
        count = self._input_axes.get(field, int(field in self.columns))
        return value._named(*[NamedAxis(self.row_label, self.names)] * count, NamedAxis("output", self.outputs))

    def __dir__(self) -> list[str]:
        """Tab completion leaves out what only this package needs."""
        return [name for name in super().__dir__() if name not in self._unlisted]

    def to_frame(self) -> pd.DataFrame:
        """A DataFrame with a row for each input, or for each output and input, and `_low` and `_high` columns."""
        import pandas as pd

        estimates = self.estimates()
        data: dict[str, ArrayLike] = {}
        for name, estimate in estimates.items():
            data |= {column: values.T.reshape(-1) for column, values in estimate._columns(name).items()}
        if next(iter(estimates.values())).value.ndim == 1:
            return pd.DataFrame(data, index=pd.Index(self.names, name=self.row_label))
        index = pd.MultiIndex.from_product([self.outputs, self.names], names=["output", self.row_label])
        return pd.DataFrame(data, index=index)

    # Hooks, beside those of `Tabular`.

    def _plots(self) -> list[Callable[..., Any]]:
        """What the page draws for each output. The first is also the result's own plot."""
        return [ranked]

    def _assumed_inputs(self) -> Inputs | None:
        """The distributions that the result holds for, if it keeps them."""
        return None

    def _groups(self) -> Mapping[str, Sequence[str]]:
        return {}

    def _settings(self) -> dict[str, object]:
        """The sizes and options that the page lists, under their labels."""
        return {label: getattr(self, name) for label, name in self._setting_names.items()} | {
            "confidence": self.confidence
        }

    def _basis(self) -> str:
        """What the result was computed from, to end the page's subtitle."""
        runs = self._settings().get("runs")
        return f", from {runs:,} runs" if runs else ""

    def _recipe(self) -> tuple[str, str] | None:
        """An instruction and code that give the same result."""
        return None

    def _page_sections(self, times: ArrayLike | None, points: ArrayLike | None) -> list[Section]:
        """All that stands between the findings and the notes."""
        from indices.display.contents import across_outputs, estimate_sections
        from indices.display.page import distributions_section

        across = across_outputs(self, times, points)  # first, since it checks times and points
        sections = [*estimate_sections(self, self._sections(), self._plots()), *across]
        inputs = self._assumed_inputs()
        if inputs is not None:
            sections.append(distributions_section(inputs, self.names, self._groups()))
        return sections

    # What follows from them.

    def _plot(self, ax: Axes | None, output: Output) -> Axes:
        return self._plots()[0](self, output=output, ax=ax)

    def _page(self, times: ArrayLike | None, points: ArrayLike | None) -> Page:
        from indices.display.contents import findings, title_of
        from indices.display.page import reproduction_section

        sections = self._page_sections(times, points)
        inputs = self._assumed_inputs()
        notes = [note for note in self.notes if inputs is None or coded(note).code != "distributions"]
        if notes:
            sections.append(Section("Notes", items=notes))
        sections.append(reproduction_section(self._settings(), self._recipe()))
        subtitle = self._headline().title
        if self.row_label == "input":
            noun = "input" if inputs is None or inputs.names == self.names else "group"
            subtitle += f" of {len(self.names):,} {noun}{'s' * (len(self.names) > 1)}"
        subtitle += f"{self._basis()}."
        return Page(title_of(self), subtitle, findings(self), by_importance(self.warnings), sections)
