"""Where to run the simulator next."""

import numpy as np
from scipy.special import ndtr

from indices.analysis.candidate_runs import draw_points
from indices.analysis.guides import blind_spot_guide, fit_guides, likely_to_fail
from indices.analysis.placement import most_useful
from indices.analysis.result import Analysis, check_analysis
from surrogates.compute.arguments import Array, Seed, as_generator, check_choice, check_count, listed
from surrogates.compute.threads import serial_blas
from surrogates.designs.unit_cube import inside
from surrogates.inputs.aliases import Points
from surrogates.inputs.distributions import Discrete
from surrogates.inputs.joint import Inputs

METHODS = ("variance", "lhs")
_CANDIDATES = 1024
_PROBES = 512
_MOST_PLACED = 200  # further runs of a batch only fill the space
_LEAST_SAY = 0.1  # of the reference process, so that no guide's mistake leaves a region unvisited


def next_runs(result: Analysis, n: int, *, method: str = "variance", rng: Seed = None) -> Points:
    """The batch of `n` runs that should most narrow the intervals of an analysis.

    The runs keep to the distributions' support and correlation, and first mend what the design cannot see. They
    favour the edges and so are no sample of the distributions: give ``result.inputs`` to the next `analyze`.

    Parameters
    ----------
    result : Analysis
        From `analyze`.
    n : int
        How many runs to propose.
    method : {"variance", "lhs"}
        "variance" chooses the runs that most lower a kriging model's variance over the distributions, away from
        where runs failed. "lhs" fills the gaps of a Latin hypercube, so that the whole table stays a fair sample.
    rng : int or Generator, optional
        Draws the candidates.

    Returns
    -------
    ndarray or DataFrame, shape (n, d)
        As from `Inputs.sample`.

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = sb.Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 1)"})
    >>> x = inputs.sample(15, rng=0)
    >>> sb.next_runs(sb.analyze(x, abs(x[:, 0] - x[:, 1]), inputs, rng=0), 5, rng=0).shape
    (5, 2)
    """
    check_analysis(result)
    n = check_count("n", n)
    check_choice("method", method, METHODS)
    generator = as_generator(rng)
    tied = np.array(result.inputs.names)[result.dependence.tied].tolist()
    if tied and not result.dependence.declared:
        raise ValueError(
            f"In these runs the other inputs all but fix {listed(tied)}, and new runs would break that rule. "
            "Analyse a set of inputs that can vary freely, and compute the rest from them."
        )
    inputs = result.joint_inputs
    tried = np.vstack([result.x, result.failed_points])
    if method == "lhs":
        new = inputs.from_unit(_gap_filling(inputs, tried, n, generator))
    else:
        with serial_blas():
            new = _by_variance(result, n, generator)
    return inputs.decode(_without_repeats(new, tried, inputs, generator))


def _by_variance(result: Analysis, n: int, rng: np.random.Generator) -> Array:
    inputs = result.joint_inputs
    error = result.surrogate.error_
    fails = likely_to_fail(error.inputs, result.x, result.failed_points)
    candidates = draw_points(inputs, result.x, _CANDIDATES, rng, outward=True)
    candidates = candidates[~fails(candidates)]
    probes = draw_points(inputs, result.x, _PROBES, rng)
    probes = probes[~fails(probes)]

    guides = fit_guides(error, np.atleast_1d(result.surrogate.q2_))
    say = _LEAST_SAY * sum(say for _, say in guides) + error.under(inputs).hidden
    guides.append((blind_spot_guide(inputs, result.x), say))
    placed = candidates[most_useful(guides, candidates, probes, min(n, _MOST_PLACED))]
    if n == len(placed):
        return placed
    rest = draw_points(inputs, result.x, 2 * n, rng)
    return np.vstack([placed, rest[~fails(rest)]])[:n]


def _without_repeats(new: Array, tried: Array, inputs: Inputs, rng: np.random.Generator) -> Array:
    """Discrete inputs can meet an old run again. Other draws replace those, while any are left."""
    if not all(isinstance(distribution, Discrete) for distribution in inputs.distributions):
        return new
    pool = np.vstack([tried, new, inputs.from_unit(inside(rng.random((4096 + 8 * len(new), len(inputs)))))])
    firsts = np.sort(np.unique(pool, axis=0, return_index=True)[1])
    return np.vstack([pool[firsts[firsts >= len(tried)]], new])[: len(new)]


def _gap_filling(inputs: Inputs, x: Array, n: int, rng: np.random.Generator) -> Array:
    """Uniforms in the strata that the old runs leave empty in a Latin hypercube of the new size."""
    z = inputs._dependence.separated(inputs.to_normal(x))
    total = len(x) + n
    u = np.empty((n, len(inputs)))
    for j, column in enumerate(ndtr(z).T):
        empty = np.setdiff1d(np.arange(total), (column * total).astype(int))
        chosen = empty[((np.arange(n) + rng.random()) * len(empty) / n).astype(int)]
        u[:, j] = (rng.permutation(chosen) + rng.random(n)) / total
    return inside(u)
