"""Rows of cells to a table."""

from surrogates.diagnostics import Diagnostic
from surrogates.files.tables.body import find_runs
from surrogates.files.tables.columns import decimal_marks, read_column
from surrogates.files.tables.header import find_layout
from surrogates.files.tables.splitting import SPACES, Grid
from surrogates.files.tables.table import Table, named_table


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
