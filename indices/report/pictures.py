"""A plot as an image inside the page."""

import base64
import io
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from indices.plots.style import off_screen
from indices.report.page import Picture

_WIDTH = 4.7  # inches: two abreast on a desk or on paper, and still legible on a phone
# Text stays text, so the browser supplies the letters that Matplotlib's font lacks.
_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "sobolith", "savefig.dpi": 170}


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
