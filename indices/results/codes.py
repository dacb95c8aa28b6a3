"""The codes of warnings and notes."""

from collections.abc import Iterable

from surrogates.diagnostics import Diagnostic


def coded(text: str) -> Diagnostic:
    """A user may add plain text to a result's lists, and older files hold nothing else."""
    return text if isinstance(text, Diagnostic) else Diagnostic(text, "uncoded")


def has_code(texts: Iterable[str], code: str) -> bool:
    return any(coded(text).code == code for text in texts)


def described(warnings: Iterable[str], notes: Iterable[str]) -> list[dict[str, object]]:
    """For JSON: each with its level, its code and what it concerns."""
    return [
        {"level": level, "code": item.code, "text": str(item), "inputs": item.inputs, "outputs": item.outputs}
        for level, texts in (("warning", warnings), ("note", notes))
        for item in map(coded, texts)
    ]
