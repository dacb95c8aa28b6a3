"""What the sampling methods check before they trust their runs."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import chdtrc, ndtri
from scipy.stats import rankdata

from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.columns import varies
from surrogates.inputs.groups import group_masks
from surrogates.inputs.joint import Inputs

MOST_ROWS_TESTED = 4096  # enough to show any fault that matters, and quick to rank
_MOST_COLUMNS_TESTED = 24  # likewise
_FALSE_ALARMS = 0.005  # how often a test may raise an alarm on a sound sample
_HEAVY_KURTOSIS = 20  # a lognormal output reaches it at σ = 0.7
_FEWEST_CARRIERS = 50  # runs that hold the variance; they give it to within a third


def complete_rows(values: Array) -> Array:
    return np.asarray(np.isfinite(values).all(axis=1))


def rank_scores(values: Array) -> Array:
    """Two standardised scores of each column, shape (2, n, k): how high a value ranks, and how far from the middle."""
    ranks = rankdata(values, axis=0) - (len(values) + 1) / 2
    scores = np.stack([ranks, np.abs(ranks)])
    scores -= scores.mean(axis=1, keepdims=True)
    spread = scores.std(axis=1, keepdims=True)
    return scores / np.where(spread > 1e-9, spread, np.inf)


def chance_limit(tests: int, risk: float = 1e-3) -> float:
    """The size that the largest of so many standard normal scores exceeds only with probability `risk`."""
    return float(-ndtri(risk / (2 * tests)))


def moving_outputs(y: Array, names: Sequence[str]) -> tuple[Array, list[Diagnostic]]:
    """Which columns of `y` vary, and a warning about the rest. With none, there is nothing to analyse."""
    usable = np.isfinite(y)
    if usable.all():
        moving = varies(y)
    elif usable.any():
        moving = np.array([ok.any() and bool(varies(column[ok])) for column, ok in zip(y.T, usable.T, strict=True)])
    else:
        raise ValueError("Every run failed: the outputs are all NaN, infinite or blank. Check the model on one point.")
    if not moving.any():
        raise ValueError("The output does not vary. Check that the model reads its inputs, and that they have a range.")
    still = [name for name, moves in zip(names, moving, strict=True) if not moves]
    return moving, constant_output_warnings(still)


def constant_output_warnings(outputs: Sequence[str]) -> list[Diagnostic]:
    if not outputs:
        return []
    text = f"The output does not vary in {listed(outputs)}, whose indices are undefined."
    return [Diagnostic(text, "constant-output", outputs=outputs)]


def failure_warnings(count: int, runs: int, names: Sequence[str], points: Array, failed: Array) -> list[Diagnostic]:
    """Count the failed runs, and name the inputs that they depend on among `points`, which may be only a part."""
    if count == 0:
        return []
    warnings = [
        Diagnostic(f"{count:,} of {runs:,} runs failed (NaN, infinite or missing) and were dropped.", "failed-runs")
    ]
    points = points[: 8 * MOST_ROWS_TESTED]
    failed = failed[: 8 * MOST_ROWS_TESTED]
    if names and 0 < failed.sum() < len(failed):
        standard = (failed - failed.mean()) / failed.std()
        evidence = np.abs(np.einsum("n,snk->sk", standard, rank_scores(points))).max(axis=0) / np.sqrt(len(failed))
        # Runs of one design share coordinates, so a true cause lends a little of its evidence to other inputs.
        limit = max(chance_limit(2 * len(names), _FALSE_ALARMS), evidence.max() / 2)
        causes = [name for name, score in zip(names, evidence, strict=True) if score > limit]
        if causes:
            text = (
                f"Failure depends on {listed(causes)}, so the result describes only the region where the model runs. "
                "Mend those runs or narrow that range."
            )
            warnings.append(Diagnostic(text, "failure-depends-on-input", inputs=causes))
    return warnings


def evenness_warnings(points: Array) -> list[Diagnostic]:
    """For methods that compare neighbours: in a space-filling design, runs close in one input are apart in the rest."""
    points = points[:, np.flatnonzero(np.ptp(points, axis=0))[:_MOST_COLUMNS_TESTED]]
    n, d = points.shape
    if d < 2:
        return []
    scores = rank_scores(points[np.random.default_rng(0).permutation(n)])[0]  # ties must not keep the table's order
    along = (scores[np.argsort(column, kind="stable")] for column in scores.T)
    products = np.array([np.einsum("nk,nk->k", rows[1:], rows[:-1]) for rows in along])
    alike = products[~np.eye(d, dtype=bool)] / n**0.5  # standard normal scores, in a random sample
    alike += n**-0.5  # centring alone gives a correlation of −1/n
    one_pair_is_even = alike.min() <= -chance_limit(alike.size)
    all_pairs_are_even = alike.sum() / np.sqrt(alike.size) <= -chance_limit(1, 0.004)
    if not (one_pair_is_even or all_pairs_are_even):
        return []
    text = (
        "The runs are spread more evenly than random ones, as in an optimised Latin hypercube or Sobol' points. That "
        "biases this method, and the truth may lie outside its intervals. Use analyze, or sample with method='random'."
    )
    return [Diagnostic(text, "space-filling-sample")]


def split_dependence(inputs: Inputs, groups: Mapping[str, list[int]]) -> tuple[Inputs, list[Diagnostic]]:
    """The inputs with the groups made independent of each other, and a warning if they were not."""
    if inputs._dependence.is_independent:
        return inputs, []
    masks = group_masks(groups.values(), len(inputs))
    together = masks.T @ masks
    crossing = np.argwhere(np.triu(inputs._dependence.links & ~together))
    if len(crossing) == 0:
        return inputs, []
    pairs = listed([f"{inputs.names[i]} with {inputs.names[j]}" for i, j in crossing])
    text = (
        f"Some inputs are correlated ({pairs}), but this method varies them independently. "
        "Put correlated inputs in one group, or use Shapley effects."
    )
    warning = Diagnostic(text, "correlation-ignored", inputs=[inputs.names[j] for j in np.unique(crossing)])
    return inputs._with_dependence(inputs._dependence.within(together)), [warning]


def follows_design(points: Array, y: Array, pairs: Array) -> bool:
    """Whether outputs relate to the inputs, or to each other in `pairs` of related rows, more than shuffled ones."""
    scores = rank_scores(y)
    marginal = np.einsum("snk,tnj->stkj", rank_scores(points), scores) / np.sqrt(len(y))
    if chdtrc(points.shape[1], (marginal[0, 0] ** 2).sum(axis=0)).min() < 1e-3 / y.shape[1]:
        return True  # many inputs, each with a small part
    evidence = [marginal.ravel()]
    if pairs.size:
        # pairs has shape (kinds, count, 2). Each kind is tested alone, then all of them pooled.
        products = (scores[:, pairs[..., 0]] * scores[:, pairs[..., 1]]).sum(axis=2) / np.sqrt(pairs.shape[1])
        evidence += [products.ravel(), products.sum(axis=1).ravel() / np.sqrt(len(pairs))]
    every = np.abs(np.concatenate(evidence))
    return bool(every.max() > chance_limit(len(every), 0.002))


def kurtosis_of(y: Array) -> Array:
    """For each column, whose values are near 1 in size and NaN for a failed run. It is 0 for a constant."""
    usable = np.isfinite(y)
    count = np.maximum(usable.sum(axis=0), 1)
    mean = np.where(usable, y, 0).sum(axis=0) / count
    squares = np.square(np.where(usable, y - mean, 0))
    return count * np.square(squares).sum(axis=0) / np.maximum(np.square(squares.sum(axis=0)), 1e-300)


def heavy_tail_warnings(kurtosis: Array, runs: int, names: Sequence[str]) -> list[Diagnostic]:
    """A variance from so many independent `runs` is as uncertain as if only runs/kurtosis of them held it."""
    heavy = kurtosis > max(_HEAVY_KURTOSIS, runs / _FEWEST_CARRIERS)
    if not heavy.any():
        return []
    outputs = np.array(names)[heavy].tolist()
    text = (
        f"A few extreme runs hold much of the variance of {listed(outputs, 6)}, which may be infinite, so the "
        "intervals may be too narrow. Raise n, keep the inputs away from where the output blows up, or study its "
        "logarithm or its delta indices."
    )
    return [Diagnostic(text, "heavy-tails", outputs=outputs)]
