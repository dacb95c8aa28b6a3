"""The parts of a page, and how they reach the disk."""

import base64
import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from indices.display.tables import Listing, printable
from indices.report.sliders import Slider
from surrogates.runs.export import check_place


@dataclass(frozen=True)
class Picture:
    """`source` is a data address, and `description` stands in for those who cannot see it."""

    source: str
    description: str
    caption: str = ""


class Reading(NamedTuple):
    """One output at the start, as text and as places along its bar."""

    position: int
    name: str
    value: str
    ends: str
    left: str
    middle: str
    right: str


class Curve(NamedTuple):
    caption: str
    line: str
    band: str


@dataclass(frozen=True)
class Explorer:
    """Sliders with the prediction at their start, and the `script` that moves it, which reads `settings`."""

    script: str
    settings: dict[str, Any]
    sliders: Sequence[Slider]
    readings: Sequence[Reading]
    curve: Curve | None
    beyond: bool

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
    explorer: Explorer | None = None


@dataclass(frozen=True)
class Page:
    """`findings` holds lists of sentences, each under a heading that may be empty."""

    title: str
    subtitle: str
    findings: dict[str, list[str]]
    warnings: Sequence[str] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)

    def html(self) -> str:
        from jinja2 import Environment, PackageLoader, StrictUndefined

        environment = Environment(
            loader=PackageLoader(__package__, "."),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            finalize=_visible,
        )
        environment.tests["picture"] = lambda exhibit: isinstance(exhibit, Picture)
        return environment.get_template("page.html").render(page=self)

    def write(self, path: Path) -> Path:
        """The page is complete before the file is opened, so a failure leaves an older one as it was."""
        path.write_text(self.html(), "utf-8")
        return path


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
