"""What a result says, and what its columns mean, in plain words."""

from collections.abc import Iterable

import numpy as np

from indices.results.estimate import Estimate
from indices.results.result import MOST_OUTPUTS_SHOWN, Result

_MEANINGS = {
    "first": "The first-order index is the share of the variance that an input explains alone.",
    "total": "The total index counts its interactions too: an input with a total near zero can be fixed.",
    "effects": "A Shapley effect is an input's share of the variance, with interactions and dependence split evenly "
    "among the inputs involved. The effects sum to 1.",
    "overall": "The overall index is the share of the variance that goes with an input's own term. Its structural "
    "part comes from the model, and its correlative part from the dependence between inputs.",
    "delta": "Delta, from 0 to 1, is how much knowing an input shifts the whole distribution of the output.",
    "kullback_leibler": "The Kullback–Leibler index measures the same in nats, with no upper limit.",
    "raised": "Raised and lowered are the relative changes of the probability of failure when an input's mean moves.",
    "contrast": "The contrast, from 0 to 1, is how much knowing an input helps to place a quantile of the output.",
    "mu_star": "μ* (mu_star) is the mean size of an input's effect, and μ its mean with the sign.",
    "sigma": "σ is how much that effect varies, through curvature or interactions.",
    "effect": "An effect is the change of the output from an input's low level to its high one.",
    "main": "The main share is the part of the variation that a factor explains alone.",
    "share": "A share is an input's part of the variance of the model's tangent plane.",
    "src": "SRC and SRRC are standardised regression coefficients, on values and on ranks.",
    "pcc": "PCC and PRCC are partial correlations, once the other inputs are accounted for.",
    "fall": "The fall is the share by which the standard deviation would drop, on average, if that input were known.",
    "bound": "The bound is an upper limit on the total Sobol index; nu is the mean squared derivative.",
}
_MOST_NAMED = 5


def glossary(estimates: dict[str, Estimate], confidence: float) -> str:
    sentences = [_MEANINGS[column] for column in estimates if column in _MEANINGS]
    if any((estimate.width > 0).any() for estimate in estimates.values()):
        sentences.append(f"Brackets and whiskers hold {100 * confidence:g}% intervals.")
    return " ".join(sentences)


def findings(result: Result) -> dict[str, list[str]]:
    """For each table that carries a conclusion: the answer first, then its support."""
    sections = result._sections()
    found = {}
    if result.has_verdict:
        sections = [section for section in sections if section[2]]
    each = len(result.outputs) <= MOST_OUTPUTS_SHOWN or len(sections) > 1
    for name, (heading, estimates, remarks) in zip(result.outputs, sections, strict=False):
        lines = remarks if result.has_verdict else [*_leading(result, estimates), *remarks]
        label = name if each else heading
        found[label if len(result.outputs) > 1 else ""] = lines
    return found


def _leading(result: Result, estimates: dict[str, Estimate]) -> Iterable[str]:
    header, *rows = result._rows(estimates)
    if result.row_label != "input":
        return ["; ".join(f"{name} {cell}" for name, cell in rows).capitalize() + "."]
    column = result._leading(estimates)
    part = estimates[column][result._ranking(estimates)]
    sizes = np.nan_to_num(np.abs(part.value))
    if not sizes[0] > 0:
        return ["No input shows an influence." if np.isfinite(part.value).any() else "This output has no indices."]
    count = min(int(np.count_nonzero(sizes >= 0.1 * sizes[0])), _MOST_NAMED)
    values = [row[header.index(column)].partition(" [")[0] for row in rows[:count]]
    named = [f"{row[0]} ({value})" for row, value in zip(rows, values, strict=False)]
    lines = [f"Most influential, by {column.replace('_', ' ')}: {', then '.join(named)}."]
    least = np.maximum(np.maximum(part.low[0], -part.high[0]), 0)
    if (np.maximum(-part.low[1:], part.high[1:]) > least).any():
        lines.append(f"The intervals overlap, so {rows[0][0]} is not surely the first.")
    return lines
