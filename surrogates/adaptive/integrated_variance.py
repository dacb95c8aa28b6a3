"""Place runs one after another, each where it most lowers the weighted integrated variance that is left.

This is the IMSE criterion, known in active learning as ALC (Cohn 1996).
"""

import numpy as np

from surrogates.adaptive.candidates import draw_points, likely_to_fail
from surrogates.adaptive.variance_models import VarianceModel, kriging_models, space_filling_model
from surrogates.compute.arguments import Array
from surrogates.error.model import SurrogateError
from surrogates.inputs.joint import Inputs

# The matrix of the candidates' covariances with these and the integration points takes 12 MB for each model.
_CANDIDATES = 1024
_INTEGRATION_POINTS = 512
_MOST_PLACED = 200  # a limit on time; further runs of a batch only fill the space
_LEAST_VOTE = 0.1  # a judgement: of the space-filling model, so that no kriging's mistake leaves a region unvisited
_LEAST_VARIANCE = 1e-10  # keeps round-off from dividing by zero


def reduce_variance(
    error: SurrogateError, q2: Array, inputs: Inputs, x: Array, failed: Array, n: int, rng: np.random.Generator
) -> Array:
    """Up to `n` points that most lower a surrogate's error over `inputs`, given the runs `x`, away from `failed`."""
    fails = likely_to_fail(error.inputs, x, failed)
    candidates = draw_points(inputs, x, _CANDIDATES, rng, outward=True)
    candidates = candidates[~fails(candidates)]
    nodes = draw_points(inputs, x, _INTEGRATION_POINTS, rng)
    nodes = nodes[~fails(nodes)]

    models = kriging_models(error, q2)
    vote = _LEAST_VOTE * sum(vote for _, vote in models) + np.max(error.under(inputs).untested)
    models.append((space_filling_model(inputs, x), vote))
    placed = candidates[greedy_choice(models, candidates, nodes, min(n, _MOST_PLACED))]
    if n == len(placed):
        return placed
    rest = draw_points(inputs, x, 2 * n, rng)
    return np.vstack([placed, rest[~fails(rest)]])[:n]


class _Posterior:
    """The covariance of the candidates with the weighted integration nodes, and with each other."""

    def __init__(self, model: VarianceModel, candidates: Array, nodes: Array) -> None:
        covariance = model.covariance(np.vstack([nodes, candidates]), candidates)
        self.with_nodes = covariance[: len(nodes)] * np.sqrt(model.weight(nodes))[:, None]
        self.among = covariance[len(nodes) :]
        self.variance = self.among.diagonal().clip(0) + model.noise + _LEAST_VARIANCE
        self.factors = np.empty((0, len(candidates)))
        self.noise = model.noise + _LEAST_VARIANCE

    def gains(self) -> Array:
        """The fall of the weighted variance at the nodes, if each candidate were run."""
        return np.einsum("pc,pc->c", self.with_nodes, self.with_nodes) / self.variance

    def observe(self, chosen: int) -> None:
        """The posterior covariance does not depend on the output, so a run counts before it is made."""
        root = np.sqrt(self.variance[chosen])
        factor = (self.among[chosen] - self.factors[:, chosen] @ self.factors) / root
        self.with_nodes -= np.outer(self.with_nodes[:, chosen] / root, factor)
        self.variance = np.maximum(self.variance - np.square(factor), self.noise)
        self.factors = np.vstack([self.factors, factor])


def greedy_choice(models: list[tuple[VarianceModel, float]], candidates: Array, nodes: Array, n: int) -> Array:
    """The positions of `n` candidates. Each model comes with its vote, which does not depend on its units."""
    posteriors = [_Posterior(model, candidates, nodes) for model, _ in models]
    votes = [
        vote / max(posterior.gains().max(), 1e-300) for (_, vote), posterior in zip(models, posteriors, strict=True)
    ]
    chosen: list[int] = []
    for _ in range(n):
        gains = np.sum([vote * posterior.gains() for vote, posterior in zip(votes, posteriors, strict=True)], axis=0)
        gains[chosen] = -np.inf
        chosen.append(int(gains.argmax()))
        for posterior in posteriors:
            posterior.observe(chosen[-1])
    return np.array(chosen)
