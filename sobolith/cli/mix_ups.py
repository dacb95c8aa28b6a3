"""Arguments of the wrong kind, which would otherwise get an error about the file's content."""

from pathlib import Path

_ENDINGS_OF_RUNS = {".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet", ".nc", ".h5", ".mat", ".npy", ".npz", ".zip"}


def refuse_runs_as_study(path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() in _ENDINGS_OF_RUNS:
        raise ValueError(
            f"{path} is no study file: runs and saved analyses are not valid TOML. Give them to sobolith analyze as "
            "its first argument, and here a file such as sobolith init writes."
        )
    return path


def refuse_wildcard(*paths: Path | None) -> None:
    """A wildcard would not say which file belongs to which run."""
    for path in paths:
        if path is not None and "*" in str(path) and not path.exists():
            pattern = str(path).replace("*", "{run}")
            raise ValueError(
                f"A wildcard does not match files to runs. Give the table of inputs, and then '{pattern}'."
            )
