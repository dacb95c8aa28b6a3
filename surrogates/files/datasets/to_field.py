"""A variable with its coordinates, as a field."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.files.choice import direction_of, names_steps
from surrogates.files.datasets.variable import Variable, as_text, is_unnamed
from surrogates.files.fields.domain import Coordinate, Domain
from surrogates.files.fields.field import Field
from surrogates.files.fields.series import series_field


def field_of(variable: Variable, variables: Sequence[Variable], run: str | None) -> Field:
    """With a row for each entry of the dimension `run`; without one, the variable is a single run."""
    domain = _domain(variable, variables, run)
    if run is None:
        return Field(_numbers(variable).reshape(1, -1), domain)
    values = np.moveaxis(_numbers(variable), variable.dimensions.index(run), 0)
    own_times = next((other for other in variables if _is_time_of(other, variable, run)), None)
    if own_times is not None:
        return _on_common_times(domain, values, own_times, run)
    return Field(np.ascontiguousarray(values).reshape(len(values), -1), domain)


def is_label(variable: Variable, variables: Sequence[Variable]) -> bool:
    """Whether it tells where the values of others lie, or how they are bounded."""
    if variable.is_coordinate or variable.is_text or names_steps(variable.name):
        return True
    keys = ("coordinates", "bounds", "cell_measures")
    return any(variable.name in as_text(other.attributes.get(key, "")).split() for other in variables for key in keys)


def _numbers(variable: Variable) -> Array:
    return variable.values().astype(float, copy=False)


def _domain(variable: Variable, variables: Sequence[Variable], run: str | None) -> Domain:
    sizes = {name: size for name, size in zip(variable.dimensions, variable.shape, strict=True) if name != run}
    coordinates = {}
    for other in variables:
        if other is variable or not other.dimensions or not set(other.dimensions) <= set(sizes):
            continue
        # Among many runs, whatever all of them share describes the domain. In one run it may be another output.
        is_place = direction_of(other.name) is not None
        if (run is not None and len(other.shape) == 1) or is_place or is_label(other, variables):
            name = other.path.rpartition("/")[2]
            coordinates[name] = Coordinate(other.dimensions, other.values(), other.units)
    domain = Domain(variable.name, sizes, coordinates)
    for dimension in sizes:
        domain = _named_by_coordinate(domain, dimension)
    return domain


def _named_by_coordinate(domain: Domain, dimension: str) -> Domain:
    """A vector t beside a matrix is its time axis, though the file does not tie the two."""
    if dimension in domain.coordinates:
        return domain
    along = {name: each for name, each in domain.coordinates.items() if each.dimensions == (dimension,)}
    if is_unnamed(dimension) and f"{dimension}_" in domain.sizes:  # two of one length: nothing tells whose they are
        return replace(
            domain, coordinates={name: each for name, each in domain.coordinates.items() if name not in along}
        )
    ordered = [name for name, each in along.items() if each.is_monotonic]
    chosen = list(filter(names_steps, ordered)) or (ordered if is_unnamed(dimension) and len(along) == 1 else [])
    if not chosen or chosen[0] in domain.sizes:
        return domain
    return _renamed(domain, dimension, chosen[0])


def _renamed(domain: Domain, old: str, new: str) -> Domain:
    def name(dimension: str) -> str:
        return new if dimension == old else dimension

    coordinates = {
        key: replace(each, dimensions=tuple(map(name, each.dimensions))) for key, each in domain.coordinates.items()
    }
    return replace(domain, sizes={name(key): size for key, size in domain.sizes.items()}, coordinates=coordinates)


def _is_time_of(times: Variable, variable: Variable, run: str) -> bool:
    """A matrix of each run's own times, as an adaptive solver needs."""
    fits = len(times.shape) == 2 and run in times.dimensions and set(times.dimensions) <= set(variable.dimensions)
    return fits and times is not variable and not times.is_text and names_steps(times.name)


def _on_common_times(domain: Domain, values: Array, times: Variable, run: str) -> Field:
    steps = np.moveaxis(times.values(), times.dimensions.index(run), 0)
    if steps.dtype.kind in "mM":
        steps = steps.astype(f"{steps.dtype.kind}8[us]")  # a float cannot count nanoseconds since 1970
    (old,) = set(times.dimensions) - {run}
    old = next(name for name, size in domain.sizes.items() if name == old or size == steps.shape[1])
    values = np.moveaxis(values, 1 + list(domain.sizes).index(old), 1)
    domain = _renamed(replace(domain, sizes={old: steps.shape[1]} | domain.sizes), old, times.name)
    own = Coordinate((times.name,), steps[0], times.units)
    domain = replace(domain, coordinates=domain.coordinates | {times.name: own})
    return series_field(domain, [str(k + 1) for k in range(len(steps))], list(steps), list(values))
