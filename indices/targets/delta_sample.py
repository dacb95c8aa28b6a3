"""Borgonovo's delta and the Kullback–Leibler index from a given sample.

Both come from the table that counts runs by class of an input and bin of the output.
"""

from __future__ import annotations

import numpy as np
from scipy import stats

from indices.display.estimate import Estimate
from indices.sampling.given_runs import FEWEST_RUNS, given_runs, sample_remarks
from indices.sampling.intervals import as_share, normal_factor
from indices.targets.conditioning import class_labels, halved_partitions, refuse_groups
from indices.targets.delta import DeltaIndices
from indices.targets.separation import between, rises_by_row, shares
from surrogates.compute.arguments import Array, Seed, as_generator, check_confidence, listed
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.columns import OutputsLike, PointsLike
from surrogates.inputs.groups import Groups
from surrogates.inputs.joint import InputsLike
from surrogates.runs.markers import FailedValues

_BINS = 256  # of the output; a judgement
_SHUFFLES = 100  # they give the spread of chance to 7%
_ENOUGH_RUNS = 500  # fewer give at most a dozen classes
_FOLDS = 8  # a judgement
_GRIDS = 4
_NOISE = 1.2  # chance moves the curve of k runs through about 1.2/√k
_UNRESOLVED = 0.4  # nats: where an input fixes the output, each halving of the classes reveals ln 2


def delta_from_runs(
    x: PointsLike,
    y: OutputsLike,
    inputs: InputsLike | None = None,
    *,
    groups: Groups | None = None,
    failed: FailedValues = None,
    confidence: float = 0.95,
    rng: Seed = None,
) -> DeltaIndices:
    """Borgonovo's delta and the Kullback–Leibler index from a sample alone, with a noise floor.

    Each input is cut into classes. The floor is what shuffled outputs reach; an input under it is named in the notes.

    Parameters
    ----------
    x : array_like or DataFrame, shape (n, d)
        A random sample of the inputs, which may depend on each other.
    y : array_like, shape (n,) or (n, m)
        The outputs, with NaN for a failed run.
    inputs : Inputs, optional
        Only names the columns and tells which are categories.
    groups : None
        Refused: use `delta` on a surrogate.
    failed : float or sequence of float, optional
        Values of `y` that mark a failed run, such as -1.
    confidence : float
        The level of the intervals.
    rng : int or Generator, optional
        A seed repeats the result.

    Returns
    -------
    DeltaIndices
        With `delta` and `kullback_leibler`.

    Examples
    --------
    >>> import sobolith as sb
    >>> import numpy as np
    >>> x = np.random.default_rng(0).random((200, 3))
    >>> result = sb.delta_from_runs(x, x @ [1, 2, 0], rng=0)
    >>> (result.delta.value > result.noise_floor).tolist()
    [True, True, False]
    """
    refuse_groups(groups, "delta")
    confidence = check_confidence(confidence)
    runs, observed = given_runs(x, y, inputs, failed, fewest=FEWEST_RUNS)
    generator = as_generator(rng)
    n, d = runs.x.shape
    m = len(observed.names)
    # Classes and the runs in each both grow with n. A multiple of four can be halved twice.
    count = 4 * int(np.clip(round(n**0.4 / 4), 1, 64))
    quantile = normal_factor(confidence)
    beyond_chance = stats.t.isf((1 - confidence) / (2 * _GRIDS * d), _SHUFFLES - 1)
    distances = np.zeros((4, d, m))
    informations = np.zeros((3, d, m))
    partitions = [[class_labels(y, _BINS), *halved_partitions(y, count, 3)] for y in runs.y.T]
    chance: dict[tuple[bytes, ...], tuple[Array, Array]] = {}
    for j in np.flatnonzero(np.ptp(runs.x, axis=0) > 0):
        # Runs go to the folds in turn along the input, so that each fold spans every class.
        folds = np.argsort(np.lexsort(np.stack([generator.random(n), runs.x[:, j]]))) % _FOLDS
        classes = halved_partitions(runs.x[:, j], count, 3, runs.categorical[j])
        for k in np.flatnonzero(observed.moving):
            # Shuffled outputs depend only on the sizes of the classes, which most inputs have in common.
            bins = partitions[k]
            key = tuple(np.bincount(labels).tobytes() for labels in (*classes, *bins))
            if key not in chance:
                chance[key] = _shuffled(classes, folds, bins, generator)
            deltas, shared = chance[key]
            # A delta is below its overstated form, so a limit on either is a floor.
            floors = (deltas.mean(axis=0) + beyond_chance * deltas.std(axis=0, ddof=1)).min(axis=0)
            distances[:, j, k] = _delta_interval(classes, folds, bins, floors, quantile)
            informations[:, j, k] = _information_interval(classes, bins[1:], shared, quantile)
    floors = distances[3]

    text = f"The noise floor, a delta that chance alone can give, is {floors[floors > 0].min(initial=1):.3f} or more."
    under = np.array(runs.inputs.names)[(distances[0] <= floors).all(axis=1)].tolist()
    if under:
        text += f" Not distinguishable from zero: {listed(under)}."
    observed.notes.append(Diagnostic(text, "noise-floor", inputs=under))
    if n < _ENOUGH_RUNS:
        text = f"{n} runs show only coarse changes of a density. Use delta on the result of analyze."
        observed.warnings.append(Diagnostic(text, "small-sample"))
    return DeltaIndices(
        delta=observed.where_moving(as_share(Estimate(*distances[:3]))),
        kullback_leibler=observed.where_moving(Estimate(*informations)),
        noise_floor=observed.where_moving(Estimate.exact(floors)).value,
        names=runs.inputs.names,
        confidence=confidence,
        **sample_remarks(runs, observed),
    )


def _shuffled(classes: list[Array], folds: Array, bins: list[Array], rng: np.random.Generator) -> tuple[Array, Array]:
    """Delta and its overstated form on each grid, and the information, for outputs unrelated to the input."""
    deltas = np.empty((_SHUFFLES, 2, _GRIDS))
    shared = np.empty(_SHUFFLES)
    for k in range(_SHUFFLES):
        rows = rng.permutation(len(folds))
        mixed = [labels[rows] for labels in bins]
        over, under = brackets(classes, folds, mixed)
        deltas[k] = (between(over, under), over)
        shared[k] = information(classes[0], mixed[1])
    return deltas, shared


def _table(rows: Array, columns: Array, height: int) -> Array:
    width = columns.max() + 1
    return np.bincount(rows * width + columns, minlength=height * width).reshape(height, width)


def _bracket(classes: Array, folds: Array, bins: Array, noise: float = _NOISE) -> tuple[float, float]:
    """Delta overstated by all runs together, and understated by each fold on the rises that the others choose."""
    held = _table(classes * _FOLDS + folds, bins, (classes.max() + 1) * _FOLDS).reshape(-1, _FOLDS, bins.max() + 1)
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


def _delta_interval(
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


def _information_interval(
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
