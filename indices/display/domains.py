"""What the plots of series and fields read from a result: an index, and the axis, grid or mesh of its outputs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from indices.display.estimate import Estimate
from indices.display.presentable import require
from indices.display.tabular import Tabular
from surrogates.compute.arguments import Array, check_choice
from surrogates.files.choice import direction_of, names_steps
from surrogates.files.fields.domain import CELL, QUANTITY, Domain
from surrogates.files.fields.mesh import Mesh

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.tri import Triangulation

_FLAT = 1e-9  # of the extent: a mesh so thin lies in a plane
_MOST_STRETCH = 6  # a longer body is drawn out of proportion, or it would be a line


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


@dataclass(frozen=True, eq=False)
class Plane:
    """A grid by its `shape`, perhaps with `coordinates` x and y; or `triangles`.

    `dimensions` are those of the domain that it spans. With `owners`, each triangle shows the value of that cell.
    """

    shape: tuple[int, ...] = ()
    coordinates: tuple[Array, Array] | None = None
    triangles: Triangulation | None = None
    owners: Array | None = None
    dimensions: tuple[str, ...] = ()
    labels: tuple[str, str] = ("", "")

    def draw(self, ax: Axes, values: Array, **scale: Any) -> ScalarMappable:
        if self.triangles is not None:
            ax.margins(0)
            ax.locator_params(nbins=3)
            extents = np.ptp(self.triangles.x), np.ptp(self.triangles.y)
            if self.dimensions and max(extents) < _MOST_STRETCH * min(extents):
                ax.set_aspect("equal")
            # A fixed boundary has no indices, and must not blank the triangles that touch it.
            corners = self.triangles.triangles if self.owners is None else self.owners[:, None]
            faces = np.ma.masked_invalid(values[corners]).mean(axis=1)
            return ax.tripcolor(self.triangles, facecolors=faces, snap=False, rasterized=True, **scale)
        if self.coordinates is not None:
            x, y = self.coordinates
            return ax.pcolormesh(x, y, values.reshape(self.shape), shading="nearest", rasterized=True, **scale)
        ax.locator_params(integer=True)
        return ax.imshow(values.reshape(self.shape), origin="lower", aspect="auto", **scale)


def plane_of_points(points: ArrayLike, triangles: ArrayLike | None, outputs: int) -> Plane:
    from matplotlib.tri import Triangulation

    given = np.asarray(points, dtype=float)
    if given.shape == (2,) and given.prod() == outputs and (given == given.round()).all() and given.min() > 0:
        return Plane(shape=tuple(given.astype(int)))
    if given.shape != (outputs, 2) or not np.isfinite(given).all():
        raise ValueError(
            f"points must be (rows, columns) whose product is {outputs}, or finite coordinates of shape ({outputs}, 2)."
        )
    try:
        return Plane(triangles=Triangulation(given[:, 0], given[:, 1], triangles))
    except RuntimeError:
        raise ValueError("These points lie on one line, so they span no field. Use along_time.") from None


def plane_of_domain(domain: Domain | None) -> Plane | None:
    """None unless the outputs lie on a flat mesh, on scattered points of a plane, or on a grid of two dimensions."""
    if domain is None:
        return None
    if domain.mesh is not None and domain.mesh_dimension is not None:
        return _of_mesh(domain.mesh, domain.mesh_dimension)
    places = [name for name, each in domain.coordinates.items() if not each.is_text and direction_of(name) is not None]
    places.sort(key=lambda name: direction_of(name) or 0)
    if len(places) == 2 and domain.coordinates[places[0]].dimensions == domain.coordinates[places[1]].dimensions:
        return _of_own_coordinates(domain, places)
    labelled = [name for name, each in domain.coordinates.items() if each.is_text]
    dimensions = [name for name in domain.sizes if name not in (QUANTITY, *labelled)]
    if len(dimensions) > 2:
        dimensions = [name for name in dimensions if not names_steps(name)]
    if len(dimensions) != 2:
        return None
    rows, columns = dimensions
    if direction_of(rows) == 0 or names_steps(rows):  # x, or time, runs across the page
        columns, rows = dimensions
    shape = (domain.sizes[rows], domain.sizes[columns])
    labels = (axis_label(domain, columns), axis_label(domain, rows))
    x, y = (_positions(domain, name) for name in (columns, rows))
    return Plane(shape, (x, y), dimensions=(rows, columns), labels=labels)


def _positions(domain: Domain, dimension: str) -> Array:
    if dimension in domain.ordered_dimensions:
        return drawable(domain.coordinates[dimension].values)
    return np.arange(domain.sizes[dimension])


def drawable(values: Array) -> Array:
    """Matplotlib draws dates, but not durations: those become seconds."""
    return values / np.timedelta64(1, "s") if values.dtype.kind == "m" else values


def _of_own_coordinates(domain: Domain, names: list[str]) -> Plane | None:
    """Each point has its own x and y: on a curvilinear grid, or scattered."""
    x, y = (domain.coordinates[name] for name in names)
    if not np.isfinite([x.values, y.values]).all() or x.values.ndim > 2:
        return None
    labels = (axis_label(domain, names[0]), axis_label(domain, names[1]))
    if x.values.ndim == 2:
        return Plane(x.values.shape, (x.values, y.values), dimensions=x.dimensions, labels=labels)
    return _of_mesh(Mesh(np.column_stack([x.values, y.values])), x.dimensions[0], labels)


def _of_mesh(mesh: Mesh, dimension: str, labels: tuple[str, str] | None = None) -> Plane | None:
    from matplotlib.tri import Triangulation

    extents = np.ptp(mesh.points, axis=0)
    spanned = np.flatnonzero(extents > _FLAT * extents.max())
    if len(spanned) != 2 or mesh.dimension not in (0, 2) or (mesh.dimension == 0 and dimension == CELL and not labels):
        return None
    triangles, owners = mesh.triangles() if mesh.dimension == 2 else (None, None)
    x, y = mesh.points[:, spanned].T
    try:
        triangulation = Triangulation(x, y, triangles)
    except (RuntimeError, ValueError):  # scattered points that lie on one line
        return None
    labels = labels or ("xyz"[spanned[0]], "xyz"[spanned[1]])
    owners = owners if dimension == CELL else None
    return Plane(triangles=triangulation, owners=owners, dimensions=(dimension,), labels=labels)
