"""The result of a comparison."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from indices.comparison.agreement import AlignedEntries, apart
from indices.comparison.direct_cost import FINEST_WIDTH
from indices.comparison.entry import INDICES, Compared, ComparisonEntry
from indices.comparison.plots import convergence, side_by_side
from indices.display.codes import by_importance
from indices.display.names import Output
from indices.display.page import Page, Picture, Section, distributions_section, picture, reproduction_section
from indices.display.presentable import Presentable
from indices.display.tables import Listing, remark_lines
from surrogates.compute.arguments import check_choice, listed
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.joint import Inputs

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_VAGUE_WIDTH = 0.5  # an interval this wide agrees with nearly any other

_COST = (
    "A direct estimate runs the simulator itself on a pick-freeze design. A surrogate is fitted to far fewer runs, "
    "and its intervals include its own error. The seconds leave out the simulator's time."
)


class Disagreement(NamedTuple):
    """An index on which two methods differ by more than their intervals and chance explain."""

    output: str
    input: str
    kind: str
    methods: tuple[str, str]
    values: tuple[float, float]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison(AlignedEntries, Presentable):
    """Several methods' Sobol indices, with what each cost. ``comparison["chaos"]`` is that method's last result.

    Attributes
    ----------
    entries : list of ComparisonEntry
        One for each method and budget, with `method`, `runs`, `seconds`, `width`, `direct_runs` and `result`.
    final : list of ComparisonEntry
        That of each method's largest budget.
    disagreements : list of Disagreement
        Among the final entries.
    verdict : list of str
        Whether the methods agree, and what the best one saves.
    names, outputs, methods : tuple of str
    warnings, notes : list of Diagnostic
    """

    inputs: Inputs | None
    settings: dict[str, Any]
    warnings: list[Diagnostic] = field(default_factory=list)
    notes: list[Diagnostic] = field(default_factory=list)

    def __getitem__(self, method: str) -> Compared:
        return self.final[self.methods.index(check_choice("method", method, self.methods))].result

    @cached_property
    def disagreements(self) -> list[Disagreement]:
        found = []
        for one, other in combinations(self.final, 2):
            for k, i, j in np.argwhere(self._disagree(one, other)):
                values = float(one._indices.value[k, i, j]), float(other._indices.value[k, i, j])
                where = self._layout.views[j], self.names[i], INDICES[k]
                found.append(Disagreement(*where, (one.method, other.method), values))
        return sorted(found, key=lambda item: -abs(item.values[0] - item.values[1]))

    def _disputes(self) -> list[Diagnostic]:
        """A warning for each pair of methods that disagree."""
        warnings = []
        for pair in dict.fromkeys(item.methods for item in self.disagreements):
            items = [item for item in self.disagreements if item.methods == pair]
            worst = items[0]
            where = f" in {worst.output}" if len(self.outputs) > 1 else ""
            others = f", and on {len(items) - 1:,} more" if len(items) > 1 else ""
            text = (
                f"{pair[0]} and {pair[1]} disagree on the {worst.kind} index of {worst.input}{where} "
                f"({worst.values[0]:z.3f} against {worst.values[1]:z.3f}){others}."
            )
            inputs = dict.fromkeys(item.input for item in items)
            outputs = dict.fromkeys(item.output for item in items if item.output in self.outputs)
            warnings.append(Diagnostic(text, "methods-disagree", inputs=inputs, outputs=outputs))
        return warnings

    @property
    def verdict(self) -> list[str]:
        """Whether the methods agree, and what the best one saves."""
        return [*self._agreement(), *self._narrowest()]

    def _agreement(self) -> list[str]:
        final = self.final
        if len(final) < 2:
            return []
        if self.disagreements:
            methods = dict.fromkeys(method for item in self.disagreements for method in item.methods)
            lines = [
                f"The estimates disagree ({listed(methods)}), so at least one interval is too narrow, or they do not "
                "describe the same model and distributions. Trust none of them there before more runs settle it."
            ]
        else:
            misses = sum(int(apart(one._indices, other._indices).sum()) for one, other in combinations(final, 2))
            chance = f", but for {misses:,} near miss{'es' * (misses > 1)} that chance explains" if misses else ""
            lines = [f"The {len(final)} estimates agree within their intervals{chance}."]
        vague = [entry.method for entry in final if entry.width > _VAGUE_WIDTH]
        if vague:
            lines.append(f"The intervals of {listed(vague)} are too wide to confirm the others; that takes more runs.")
        return lines

    def _narrowest(self) -> list[str]:
        costed = [entry for entry in self.final if entry.runs and entry.width > 0]
        if not costed:
            return []
        best = min(costed, key=lambda entry: (max(entry.width, FINEST_WIDTH), entry.runs))
        cost = "1 run" if best.runs == 1 else f"{best.runs:,} runs"
        line = f"Narrowest: {best.method}, whose widest interval spans {_width(best)} with {cost}."
        if best.direct_runs and best.runs:
            ratio = best.direct_runs / best.runs
            rounded = float(f"{ratio:.2g}")
            times = f", {rounded:,.10g} times as many" if ratio >= 1.5 else ""
            line += f" Direct sampling would need {_direct_cost(best)} runs for that{times}."
        return [line]

    def summary(self) -> pd.DataFrame:
        """A DataFrame with a row for each method and budget: runs, time, widest interval, direct cost, and a flag."""
        import pandas as pd

        columns = ["method", "runs", "seconds", "width", "direct_runs"]
        rows = [[*(getattr(entry, name) for name in columns), bool(self._flags[entry].any())] for entry in self.entries]
        kinds = {"runs": "Int64", "seconds": float, "direct_runs": "Int64"}
        return pd.DataFrame(rows, columns=[*columns, "disagrees"]).astype(kinds)

    def to_frame(self) -> pd.DataFrame:
        """A DataFrame with a row for each method, budget, output and input: indices, intervals and a flag."""
        import pandas as pd

        frames = []
        m = len(self.outputs)
        for entry in self.entries:
            data: dict[str, object] = {"method": entry.method, "runs": entry.runs}
            data |= {"output": np.repeat(self.outputs, len(self.names)), "input": list(self.names) * m}
            for k, index in enumerate(INDICES):
                for column, values in entry._indices[k, :, :m]._columns(index).items():
                    data[column] = values.T.ravel()
            data["disagrees"] = np.ravel(self._flags[entry][..., :m].any(axis=0).T)
            frames.append(pd.DataFrame(data))
        return pd.concat(frames, ignore_index=True).astype({"runs": "Int64"})

    def _side_by_side(self, index: str, view: int) -> Listing:
        columns = [self._column(entry, index, view) for entry in self.final]
        rows = [["input", *self.methods]]
        rows += [
            [self.names[i], *(f"{part[i]}{' !' * int(flags[i])}" for part, flags in columns)] for i in self._order(view)
        ]
        heading = f"{'Total' if index == 'total' else 'First-order'} indices of {self._layout.views[view]}"
        flagged = any(flags.any() for _, flags in columns)
        return Listing(heading, rows, ["! marks an estimate that disagrees with another."] if flagged else [])

    def _costs(self) -> Listing:
        rows = [["method", "runs", "seconds", "widest interval", "direct runs for the same", "disagrees"]]
        for entry in self.entries:
            runs = "" if entry.runs is None else f"{entry.runs:,}"
            seconds = "" if entry.seconds is None else f"{entry.seconds:.2f}"
            flag = "yes" if self._flags[entry].any() else ""
            rows.append([entry.method, runs, seconds, _width(entry), _direct_cost(entry), flag])
        used = [k for k in range(len(rows[0])) if any(row[k] for row in rows[1:])]
        return Listing("Precision and cost", [[row[k] for k in used] for row in rows])

    def _tables(self) -> tuple[list[Listing], list[str]]:
        listings = [self._side_by_side(index, view) for view in self._shown for index in self._indices_given]
        closing = [f"Brackets hold {100 * self.confidence:g}% intervals, at each method's largest budget."]
        if len(self.outputs) > len(self._shown):
            closing.append(f"All {len(self.outputs):,} outputs were checked; to_frame() or --json lists each of them.")
        closing += remark_lines(self.notes, self.warnings)
        listings[0] = listings[0]._replace(answer=self.verdict)
        return [*listings, self._costs()], closing

    def _plot(self, ax: Axes | None, output: Output) -> Axes:
        has_several_budgets = len(self.entries) > len(self.final)
        if output is None and has_several_budgets and any(entry.runs for entry in self.entries):
            return convergence(self, ax=ax)
        return side_by_side(self, index=self._indices_given[0], output=output, ax=ax)

    def _page(self, times: ArrayLike | None, points: ArrayLike | None) -> Page:
        if times is not None or points is not None:
            raise ValueError("A comparison's page draws no series or field. Leave out times and points.")
        exhibits: list[Picture | Listing] = [self._costs()]
        if any(entry.runs for entry in self.entries):
            exhibits.insert(0, picture(convergence, self, caption="Lower and further left is better."))
        sections = [Section("Precision and cost", [_COST], exhibits)]
        reading = f"Each method at its largest budget, with {100 * self.confidence:g}% intervals."
        for view in self._shown:
            indices = self._indices_given
            exhibits = [picture(side_by_side, self, index=index, output=view) for index in indices]
            exhibits += [self._side_by_side(index, view) for index in indices]
            sections.append(Section(f"Indices of {self._view(view)[0]}", [reading], exhibits))
        if self.inputs is not None:
            sections.append(distributions_section(self.inputs, self.names, self.settings.get("groups") or {}))
        if self.notes:
            sections.append(Section("Notes", items=self.notes))
        sections.append(reproduction_section({"confidence": self.confidence} | self.settings))
        title = f"Sobol indices of {listed(self.outputs, 3)}, compared"
        subtitle = f"Methods: {listed(self.methods)}."
        return Page(title, subtitle, {"": self.verdict}, by_importance(self.warnings), sections)


def _width(entry: ComparisonEntry) -> str:
    if np.isnan(entry.width):
        return "undefined"
    return f"under {FINEST_WIDTH}" if entry.width < FINEST_WIDTH else f"{entry.width:.3f}"


def _direct_cost(entry: ComparisonEntry) -> str:
    if entry.direct_runs is None:
        return ""
    return f"{'over' if entry.width < FINEST_WIDTH else 'about'} {entry.direct_runs:,}"
