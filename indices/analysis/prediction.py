"""The surrogate's values at new points, with intervals from the same error as the indices."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from indices.display import style
from indices.display.curves import draw_curves, output_times
from indices.display.estimate import Estimate
from indices.display.names import MOST_OUTPUTS_SHOWN, NamedAxis, is_one, output_of
from indices.display.tables import Listing, as_html, as_text, remark_lines
from indices.sampling.intervals import interval_factor
from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.columns import PointsLike
from surrogates.runs.runs import free_name
from surrogates.selection.auto import AutoSurrogate

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


_MOST_PRINTED = 20  # points; with the next, what fits a screen
_OUTPUTS_ABREAST = 3


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(Estimate):
    """Predictions of shape (n,) or (n, m), with intervals for the simulator's value.

    Index it by a point's position and an output's name, as in ``prediction[0, "drag"]`` or ``prediction["drag"]``.

    Attributes
    ----------
    value, low, high : ndarray
    beyond_reach : ndarray of bool, shape (n,)
        The points at which the surrogate extrapolates.
    warnings : list of Diagnostic
    outputs : tuple of str
    confidence : float
        The level of the intervals.
    """

    beyond_reach: Array = field(default_factory=lambda: np.zeros(0, dtype=bool))
    warnings: list[Diagnostic] = field(default_factory=list)
    outputs: tuple[str, ...] = ("value",)
    confidence: float = 0.95
    _index: pd.Index | None = None  # that of the points, if they came as a DataFrame

    def to_frame(self) -> pd.DataFrame:
        """A DataFrame with a row for each point: each output with its `_low` and `_high`, then `beyond_reach`.

        Points that came as a DataFrame keep their index, so ``x.join(prediction.to_frame())`` lines up.

        Examples
        --------
        >>> import sobolith as sb
        >>> inputs = sb.Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 1)"})
        >>> x = inputs.sample(20, rng=0)
        >>> sb.analyze(x, x @ [1, 2], inputs, rng=0).predict([[0.5, 0.25]]).to_frame().round(3)
             y  y_low  y_high  beyond_reach
        0  1.0    1.0     1.0         False
        """
        import pandas as pd

        table = self._table()
        names = [name + end for name in self.outputs for end in ("", "_low", "_high")]
        values = np.stack([table.value, table.low, table.high], axis=2).reshape(len(table.value), len(names))
        frame = pd.DataFrame(values, columns=names, index=self._index)
        frame[free_name("beyond_reach", names)] = self._flags()
        return frame

    def plot(self, *, ax: Axes | None = None, output: str | int | None = None) -> Axes:
        """Draw an output at each point with its interval; or of a series, each point's curve in its band.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default those of a new figure.
        output : str or int, optional
            A name or a position. By default the first that varies, or the whole of more than six.

        Returns
        -------
        matplotlib.axes.Axes
        """
        table = self._table()
        if not table.value.size:
            raise ValueError("This prediction holds no points, so there is nothing to draw.")
        if output is None and len(self.outputs) > MOST_OUTPUTS_SHOWN:
            return _draw_series(style.axes(ax), table, self._flags(), self.outputs, self._heading())
        j = output_of(table.value, self.outputs, output)
        return _draw_points(style.axes(ax), table[:, j], self._flags(), self.outputs[j], self._heading())

    def __repr__(self) -> str:
        return as_text(*self._tables())

    def _repr_html_(self) -> str:
        return as_html(*self._tables())

    def _table(self) -> Estimate:
        """Shape (n, m), whatever was indexed away."""
        return Estimate(*(part.reshape(-1, len(self.outputs) or 1) for part in (self.value, self.low, self.high)))

    def _flags(self) -> Array:
        """`beyond_reach`, which is empty if it was not given."""
        return self.beyond_reach if len(self.beyond_reach) else np.zeros(len(self._table().value), dtype=bool)

    def _heading(self) -> str:
        return f"Predictions, with {100 * self.confidence:g}% intervals"

    def _tables(self) -> tuple[list[Listing], list[str]]:
        table = self._table()
        n = len(table.value)
        m = len(self.outputs)
        flags = self._flags()[:_MOST_PRINTED]
        shown = np.linspace(0, m - 1, min(m, MOST_OUTPUTS_SHOWN)).round().astype(int)
        listings = []
        for start in range(0, len(shown), _OUTPUTS_ABREAST):
            columns = [["row", *(row + " !" * int(flag) for row, flag in zip(self._row_labels(), flags, strict=True))]]
            for j in shown[start : start + _OUTPUTS_ABREAST]:
                columns.append([self.outputs[j], *(_cell(table[i, j]) for i in range(len(flags)))])
            listings.append(Listing(self._heading(), [list(row) for row in zip(*columns, strict=True)]))
        closing = ["! marks a point beyond the reach of the runs."] if flags.any() else []
        if n > len(flags) or m > len(shown):
            closing.append(f"Of {n:,} × {m:,} values, this shows {len(flags)} × {len(shown)}; to_frame() has them all.")
        return listings, closing + remark_lines([], self.warnings)

    def __getitem__(self, key: Any) -> Self:
        part = super().__getitem__(key)
        if len(part.beyond_reach) or not len(self.beyond_reach):
            return part
        # Single cells were picked from the table, and each keeps the flag of its point.
        flags = np.repeat(self.beyond_reach, self.value.size // len(self.beyond_reach)).reshape(self.value.shape)
        return replace(part, beyond_reach=np.ravel(flags[key]), confidence=self.confidence)

    def _row_labels(self) -> list[str]:
        """Of the rows that are printed: the names in a DataFrame's index, or else numbers from 1."""
        count = min(len(self._flags()), _MOST_PRINTED)
        if self._index is None or self._index.dtype.kind in "iu":
            return [str(i + 1) for i in range(count)]
        return [str(label) for label in self._index[:count]]

    def _taken(self, positions: list[Any]) -> Self:
        """A part keeps the names and the flags of what it holds."""
        along = {axis.kind: [at] if is_one(at) else at for axis, at in zip(self._axes, positions, strict=True)}
        rows = along.get("point", slice(None))
        return replace(
            super()._taken(positions),
            beyond_reach=self.beyond_reach[(rows,)],
            outputs=NamedAxis("output", self.outputs).at(along.get("output", slice(None))).names,
            confidence=self.confidence,
            _index=None if self._index is None else self._index[rows],
        )


def _cell(estimate: Estimate) -> str:
    """With two digits of the interval's width, but no fewer than 4 in all and no more than 8."""
    with np.errstate(divide="ignore", invalid="ignore"):
        digits = np.ceil(np.log10(estimate._magnitude / estimate.width)) + 2
    if digits > 10:  # the interval is round-off
        return f"{estimate.value:z.8g}"
    return format(estimate, f".{np.clip(np.nan_to_num(digits), 4, 8):.0f}g")


def _draw_points(ax: Axes, estimate: Estimate, beyond: Array, output: str, title: str) -> Axes:
    rows = np.arange(1, len(beyond) + 1)
    for chosen, colour, marker in ((~beyond, style.BLUE, "o"), (beyond, style.ALARM, "^")):
        ax.vlines(rows[chosen], estimate.low[chosen], estimate.high[chosen], color=colour, linewidth=1)
        (marks,) = ax.plot(rows[chosen], estimate.value[chosen], marker, color=colour, markersize=4)
    if beyond.any():
        style.legend(ax, [(marks, "beyond reach")], outside=True)
    ax.set_xlim(0.5, len(rows) + 0.5)
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.grid(axis="y", color=style.FAINT)
    return style.label(ax, title=title, x="row", y=output)


def _draw_series(ax: Axes, table: Estimate, beyond: Array, outputs: tuple[str, ...], title: str) -> Axes:
    at, what = output_times(outputs)
    names = [f"row {i + 1}{', beyond' * int(flag)}" for i, flag in enumerate(beyond[:_MOST_PRINTED])]
    draw_curves(ax, at, table, names)
    if not what:
        style.name_columns(ax, outputs, at)
    rest = f" (the first {len(names)} of {len(beyond):,})" if len(names) < len(beyond) else ""
    return style.label(ax, title=title + rest, x=what, y="prediction")


def predict(surrogate: AutoSurrogate, points: PointsLike | Mapping[str, float | str], confidence: float) -> Prediction:
    error = surrogate.error_
    x = surrogate._encode(_as_rows(points))
    value = surrogate.predict_encoded(x)
    beyond = error.beyond_reach(x)
    half = interval_factor(error.independent_runs, confidence) * error.std(x).reshape(value.shape)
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
    index = getattr(points, "index", None) if hasattr(points, "columns") else None
    found = Prediction(value, value - half, value + half, beyond, warnings, surrogate.outputs_, confidence, index)
    return found._named(NamedAxis("point"), NamedAxis("output", surrogate.outputs_))


def _as_rows(points: PointsLike | Mapping[str, float | str]) -> PointsLike:
    """One point, by name, as a table of one row."""
    if isinstance(points, Mapping):
        import pandas as pd

        return pd.DataFrame({name: np.atleast_1d(values) for name, values in points.items()})
    return points
