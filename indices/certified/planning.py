"""Reach a given width at the least cost, by the choice of the basis size and of the sample size."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from indices.certified.bounded_sample import BoundedSample
from indices.certified.results import CertifiedIndices
from indices.results.sobol_indices import SobolIndices
from indices.variance.scheme import Scheme
from indices.variance.streaming import base_points
from surrogates.compute.arguments import Array
from surrogates.compute.threads import serial_blas
from surrogates.inputs.joint import Inputs
from surrogates.reduced.basis import ReducedBasis, candidate_bases

_PILOT = 512  # base points: enough to judge a width, and cheap beside one full solve
_LEAST_SAMPLING_SHARE = 0.2  # of the width; past it, more points hardly narrow the interval
_WORK_PER_RUN = 2000  # multiply-adds that drawing a point and certifying its output are worth
_MOST_REFUSALS = 8  # sizes without a bound; by then the cause is the problem, not the size
_CERTIFICATE_FILLS = 0.95  # of the width; past it, no affordable sample fits in the rest
_WORTH_TRYING = 0.9  # a larger basis must be able to save a tenth of the cost

Trial: TypeAlias = tuple[BoundedSample, CertifiedIndices]


def widths(indices: SobolIndices) -> Array:
    parts = indices.first, indices.total, *(indices.closed or {}).values()
    return np.nan_to_num(np.concatenate([np.ravel(part.width) for part in parts]))


def _excess(result: CertifiedIndices, width: float) -> float:
    """How many times too wide the sampling intervals are for what the certificates leave of `width`."""
    proven = widths(result.certificate)
    room = width - proven
    if proven.max() >= _CERTIFICATE_FILLS * width:
        room = np.maximum(room, _LEAST_SAMPLING_SHARE * width)
    return float((widths(result.sampling) / room).max())


def _cheapest_basis(reduced: ReducedBasis, pilot: Callable[[Any], Trial], scheme: Scheme, width: float) -> Trial:
    """Try each size on the pilot, until a larger one must cost more. Failing that, the one that comes closest.

    Costs are counts of operations, not times, so that the choice is the same on every run and machine.
    """
    # Widths shrink as 1/√n with random points, and on a smooth model about as 1/n with Sobol' points.
    power = 2 if scheme.method == "random" else 1
    best = None
    least = (np.inf, np.inf)
    refusals = []
    for basis, offline, online in candidate_bases(reduced):
        cost_per_point = len(scheme.from_b) * (online + _WORK_PER_RUN)
        try:
            sample, result = pilot(basis)
        except ValueError as refusal:  # a very small basis may have no bound, or no variance
            refusals.append(refusal)
            if len(refusals) == _MOST_REFUSALS:
                break
            continue
        n = _PILOT * max(1.0, _excess(result, width)) ** power
        shortfall = max(0.0, widths(result.certificate).max() - (1 - _LEAST_SAMPLING_SHARE) * width)
        score = (shortfall, offline + n * cost_per_point)
        if score <= least:
            best = (sample, result)
            least = score
        unhindered = max(1.0, widths(result.sampling).max() / width) ** power
        if least[0] == 0 and offline + _PILOT * unhindered * cost_per_point > _WORTH_TRYING * least[1]:
            break
    if best is None:
        raise refusals[-1]
    return best


def reach_width(model: Any, inputs: Inputs, scheme: Scheme, width: float) -> CertifiedIndices:
    """Every run is kept as the sample grows."""
    source = base_points(scheme, [1])
    drawn = source.next(_PILOT)

    def pilot(candidate: Any) -> Trial:
        sample = BoundedSample(candidate, inputs, scheme, source)
        sample.extend(_PILOT, drawn)
        return sample, sample.result()

    if isinstance(model, ReducedBasis):
        with serial_blas():
            sample, result = _cheapest_basis(model, pilot, scheme, width)
    else:
        sample, result = pilot(model)
    excess = _excess(result, width)
    while excess > 1:
        if scheme.method == "random":
            n = math.ceil(sample.n * min(1.05 * excess**2, 16))
        else:  # Sobol' points do best in powers of two
            n = sample.n * (4 if excess > 6 else 2)
        if sample.n == sample.most_points:
            break
        sample.extend(min(n, sample.most_points))
        result = sample.result()
        excess = _excess(result, width)
    return result
