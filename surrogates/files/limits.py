"""How large a file may be. Anything larger is refused before memory is spent on it."""

from pathlib import Path

from surrogates.compute.arguments import suggestion
from surrogates.runs.runs import MOST_VALUES

MOST_BYTES = 100_000_000  # of text
MOST_BINARY_BYTES = 10 * MOST_VALUES  # eight bytes a value, and room for names and coordinates
MOST_CELLS = 5_000_000  # a limit on memory
_REMEDY = "Keep fewer runs or columns, or load it yourself and pass arrays in Python."


class Refused(ValueError):
    """The file is too large or unsafe, or its library is missing. Unlike damage, this never counts as a failed run."""


def check_file(path: Path) -> None:
    if path.is_dir():
        raise ValueError(f"{path} is a folder. Name a file in it.")
    if not path.exists():
        nearby = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
        raise ValueError(f"There is no file {path}.{suggestion(path.name, nearby[:5000])}")


def check_bytes(path: Path, size: int, most: int = MOST_BYTES) -> None:
    if size > most:
        raise Refused(f"{path} holds over {most / 1e6:g} MB, which is the limit. {_REMEDY}")


def check_cells(path: Path, cells: int) -> None:
    if cells > MOST_CELLS:
        raise Refused(f"{path} has over {MOST_CELLS:,} cells, which is the limit. {_REMEDY}")


def check_values(source: object, values: int) -> None:
    """For binary files, whose limit is that of an analysis."""
    if values > MOST_VALUES:
        raise Refused(f"{source} has {values:,} values, and the limit is {MOST_VALUES:,}. Thin the series or the grid.")


def read_bytes(path: Path, most: int = MOST_BYTES) -> bytes:
    """The whole file. A pipe has no size to check beforehand, so the read itself is bounded too."""
    check_file(path)
    check_bytes(path, path.stat().st_size, most)
    with path.open("rb") as file:
        data = file.read(most + 1)
    check_bytes(path, len(data), most)
    return data
