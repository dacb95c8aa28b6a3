"""How far a surrogate can be trusted."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from indices.analysis.result import Analysis
from indices.plots import style
from indices.plots.sources import Output, column_of, output_of, require
from surrogates.compute.arguments import Array, Seed, check_count
from surrogates.reduced.basis import ReducedBasis


def held_out(result: Analysis, *, output: Output = None, ax: Axes | None = None) -> Axes:
    """Each run's output against its prediction by a surrogate that never saw it.

    Parameters
    ----------
    result : Analysis
        From `analyze`.
    output : str or int, optional
        By default the first; of a series or a field, the one that varies most.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = sb.Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 1)"})
    >>> x = inputs.sample(20, rng=0)
    >>> sb.plots.held_out(sb.analyze(x, x @ [1, 2], inputs, rng=0)).get_title()
    'Held-out runs: Q² > 0.999999'
    """
    require(result, Analysis, "held_out", "the result of analyze")
    position = output_of(result.y, result.outputs, output)
    truth = column_of(result.y, position)
    predicted = column_of(result.held_out, position)
    name = result.outputs[position]
    ax = style.axes(ax)
    _diagonal(ax, np.r_[truth, predicted])
    ax.scatter(truth, predicted, color=style.BLUE, zorder=3, **style.dots(len(truth)))
    title = f"Held-out runs: Q² {q2_text(np.ravel(result.q2)[position], '= ')}"
    return style.label(ax, title=title, x=f"simulated {name}", y=f"predicted {name}")


def q2_text(q2: float, equals: str = "") -> str:
    """With enough digits to show how far from 1 it is."""
    if np.isnan(q2):
        return "undefined"
    if q2 > 0.999999:
        return "> 0.999999"
    digits = int(np.clip(1 - np.floor(np.log10(1 - q2)), 2, 7))
    return f"{equals}{q2:z.{digits}f}"


def error_bound(
    reduced: ReducedBasis | Sequence[ReducedBasis],
    *,
    n: int = 40,
    output: Output = None,
    rng: Seed = 0,
    ax: Axes | None = None,
) -> Axes:
    """A reduced basis's error bound against its true error. No point may lie below the diagonal.

    Parameters
    ----------
    reduced : ReducedBasis, or a list of them to compare sizes
        Fitted.
    n : int
        The number of random points. Each costs one solve of the full problem.
    output : str or int, optional
        Its name or position. By default the first; of a series or a field, the one whose bound varies most.
    rng : int or Generator
        The seed of the points.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import sobolith as sb
    >>> import numpy as np
    >>> pieces = [np.eye(9), np.diag(np.arange(1.0, 10))]
    >>> problem = sb.AffineProblem(pieces, lambda x: x, loads=[np.ones(9)], output=np.ones(9))
    >>> reduced = sb.ReducedBasis(problem, {"a": "uniform(1, 9)", "b": "uniform(1, 2)"}, size=2).fit()
    >>> sb.plots.error_bound(reduced).get_title()
    'The bound holds at 40 of 40 points'
    """
    bases = list(reduced) if isinstance(reduced, Sequence) else [reduced]
    if not bases:
        raise ValueError("Give at least one fitted ReducedBasis.")
    for basis in bases:
        require(basis, ReducedBasis, "error_bound", "a fitted ReducedBasis")
        if not hasattr(basis, "inputs_"):
            raise ValueError("This ReducedBasis is not fitted yet. Call its fit method first.")
    x = bases[0].inputs_.sample(check_count("n", n), rng=rng)
    full = bases[0].problem(x)
    position = output_of(bases[0].predict(x, return_bound=True)[1], bases[0].outputs_, output)
    truth = column_of(full, position)
    round_off = 4 * np.finfo(float).eps * (np.abs(truth).max() or 1.0)  # a logarithmic axis has no zero
    ax = style.axes(ax)
    entries = []
    pairs = []
    for k, basis in enumerate(bases):
        value, bound = (column_of(part, position) for part in basis.predict(x, return_bound=True))
        pairs.append(np.maximum([np.abs(value - truth), bound], round_off))
        look = {"color": style.COLOURS[k % 6], "marker": style.MARKERS[k % 6], **style.dots(len(truth))}
        entries.append((ax.scatter(*pairs[-1], zorder=3, **look), f"{basis.size_} modes"))
    error, bound = np.hstack(pairs)
    ax.set(xscale="log", yscale="log")
    style.legend(ax, [*entries, (_diagonal(ax, np.r_[error, bound]), "bound = error")], loc="lower right")
    title = f"The bound holds at {np.count_nonzero(error <= bound):,} of {len(error):,} points"
    return style.label(ax, title=title, x=f"true error of {bases[0].outputs_[position]}", y="error bound")


def _diagonal(ax: Axes, values: Array) -> Line2D:
    finite = values[np.isfinite(values)]
    ends = [finite.min(), finite.max()]
    return ax.plot(ends, ends, color=style.INK, linewidth=0.8)[0]
