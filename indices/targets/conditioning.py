"""The output given each input: by a double loop on a model, or by classes of a given sample.

The double loop also makes an unconditional sample from the same draws. A class stands in for an input's single values.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from indices.sampling.intervals import REPLICATES
from indices.sampling.sampler import ModelSampler
from surrogates.compute.arguments import Array, check_count
from surrogates.designs.unit_cube import SobolPoints
from surrogates.diagnostics import Diagnostic

NODES = 16  # values of each input in a replicate; a judgement
_MOST_OUTPUTS = 200  # a limit on the work

Comparison = Callable[[Array], Array]


def inner_points(sampler: ModelSampler, n: int | None) -> int:
    """The size of each half of a conditional sample. By default it shrinks as inputs or outputs are added."""
    m = len(sampler.moving)
    if m > _MOST_OUTPUTS:
        raise ValueError(f"This method treats each output alone, and {m:,} are too many. Pass at most {_MOST_OUTPUTS}.")
    if n is not None:
        return check_count("n", n, minimum=128) // 2
    affordable = 1e8 / (REPLICATES * NODES * len(sampler.groups) * max(len(sampler.inputs), 4 * m))
    return int(2 ** np.clip(np.floor(np.log2(affordable)), 9, 11))


def conditional_means(sampler: ModelSampler, half: int, against: Callable[[Array], Comparison], label: str) -> Array:
    """The mean over each group's values of `against(unconditional)(conditional)`, with shape (replicates, k, g, m).

    Both samples have shape (2, half, m), as two independent halves, and a comparison gives k numbers an output.
    An input that has no effect and no partner leaves the two samples equal.
    """
    dependence = sampler.dependence
    d = len(sampler.inputs)

    # Replicates take their nodes in turn from one sequence. Together they then reach the tails, which rule these means,
    # and their spread overstates the error.
    outer = np.zeros((len(sampler.masks), REPLICATES * NODES, d))
    for nodes, known in zip(outer, sampler.masks, strict=True):
        own = dependence.among(np.flatnonzero(known).tolist())
        nodes[:, known] = own.joined(ndtri(SobolPoints(own.size, sampler.rng).next(len(nodes))))

    def replicate(task: tuple[np.random.Generator, Array]) -> Array:
        rng, own = task
        fresh = dependence.scores(np.vstack([SobolPoints(d, rng).next(half) for _ in range(2)]))
        compare = against(sampler.evaluate(fresh).reshape(2, half, -1))
        means = []
        for nodes, known in zip(own, sampler.masks, strict=True):
            total = np.zeros(1)
            weight = np.zeros(1)
            for node in nodes:
                y = sampler.evaluate(dependence.given(node[:, None], fresh, known, rng))
                working = np.isfinite(y).mean(axis=0)
                total = total + working * np.nan_to_num(compare(y.reshape(2, half, -1)))
                weight = weight + working
            means.append(total / np.maximum(weight, 1e-300))
        return np.stack(means, axis=1)

    tasks = list(zip(sampler.rng.spawn(REPLICATES), np.split(outer, REPLICATES, axis=1), strict=True))
    text = f"Estimated from {REPLICATES * NODES} values of each input, with {2 * half:,} conditional draws for each."
    sampler.notes.append(Diagnostic(text, "evaluations"))
    return sampler.each(replicate, tasks, label)


def class_labels(column: Array, count: int, categorical: bool = False) -> Array:
    """Labels 0, 1, … of about `count` classes of equal size. Equal values stay together; few levels stay apart."""
    levels, labels = np.unique(column, return_inverse=True)
    if categorical or len(levels) <= count:
        return labels
    return np.unique(((rankdata(column) - 0.5) * count / len(column)).astype(int), return_inverse=True)[1]


def halved_partitions(column: Array, count: int, depth: int, categorical: bool = False) -> list[Array]:
    """Classes, then classes twice as wide, and so on, unless each holds one level already.

    Classes blur what happens within them. The loss from doubling their width is a measure of that.
    """
    fine = class_labels(column, count, categorical)
    return [fine] * depth if fine.max() + 1 == len(np.unique(column)) else [fine >> k for k in range(depth)]


def refuse_groups(groups: object, instead: str) -> None:
    if groups:
        raise ValueError(
            f"A sample is too thin to be cut by several inputs at once, so it takes no groups. Use {instead} on the "
            "result of analyze."
        )
