"""Exact Shapley effects of a linear model of jointly normal inputs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from indices.dependent.effects import ShapleyEffects, borrowed_note
from indices.dependent.linear_costs import LARGEST_BLOCK, independent_blocks, linear_shares
from indices.display.estimate import Estimate
from indices.sampling.checks import constant_output_warnings
from indices.sampling.intervals import as_share
from surrogates.compute.arguments import Array, Seed, as_generator, check_confidence, listed
from surrogates.compute.threads import serial_blas
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.columns import as_outputs, column_names, default_names
from surrogates.inputs.groups import Groups, resolve_groups

_ROUNDING = 1e-8  # a covariance that was written to a file keeps about this many digits
_ENOUGH_ORDERS = 400  # for the normal limit behind the intervals


def linear_shapley(
    coefficients: ArrayLike,
    covariance: ArrayLike,
    *,
    names: Sequence[str] | None = None,
    groups: Groups | None = None,
    confidence: float = 0.95,
    rng: Seed = 0,
) -> ShapleyEffects:
    """The Shapley effects of y = coefficients · x, for jointly normal x.

    Independent blocks are found from the zeros of the covariance. The effects are exact, unless a block holds more
    than 24 inputs or groups: it is then sampled by permutations, and a note says so.

    Parameters
    ----------
    coefficients : array_like, shape (d,) or (d, m)
        The slopes, with a column for each output.
    covariance : array_like or DataFrame, shape (d, d)
        It may be singular. A DataFrame gives the names, and labelled coefficients are matched to them.
    names : sequence of str, optional
        The inputs' names; by default the labels, or x1, x2, …
    groups : mapping or sequence, optional
        Inputs that count as one, as ``{"name": ["a", "b"]}``.
    confidence : float
        The level of the intervals.
    rng : int or Generator
        Used only for a block that is sampled.

    Returns
    -------
    ShapleyEffects
        With `effects`, which sum to 1.

    Examples
    --------
    >>> import sobolith as sb
    >>> sb.linear_shapley([1, 0], [[1, 0.9], [0.9, 1]]).effects.value.round(3)
    array([0.595, 0.405])
    """
    confidence = check_confidence(confidence)
    names, slopes, outputs, matrix = _labelled(coefficients, covariance, names)
    named = resolve_groups(names, groups)
    is_scalar = slopes.ndim == 1
    with serial_blas():
        std, correlation = _split(matrix, names)
        slopes = slopes.reshape(len(names), -1) * std[:, None]
        unit = np.abs(slopes).max(axis=0)
        slopes /= np.where(unit > 0, unit, 1)
        shares = linear_shares(slopes, correlation, list(named.values()), confidence, as_generator(rng))
    if not shares.variance.any():
        raise ValueError("The output does not vary. Check the coefficients, and that the inputs have a variance.")
    idle = [name for k, name in enumerate(named) if not slopes[named[name]].any() and shares.value[k].max() > 1e-9]
    notes = [_sampling_note(size, orders) for size, orders in shares.sampled]
    notes += borrowed_note(idle)
    scope = "For the linear model as given: if it is a surrogate, its error is not included."
    notes.append(Diagnostic(scope, "interval-scope"))
    warnings = []
    if any(orders < _ENOUGH_ORDERS for _, orders in shares.sampled):
        text = "So large a block allows few permutations, and the intervals may be too narrow. Use groups."
        warnings.append(Diagnostic(text, "small-sample"))
    warnings += constant_output_warnings(np.array(outputs)[shares.variance == 0].tolist())
    return ShapleyEffects.assemble(
        as_share(Estimate.around(shares.value, shares.half)),
        unit * np.sqrt(shares.variance),
        is_scalar,
        method="permutations" if shares.sampled else "linear",
        names=tuple(named),
        outputs=outputs,
        confidence=confidence,
        notes=notes,
        warnings=warnings,
    )


def _sampling_note(size: int, orders: int) -> Diagnostic:
    text = (
        f"A block of {size} dependent inputs or groups is over the {LARGEST_BLOCK} whose subsets can be listed, so its "
        f"effects come from {orders:,} random permutations. Their intervals hold that sampling error."
    )
    return Diagnostic(text, "evaluations")


def _labelled(coefficients: Any, covariance: Any, names: Any) -> tuple[list[str], Array, tuple[str, ...], Array]:
    labels = column_names(covariance)
    own = column_names(coefficients.to_frame().T if hasattr(coefficients, "to_frame") else np.transpose(coefficients))
    if names is None:
        names = labels or own or default_names(len(np.atleast_1d(coefficients)))
    names = [str(name) for name in names]
    matrix = np.array(covariance, dtype=float)
    d = len(names)
    if not d or matrix.shape != (d, d) or np.shape(coefficients)[:1] != (d,) or len(set(names)) < d:
        raise ValueError(
            f"The coefficients have shape {np.shape(coefficients)} and the covariance {matrix.shape}, for "
            f"{len(set(names))} distinct names. Give d coefficients and a d × d covariance."
        )
    slopes, outputs = as_outputs(coefficients, d)
    for given in filter(None, (labels, own)):
        if set(given) != set(names):
            raise ValueError(f"The labels {listed(given)} are not the inputs, {listed(names)}. Make them agree.")
    if labels:
        order = [labels.index(name) for name in names]
        matrix = matrix[np.ix_(order, order)]
    if not (np.isfinite(slopes).all() and np.isfinite(matrix).all()):
        raise ValueError("The coefficients or the covariance hold NaN or infinite entries. Use 0 where there is none.")
    if own:
        slopes = slopes[[own.index(name) for name in names]]
    return names, slopes, outputs, matrix


def _split(covariance: Array, names: list[str]) -> tuple[Array, Array]:
    """Standard deviations and correlations, so that no tolerance depends on units."""
    negative = np.diag(covariance) < 0
    if negative.any():
        raise ValueError(f"The covariance gives {names[negative.argmax()]!r} a negative variance. Mend its diagonal.")
    std = np.sqrt(np.diag(covariance))
    stray = covariance.any(axis=0) & (std == 0)
    if stray.any():
        raise ValueError(f"{names[stray.argmax()]!r} has no variance, so its covariances must be 0 too.")
    unit = np.where(std > 0, std, 1)
    correlation = covariance / unit / unit[:, None]
    skew = np.abs(correlation - correlation.T)
    if skew.max() > _ROUNDING:
        i, j = np.unravel_index(skew.argmax(), skew.shape)
        raise ValueError(f"The covariance is not symmetric: see {names[i]!r} and {names[j]!r}.")
    correlation[np.abs(correlation) < 1e-14] = 0  # round-off must not join two blocks
    for block in independent_blocks(correlation, [[j] for j in range(len(std))]):
        lowest = np.linalg.eigvalsh(correlation[np.ix_(block, block)])[0]
        if lowest < -_ROUNDING:
            raise ValueError(
                f"The covariance is not positive semidefinite (an eigenvalue of {lowest:.3g} in the correlations): "
                f"those among {listed([names[j] for j in block])} cannot all hold at once. Weaken one of them."
            )
    return std, correlation
