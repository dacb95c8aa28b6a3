"""The codes of warnings and notes."""

from collections.abc import Iterable

from surrogates.diagnostics import Diagnostic

# The order in which warnings are shown. Any other code comes after these, in the order in which it arose.
_MOST_IMPORTANT_FIRST = (
    # The answer may be about something else than the user thinks.
    "output-among-inputs",
    "seed-among-inputs",
    "counter-among-inputs",
    "quadrature-nodes",
    "square-array",
    "short-span",
    "failure-marker",
    "outputs-redefined",
    "study-changed",
    # The answer cannot be used.
    "contradicted",
    "no-fit",
    "singular-in-range",
    "methods-disagree",
    "beyond-the-runs",
    "extrapolation",
    "tied-inputs",
    "unseen-values",
    "unseen-interactions",
    "few-runs",
    # The answer may be wrong by more than its intervals show.
    "failure-depends-on-input",
    "outlying-output",
    "distribution-mismatch",
    "dependence-not-declared",
    "sample-mismatch",
    "outside-distribution",
    "fresh-runs-mismatch",
    "few-runs-dominate",
    "surrogate-error-left-out",
    "heavy-tails",
    "unreached-tail",
    "copula-misfit",
    "correlation-ignored",
    "correlation-left-out",
    "small-sample",
    # The answer is sound, but must be read with care.
    "dependent-inputs",
    "poor-fit",
    "wide-intervals",
)


def coded(text: str) -> Diagnostic:
    """A user may add plain text to a result's lists, and older files hold nothing else."""
    return text if isinstance(text, Diagnostic) else Diagnostic(text, "uncoded")


def has_code(texts: Iterable[str], code: str) -> bool:
    return any(coded(text).code == code for text in texts)


def by_importance(warnings: Iterable[str]) -> list[Diagnostic]:
    places = {code: place for place, code in enumerate(_MOST_IMPORTANT_FIRST)}
    return sorted(map(coded, warnings), key=lambda warning: places.get(warning.code, len(places)))


def described(warnings: Iterable[str], notes: Iterable[str]) -> list[dict[str, object]]:
    """For JSON: each with its level, its code and what it concerns."""
    return [
        {"level": level, "code": item.code, "text": str(item), "inputs": item.inputs, "outputs": item.outputs}
        for level, texts in (("warning", by_importance(warnings)), ("note", notes))
        for item in map(coded, texts)
    ]
