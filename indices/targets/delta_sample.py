"""Borgonovo's delta and the Kullback–Leibler index from a given sample."""

from __future__ import annotations

import numpy as np
from scipy import stats

from indices.display.estimate import Estimate
from indices.sampling.factors import normal_factor
from indices.sampling.given_runs import FEWEST_RUNS, given_runs, sample_remarks
from indices.sampling.replicates import as_share
from indices.targets.class_measures import FOLDS, GRIDS, brackets, delta_interval, information, information_interval
from indices.targets.classes import class_labels, halved_partitions, refuse_groups
from indices.targets.delta import DeltaIndices
from indices.targets.separation import between
from surrogates.compute.arguments import Array, Seed, as_generator, check_confidence, listed
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.aliases import OutputsLike, PointsLike
from surrogates.inputs.groups import Groups
from surrogates.inputs.joint import InputsLike
from surrogates.runs.markers import FailedValues

_BINS = 256  # of the output; a judgement
_SHUFFLES = 100  # they give the spread of chance to 7%
_ENOUGH_RUNS = 500  # fewer give at most a dozen classes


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
    beyond_chance = stats.t.isf((1 - confidence) / (2 * GRIDS * d), _SHUFFLES - 1)
    distances = np.zeros((4, d, m))
    informations = np.zeros((3, d, m))
    partitions = [[class_labels(y, _BINS), *halved_partitions(y, count, 3)] for y in runs.y.T]
    chance: dict[tuple[bytes, ...], tuple[Array, Array]] = {}
    for j in np.flatnonzero(np.ptp(runs.x, axis=0) > 0):
        # Runs go to the folds in turn along the input, so that each fold spans every class.
        folds = np.argsort(np.lexsort(np.stack([generator.random(n), runs.x[:, j]]))) % FOLDS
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
            distances[:, j, k] = delta_interval(classes, folds, bins, floors, quantile)
            informations[:, j, k] = information_interval(classes, bins[1:], shared, quantile)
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
    deltas = np.empty((_SHUFFLES, 2, GRIDS))
    shared = np.empty(_SHUFFLES)
    for k in range(_SHUFFLES):
        rows = rng.permutation(len(folds))
        mixed = [labels[rows] for labels in bins]
        over, under = brackets(classes, folds, mixed)
        deltas[k] = (between(over, under), over)
        shared[k] = information(classes[0], mixed[1])
    return deltas, shared
