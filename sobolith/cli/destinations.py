"""Checks of the files that a command will write, so that it fails before its long work and destroys no runs."""

import glob
import re
from collections.abc import Iterable
from itertools import combinations
from pathlib import Path

from indices.display.page import check_destination as check_page
from sobolith.cli.loading import is_study
from sobolith.cli.options import TableFormat
from sobolith.study.study_file import read_study
from surrogates.files.fields.writing import check_destination as check_maps
from surrogates.files.reading import load_table
from surrogates.files.run_files import is_pattern
from surrogates.files.tables.long import cell_text
from surrogates.runs.export import check_place, check_table_name
from surrogates.storage.container import is_saved

_PLACEHOLDER = re.compile(r"\{[^{}]+\}")


def check_writable(path: Path | None, force: bool = True) -> None:
    """For a table."""
    if path is None:
        return
    check_table_name(path)
    check_replaceable(path, force)


def check_replaceable(path: Path, force: bool) -> None:
    if path.exists() and not force:
        raise ValueError(f"{path} exists already. Choose another name, or add --force to replace it.")


def check_destinations(report: Path | None, save: Path | None = None, to: Path | None = None) -> None:
    """Those of --report, --save and --to."""
    if report is not None:
        check_page(report)
    if save is not None:
        _check_save(save)
    if to is not None:
        check_maps(to)
    given = [(flag, path) for flag, path in (("--report", report), ("--save", save), ("--to", to)) if path]
    for (flag, path), (other_flag, other) in combinations(given, 2):
        if path.resolve() == other.resolve():
            raise ValueError(f"{flag} and {other_flag} both name {path}. Give each a file of its own.")


def _check_save(path: Path) -> None:
    """An earlier analysis is replaced, as a report is, but never the runs or any other file."""
    check_place(path)
    if path.exists() and path.stat().st_size and not is_saved(path):
        raise ValueError(
            f"--save would replace {path}, which is no saved analysis. Choose a name such as analysis.zip."
        )


def check_keeps_runs(to: Path | None, sources: Iterable[tuple[Path, Path | None]], layout: TableFormat) -> None:
    """Each source is a table or a study, and the file or pattern of its outputs."""
    if to is None or not to.exists():
        return
    if any(_holds_runs(to.resolve(), *source, layout) for source in sources):
        raise ValueError(f"--to would replace the runs in {to}. Choose another name.")


def _holds_runs(file: Path, source: Path, outputs: Path | None, layout: TableFormat) -> bool:
    if file == source.resolve():
        return True
    if is_study(source):
        return read_study(source).folders.resolve() in file.parents[1:]
    if outputs is None:
        return False
    if not is_pattern(outputs):
        return file == outputs.resolve()
    return any(_are_of_a_run(words, source, layout) for words in _fillings(outputs, source.parent, file))


def _fillings(pattern: Path, design_folder: Path, file: Path) -> Iterable[tuple[str, ...]]:
    """The words that turn the pattern into that file, from either folder in which runs are sought."""
    for folder in (Path(), design_folder):
        fixed = _PLACEHOLDER.split(str(folder / pattern))
        for found in glob.iglob("*".join(map(glob.escape, fixed))):
            match = re.fullmatch("(.+)".join(map(re.escape, fixed)), found)
            if match and Path(found).resolve() == file:
                yield match.groups()


def _are_of_a_run(words: tuple[str, ...], design: Path, layout: TableFormat) -> bool:
    """indices.vtu fits the pattern {run}.vtu too, but no run is called indices."""
    names = {word for word in words if not word.isdigit()}
    if not names:
        return True
    columns = load_table(design, sheet=layout.sheet, decimal=layout.decimal, encoding=layout.encoding).columns.values()
    return names <= {cell_text(value) for column in columns for value in column.tolist()}
