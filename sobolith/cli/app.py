"""The list of commands."""

import atexit
import gc
import sys
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from sobolith.cli.advise import advise
from sobolith.cli.analyze import analyze
from sobolith.cli.by_hand import design, import_results
from sobolith.cli.compare import compare
from sobolith.cli.errors import one_line_errors
from sobolith.cli.export import export
from sobolith.cli.init import init
from sobolith.cli.job_script import job_script
from sobolith.cli.measure import measure
from sobolith.cli.pairs import pairs
from sobolith.cli.predict import predict
from sobolith.cli.propose import propose
from sobolith.cli.reread import reread
from sobolith.cli.run import run
from sobolith.cli.source import source
from sobolith.cli.status import status
from sobolith.cli.validate import validate
from sobolith.cli.what_if import what_if

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
_COMMANDS: dict[str, Callable[..., None]] = {
    "analyze": analyze,
    "measure": measure,
    "validate": validate,
    "compare": compare,
    "next": propose,
    "predict": predict,
    "what-if": what_if,
    "pairs": pairs,
    "source": source,
    "advise": advise,
    "init": init,
    "run": run,
    "status": status,
    "reread": reread,
    "export": export,
    "design": design,
    "import": import_results,
    "job-script": job_script,
}
for name, command in _COMMANDS.items():
    app.command(name)(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"sobolith {version('sobolith')}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Find which inputs of a costly simulator matter, and how sure that is."""


def main(arguments: Sequence[str] | None = None) -> None:
    if arguments is None:
        # The libraries' million objects live to the end. Scanning them on import and at exit costs about a second.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    words = list(sys.argv[1:] if arguments is None else arguments)
    with one_line_errors():
        code = typer.main.get_command(app).main(words or ["--help"], "sobolith", standalone_mode=False)
        sys.stdout.flush()
    sys.exit(code or 0)
