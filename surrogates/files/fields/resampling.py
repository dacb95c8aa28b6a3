"""Carry a field from one grid or mesh to another, as from a coarse model's to a fine one's."""

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from surrogates.compute.arguments import Array
from surrogates.files.fields.domain import POINT, Domain


def resampled(values: Array, source: Domain, target: Domain) -> Array:
    """From shape (n, source.size) to (n, target.size), one dimension after another."""
    if list(source.sizes) != list(target.sizes):
        raise ValueError(f"they lie along ({', '.join(source.sizes)}), and not ({', '.join(target.sizes)})")
    values = values.reshape(len(values), *source.shape)
    for axis, dimension in enumerate(source.sizes, start=1):
        weights = _inverse_distances(_positions(source, dimension), _positions(target, dimension))
        along = np.moveaxis(values, axis, 0)
        carried = weights @ along.reshape(len(along), -1)
        values = np.moveaxis(carried.reshape(-1, *along.shape[1:]), 0, axis)
    return values.reshape(len(values), -1)


def _positions(domain: Domain, dimension: str) -> Array:
    """Shape (size, coordinates). Without numbers to go by, the entries lie evenly between 0 and 1."""
    size = domain.sizes[dimension]
    if domain.mesh is not None and dimension == domain.mesh_dimension:
        return domain.mesh.points if dimension == POINT else domain.mesh.centres()
    if dimension in domain.ordered_dimensions:
        return domain.coordinates[dimension].values.astype(float)[:, None]
    return np.linspace(0, 1, size)[:, None]


def _inverse_distances(source: Array, target: Array) -> csr_array:
    """Weights of the nearest few, which along an even line is linear interpolation."""
    count = min(source.shape[1] + 1, len(source))
    distances, nearest = KDTree(source).query(target, np.arange(1, count + 1))
    weights = 1 / (distances + 1e-14 * (np.ptp(source) or 1))
    weights /= weights.sum(axis=1, keepdims=True)
    starts = np.arange(0, weights.size + 1, count)
    return csr_array((weights.ravel(), nearest.ravel(), starts), shape=(len(target), len(source)))
