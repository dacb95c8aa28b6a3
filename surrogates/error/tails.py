"""How much of a heavy-tailed input's effect rests on its tail beyond the runs."""

from collections.abc import Callable

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.fitted.coordinates import coordinate
from surrogates.inputs.joint import Inputs

_SCORES = np.linspace(-8, 8, 129)
_WEIGHTS = np.exp(-0.5 * _SCORES**2) / np.exp(-0.5 * _SCORES**2).sum()
_SAMPLED_SCORE = 3.7  # about as far as the integration's points reach
_BACKGROUNDS = 4  # settings of the other inputs at which each tail is followed
_RANGE_IN_ERRORS = 1.5  # the range of three normal draws is about this many standard errors
_LARGEST_ERROR = 10.0


def tail_errors(predict: Callable[[Array], Array], inputs: Inputs, x: Array, probes: Array) -> Array:
    """For each input and output, the standard error of the logarithm of the variance that the input causes."""
    errors = np.zeros((len(inputs), predict(probes[:1]).shape[1]))
    for j, distribution in enumerate(inputs.distributions):
        if coordinate(distribution).kind != "score" or np.ptp(x[:, j]) == 0:
            continue
        edges = np.quantile(x[:, j], [0, 0.1, 0.9, 1])
        variances = _three_variances(predict, j, distribution.from_normal(_SCORES), edges, probes[:_BACKGROUNDS])
        spread = np.ptp(np.log(np.maximum(variances, 1e-300)), axis=0)
        errors[j] = np.nan_to_num(spread / _RANGE_IN_ERRORS, nan=np.inf).clip(0, _LARGEST_ERROR)
    return errors


def _three_variances(
    predict: Callable[[Array], Array], j: int, nodes: Array, edges: Array, backgrounds: Array
) -> Array:
    """Along input j, by three guesses of the response beyond the runs: the surrogate's, a line, and a plateau."""
    plateau = np.searchsorted(_SCORES, _SCORES.clip(-_SAMPLED_SCORE, _SAMPLED_SCORE))
    variances = []
    unit = None
    for background in backgrounds:
        points = np.tile(background, (len(edges) + len(nodes), 1))
        points[:, j] = [*edges, *nodes]
        values = predict(points)
        if unit is None:
            unit = np.maximum(np.ptp(values[: len(edges)], axis=0), 1e-300)
        at_edges, curve = np.split((values - values[1]) / unit, [len(edges)])
        guesses = curve, _straight_on(nodes, curve, edges, at_edges), curve[plateau]
        variances.append([_WEIGHTS @ np.square(guess - _WEIGHTS @ guess) for guess in guesses])
    return np.sum(variances, axis=0)


def _straight_on(nodes: Array, curve: Array, edges: Array, at_edges: Array) -> Array:
    straight = curve.copy()
    for end, inner, beyond in ((0, 1, nodes < edges[0]), (3, 2, nodes > edges[3])):
        if edges[end] != edges[inner]:
            steps = (nodes[beyond, None] - edges[end]) / (edges[end] - edges[inner])
            straight[beyond] = at_edges[end] + steps * (at_edges[end] - at_edges[inner])
    return straight
