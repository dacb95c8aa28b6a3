"""An analysis output by output: what goes back onto the mesh, the grid or the time axis."""

import numpy as np

from indices.display.estimate import Estimate
from surrogates.compute.arguments import Array
from surrogates.compute.threads import blocks
from surrogates.designs.unit_cube import SobolPoints
from surrogates.files.fields.domain import QUANTITY, Coordinate, Domain
from surrogates.fitted.surrogate import side_by_side
from surrogates.inputs.joint import Inputs
from surrogates.selection.auto import AutoSurrogate

_POINTS = 4096  # Sobol points, which give a smooth model's mean to about a thousandth of its standard deviation
_OUTPUTS_AT_ONCE = 4096  # a limit on memory


def plain_domain(outputs: tuple[str, ...]) -> Domain:
    """For outputs that have only names."""
    if len(outputs) == 1:
        return Domain(outputs[0], {})
    return Domain(
        ", ".join(outputs[:3]), {QUANTITY: len(outputs)}, {QUANTITY: Coordinate((QUANTITY,), np.array(outputs))}
    )


def index_maps(estimates: dict[str, Estimate], *, with_ends: bool) -> dict[str, Array]:
    """Each index and its interval's width, of shape (d, m)."""
    maps = {}
    for name, estimate in estimates.items():
        maps[name] = estimate.value
        maps[f"{name}_width"] = estimate.width
        if with_ends:
            maps[f"{name}_low"] = estimate.low
            maps[f"{name}_high"] = estimate.high
    return {name: values.reshape(len(values), -1) for name, values in maps.items()}


def moment_maps(surrogate: AutoSurrogate, inputs: Inputs, y: Array, absent: Array) -> dict[str, Array]:
    """Each output's mean, standard deviation and Q², of shape (m,), with NaN where it is `absent`.

    The moments are the surrogate's under `inputs`, and the variance includes what it misses on held-out runs.
    """
    points = inputs.from_unit(SobolPoints(len(inputs), np.random.default_rng(0)).next(_POINTS))
    values = side_by_side(surrogate.blends_, points)
    mean = values.mean(axis=0)
    variance = values.var(axis=0)
    if surrogate.modes_ is not None:
        loadings = surrogate.modes_.loadings
        mean = surrogate.modes_.mean + mean @ loadings
        variance = np.sum((np.atleast_2d(np.cov(values.T, bias=True)) @ loadings) * loadings, axis=0)
    y = y.reshape(len(y), -1)
    held_out = surrogate.held_out_.reshape(y.shape)
    for part in blocks(y.shape[1], _OUTPUTS_AT_ONCE):
        variance[part] += np.square(y[:, part] - held_out[:, part]).mean(axis=0)
    moments = {"mean": mean, "std": np.sqrt(variance.clip(0)), "q2": np.atleast_1d(surrogate.q2_)}
    return {name: np.where(absent, np.nan, values) for name, values in moments.items()}
