"""Arguments and options that several commands share.

Those that go together are a dataclass, which a command takes as one parameter.
An option that shapes the fit is None unless it is given, since a saved analysis then keeps its own setting.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

_ENDINGS_OF_RUNS = {".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet", ".nc", ".h5", ".mat", ".npy", ".npz", ".zip"}


def _refuse_runs_as_study(path: Path | None) -> Path | None:
    """Otherwise the error would be about the file's content."""
    if path is not None and path.suffix.lower() in _ENDINGS_OF_RUNS:
        raise ValueError(
            f"{path} is no study file: runs and saved analyses are not valid TOML. Give them to sobolith analyze as "
            "its first argument, and here a file such as sobolith init writes."
        )
    return path


Source = Annotated[
    Path, Argument(metavar="TABLE", help="Runs in a table, NetCDF, HDF5 or MAT; a study file; or a saved analysis.")
]
SecondFile = Annotated[
    Path | None,
    Argument(metavar="OUTPUTS", help="A second file with the outputs, or a file for each run: 'case_{run}.vtu'."),
]
StudyArgument = Annotated[Path, Argument(metavar="STUDY", callback=_refuse_runs_as_study, help="The study file.")]
Groups = Annotated[
    list[str] | None, Option("--group", metavar="NAME=a,b", help="Inputs or patterns to report as one. Repeat it.")
]
Confidence = Annotated[
    float | None,
    Option(metavar="LEVEL", help="The level of the intervals. Default: 0.95, or that of a saved analysis."),
]
Series = Annotated[bool, Option("--series", help="The outputs are one time series or field.")]
Workers = Annotated[int | None, Option("--workers", "-j", min=1, metavar="N", help="Runs at a time.")]
Surrogate = Annotated[
    str | None,
    Option(metavar="auto|chaos|kriging", help="The family of surrogate. Default: auto, or that of a saved analysis."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Report = Annotated[Path | None, Option(metavar="PAGE.html", help="Also write a self-contained page.")]
Save = Annotated[
    Path | None, Option(metavar="FILE.zip", help="Also keep the analysis, for any command that takes a table.")
]
Coarse = Annotated[
    list[str] | None,
    Option("--coarse", metavar="FILE", help="Runs of a cheaper model, coarsest first. Two files go as DESIGN,OUTPUTS."),
]
Gradients = Annotated[
    list[str] | None, Option("--gradient", metavar="PATTERN", help="The columns of an output's gradient, as 'dlift*'.")
]
IndicesFile = Annotated[
    Path | None, Option("--to", metavar="FILE", help="Also write each output's indices to a .vtu, .nc or .csv file.")
]
Destination = Annotated[
    Path | None, Argument(metavar="FILE", help="A .csv, .tsv or .parquet file. Default: print CSV.")
]
Force = Annotated[bool, Option("--force", help="Replace the file if it exists.")]
KeepRuns = Annotated[
    bool, Option("--keep-runs", help="After a change of distributions or command, use the old runs too.")
]
Restart = Annotated[bool, Option("--restart", help="Set the old runs aside, without deleting them, and start again.")]
LevelName = Annotated[
    str | None, Option("--level", metavar="NAME", help="A coarse level of the study. Default: the fine model.")
]


@dataclass(frozen=True)
class Selection:
    """Which runs and columns to take from a source, and the seed of their fit."""

    study: Annotated[
        Path | None,
        Option(
            "--study",
            metavar="FILE",
            callback=_refuse_runs_as_study,
            help="A study file with the inputs' distributions.",
        ),
    ] = None
    inputs: Annotated[
        list[str] | None,
        Option("--input", "-i", metavar="NAME", help="An input column, or a pattern such as 'x*'. Repeat it."),
    ] = None
    outputs: Annotated[
        list[str] | None,
        Option(
            "--output",
            "-o",
            metavar="NAME",
            help="An output column, field or pattern. Repeat it. Default: the last column or field.",
        ),
    ] = None
    failed: Annotated[
        list[str] | None,
        Option(
            "--failed",
            metavar="VALUE",
            help="An output value that marks a failed run. Repeat it. 'outliers': all isolated values. "
            "'none': keep markers such as -9999.",
        ),
    ] = None
    seed: Annotated[
        int | None,
        Option(
            min=0, metavar="N", help="The seed of all random draws. Default: 0, and a saved analysis keeps its fit."
        ),
    ] = None


@dataclass(frozen=True)
class TableFormat:
    """How a table is written. The fields are the keywords of `load_table`."""

    sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")] = None
    decimal: Annotated[
        str | None, Option(metavar="point|comma", help="The decimal mark, if the table leaves it open.")
    ] = None
    encoding: Annotated[str | None, Option(metavar="NAME", help="The table's text encoding, such as cp1251.")] = None


@dataclass(frozen=True)
class RunsFormat(TableFormat):
    """How the runs lie in their files."""

    run_column: Annotated[
        str | None,
        Option(metavar="NAME", help="The column or dimension that tells the runs apart, if that is unclear."),
    ] = None
    step_columns: Annotated[
        list[str] | None, Option("--step-column", metavar="NAME", help="The time or place column of a long table.")
    ] = None
