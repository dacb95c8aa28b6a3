"""Sobol indices of a full model, from a surrogate that bounds its own error."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import compress

from numpy.typing import ArrayLike

from indices.certified.bounded_sample import BoundedSample
from indices.certified.planning import reach_width, widths
from indices.certified.results import CertifiedIndices
from indices.sampling.checks import split_dependence
from indices.sampling.intervals import FEWEST_TRUSTED
from indices.variance.scheme import REPLICATES, WIDE, Scheme, closed_sets
from surrogates.compute.arguments import Array, Seed, as_generator, check_choice, check_count, check_width, listed
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import inputs_of
from surrogates.inputs.groups import Groups, resolve_groups
from surrogates.inputs.joint import InputsLike
from surrogates.reduced.basis import ReducedBasis

_DEFAULT_POINTS = 2**14  # gives widths near 0.01 on a smooth model


def certified_sobol(
    model: ReducedBasis | Callable[[Array], tuple[ArrayLike, ArrayLike]],
    inputs: InputsLike | None = None,
    *,
    n: int | None = None,
    width: float | None = None,
    bounds: str = "certificate",
    method: str = "sobol",
    resamples: int = 300,
    groups: Groups | None = None,
    closed: Iterable[Iterable[str]] | None = None,
    confidence: float = 0.95,
    rng: Seed = None,
) -> CertifiedIndices:
    """Estimate Sobol indices by pick-freeze, with intervals that hold the surrogate's error as well as sampling's.

    The full model's estimate on the same points, as ``pick_freeze(full, estimator="janon")`` gives it with the same
    `n`, `method` and `rng`, is proven to lie in `certificate`. The sampling interval widens both its ends.

    Parameters
    ----------
    model : ReducedBasis or callable
        A function maps x of shape (n, d) to (value, bound), both of shape (n,) or (n, m).
    inputs : Inputs, optional
        By default the model's own.
    n : int, default 16384
        The number of base points, each of d + 2 evaluations.
    width : float, optional
        In place of `n`: the width that no interval should exceed. The sample size is chosen, and so is the size of a
        `ReducedBasis`, at the least cost. An unfitted basis is built only as far as that pays.
    bounds : {"certificate", "janon"}
        Janon's bounds with his bootstrap are the published baseline. They are wider, and no guarantee.
    method : {"sobol", "random"}
        How the points are drawn: scrambled Sobol' sequences, or independently.
    resamples : int
        For Janon's bootstrap.
    groups : mapping or list, optional
        Inputs to treat as one, as ``{"name": ["a", "b"]}``.
    closed : list of tuples of names, optional
        Sets whose closed indices are wanted too.
    confidence : float
        The level of the sampling intervals.
    rng : int or Generator, optional
        The seed of the points.

    Returns
    -------
    CertifiedIndices
        The indices with their whole intervals, and the certificate and the sampling interval apart.

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = {"a": "uniform(0, 1)", "b": "uniform(0, 1)"}
    >>> result = sb.certified_sobol(lambda x: (x[:, 0] + 2 * x[:, 1], 0.005), inputs, rng=0)
    >>> print(result.certificate.first[1])
    0.800 [0.792, 0.808]
    """
    inputs = inputs_of(model, inputs)
    check_choice("bounds", bounds, ("certificate", "janon"))
    check_choice("sampling method", method, ("sobol", "random"))
    members = resolve_groups(inputs.names, groups)
    seed = int(as_generator(rng).integers(2**63))
    sets = closed_sets(closed, members)
    scheme = Scheme(members, len(inputs), seed, confidence, method, "janon", resamples=resamples, closed=sets)
    sampled, warnings = split_dependence(inputs, members)
    if width is None:
        sample = BoundedSample(model, sampled, scheme, scheme.base_points([1]))
        sample.extend(check_count("n", _DEFAULT_POINTS if n is None else n, 2 * REPLICATES))
        result = sample.result(bounds)
    else:
        if n is not None:
            raise ValueError("Give either n or width, not both.")
        if bounds == "janon":
            raise ValueError("A target width needs the default certificate. With bounds='janon', give n.")
        result = reach_width(model, sampled, scheme, check_width(width))
    result.warnings[:0] = warnings
    _add_diagnostics(result, bounds, width)
    return result


def _add_diagnostics(result: CertifiedIndices, bounds: str, width: float | None) -> None:
    basis = f" of a basis of {result.size} mode{'s' * (result.size > 1)}" if result.size else ""
    text = (
        f"{result.runs:,} runs{basis} on {result.n:,} base points. The error bound averages "
        f"{100 * result.relative_bound:.2g}% of the output's standard deviation."
    )
    result.notes.append(Diagnostic(text, "certified-sample"))
    if bounds == "janon":
        text = "These are Janon's bounds and bootstrap, which are no guarantee; the default bounds are."
        result.notes.append(Diagnostic(text, "janon-bounds"))
    widest = widths(result).max()
    proven = widths(result.certificate).max()
    if widest > (width or WIDE):
        if proven < widest / 2:
            remedy = "Raise n." if width is None else "No more runs fit in memory."
        elif result.size:
            remedy = "Most of that is the error bound: fit a larger basis."
        else:
            remedy = "Most of that is the error bound: use a more accurate surrogate."
        target = "" if width is None else f", above the target of {width:g}"
        by_output = widths(result).reshape(-1, len(result.outputs)).max(axis=0)
        wide = list(compress(result.outputs, by_output > (width or WIDE)))
        where = "" if len(wide) == len(result.outputs) else f" for {listed(wide, 6)}"
        text = f"Intervals are up to {widest:.2g} wide{where}{target}. {remedy}"
        result.warnings.append(Diagnostic(text, "wide-intervals", outputs=wide if where else ()))
    if result.n < FEWEST_TRUSTED:
        text = f"With under {FEWEST_TRUSTED} base points, the sampling intervals may be too narrow. Raise n."
        result.warnings.append(Diagnostic(text, "small-sample"))
