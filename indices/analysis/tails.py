"""How much of a heavy-tailed input's effect rests on its tail beyond the runs."""

import numpy as np

from surrogates.compute.arguments import Array, listed
from surrogates.fitted.coordinates import coordinate
from surrogates.inputs.joint import Inputs
from surrogates.selection.auto import AutoSurrogate

_SCORES = np.linspace(-8, 8, 129)
_SAMPLED_SCORE = 3.7  # about as far as the integration's points reach
_BACKGROUNDS = 4
_NOTICEABLE = 0.03


def tail_doubt(surrogate: AutoSurrogate, x: Array, probes: Array) -> Array:
    """For each input and output, the standard error of the logarithm of the variance that the input causes.

    Along the input, it compares the surrogate with two other guesses of the tail: straight on, and cut short.
    """
    inputs = surrogate.inputs_
    m = len(surrogate.outputs_)
    doubt = np.zeros((len(inputs), m))
    weights = np.exp(-0.5 * _SCORES**2)
    weights /= weights.sum()
    for j, distribution in enumerate(inputs.distributions):
        if coordinate(distribution).kind != "score" or np.ptp(x[:, j]) == 0:
            continue
        edges = np.quantile(x[:, j], [0, 0.1, 0.9, 1])
        nodes = distribution.from_normal(_SCORES)
        variances = np.zeros((3, m))
        for background in probes[:_BACKGROUNDS]:
            points = np.tile(background, (len(nodes) + 4, 1))
            points[:, j] = [*edges, *nodes]
            values = surrogate.predict_encoded(points).reshape(len(points), m)
            if not variances.any():
                unit = np.maximum(np.ptp(values[:4], axis=0), 1e-300)
            at_edges, curve = np.split((values - values[1]) / unit, [4])
            cut = curve[np.searchsorted(_SCORES, _SCORES.clip(-_SAMPLED_SCORE, _SAMPLED_SCORE))]
            for k, guess in enumerate((curve, _straight_on(nodes, curve, edges, at_edges), cut)):
                variances[k] += weights @ np.square(guess - weights @ guess)
        logs = np.log(np.maximum(variances, 1e-300))
        doubt[j] = np.nan_to_num(np.ptp(logs, axis=0) / 1.5, nan=np.inf).clip(0, 10)
    return doubt * (np.nan_to_num(np.atleast_1d(surrogate.q2_), nan=1.0) < 1 - 1e-12)  # an exact fit has no doubt


def _straight_on(nodes: Array, curve: Array, edges: Array, at_edges: Array) -> Array:
    straight = curve.copy()
    for end, inner, beyond in ((0, 1, nodes < edges[0]), (3, 2, nodes > edges[3])):
        if edges[end] != edges[inner]:
            steps = (nodes[beyond, None] - edges[end]) / (edges[end] - edges[inner])
            straight[beyond] = at_edges[end] + steps * (at_edges[end] - at_edges[inner])
    return straight


def tail_warnings(inputs: Inputs, masks: Array, doubt: Array, total: Array) -> list[str]:
    """`doubt` is (d, m) and `total` is (sets, m)."""
    own = np.nan_to_num(masks.T @ total)
    names = np.array(inputs.names)[(doubt * own * (1 - own) > _NOTICEABLE).any(axis=1)].tolist()
    if not names:
        return []
    return [
        f"Much of the variance due to {listed(names)} may lie in a heavy tail that no run reached. The intervals "
        "allow for that roughly. Truncate the distribution at a physical limit, or analyse the output's logarithm."
    ]
