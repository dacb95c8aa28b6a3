"""sobolith source"""

from pathlib import Path
from typing import Annotated

import typer

from sobolith.cli import options

_BY_ENDING = {".c": "c", ".h": "c", ".py": "python", ".js": "javascript", ".cjs": "javascript"}


def source(
    *,
    saved: options.Source,
    destination: Annotated[
        Path | None, typer.Option("--to", metavar="FILE", help="A .c, .py or .js file. Default: print it.")
    ] = None,
    language: Annotated[
        str | None, typer.Option(metavar="c|python|javascript", help="Default: by the ending of --to, or else c.")
    ] = None,
    force: options.Force = False,
    selection: options.Selection,
) -> None:
    """Write the surrogate as a standalone function."""
    from indices.analysis.result import Analysis
    from sobolith.cli.destinations import check_replaceable
    from sobolith.cli.fitting import fitted_from
    from sobolith.cli.watching import say_warnings
    from surrogates.compute.arguments import check_choice
    from surrogates.runs.export import check_place
    from surrogates.source.languages import LANGUAGES

    if language is None and destination is not None and destination.suffix.lower() not in _BY_ENDING:
        raise ValueError(f"{destination.name} does not end in .c, .py or .js, so give --language.")
    chosen = language or ("c" if destination is None else _BY_ENDING[destination.suffix.lower()])
    check_choice("language", chosen.lower(), LANGUAGES)
    if destination is not None:
        check_place(destination)
        check_replaceable(destination, force)
    fitted = fitted_from(saved, selection)
    text = (fitted.surrogate if isinstance(fitted, Analysis) else fitted).to_source(chosen)
    if isinstance(fitted, Analysis):
        say_warnings(fitted.warnings)
    if destination is None:
        print(text, end="")
    else:
        destination.write_text(text, "ascii")
        print(f"Wrote predict to {destination}. Its first lines list the inputs and outputs.")
