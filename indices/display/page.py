"""The parts of a page, those that say what a result rests on among them, and how they reach the disk."""

import base64
import hashlib
import io
import os
import platform
import shlex
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import numpy as np

from indices.display.style import off_screen
from indices.display.tables import Listing, printable
from surrogates.inputs.joint import Inputs
from surrogates.runs.export import check_place

_WIDTH = 4.7  # inches: two abreast on a desk or on paper, and still legible on a phone

# Text stays text, so the browser supplies the letters that Matplotlib's font lacks.
_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "sobolith", "savefig.dpi": 170}
_MOST_PAIRS = 30  # rows of a table
_LIBRARIES = ("sobolith", "numpy", "scipy", "scikit-learn", "numba")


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


def distributions_section(
    inputs: Inputs,
    names: Sequence[str],
    groups: Mapping[str, Sequence[str]],
    *,
    joint: Inputs | None = None,
    is_inferred: bool = False,
) -> Section:
    """`names` are the result's rows. `joint` has the marginals of `inputs`, perhaps with a fitted copula."""
    text = "The result holds for these distributions only."
    if is_inferred:
        text = f"No distributions were given, so these were inferred from the runs. {text} Check that they are yours."
    exhibits = [_marginals(inputs)]
    joint = joint or inputs
    if not joint._dependence.is_independent:
        source = "fitted to the runs" if inputs._dependence.is_independent else "as declared"
        exhibits.append(_correlations(joint._correlated_pairs(), f"Correlations of the Gaussian copula, {source}"))
    elif len(names) == len(inputs):
        text += " The inputs are taken to be independent."
    rows = [[name, ", ".join(members)] for name, members in groups.items() if list(members) != [name]]
    if rows:
        exhibits.append(Listing("Groups", [["group", "inputs"], *rows]))
    return Section("Assumed distributions", [text], exhibits)


def _marginals(inputs: Inputs) -> Listing:
    rows = [["input", "distribution", "mean", "std"]]
    for name, *moments in inputs.describe()[["mean", "std"]].itertuples():
        rows.append([name, inputs[name].text, *("" if np.isnan(moment) else f"{moment:.4g}" for moment in moments)])
    return Listing("", rows)


def _correlations(correlations: Mapping[tuple[str, str], float], heading: str) -> Listing:
    pairs = sorted(correlations, key=lambda pair: -abs(correlations[pair]))
    rows = [[*pair, f"{correlations[pair]:z.2f}"] for pair in pairs[:_MOST_PAIRS]]
    remarks = [f"These are the strongest of {len(pairs):,} pairs."] if len(pairs) > _MOST_PAIRS else []
    return Listing(heading, [["input", "with", "correlation"], *rows], remarks)


def reproduction_section(settings: Mapping[str, object], recipe: tuple[str, str] | None = None) -> Section:
    """A `recipe` is an instruction and the Python code that it speaks of."""
    rows = [[name, str(value)] for name, value in settings.items() if value is not None and value is not False]
    software = [["Python", platform.python_version()], *([name, _version(name)] for name in _LIBRARIES)]
    software += [["system", f"{platform.system()} {platform.machine()}"], ["written", f"{datetime.now(UTC):%F %R} UTC"]]
    exhibits = [Listing("", [["setting", "value"], *rows]), Listing("", [["software", "version"], *software])]
    if Path(sys.argv[0] if sys.argv else "").stem == "sobolith":
        recipe = "Run the command below on the same files.", shlex.join(["sobolith", *sys.argv[1:]])
    text, code = recipe or ("Repeat the call with the same model, distributions and rng.", "")
    return Section("To reproduce this", [text], exhibits, code=code)


def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "unknown"
