"""The distributions that a result rests on."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from indices.analysis.result import Analysis
from indices.comparison.result import Comparison
from indices.dependent.effects import ShapleyEffects
from indices.display.tables import Listing
from indices.report.page import Section
from indices.results.result import Result
from indices.screening.screened import Screening
from surrogates.inputs.joint import Inputs

_MOST_PAIRS = 30


def inputs_of(result: Result | None) -> Inputs | None:
    return result.inputs if isinstance(result, Analysis | ShapleyEffects | Screening) else None


def settings_of(result: Result | Comparison) -> dict[str, Any]:
    return result.settings if isinstance(result, Analysis | Comparison) else {}


def distributions_section(result: Result | Comparison, inputs: Inputs) -> Section:
    text = "The result holds for these distributions only."
    if settings_of(result).get("laws") == "inferred":
        text = f"No distributions were given, so these were inferred from the runs. {text} Check that they are yours."
    exhibits = [_marginals(inputs)]
    joint = inputs_of(result.shapley if isinstance(result, Analysis) else None) or inputs
    if not joint._dependence.is_independent:
        source = "fitted to the runs" if inputs._dependence.is_independent else "as declared"
        exhibits.append(_correlations(joint._correlated_pairs(), f"Correlations of the Gaussian copula, {source}"))
    elif len(result.names) == len(inputs):
        text += " The inputs are taken to be independent."
    rows = [[name, ", ".join(members)] for name, members in _groups(result).items() if list(members) != [name]]
    if rows:
        exhibits.append(Listing("Groups", [["group", "inputs"], *rows]))
    return Section("Assumed distributions", [text], exhibits)


def _groups(result: Result | Comparison) -> Mapping[str, Sequence[str]]:
    return result.members if isinstance(result, Screening) else settings_of(result).get("groups") or {}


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
