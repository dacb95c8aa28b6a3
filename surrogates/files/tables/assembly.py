"""Rows of cells to a table: keep the runs below the header, and account for every other row."""

import math
import re

from surrogates.compute.arguments import listed
from surrogates.diagnostics import Diagnostic
from surrogates.files.tables.cells import decimal_marks, is_failure, is_number, read_column, read_number
from surrogates.files.tables.header import Layout, find_layout
from surrogates.files.tables.splitting import SPACES, Grid, Row, split_line
from surrogates.files.tables.table import Table, named_table

_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|mean|average|avg|median|min(imum)?|max(imum)?|std(ev|dev)?|summe|count):?",
    re.IGNORECASE,
)


def table_from_grid(grid: Grid, source: str, decimal: str | None = None) -> Table:
    layout = find_layout(grid, source)
    runs, notes, warnings = find_runs(grid, layout, source)
    cells = list(zip(*(run.cells for run in runs), strict=True))
    names = layout.names
    if names is not None and len(names) < len(cells):
        # R leaves its row names without a heading; other programs end each row with a separator.
        names = ["", *names] if any(cells[-1]) else [*names, ""]
    kept = [j for j, column in enumerate(cells) if any(column) or (names is not None and names[j])]
    marks = {decimal or "."}
    if decimal is None and any("," in "".join(column) for column in cells):
        marks = set().union(*(decimal_marks(cells[j][:100]) for j in kept))
    columns = [read_column(cells[j], marks) for j in kept]
    table = named_table(source, names and [names[j] for j in kept], [column.values for column in columns])
    if names is not layout.names and any(cells[-1]) and next(iter(table.columns)) not in table.ids:
        if grid.separator != SPACES:
            raise ValueError(
                f"{source}, line {runs[0].line}: {len(cells)} cells under a header of {len(cells) - 1} names. Give "
                "each column one name; with decimal commas, separate the cells by semicolons."
            )
        table = named_table(source, None, [column.values for column in columns])
        text = f"The text above the runs in {source} does not hold {len(cells)} names, so it was taken as a title."
        notes.append(Diagnostic(text, "title-line"))
    table.notes = layout.notes + notes
    table.warnings = warnings
    for name, column in zip(table.columns, columns, strict=True):
        if column.fault:
            table.faults[name] = f"{source}, line {runs[column.fault[0]].line}, column {name!r}: {column.fault[1]}."
        if column.unit:
            text = f"The unit {column.unit!r} was taken off the cells of {name}."
            table.notes.append(Diagnostic(text, "unit-in-cells"))
    return table


def find_runs(grid: Grid, layout: Layout, source: str) -> tuple[list[Row], list[Diagnostic], list[Diagnostic]]:
    """Rows of one width, with notes and warnings."""
    width = max(layout.width, len(layout.names or ()))
    needed = layout.width if grid.separator == SPACES else max(layout.numeric, default=0) + 1
    body = grid.rows[layout.start :]
    _check_one_order(grid, layout, source)
    labels = [row.cells[0] for row in body[:200]]
    has_summaries = sum(_SUMMARY.fullmatch(label) is not None for label in labels) < len(labels) / 2
    runs = []
    skipped = []
    short = []
    for line, cells in body:
        first = next(filter(None, cells))
        if cells == layout.names or (has_summaries and _SUMMARY.fullmatch(first)) or _is_remark(cells, layout):
            skipped.append(line)
            continue
        if any(cells[width:]):
            raise ValueError(
                f"{source}, line {line}: {len(cells)} cells where the table has {width} columns. "
                "Remove the extra cell, or quote a cell that holds the separator."
            )
        if len(cells) < needed:  # nothing tells which cell is missing, so none can be trusted
            short.append(line)
            cells = []
        runs.append(Row(line, cells[:width] + [""] * (width - len(cells))))
    if _sums_the_rest(runs, layout):
        skipped.append(runs.pop().line)
    notes = []
    warnings = []
    if skipped:
        notes.append(Diagnostic(f"In {source}, {_lines(skipped)} skipped as text or totals.", "skipped-lines"))
    if short:
        text = f"In {source}, {_lines(short)} taken as failed for having under {needed} cells."
        warnings.append(Diagnostic(text, "short-lines"))
    return runs, notes, warnings


def _check_one_order(grid: Grid, layout: Layout, source: str) -> None:
    """Tables pasted together may list their columns in different orders."""
    if layout.names is None:
        return
    first = grid.rows[layout.start].line
    names = set(layout.names)
    later = [Row(line, split_line(text, grid.separator)) for line, text in grid.comments.items() if line > first]
    for line, cells in [*later, *grid.rows[layout.start :]]:
        if cells and cells[0] in names and cells != layout.names and sorted(cells) == sorted(layout.names):
            raise ValueError(
                f"{source}, line {line}: the header comes again in another order. Put all runs in one order."
            )


def _sums_the_rest(runs: list[Row], layout: Layout) -> bool:
    """A last row of totals, under a label in any language or under none."""
    if not 5 < len(runs) < 20_000:  # a few rows may add up by chance, and nobody totals a huge table by hand
        return False
    matched = 0
    for j in layout.numeric:
        cells = [run.cells[j] for run in runs]
        if not is_number(cells[-1]):
            continue
        mark = "," if decimal_marks(cells) == {","} else "."
        *values, last = (read_number(cell, mark) or 0.0 for cell in cells)
        if not math.isclose(sum(values), last, rel_tol=1e-3):
            return False
        matched += last != 0 and last not in values
    return matched > 1


def _is_remark(cells: list[str], layout: Layout) -> bool:
    if len(cells) == layout.width and (layout.width == 1 or any(cells[1:])):
        return False
    return not is_number(cells[0]) and not is_failure(cells[0]) and sum(map(is_number, cells)) <= len(cells) / 2


def _lines(numbers: list[int]) -> str:
    return f"line {numbers[0]} was" if len(numbers) == 1 else f"lines {listed(numbers, 8)} were"
