"""The result of a comparison."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from indices.comparison.agreement import apart, disagree
from indices.comparison.direct_cost import FINEST_WIDTH
from indices.comparison.entry import INDICES, Compared, Entry, Layout
from indices.display.estimate import Estimate
from indices.display.outputs import position_of
from indices.display.tables import Listing, remark_lines
from indices.results.result import MOST_OUTPUTS_SHOWN, Presentable
from surrogates.compute.arguments import Array, check_choice, listed
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.joint import Inputs

if TYPE_CHECKING:
    import pandas as pd

_VAGUE_WIDTH = 0.5  # an interval this wide agrees with nearly any other


class Disagreement(NamedTuple):
    """An index on which two methods differ by more than their intervals and chance explain."""

    output: str
    input: str
    kind: str
    methods: tuple[str, str]
    values: tuple[float, float]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison(Presentable):
    """Several methods' Sobol indices, with what each cost. ``comparison["chaos"]`` is that method's last result.

    Attributes
    ----------
    entries : list of Entry
        One for each method and budget, with `method`, `runs`, `seconds`, `width`, `direct_runs` and `result`.
    final : list of Entry
        That of each method's largest budget.
    disagreements : list of Disagreement
        Among the final entries.
    verdict : list of str
        Whether the methods agree, and what the best one saves.
    names, outputs, methods : tuple of str
    warnings, notes : list of Diagnostic
    """

    entries: list[Entry]
    names: tuple[str, ...]
    outputs: tuple[str, ...]
    confidence: float
    inputs: Inputs | None
    settings: dict[str, object]
    warnings: list[Diagnostic] = field(default_factory=list)
    notes: list[Diagnostic] = field(default_factory=list)
    _layout: Layout

    @property
    def final(self) -> list[Entry]:
        return list({entry.method: entry for entry in self.entries}.values())

    @property
    def methods(self) -> tuple[str, ...]:
        return tuple(entry.method for entry in self.final)

    def __getitem__(self, method: str) -> Compared:
        return self.final[self.methods.index(check_choice("method", method, self.methods))].result

    def _disagree(self, one: Entry, other: Entry) -> Array:
        tests = one._indices.value.size * max(len(self.final) - 1, 1)
        return disagree(one._indices, other._indices, self.confidence, tests)

    @cached_property
    def _flags(self) -> dict[Entry, Array]:
        """Where each entry disagrees with the last one of some other method."""
        flags = {entry: np.zeros(entry._indices.value.shape, dtype=bool) for entry in self.entries}
        for entry in self.entries:
            for other in self.final:
                if other.method != entry.method:
                    flags[entry] |= self._disagree(entry, other)
        return flags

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

    @property
    def _indices_given(self) -> list[str]:
        """The total index leads, unless a method does not give it."""
        return ["total", "first"] if all("total" in entry.result.columns for entry in self.final) else ["first"]

    @property
    def _shown(self) -> list[int]:
        known = np.any([np.isfinite(entry._indices.value).any(axis=(0, 1)) for entry in self.final], axis=0)
        return [view for view in self._layout.judged if known[view]][:MOST_OUTPUTS_SHOWN] or [0]

    def _view(self, output: str | int | None) -> tuple[str, int]:
        view = self._shown[0] if output is None else position_of(output, self._layout.views)
        return self._layout.views[view], view

    def _column(self, entry: Entry, index: str, view: int) -> tuple[Estimate, Array]:
        """An entry's estimates for each input, and which of them are flagged."""
        return entry._indices[INDICES.index(index), :, view], self._flags[entry][INDICES.index(index), :, view]

    def _order(self, view: int) -> list[int]:
        """The inputs by their influence, according to the most precise method."""
        best = min(self.final, key=lambda entry: np.nan_to_num(entry.width, nan=np.inf))
        influence = np.nan_to_num(np.fmax(*best._indices.value[..., view]))
        return np.argsort(-influence.round(9), kind="stable").tolist()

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


def _width(entry: Entry) -> str:
    if np.isnan(entry.width):
        return "undefined"
    return f"under {FINEST_WIDTH}" if entry.width < FINEST_WIDTH else f"{entry.width:.3f}"


def _direct_cost(entry: Entry) -> str:
    if entry.direct_runs is None:
        return ""
    return f"{'over' if entry.width < FINEST_WIDTH else 'about'} {entry.direct_runs:,}"
