"""Sobol indices of a full model, from a surrogate that bounds its own error."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import compress
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from indices.certified.bounded_sample import BoundedSample
from indices.certified.results import CertifiedIndices
from indices.results.sobol_indices import SobolIndices
from indices.sampling.checks import split_dependence
from indices.sampling.intervals import FEWEST_TRUSTED
from indices.variance.scheme import REPLICATES, WIDE, Scheme, closed_sets
from surrogates.compute.arguments import Array, Seed, as_generator, check_choice, check_count, check_width, listed
from surrogates.compute.threads import serial_blas
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import as_model, inputs_of
from surrogates.inputs.columns import varies
from surrogates.inputs.groups import Groups, resolve_groups
from surrogates.inputs.joint import Inputs, InputsLike
from surrogates.reduced.basis import ReducedBasis, candidate_bases

PILOT = 512  # base points: enough to judge a width, and cheap beside one full solve
_WORK_PER_RUN = 2000  # multiply-adds that drawing a point and certifying its output are worth
_MOST_REFUSALS = 8  # sizes without a bound; by then the cause is the problem, not the size
_WORTH_TRYING = 0.9  # another basis must be able to save a tenth of the cost

Trial: TypeAlias = tuple[BoundedSample, CertifiedIndices]
LEAST_SAMPLING_SHARE = 0.2  # of the width; past it, more points hardly narrow the interval
_CERTIFICATE_FILLS = 0.95  # of the width; past it, no affordable sample fits in the rest
_PROBES = 32  # base points at which each size of a basis is tried: their mean bound falls in step with the pilot's
_DEFAULT_POINTS = 2**14  # gives widths near 0.01 on a smooth model


# The sizes of a reduced basis and of the sample that reach a width at the least cost.
#
# Costs are counts of operations, not times, so that the choice is the same on every run and machine. A pilot sample for
# each size could cost more than the final one. So each size is tried at a few points only, and its certificates are
# forecast from the latest pilot: they widen in proportion to the error bound.


def widths(indices: SobolIndices) -> Array:
    parts = indices.first, indices.total, *(indices.closed or {}).values()
    return np.nan_to_num(np.concatenate([np.ravel(part.width) for part in parts]))


def excess(proven: Array, sampling: Array, width: float) -> float:
    """How many times too wide the `sampling` intervals are for what the certificates leave of `width`."""
    room = width - proven
    if proven.max() >= _CERTIFICATE_FILLS * width:
        room = np.maximum(room, LEAST_SAMPLING_SHARE * width)
    return float((sampling / room).max())


@dataclass(eq=False)
class _Candidate:
    basis: ReducedBasis
    offline: float
    cost_per_point: float
    level: float  # the mean bound at the few points, in standard deviations
    trial: Trial | None = None


class BasisChoice:
    """`level` gives a basis's mean bound at a few points, and `pilot` tries it on the pilot sample."""

    def __init__(
        self,
        level: Callable[[ReducedBasis], float],
        pilot: Callable[[ReducedBasis], Trial],
        scheme: Scheme,
        width: float,
    ) -> None:
        self._level = level
        self._pilot = pilot
        self._runs_per_point = len(scheme.from_b)
        # Widths shrink as 1/√n with random points, and on a smooth model about as 1/n with Sobol' points.
        self._power = 2 if scheme.method == "random" else 1
        self._width = width
        self._seen: list[_Candidate] = []
        self._refusals: list[ValueError] = []
        self._latest: tuple[float, CertifiedIndices] | None = None

    def cheapest(self, reduced: ReducedBasis) -> Trial:
        """Look at larger sizes until they must cost more. If none reaches the width, take the closest."""
        waiting = candidate_bases(reduced)
        while True:
            can_grow = len(self._refusals) < _MOST_REFUSALS and self._larger_may_pay()
            following = next(waiting, None) if can_grow else None
            if following is not None:
                self._look_at(*following)
                continue
            if not self._seen:
                raise self._refusals[-1]
            best = min(reversed(self._seen), key=self._score)
            if best.trial is not None:
                return best.trial
            self._try(best)

    def _look_at(self, basis: ReducedBasis, offline: float, online: float) -> None:
        try:
            level = self._level(basis)
        except ValueError as refusal:  # a very small basis may have no bound
            self._refusals.append(refusal)
            return
        self._seen.append(_Candidate(basis, offline, self._runs_per_point * (online + _WORK_PER_RUN), level))
        if self._latest is None and level < self._width:  # a certificate is wider than the bound
            self._try(self._seen[-1])

    def _try(self, candidate: _Candidate) -> None:
        try:
            candidate.trial = self._pilot(candidate.basis)
        except ValueError as refusal:
            self._refusals.append(refusal)
            self._seen.remove(candidate)
        else:
            self._latest = (candidate.level, candidate.trial[1])

    def _forecast(self, candidate: _Candidate) -> tuple[Array, Array]:
        """The widths of its certificates and of its sampling intervals, on the pilot."""
        if self._latest is None:
            return np.array([self._width + candidate.level]), np.zeros(1)
        level, result = self._latest if candidate.trial is None else (candidate.level, candidate.trial[1])
        ratio = candidate.level / level if 0 < level < np.inf else 1.0
        return ratio * widths(result.certificate), widths(result.sampling)

    def _cost(self, candidate: _Candidate, too_wide: float) -> float:
        return candidate.offline + PILOT * max(1.0, too_wide) ** self._power * candidate.cost_per_point

    def _score(self, candidate: _Candidate) -> tuple[float, float]:
        """How far its certificates overrun their share of the width, and then its cost."""
        proven, sampling = self._forecast(candidate)
        overrun = max(0.0, proven.max() - (1 - LEAST_SAMPLING_SHARE) * self._width)
        cost = self._cost(candidate, excess(proven, sampling, self._width))
        return overrun, cost if candidate.trial is None else _WORTH_TRYING * cost

    def _larger_may_pay(self) -> bool:
        if self._latest is None:
            return True
        overrun, cost = min(map(self._score, self._seen))
        unhindered = self._cost(self._seen[-1], widths(self._latest[1].sampling).max() / self._width)
        return overrun > 0 or unhindered < _WORTH_TRYING * cost


def reach_width(model: Any, inputs: Inputs, scheme: Scheme, width: float) -> CertifiedIndices:
    """Every run is kept as the sample grows."""
    source = scheme.base_points([1])
    drawn = source.next(PILOT)

    def pilot(candidate: Any) -> Trial:
        sample = BoundedSample(candidate, inputs, scheme, source)
        sample.extend(PILOT, drawn)
        return sample, sample.result()

    def level(basis: ReducedBasis) -> float:
        runs = scheme.runs(drawn[:_PROBES], inputs).reshape(_PROBES, -1, len(inputs))
        value, bound = as_model(basis, inputs, bounded=True).with_bound(runs[:, :2].reshape(-1, len(inputs)))
        spread = np.atleast_1d(value.std(axis=0))
        moving = varies(value.reshape(len(value), -1))
        return float(np.max(np.atleast_1d(bound.mean(axis=0))[moving] / spread[moving])) if moving.any() else 0.0

    if isinstance(model, ReducedBasis):
        with serial_blas():
            sample, result = BasisChoice(level, pilot, scheme, width).cheapest(model)
    else:
        sample, result = pilot(model)
    while sample.n < sample.most_points:
        too_wide = excess(widths(result.certificate), widths(result.sampling), width)
        if too_wide <= 1:
            break
        if scheme.method == "random":
            n = math.ceil(sample.n * min(1.05 * too_wide**2, 16))
        else:  # Sobol' points do best in powers of two
            n = sample.n * (4 if too_wide > 6 else 2)
        sample.extend(min(n, sample.most_points))
        result = sample.result()
    return result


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
