"""The distributions that a result rests on."""

from typing import Any

import numpy as np

from indices.report.page import Section
from indices.results.tables import Listing
from surrogates.inputs.joint import Inputs

_MOST_PAIRS = 30


def distributions_section(result: Any) -> Section:
    inputs = result.inputs
    settings = getattr(result, "settings", {})
    origin = "The result holds for these distributions only."
    if settings.get("laws") == "inferred":
        origin = (
            f"No distributions were given, so these were inferred from the runs. {origin} Check that they are yours."
        )
    paragraphs = [origin]
    exhibits = [_marginals(inputs)]
    joint = getattr(getattr(result, "shapley", None), "inputs", None) or inputs
    if joint.correlation is not None:
        source = "as declared" if inputs.correlation is not None else "fitted to the runs"
        exhibits.append(_correlations(joint, f"Correlations of the Gaussian copula, {source}"))
    elif len(result.names) == len(inputs):
        paragraphs[0] += " The inputs are taken to be independent."
    groups = settings.get("groups") or getattr(result, "members", {})
    if rows := [[name, ", ".join(members)] for name, members in groups.items() if list(members) != [name]]:
        exhibits.append(Listing("Groups", [["group", "inputs"], *rows]))
    return Section("Assumed distributions", paragraphs, exhibits)


def _marginals(inputs: Inputs) -> Listing:
    rows = [["input", "law", "mean", "std"]]
    for name, distribution, *moments in inputs.describe()[["law", "mean", "std"]].itertuples():
        rows.append([name, distribution, *("" if np.isnan(moment) else f"{moment:.4g}" for moment in moments)])
    return Listing("", rows)


def _correlations(inputs: Any, heading: str) -> Listing:
    matrix = inputs.correlation
    pairs = sorted(np.argwhere(np.triu(matrix, 1)).tolist(), key=lambda pair: -abs(matrix[tuple(pair)]))
    rows = [[inputs.names[i], inputs.names[j], f"{matrix[i, j]:z.2f}"] for i, j in pairs[:_MOST_PAIRS]]
    remarks = [f"These are the strongest of {len(pairs):,} pairs."] if len(pairs) > _MOST_PAIRS else []
    return Listing(heading, [["input", "with", "correlation"], *rows], remarks)
