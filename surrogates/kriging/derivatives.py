"""The derivatives K′ of the runs' correlation matrix, reduced to the two things that Fisher scoring needs of them."""

from surrogates.compute.arguments import Array
from surrogates.compute.exponential import LOG2_E, half_power
from surrogates.compute.jit import lean_kernel
from surrogates.compute.simd import if_below, modulus
from surrogates.compute.strips import STRIP, filled, read, summed, write
from surrogates.kriging.covariance import Profile


@lean_kernel
def reduce_derivatives(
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
