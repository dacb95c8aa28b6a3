"""What a result says, and what its columns mean, in plain words."""

from indices.display.estimate import Estimate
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
        lines = remarks if result.has_verdict else [*_answer(result, estimates), *remarks]
        label = name if each else heading
        found[label if len(result.outputs) > 1 else ""] = lines
    return found


def _answer(result: Result, estimates: dict[str, Estimate]) -> list[str]:
    """A table that ranks no inputs is put into words whole."""
    answer = result._answer(estimates)
    if answer:
        return answer
    rows = result._rows(estimates)[1:]
    return ["; ".join(f"{name} {cell}" for name, cell in rows).capitalize() + "."]
