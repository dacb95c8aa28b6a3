"""What a result must say when its model is a surrogate."""

from typing import TypeVar

import numpy as np

from indices.display.codes import coded, has_code
from indices.results.result import Result
from surrogates.compute.arguments import listed
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.description import Description, ErrorShares
from surrogates.fitted.model import Model

Finding = TypeVar("Finding", bound=Result)

_POOR_Q2 = 0.8  # below it, intervals that include the error seldom rank the inputs
_GOOD_Q2 = 0.99  # below it, the error moves an index by more than sampling does


def with_model_remarks(result: Finding, model: Model) -> Finding:
    """For a method that cannot include a surrogate's error."""
    if model.is_surrogate:
        result.warnings.extend(left_out_warnings(model))
    return result


def included_warnings(model: Model, unexplained: ErrorShares) -> list[Diagnostic]:
    """For a method whose intervals include the `unexplained` part of `model`."""
    warnings = [*fit_warnings(model.description, included=True), *unexplained.warnings]
    if model.description is not None and model.description.inferred and model.keeps_marginals:
        text = (
            "The runs gave the inputs' distributions. The intervals leave out the error of that fit, and so may be "
            "far too narrow. Declare what you know of the inputs."
        )
        warnings.append(Diagnostic(text, "inferred-distributions"))
    return list(dict.fromkeys(warnings))


def included_note() -> Diagnostic:
    text = "The intervals include the surrogate's error, as its validation shows it."
    return Diagnostic(text, "surrogate-error-included")


def left_out_warnings(model: Model) -> list[Diagnostic]:
    """For a result on a surrogate, whose intervals do not include its error."""
    warnings = fit_warnings(model.description)
    if has_code(warnings, "surrogate-error-left-out"):
        return warnings
    unexplained = model.unexplained()
    if unexplained is not None:
        warnings += unexplained.warnings
        remedy = "Check it against the total indices of analyze, whose intervals include that error."
    elif model.evaluate_with_bound is not None:
        remedy = "For intervals that include it, use certified_sobol."
    else:
        remedy = "Fit the runs with analyze, whose result brings an estimate of it to the methods that can use one."
    text = f"This result describes the surrogate, whose own error is not included. {remedy}"
    return list(dict.fromkeys([Diagnostic(text, "surrogate-error-left-out"), *warnings]))


def fit_warnings(description: Description | None, *, included: bool = False) -> list[Diagnostic]:
    """The surrogate's own warnings, and one for a poor fit unless they say so already."""
    if description is None:
        return []
    warnings = [coded(warning) for warning in description.warnings]
    if description.validation is None or any(warning.code in ("poor-fit", "no-fit") for warning in warnings):
        return warnings
    q2 = np.nan_to_num(description.validation.q2, nan=1.0)
    poor = np.array(description.outputs)[q2 < (_POOR_Q2 if included else _GOOD_Q2)].tolist()
    if poor:
        effect = "Do not rank inputs whose intervals overlap" if included else "The truth may lie outside the intervals"
        text = f"The surrogate misses part of {listed(poor, 6)} (Q² = {q2.min():.3f}). {effect}; more runs would help."
        warnings.append(Diagnostic(text, "poor-fit", outputs=poor))
    return warnings
