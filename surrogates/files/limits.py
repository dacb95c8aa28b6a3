"""How large a table may be. Anything larger is refused before it is parsed."""

from pathlib import Path

from surrogates.compute.arguments import suggestion

MOST_BYTES = 100_000_000
MOST_CELLS = 5_000_000
_REMEDY = "Keep fewer runs or columns, or load it yourself and pass arrays in Python."


def check_file(path: Path, most: int = MOST_BYTES) -> None:
    if path.is_dir():
        raise ValueError(f"{path} is a folder. Name a file in it.")
    if not path.exists():
        nearby = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
        raise ValueError(f"There is no file {path}.{suggestion(path.name, nearby[:5000])}")
    check_bytes(path, path.stat().st_size, most)


def check_bytes(path: Path, size: int, most: int = MOST_BYTES) -> None:
    if size > most:
        raise ValueError(f"{path} holds over {most / 1e6:g} MB, which is the limit. {_REMEDY}")


def check_cells(path: Path, cells: int) -> None:
    if cells > MOST_CELLS:
        raise ValueError(f"{path} has over {MOST_CELLS:,} cells, which is the limit. {_REMEDY}")


def read_bytes(path: Path, most: int = MOST_BYTES) -> bytes:
    """The whole file. A pipe has no size to check beforehand, so the read itself is bounded too."""
    check_file(path, most)
    with path.open("rb") as file:
        data = file.read(most + 1)
    check_bytes(path, len(data), most)
    return data
