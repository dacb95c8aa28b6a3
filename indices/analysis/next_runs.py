"""Where to run the simulator next."""

from __future__ import annotations

import warnings

import numpy as np

from indices.analysis.result import Analysis, check_analysis
from surrogates.adaptive.candidates import augment_hypercube, new_settings, used_up
from surrogates.adaptive.integrated_variance import reduce_variance
from surrogates.compute.arguments import Array, Seed, as_generator, check_choice, check_count, listed
from surrogates.compute.threads import serial_blas
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.aliases import Points

METHODS = ("variance", "lhs")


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
        As from `Inputs.sample`. No row has been run, and none comes twice.

    Warns
    -----
    UserWarning
        If discrete inputs have fewer than `n` settings left. Only those are returned, perhaps none.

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
    points = propose(result, n, method, as_generator(rng))
    for warning in shortage_warnings(len(points), n):
        warnings.warn(warning, stacklevel=2)
    return result.inputs.decode(points)


def shortage_warnings(found: int, wanted: int) -> list[Diagnostic]:
    return [used_up(f"{found:,} runs are proposed, not {wanted:,}")] if found < wanted else []


def propose(result: Analysis, n: int, method: str, rng: np.random.Generator) -> Array:
    """Up to `n` encoded points."""
    tied = np.array(result.inputs.names)[result.dependence.tied].tolist()
    if tied and not result.dependence.declared:
        raise ValueError(
            f"In these runs the other inputs all but fix {listed(tied)}, and new runs would break that rule. "
            "Analyse a set of inputs that can vary freely, and compute the rest from them."
        )
    inputs = result.joint_inputs
    tried = np.vstack([result.x, result.failed_points])
    if method == "lhs":
        new = augment_hypercube(inputs, tried, n, rng)
    else:
        q2 = np.atleast_1d(result.surrogate.q2_)
        with serial_blas():
            new = reduce_variance(result.surrogate.error_, q2, inputs, result.x, result.failed_points, n, rng)
    return new_settings(new, tried, inputs, n, rng)
