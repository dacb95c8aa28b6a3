"""Repeats of one setting: the seeds and replicate numbers that mark them, and the noise among them."""

import re
from collections.abc import Sequence

import numpy as np
from scipy import stats

from surrogates.compute.arguments import Array, listed
from surrogates.designs.rows import row_labels
from surrogates.diagnostics import Diagnostic

_NUMBER = r"( ?(id|no|nr|num|number|index|idx|value|#|\d+))?"
_SEED_NAME = re.compile(rf"((.* )?(random|rand|rng|rnd|i)? ?seed|random state|rng){_NUMBER}")
_REPLICATE_NAME = re.compile(rf"(rep|repl|replica|replicate|replication|repeat|repetition|reali[sz]ation){_NUMBER}")
_REPEATED = 0.7  # distinct settings for each row, below which a table is one of repeats
_RISK = 0.005  # of taking a replicate number for an input with an effect
_SMOOTH = 0.65  # von Neumann's ratio: 1 for noise, 0.5 along a line of three points, and less along a longer one
_MOST_CELLS = 1000  # of a field, enough to tell its typical noise
_ROUND_OFF = 1e-20  # of the variance


def words_of(name: str) -> str:
    """A name in lower case, with spaces where its words part: 'randomSeed' gives 'random seed'."""
    return " ".join(re.findall(r"[a-z]+|\d+|#", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def is_whole(column: Array) -> bool:
    return bool((column == column.round()).all())


def is_named_seed(name: str, column: Array) -> bool:
    """A seed rate or a seed's mass is a true input, so the name must end there and the values be whole."""
    words = words_of(name)
    is_named = _SEED_NAME.fullmatch(words) or _REPLICATE_NAME.fullmatch(words)
    return bool(is_named) and is_whole(column[np.isfinite(column)])


def unnamed_seeds(x: Array, y: Array, candidates: Array) -> Array:
    """The `candidates` that tell repeats apart by whole numbers on which the outputs depend only as noise does."""
    seeds = np.zeros(x.shape[1], dtype=bool)
    whole = [int(j) for j in np.flatnonzero(candidates) if is_whole(x[:, j])]
    arbitrary = [j for j in whole if _is_arbitrary(np.unique(x[:, j]))]
    counting = [j for j in whole if j not in arbitrary and _may_label_repeats(np.unique(x[:, j]))]
    for j in arbitrary:
        seeds[j] = _marks_repeats(x, y, j, [j], may_shift=True) or _marks_repeats(
            x, y, j, [*counting, j], may_shift=True
        )
    if row_labels(x[:, ~seeds]).max() + 1 > _REPEATED * len(x):
        ignored = np.flatnonzero(seeds).tolist()
        found = [j for j in counting if _marks_repeats(x, y, j, [*ignored, j], may_shift=False)]
        seeds[found] = len(found) == 1  # several are the inert inputs of a grid
    return seeds


def _is_arbitrary(levels: Array) -> bool:
    """Large numbers that nobody would choose as the levels of an input."""
    if len(levels) < 3 or np.abs(levels).max() < 100:
        return False
    gaps = np.diff(levels)
    return not _are_round(levels) and np.ptp(gaps) > 0.5 * gaps.mean()


def _may_label_repeats(levels: Array) -> bool:
    """Consecutive numbers, or odd-looking ones. A pair is a switch unless it is large."""
    if len(levels) < 3:
        return len(levels) == 2 and np.abs(levels).max() > 1000 and not _are_round(levels)
    return np.ptp(levels) == len(levels) - 1 or (np.abs(levels).max() > 20 and not _are_round(levels))


def _are_round(levels: Array) -> bool:
    large = levels[np.abs(levels) > 10]
    return bool((large % 5 == 0).all() or (large % 4 == 0).all())


def _marks_repeats(x: Array, y: Array, j: int, ignored: list[int], *, may_shift: bool) -> bool:
    """With common random numbers a seed `may_shift` all its runs alike; a counter that does so is an input."""
    settings = row_labels(np.delete(x, ignored, axis=1))
    count = settings.max() + 1
    if not 3 <= count <= _REPEATED * len(x):
        return False
    order = np.lexsort([x[:, j], settings])
    is_step = np.diff(settings[order]) == 0
    if np.mean(np.diff(x[order, j])[is_step] == 0) > 0.2:
        return False  # the column does not tell the repeats apart
    freedom = len(x) - count
    noisy = False
    for output in y.T:
        scatter = _within(stats.rankdata(output), settings)
        if not scatter.any():
            continue
        noisy = True
        # Von Neumann's (1941) ratio of successive differences is small where the output follows the column.
        ratio = np.square(np.diff(scatter[order])[is_step]).sum() / (2 * scatter @ scatter)
        by_chance = 1 - stats.norm.isf(_RISK / y.shape[1]) / np.sqrt(freedom)
        if ratio < (_SMOOTH if may_shift else max(by_chance, _SMOOTH)):
            return False
        if not may_shift and _main_effect_chance(scatter, row_labels(x[:, [j]]), freedom) < _RISK / y.shape[1]:
            return False
    return noisy


def _main_effect_chance(scatter: Array, levels: Array, freedom: int) -> float:
    """The F test of a two-way analysis of variance."""
    between = levels.max()
    if freedom <= between:
        return 1.0
    left = np.square(_within(scatter, levels)).sum() / (scatter @ scatter)
    return float(stats.beta.cdf(left, (freedom - between) / 2, between / 2))


def _within(values: Array, labels: Array) -> Array:
    return values - (np.bincount(labels, values) / np.bincount(labels))[labels]


def noise_shares(y: Array, settings: Array) -> Array:
    """For each output, the variance among repeats as a share of all its variance; NaN without repeats."""
    first = np.unique(settings, return_index=True)[1]
    freedom = len(y) - len(first)
    if freedom == 0:
        return np.full(y.shape[1], np.nan)
    span = np.ptp(y, axis=0)
    unit = (y - y[0]) / np.where(span > 0, span, 1)
    offsets = unit - unit[first[settings]]
    order = np.argsort(settings, kind="stable")
    sizes = np.bincount(settings)
    sums = np.add.reduceat(offsets[order], np.cumsum(sizes) - sizes)
    within = (np.square(offsets).sum(axis=0) - (1 / sizes) @ np.square(sums)) / freedom
    return np.clip(within / np.where(span > 0, unit.var(axis=0, ddof=1), np.inf), 0, 1)


def noise_notes(y: Array, settings: Array, outputs: Sequence[str]) -> list[Diagnostic]:
    """How much of the variance is scatter among repeats, where there is any."""
    noise = noise_shares(y[:, :: 1 + y.shape[1] // _MOST_CELLS], settings)
    noisy = np.flatnonzero(noise > _ROUND_OFF)
    if not len(noisy):
        return []
    shares = listed([f"{_percent(noise[j])} of the variance of {outputs[j]}" for j in noisy[:4]])
    if len(noisy) > 4 or len(noise) < len(outputs):
        shares = f"{_percent(np.median(noise[noisy]))} of the variance of a typical output"
    text = (
        f"The {len(settings):,} runs repeat {settings.max() + 1:,} settings. The scatter among the repeats is noise, "
        f"which no input explains: {shares}."
    )
    return [Diagnostic(text, "noise")]


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.1 else f"{100 * share:.2g}%"
