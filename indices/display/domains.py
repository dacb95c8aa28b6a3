"""What the plots of series and fields read from a result: an index, and where its outputs lie."""

from collections.abc import Sequence

import numpy as np

from indices.display.estimate import Estimate
from indices.display.presentable import require
from indices.display.tabular import Tabular
from surrogates.compute.arguments import Array, check_choice
from surrogates.files.fields.domain import Domain


def index_by_output(result: Tabular, index: str | None, plot: str) -> tuple[str, Estimate]:
    require(result, Tabular, plot, "the result of a method")
    estimates = result.estimates()
    if len(result.outputs) < 2 or not estimates:
        raise ValueError(f"{plot} needs a result with several outputs. For one, use ranked.")
    index = index or result._leading(estimates)
    estimates = result._indices_by_output()
    return check_choice("index", index, estimates), estimates[index]


def along(domain: Domain, weights: Array, values: Array, kept: Sequence[str]) -> Array:
    """Values of shape (d, m) along the `kept` dimensions alone; over the others, averaged with `weights`."""
    axes = [1 + list(domain.sizes).index(name) for name in kept]
    shape = (*(domain.sizes[name] for name in kept), -1)

    def arranged(array: Array) -> Array:
        moved = np.moveaxis(array.reshape(-1, *domain.shape), axes, range(1, 1 + len(axes)))
        return moved.reshape(len(moved), *shape)

    if len(kept) == len(domain.sizes):
        return arranged(values)[..., 0]
    parts = arranged(weights)
    totals = parts.sum(axis=-1)
    return (np.nan_to_num(arranged(values)) * parts).sum(axis=-1) / np.where(totals > 0, totals, np.nan)


def aggregated_over(domain: Domain, kept: Sequence[str]) -> str:
    """For a title: the dimensions that `along` did not keep."""
    others = [name for name in domain.sizes if name not in kept]
    return f", over every {' and '.join(others)}" if others else ""


def axis_label(domain: Domain, name: str) -> str:
    units = domain.coordinates[name].units if name in domain.coordinates else ""
    return f"{name} ({units})" if units else name


def field_domain(result: Tabular) -> Domain | None:
    """The mesh, grid or time axis of the outputs, if they came with one."""
    domain = result._domain()
    return domain if domain is not None and domain.is_field else None
