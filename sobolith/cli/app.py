"""The list of commands. Every failure leaves as one line on stderr and a non-zero status."""

import atexit
import gc
import inspect
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import is_dataclass
from functools import wraps
from typing import Annotated, Any

import typer

from sobolith.cli.advise import advise
from sobolith.cli.analyze import analyze
from sobolith.cli.by_hand import design, import_results
from sobolith.cli.compare import compare
from sobolith.cli.measure import measure
from sobolith.cli.pairs import pairs
from sobolith.cli.predict import predict
from sobolith.cli.propose import propose
from sobolith.cli.source import source
from sobolith.cli.studies import export, init, job_script, reread, run, status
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


def _spelled_out(command: Callable[..., None]) -> Callable[..., None]:
    """Typer knows only single options, so a dataclass of them is listed field by field, and gathered for the call."""
    parameters = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: each.annotation for name, each in parameters.items() if is_dataclass(each.annotation)
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @wraps(command)
    def gathered(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{member: values.pop(member) for member in members[name]})
        command(**values)

    flat = [one for name, each in parameters.items() for one in members.get(name, {name: each}).values()]
    gathered.__dict__["__signature__"] = inspect.Signature([one.replace(kind=one.KEYWORD_ONLY) for one in flat])
    return gathered


for name, command in _COMMANDS.items():
    app.command(name)(_spelled_out(command))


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
    with _one_line_errors():
        code = typer.main.get_command(app).main(words or ["--help"], "sobolith", standalone_mode=False)
        sys.stdout.flush()
    sys.exit(code or 0)


@contextmanager
def _one_line_errors() -> Iterator[None]:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a legacy console cannot show every name
    try:
        yield
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again on its way out
        sys.exit(141)
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        if os.environ.get("SOBOLITH_DEBUG"):
            raise
        message = "".join(char if char.isprintable() else " " for char in _message(error))
        print(f"Error: {message}", file=sys.stderr)
        sys.exit(getattr(error, "exit_code", 1))


def _message(error: Exception) -> str:
    if hasattr(error, "format_message"):
        context = getattr(error, "ctx", None)
        text = error.format_message().rstrip(".")
        text += "" if text.endswith("?") else "."
        return f"{text} See {context.command_path if context else 'sobolith'} --help."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}: {error.filename}." if error.filename else f"{error.strerror}."
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use fewer runs or outputs."
    if isinstance(error, ValueError | OSError):
        return str(error)
    return f"Unexpected {type(error).__name__}: {error}. Set SOBOLITH_DEBUG=1 to see where, and please report it."
