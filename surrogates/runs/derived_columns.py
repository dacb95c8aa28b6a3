"""Tell when a column taken as an input looks like an output."""

import re

import numpy as np
from scipy.special import betainc
from scipy.stats import rankdata

from surrogates.compute.arguments import Array
from surrogates.runs.columns import Columns

_OUTPUT_NAME = re.compile(r"(y|out(put)?|response|result|qoi|obj(ective)?(_fn)?|response_fn)[ _]?\d*", re.IGNORECASE)
_ALL_BUT_FIXED = 0.04  # of a column's variance: what a correlation of 0.98 leaves
_MOSTLY = 0.75


def has_output_name(name: str) -> bool:
    return _OUTPUT_NAME.fullmatch(name) is not None


def output_lookalikes(table: Columns, inputs: list[str], outputs: list[str]) -> list[str]:
    """The inputs that are named like an output, or that behave as a function of the columns before them."""
    named = _named_alike(inputs, outputs)
    explained = _explained(table, inputs)
    # Outputs come last; a dependent column among the inputs is for the analysis to report.
    trailing = set()
    for name in reversed(inputs):
        if not explained.get(name) and name not in named:
            break
        trailing.add(name)
    return [name for name in inputs if name in named or name in trailing]


def sibling_outputs(table: Columns, inputs: list[str], outputs: list[str]) -> list[str]:
    """The last inputs, where both their names and their values say that they are outputs too."""
    suspects = _named_alike(inputs, outputs) & _explained(table, inputs).keys()
    last = max(j for j, name in enumerate(inputs) if name not in suspects)
    return inputs[last + 1 :]


def _named_alike(inputs: list[str], outputs: list[str]) -> set[str]:
    stems = {_stem(name) for name in outputs} - {_stem(inputs[0])}
    return {name for name in inputs[1:] if _stem(name) in stems or (has_output_name(name) and name.lower() != "y")}


def _stem(name: str) -> str:
    return re.sub(r"[\d.]+", "", name).lower()


def _explained(table: Columns, names: list[str]) -> dict[str, bool]:
    """The columns that those before them largely explain: True as for an output, False as for a correlated input."""
    names = [name for name in names if table.columns[name].dtype.kind == "f"]
    if len(names) < 2:
        return {}
    x = np.column_stack([table.columns[name][:2000] for name in names])
    x = x[np.isfinite(x).all(axis=1)]
    if len(x) < 8:
        return {}
    values = _normalised(x[:, : len(x) - 4])
    x = _normalised(rankdata(values, axis=0))  # or a few outlying rows would link everything
    # The diagonal of R is what is left of each column after regression on those before it.
    left = np.where(x.any(axis=0), np.clip(np.diag(np.linalg.qr(x, mode="r")) ** 2, 1e-300, 1), 1)
    before = np.arange(1, x.shape[1])
    chance = betainc((len(x) - 1 - before) / 2, before / 2, left[1:])
    found: dict[str, bool] = {}
    for j in before[(chance < 1e-4) & (left[1:] < 0.7)]:
        # A correlated input keeps a scatter of its own, and has one close partner or stands among others like it.
        partner = np.square(x[:, j] @ x[:, :j]).max() > _MOSTLY * (1 - left[j])
        found[names[j]] = _is_function(values[:, :j], values[:, j]) or (not partner and all(found.values()))
    return found


def _normalised(x: Array) -> Array:
    """Centred columns of norm 1, or all 0 for a constant."""
    span = np.ptp(x, axis=0)
    centred = (x - x.mean(axis=0)) / np.where(span > 0, span, np.inf)
    return centred / np.where(span > 0, np.linalg.norm(centred, axis=0), 1)


def _is_function(x: Array, column: Array) -> bool:
    """Whether the scatter that a line leaves is small, or is mostly curvature. All are centred, and of norm 1."""
    (n, d) = x.shape
    (i, j) = np.triu_indices(x.shape[1])

    def scatter(*parts: Array) -> float:
        terms = np.column_stack([np.ones(n), *parts])
        residual = column - terms @ np.linalg.lstsq(terms, column)[0]
        return float(residual @ residual) * (n - 1) / (n - terms.shape[1])

    if (straight := scatter(x)) < _ALL_BUT_FIXED:
        return True
    products = x[:, i] * x[:, j] if len(i) + d <= min(n / 2, 300) else np.square(x)
    return n > 2 * d + 10 and scatter(x, products) < straight / 2
