"""Where trial hyperparameters place the runs, and how fast each hyperparameter moves them."""

import math

from surrogates.compute.arguments import Array
from surrogates.compute.jit import lean_kernel
from surrogates.fitted.warp import FLAT


@lean_kernel
def place_runs(
    values: Array,
    inside: Array,
    spans: Array,
    affine: Array,
    gaps: Array,
    points: Array,
    runs: Array,
    rates: Array,
    caps: Array,
    weights: Array,
) -> float:
    """Fill the last five arrays from `values`, all the hyperparameters. The twin of `Geometry.place`.

    `inside` holds each input's coordinate as a share of its span, and last the output, which is warped in the same way
    and fills the last row of `points` and of `rates`. `affine` holds the terms of a ridge's argument, if there is one.
    Returns the mean log slope of the output's warp.
    """
    n, d = runs.shape
    inputs = len(inside) - 1
    for j in range(d):
        caps[j] = gaps[j] * math.exp(-values[j])
        if len(weights):
            weights[j] = 1 / (1 + math.exp(-values[d + j]))
    log_slope = 0.0
    for j in range(inputs + 1):
        is_output = j == inputs
        theta = values[-2] if is_output else values[2 * d + j]
        scale = 1.0 if is_output else spans[j] * math.exp(-values[j])
        row = -1 if is_output else j
        gain = math.expm1(theta)
        for i in range(n):
            u = inside[j, i]
            if -FLAT < theta < FLAT:
                warped = u
                rate = u * (1 - u) / 2
            else:
                warped = math.log1p(gain * u) / theta
                rate = ((gain + 1) * u / (1 + gain * u) - warped) / theta
                log_slope += math.log(gain / theta) - theta * warped if is_output else 0.0
            points[row, i] = scale * warped
            rates[row, i] = scale * rate
    reach = math.exp(-values[d - 1])
    for i in range(n):
        if len(affine):
            argument = 0.0
            for k in range(len(affine)):
                argument += values[2 * d + inputs + k] * affine[k, i]
            across = math.tanh(argument)
            points[inputs, i] = reach * across
            for k in range(len(affine)):
                rates[inputs + k, i] = reach * (1 - across * across) * affine[k, i]
        for j in range(d):
            runs[i, j] = points[j, i]
    return log_slope / n
