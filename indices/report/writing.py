"""From any result to its page on the disk."""

import os
from pathlib import Path

from numpy.typing import ArrayLike

from indices.comparison.result import Comparison
from indices.report.comparison import comparison_page
from indices.report.contents import result_page
from indices.report.page import check_destination
from indices.results.result import Presentable, Result
from surrogates.compute.arguments import kind_of


def write_report(
    result: Presentable,
    path: str | os.PathLike[str],
    title: str | None,
    times: ArrayLike | None,
    points: ArrayLike | None,
) -> Path:
    destination = check_destination(path)
    if isinstance(result, Result):
        return result_page(result, title, times, points).write(destination)
    if not isinstance(result, Comparison):
        raise TypeError(f"There is no page for {kind_of(result)}.")
    if times is not None or points is not None:
        raise ValueError("A comparison's page draws no series or field. Leave out times and points.")
    return comparison_page(result, title).write(destination)
