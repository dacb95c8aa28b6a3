"""The surrogate's values at new points, with intervals from the same error as the indices."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from indices.display.estimate import Estimate
from indices.sampling.factors import interval_factor
from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import as_model
from surrogates.inputs.aliases import PointsLike
from surrogates.selection.auto import AutoSurrogate


@dataclass(frozen=True, eq=False)
class Prediction(Estimate):
    """Predictions of shape (n,) or (n, m), with intervals for the simulator's value.

    Attributes
    ----------
    value, low, high : ndarray
    beyond_reach : ndarray of bool, shape (n,)
        The points at which the surrogate extrapolates.
    warnings : list of Diagnostic
    """

    beyond_reach: Array = field(default_factory=lambda: np.zeros(0, dtype=bool))
    warnings: list[Diagnostic] = field(default_factory=list)


def predict(surrogate: AutoSurrogate, points: PointsLike | Mapping[str, float | str], confidence: float) -> Prediction:
    error = surrogate.error_
    x = surrogate._encode(_as_rows(points))
    value = surrogate.predict_encoded(x)
    std, beyond = as_model(surrogate).error_and_reach(x)
    half = interval_factor(error.independent_runs, confidence) * std.reshape(value.shape)
    warnings = []
    if beyond.any():
        names = np.array(error.inputs.names)[error.pointwise.inputs_beyond_reach(x).any(axis=0)].tolist()
        where = f"in {listed(names, 6)}" if names else "in their combination of inputs"
        rows = np.flatnonzero(beyond) + 1
        text = (
            f"{len(rows):,} of {len(x):,} points (row {listed(rows.tolist(), 6)}) lie outside the reach of the runs, "
            f"{where}. The surrogate extrapolates there and its wide intervals are a guess. Run the simulator nearby."
        )
        warnings.append(Diagnostic(text, "extrapolation", inputs=names))
    return Prediction(value, value - half, value + half, beyond, warnings)


def _as_rows(points: PointsLike | Mapping[str, float | str]) -> PointsLike:
    """One point, by name, as a table of one row."""
    if isinstance(points, Mapping):
        import pandas as pd

        return pd.DataFrame({name: np.atleast_1d(values) for name, values in points.items()})
    return points
