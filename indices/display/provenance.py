"""The parts of a page that say what a result rests on, and how to get the same numbers again."""

import platform
import shlex
import sys
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import numpy as np

from indices.display.page import Section
from indices.display.tables import Listing
from surrogates.inputs.joint import Inputs

_MOST_PAIRS = 30  # rows of a table
_LIBRARIES = ("sobolith", "numpy", "scipy", "scikit-learn", "numba")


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
