"""Reach a given width at the least cost, by the choice of the basis size and of the sample size."""

import math
from typing import Any

import numpy as np

from indices.certified.basis_choice import PILOT, BasisChoice, Trial
from indices.certified.bounded_sample import BoundedSample
from indices.certified.results import CertifiedIndices
from indices.certified.widths import excess, widths
from indices.variance.scheme import Scheme
from indices.variance.streaming import base_points, runs_of
from surrogates.compute.threads import serial_blas
from surrogates.fitted.model import as_model
from surrogates.inputs.joint import Inputs
from surrogates.inputs.outputs import varies
from surrogates.reduced.basis import ReducedBasis

_PROBES = 32  # base points at which each size of a basis is tried: their mean bound falls in step with the pilot's


def reach_width(model: Any, inputs: Inputs, scheme: Scheme, width: float) -> CertifiedIndices:
    """Every run is kept as the sample grows."""
    source = base_points(scheme, [1])
    drawn = source.next(PILOT)

    def pilot(candidate: Any) -> Trial:
        sample = BoundedSample(candidate, inputs, scheme, source)
        sample.extend(PILOT, drawn)
        return sample, sample.result()

    def level(basis: ReducedBasis) -> float:
        runs = runs_of(drawn[:_PROBES], inputs, scheme).reshape(_PROBES, -1, len(inputs))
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
