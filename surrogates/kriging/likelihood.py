"""The posterior of a kriging model's hyperparameters: the restricted likelihood with weak priors, and its slopes."""

import math

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.exponential import LOG2_E, half_power
from surrogates.compute.jit import lean_kernel
from surrogates.compute.simd import if_below, modulus
from surrogates.compute.strips import STRIP, filled, padded, padded_width, read, summed, write
from surrogates.fitted.coordinates import in_coordinates
from surrogates.fitted.warp import FLAT, warp_limits
from surrogates.kriging.covariance import PROFILES, Profile, correlate_runs, slope_profile
from surrogates.kriging.geometry import CATEGORY_GAP, LARGEST_EXPONENT, is_level, warp_frame
from surrogates.kriging.hyperparameters import Hyperparameters
from surrogates.kriging.profiling import add_information, profiled_cost, residual_precision
from surrogates.kriging.ridge import ridge_prior


class Likelihood:
    """Minus the log posterior. Its arrays are reused, so that a call is a few kernels and hardly holds the GIL.

    `unit` holds the outputs mapped onto [0, 1], and `trend` the values of the trend's terms at the runs.
    """

    def __init__(self, layout: Hyperparameters, x: Array, unit: Array, trend: Array) -> None:
        self.layout = layout
        n, inputs = x.shape
        ridge = layout.structure.ridge
        d = inputs + ridge
        width = padded_width(n)
        t = in_coordinates(layout.axes, x)
        levels = is_level(layout.axes)
        self.low, self.span = warp_frame(layout.axes, t)
        self._source = (
            np.vstack([(t - np.where(layout.power_units[:, None], 0.0, self.low)) / self.span, unit]),
            np.append(layout.power_units * self.span[:, 0], 0.0),
            self.span[:, 0] * np.where(levels, CATEGORY_GAP, 1.0),
            np.vstack([t, np.ones(n)])[: (inputs + 1) * ridge],
            np.append(np.where(levels, CATEGORY_GAP, np.inf), [np.inf] * ridge),
        )
        self.lowest = layout.lowest.copy()
        self.highest = layout.highest.copy()
        is_output_warp = layout.free == layout.size - 2
        self.lowest[is_output_warp], self.highest[is_output_warp] = warp_limits(unit)
        self._limit_powers(t)
        self._values = layout.expand(layout.mean)
        self._unit_mean = float(unit.mean())
        self._trend = padded(trend.T)
        self._freedom = n - trend.shape[1]
        self._points = np.zeros((d + 1, width))
        self._runs = np.empty((n, d))
        self._rates = np.zeros((layout.size - 2 * d - 1, width))
        self._form = np.empty(d), np.empty(d * layout.structure.product), PROFILES[layout.structure.kernel]
        self._matrix, self._factor, self._precision = np.zeros((3, n, width))
        self._basis = np.zeros((len(self._trend) + 1, width))
        self._traces = np.zeros(layout.size)
        self._whitened = np.zeros((len(layout.free), width))
        self._norm = 0.0

    def _limit_powers(self, t: Array) -> None:
        """Keep the runs where `box_cox` has not levelled off."""
        layout = self.layout
        largest = np.zeros(layout.size)
        largest[layout.warps] = layout.power_units * np.abs(t).max(axis=1) / LARGEST_EXPONENT
        with np.errstate(divide="ignore"):
            limits = 1 / largest[layout.free]
        self.lowest = np.maximum(self.lowest, -limits)
        self.highest = np.minimum(self.highest, limits)

    def cost(self, vector: Array) -> float:
        layout = self.layout
        self._values[layout.free] = vector
        caps, weights, _ = self._form
        log_slope = place_runs(self._values, *self._source, self._points, self._runs, self._rates, caps, weights)
        correlate_runs(self._points, self._runs, *self._form, self._matrix)
        self._basis[:-1] = self._trend
        self._basis[-1] = self._points[-1]
        cost, self._norm = profiled_cost(self._matrix, math.exp(self._values[-1]), self._factor, self._basis)
        # The priors start the gradient and the information, to which `derivatives` adds the likelihood's.
        excess = vector - layout.mean
        self._prior = layout.precision @ excess, layout.precision.copy()
        cost += 0.5 * float(excess @ self._prior[0])
        if layout.structure.ridge:
            last = layout.lengths.stop - 1
            across = self._points[last, : len(self._runs)]
            rates = self._rates[layout.free[layout.ridge_entries] - layout.warps.start]
            cost += ridge_prior(vector, layout.ridge_entries, last, across, across.argsort(), rates, *self._prior)
        return cost - self._freedom * log_slope

    def derivatives(self) -> tuple[Array, Array]:
        """The gradient and the lower triangle of the information where `cost` was last called. Call it once there."""
        caps, weights, profile = self._form
        if not len(weights):
            correlate_runs(self._points, self._runs, caps, weights, slope_profile(profile), self._matrix)
        directions = self._basis.copy()
        residual_precision(self._factor, directions, self._matrix, self._precision)
        alpha = directions[-1:]
        traces = self._traces
        products = np.zeros((len(traces), alpha.shape[1]))
        placed = self._points[:-1], self._rates[:-1]
        _reduce_derivatives(*placed, *self._form, self._matrix, self._precision, alpha, traces, products)
        nugget = math.exp(self._values[-1])
        traces[-1] = 0.5 * nugget * self._precision.trace()
        products[-1] = nugget * alpha
        # Moving the outputs at the rate z′ changes the cost as K′α = −2z′/σ would.
        products[-2] = self._rates[-1] * (-2 * math.sqrt(self._freedom) / self._norm)
        traces[-2] = -self._freedom * self._log_slope_rate()
        whitening = self._factor, self._basis, self._whitened
        add_information(self.layout.free, traces, products, alpha, *whitening, *self._prior)
        return self._prior

    def _log_slope_rate(self) -> float:
        """The derivative in θ of the mean log slope of the output's warp, log((e^θ − 1)/θ) − θ·mean(z)."""
        theta = self._values[-2]
        if abs(theta) < FLAT:
            return 0.5 - self._unit_mean
        moved = (self._points[-1] + theta * self._rates[-1]).sum() / len(self._runs)
        return float(1 + 1 / math.expm1(theta) - 1 / theta - moved)


@lean_kernel
def place_runs(
    values: Array,
    inside: Array,
    power_units: Array,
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
    and fills the last row of `points` and of `rates`. An input with one of `power_units` is measured from its centre,
    and goes through `box_cox`. `affine` holds the terms of a ridge's argument, if there is one.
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
        power = theta * power_units[j]
        for i in range(n):
            u = inside[j, i]
            if power_units[j] and -FLAT < power < FLAT:
                warped = u
                rate = power_units[j] * u * u / 2
            elif power_units[j]:
                warped = math.expm1(power * u) / power
                rate = (u * (1 + power * warped) - warped) / theta
            elif -FLAT < theta < FLAT:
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


@lean_kernel
def _reduce_derivatives(
    points: Array,
    rates: Array,
    caps: Array,
    weights: Array,
    profile: Profile,
    common: Array,
    precision: Array,
    alpha: Array,
    traces: Array,
    products: Array,
) -> None:
    """Write ½·tr(precision·K′) into `traces`, and add K′·alpha to the rows of `products`.

    With d coordinates, entry j is for a log length and entry d + j for a logit weight. Entry 2d + j is for a parameter
    that moves the runs at `rates[j]` along coordinate j, or along the last one if j is beyond it. `common` is the
    factor that all derivatives share, and is overwritten: K for the product form, and k′(r)/(r·k″(0)) for the radial
    one. It is zero from the diagonal to the end of its strip. All matrices are padded, and `alpha` is one row.
    """
    p0, p1, p2, p3, p4, p5 = profile
    p2 *= LOG2_E
    p3 *= LOG2_E
    d = len(points)
    for j in range(len(rates)):
        w = weights[j] if j < len(weights) else 1.0
        length_trace = weight_trace = move_trace = filled(0.0)
        for i in range(len(common)):
            length_row = weight_row = move_row = filled(0.0)
            own_alpha = alpha[0, i]
            for m in range(0, i, STRIP):
                shared = read(common, i, m)
                pull = read(precision, i, m)
                other_alpha = read(alpha, 0, m)
                if j < d:
                    gap = points[j, i] - read(points, j, m)
                    r = modulus(gap)
                    r = if_below(caps[j], r, caps[j], r)
                    if len(weights):
                        e = half_power(r * (p2 + p3 * r))
                        drop = (w + r * (w * p0 + w * p1 * r)) * e - w
                        shared /= 1.0 + drop
                        by_weight = shared * drop
                        weight_trace += pull * by_weight
                        weight_row += other_alpha * by_weight
                        write(products, d + j, m, read(products, d + j, m) + (1 - w) * own_alpha * by_weight)
                        shared *= (w * p4 + w * p5 * r) * e
                    else:
                        shared *= p4
                    by_length = shared * (r * r)
                    length_trace += pull * by_length
                    length_row += other_alpha * by_length
                    write(products, j, m, read(products, j, m) + own_alpha * by_length)
                    shared *= gap
                    if j == d - 1:
                        write(common, i, m, shared)
                by_move = shared * (read(rates, j, m) - rates[j, i])
                move_trace += pull * by_move
                move_row += other_alpha * by_move
                write(products, 2 * d + j, m, read(products, 2 * d + j, m) + own_alpha * by_move)
            products[2 * d + j, i] += summed(move_row)
            if j < d:
                products[j, i] += summed(length_row)
                products[d + j, i] += (1 - w) * summed(weight_row)
        traces[2 * d + j] = summed(move_trace)
        if j < d:
            traces[j] = summed(length_trace)
            traces[d + j] = (1 - w) * summed(weight_trace)
