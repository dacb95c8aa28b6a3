"""Delta and mutual information from the table that counts runs by class of an input and bin of the output."""

import numpy as np

from indices.targets.separation import between, rises_by_row, shares
from surrogates.compute.arguments import Array

FOLDS = 8  # a judgement
GRIDS = 4
_NOISE = 1.2  # chance moves the curve of k runs through about 1.2/√k
_UNRESOLVED = 0.4  # nats: where an input fixes the output, each halving of the classes reveals ln 2


def _table(rows: Array, columns: Array, height: int) -> Array:
    width = columns.max() + 1
    return np.bincount(rows * width + columns, minlength=height * width).reshape(height, width)


def _bracket(classes: Array, folds: Array, bins: Array, noise: float = _NOISE) -> tuple[float, float]:
    """Delta overstated by all runs together, and understated by each fold on the rises that the others choose."""
    held = _table(classes * FOLDS + folds, bins, (classes.max() + 1) * FOLDS).reshape(-1, FOLDS, bins.max() + 1)
    whole = held.sum(axis=1, keepdims=True)

    def gain(chosen_on: Array, measured_on: Array) -> float:
        curves = [np.cumsum(shares(counts) - shares(counts.sum(axis=0)), axis=2) for counts in (chosen_on, measured_on)]
        least = noise / np.sqrt(np.maximum(chosen_on.sum(axis=2), 1))
        gains = rises_by_row(*(curve.reshape(least.size, -1) for curve in curves), least.ravel())[1]
        return float(np.sum(gains * measured_on.sum(axis=2).ravel()) / len(bins))

    return gain(whole, whole), gain(whole - held, held)


def brackets(classes: list[Array], folds: Array, bins: list[Array]) -> Array:
    """Shape (2, GRIDS), from three ever wider partitions of the input, and of the output its narrowest bins and three.

    A fine grid suits a strong input and a coarse one a weak input. Each runs low where it does not suit.
    """
    grids = (classes[0], bins[0]), (classes[1], bins[0]), (classes[1], bins[2]), (classes[2], bins[3])
    return np.transpose([_bracket(rows, folds, columns) for rows, columns in grids])


def delta_interval(
    classes: list[Array], folds: Array, bins: list[Array], floors: Array, quantile: float
) -> tuple[float, float, float, float]:
    """The value, its ends and its floor, on the grid that finds most among those that clear their own floor."""
    over, under = brackets(classes, folds, bins)
    values = between(over, under)
    margin = quantile * 0.5 / np.sqrt(len(folds))  # a share of n runs has a standard error of at most 0.5/√n
    # Classes hide about what doubling them loses. Rises under the noise hide a part too, so count smaller ones.
    high = _bracket(classes[0], folds, bins[0], _NOISE / 2)[0] + max(values[0] - values[1], 0) + margin
    if (values <= floors).all():
        # With nothing to find, only `under` is free of bias.
        return np.clip(under.mean(), 0, floors.min()), 0, high, floors.min()
    best = np.where(values > floors, values, -1).argmax()
    return values[best], under[best] - margin, max(high, values[best]), floors[best]


def _log_ratios(classes: Array, bins: Array) -> tuple[Array, Array]:
    """The share of the runs in each occupied cell, and the logarithm of its ratio to that under independence."""
    joint = _table(classes, bins, classes.max() + 1) / len(bins)
    return joint[joint > 0], np.log((joint / np.outer(joint.sum(axis=1), joint.sum(axis=0)))[joint > 0])


def information(classes: Array, bins: Array) -> float:
    return float(np.sum(np.multiply(*_log_ratios(classes, bins))))


def _less_noise(classes: Array, bins: Array) -> float:
    """With Miller and Madow's correction."""
    freedom = len(_log_ratios(classes, bins)[0]) - classes.max() - bins.max() - 1
    return information(classes, bins) - max(freedom, 0) / (2 * len(bins))


def information_interval(
    classes: list[Array], bins: list[Array], by_chance: Array, quantile: float
) -> tuple[float, float, float]:
    """Noise adds at most what it gives shuffled outputs, `by_chance`. Classes hide a part, which may be infinite."""
    weights, logs = _log_ratios(classes[0], bins[0])
    found = information(classes[0], bins[0])
    margin = quantile * np.sqrt(np.sum(weights * np.square(logs - found)) / len(bins[0]) + by_chance.var())
    low = max(found - by_chance.mean() - margin, 0)
    value = max(_less_noise(classes[0], bins[0]) if low else found - by_chance.mean(), 0)
    hidden = max(value - _less_noise(classes[1], bins[1]), 0)
    return value, min(low, value), np.inf if hidden > _UNRESOLVED else value + margin + 3 * hidden
