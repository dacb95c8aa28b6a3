"""Where to run the simulator next."""

from __future__ import annotations

import numpy as np

from indices.analysis.result import Analysis, check_analysis
from surrogates.adaptive.candidates import augment_hypercube, without_repeats
from surrogates.adaptive.integrated_variance import reduce_variance
from surrogates.compute.arguments import Seed, as_generator, check_choice, check_count, listed
from surrogates.compute.threads import serial_blas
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
        new = augment_hypercube(inputs, tried, n, generator)
    else:
        q2 = np.atleast_1d(result.surrogate.q2_)
        with serial_blas():
            new = reduce_variance(result.surrogate.error_, q2, inputs, result.x, result.failed_points, n, generator)
    return inputs.decode(without_repeats(new, tried, inputs, generator))
