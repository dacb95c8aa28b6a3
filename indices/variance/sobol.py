"""A surrogate's own Sobol indices."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from indices.display.estimate import Estimate
from indices.results.sobol_indices import SobolIndices, check_weights, variance_weights
from indices.sampling.intervals import student
from indices.sampling.surrogate_remarks import fit_warnings
from indices.variance.integration import REPLICATES, Shares, chaos_shares, integrate, join_shares
from surrogates.chaos.expansion import Expansion
from surrogates.compute.arguments import Array, Seed, as_generator, check_confidence, kind_of, listed
from surrogates.compute.threads import serial_blas
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.description import DescribedModel
from surrogates.fitted.model import inputs_of
from surrogates.fitted.surrogate import Surrogate
from surrogates.inputs.groups import Groups, group_masks, resolve_groups
from surrogates.inputs.joint import Inputs

_TOLERANCE = 1e-4  # a standard error that no printed index shows
_WORK = 3e9  # about three seconds


def sobol(
    surrogate: DescribedModel,
    *,
    groups: Groups | None = None,
    closed: Sequence[Iterable[str]] | None = None,
    second: bool | None = None,
    weights: ArrayLike | None = None,
    confidence: float = 0.95,
    rng: Seed = 0,
) -> SobolIndices:
    """The Sobol indices of a fitted surrogate: read from the coefficients of a chaos, and otherwise integrated.

    The intervals hold the error of that integration only. `analyze` adds the surrogate's own error.

    Parameters
    ----------
    surrogate : PolynomialChaos, Kriging, AutoSurrogate or Analysis
        An analysis gives its surrogate, under its own distributions. For any other model, use `pick_freeze`.
    groups : mapping or sequence, optional
        Inputs to report together, as ``{"name": ["a", "b"]}``.
    closed : sequence of sequences of names, optional
        Sets of inputs, which may overlap, whose closed indices to give in ``result.closed``.
    second : bool, optional
        Give the interaction of each pair. By default only where it is free: for a chaos.
    weights : array_like, shape (m,), optional
        Quadrature weights of the outputs in ``result.aggregate``, for an uneven grid.
    confidence : float
        The level of the intervals.
    rng : int or Generator
        Scrambles the integration's points.

    Returns
    -------
    SobolIndices
        With `first` and `total`, and `second` and `closed` where asked for.

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = sb.Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 1)"})
    >>> x = inputs.sample(20, rng=0)
    >>> sb.sobol(sb.PolynomialChaos(inputs).fit(x, x @ [1, 2])).first.value.round(6)
    array([0.2, 0.8])
    """
    description = surrogate._description() if isinstance(surrogate, DescribedModel) else None  # refuses one unfitted
    if description is None or not isinstance(description.surrogate, Surrogate):
        raise TypeError(
            "sobol reads a fitted PolynomialChaos, Kriging or AutoSurrogate, or the result of analyze, not "
            f"{kind_of(surrogate)}. For any other model use pick_freeze(model, inputs)."
        )
    fitted = description.surrogate
    inputs = inputs_of(surrogate, None)
    outputs = description.outputs
    confidence = check_confidence(confidence)
    weights = check_weights(weights, len(outputs))
    named = resolve_groups(inputs, groups)
    extra = [(names,) if isinstance(names, str) else tuple(names) for names in closed or ()]
    functions, mix = fitted.components()
    is_orthonormal = inputs.distributions == description.inputs.distributions  # not after Analysis.under
    analytic = is_orthonormal and all(isinstance(function, Expansion) for function in functions)
    members = list(named.values())
    g = len(named)
    pairs = list(combinations(range(g), 2)) if second or (second is None and analytic and g <= 100) else None
    sets = members + [members[i] + members[j] for i, j in pairs or ()]
    sets += [next(iter(resolve_groups(inputs.names, [names]).values())) for names in extra]
    masks = group_masks(sets, len(inputs))
    with serial_blas():
        shares = _shares(functions, mix, inputs, masks, as_generator(rng), is_orthonormal=is_orthonormal)
    if not shares.std.any():
        raise ValueError("The output does not vary according to this surrogate, so it has no indices.")
    half = student(confidence, REPLICATES - 1) * shares.error

    def assemble(value: Array, half: Array, **fields: Any) -> SobolIndices:
        return SobolIndices(
            names=tuple(named),
            confidence=confidence,
            first=Estimate.around(value[0, :g], half[0, :g]),
            total=Estimate.around(value[1, :g], half[1, :g]),
            second=None if pairs is None else _interactions(value[0], half[0], pairs, g),
            closed={key: Estimate.around(value[0, k], half[0, k]) for k, key in enumerate(extra, -len(extra))} or None,
            **fields,
        )

    value = np.where(shares.std > 0, shares.value, np.nan)
    warnings = [*_warnings(fitted, inputs, shares.std), *fit_warnings(description)]
    own = "These are the surrogate's own indices, without its error. Use analyze for intervals that include it."
    notes: list[str] = [Diagnostic(own, "surrogate-error-left-out")]
    if fitted.output_ndim_ == 1:
        return assemble(value[..., 0], half[..., 0], outputs=outputs, warnings=warnings, notes=notes)
    parts = variance_weights(shares.std, weights)
    aggregate = assemble(shares.value @ parts, half @ parts, outputs=("all outputs",))
    return assemble(value, half, outputs=outputs, aggregate=aggregate, warnings=warnings, notes=notes)


def _warnings(surrogate: Surrogate, inputs: Inputs, std: Array) -> list[str]:
    warnings: list[str] = []
    declared = np.array(inputs.names)[inputs._dependence.linked].tolist()
    dependent = declared or surrogate.dependent_
    if dependent:
        text = (
            f"{listed(dependent)} are correlated, but these indices treat all inputs as independent. "
            "Use Shapley effects, or analyze with the dependent inputs in one group."
        )
        warnings.append(Diagnostic(text, "correlation-left-out", inputs=dependent))
    constant = [name for name, own in zip(surrogate.outputs_, std, strict=True) if not own]
    if constant:
        text = f"The output does not vary in {listed(constant)}, so its indices are undefined there."
        warnings.append(Diagnostic(text, "constant-surrogate", outputs=constant))
    return warnings


def _shares(
    functions: Sequence[Any],
    mix: Array | None,
    inputs: Inputs,
    masks: Array,
    rng: np.random.Generator,
    *,
    is_orthonormal: bool,
) -> Shares:
    def sampled(parts: Sequence[Any], loadings: Array) -> Shares:
        return integrate(parts, loadings, inputs.independent(), masks, rng, tolerance=_TOLERANCE, work=_WORK)

    if mix is not None:
        return sampled(functions, mix)
    return join_shares(
        [
            chaos_shares(f, masks) if is_orthonormal and isinstance(f, Expansion) else sampled([f], np.ones((1, 1)))
            for f in functions
        ]
    )


def _interactions(closed: Array, half: Array, pairs: list[tuple[int, int]], g: int) -> Estimate:
    """The closed index of each pair, less those of its two members."""
    value = np.full((g, g, *closed.shape[1:]), np.nan)
    widths = value.copy()
    for k, (i, j) in enumerate(pairs, start=g):
        value[i, j] = value[j, i] = closed[k] - closed[i] - closed[j]
        widths[i, j] = widths[j, i] = np.sqrt(half[k] ** 2 + half[i] ** 2 + half[j] ** 2)
    return Estimate.around(value, widths)
