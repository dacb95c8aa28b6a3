"""The parts of a page, and how they reach the disk."""

import base64
import hashlib
import io
import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from indices.display.style import off_screen
from indices.display.tables import Listing, printable
from surrogates.runs.export import check_place

_WIDTH = 4.7  # inches: two abreast on a desk or on paper, and still legible on a phone

# Text stays text, so the browser supplies the letters that Matplotlib's font lacks.
_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "sobolith", "savefig.dpi": 170}


@dataclass(frozen=True)
class Picture:
    """`source` is a data address, and `description` stands in for those who cannot see it."""

    source: str
    description: str
    caption: str = ""


@dataclass(frozen=True)
class Widget:
    """A part that a reader can move: `html` from `render`, and the `script` that moves it."""

    html: str
    script: str

    @property
    def digest(self) -> str:
        """The page's security policy lets this script run, and no other."""
        return base64.b64encode(hashlib.sha256(self.script.encode()).digest()).decode()


@dataclass(frozen=True)
class Section:
    """A heading over paragraphs, then pictures and tables two abreast, then a list and a block of code."""

    heading: str
    paragraphs: Sequence[str] = ()
    exhibits: Sequence[Picture | Listing] = ()
    items: Sequence[str] = ()
    code: str = ""
    widget: Widget | None = None


@dataclass(frozen=True)
class Page:
    """`findings` holds lists of sentences, each under a heading that may be empty."""

    title: str
    subtitle: str
    findings: dict[str, list[str]]
    warnings: Sequence[str] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)

    def write(self, path: Path) -> Path:
        """The page is complete before the file is opened, so a failure leaves an older one as it was."""
        path.write_text(render(__package__, "page.html", page=self), "utf-8")
        return path


def picture(draw: Callable[..., Any], *arguments: Any, caption: str = "", **options: Any) -> Picture:
    """Call a plot in the default style, whatever the user's own settings are."""
    from matplotlib.style import context

    with context(["default", _SETTINGS]), off_screen(_WIDTH), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        ax = np.ravel(draw(*arguments, **options))[0]
        image = io.BytesIO()
        ax.figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    description = ": ".join(filter(None, [ax.get_title(), ax.get_ylabel(), ax.get_xlabel()]))
    return Picture(f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}", description, caption)


def render(package: str, template: str, **values: object) -> str:
    """Fill a template that lies in `package`. All text is escaped."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader(package, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_visible,
    )
    environment.tests["picture"] = lambda exhibit: isinstance(exhibit, Picture)
    return environment.get_template(template).render(**values)


def _visible(value: Any) -> Any:
    """A control character in a name must not reverse or hide the text around it."""
    if type(value) is not str or value.isprintable():
        return value
    return "\n".join(map(printable, value.split("\n")))


def check_destination(path: str | os.PathLike[str]) -> Path:
    destination = Path(path).expanduser()
    check_place(destination)
    suffix = destination.suffix.lower()
    if suffix == ".pdf":
        raise ValueError("The report is a web page, so its name should end in .html. A browser prints it to PDF.")
    if suffix not in (".html", ".htm") and destination.is_file() and destination.stat().st_size:
        raise ValueError(f"The report would replace {path}, which is not named as a page. Let its name end in .html.")
    return destination
