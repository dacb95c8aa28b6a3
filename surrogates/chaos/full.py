"""Coefficients of a whole basis: by least squares, or by projection on a quadrature rule."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import linalg

from surrogates.chaos.foreign import import_chaospy
from surrogates.chaos.polynomials import HIGHEST_DEGREE, Polynomials
from surrogates.chaos.terms import design_matrix, total_degree_terms
from surrogates.compute.arguments import Array
from surrogates.compute.threads import blocks

_MOST_NODES = 2_000_000  # a limit on memory, and far more runs than a costly simulator allows


def least_squares(bases: Sequence[Polynomials], x: Array, y: Array, degree: int | None) -> tuple[Array, Array]:
    """Terms, and coefficients of shape (terms, m). Without a degree, the one with the least leave-one-out error."""
    if degree is not None:
        return _solve(bases, x, y, degree)[1:]
    best = _solve(bases, x, y, 1)
    for trial in range(2, HIGHEST_DEGREE + 1):
        try:
            attempt = _solve(bases, x, y, trial)
        except ValueError:
            break
        if attempt[0] < best[0]:
            best = attempt
        if best[0] < 1e-20 or trial >= best[1].sum(axis=1).max() + 2:
            break
    return best[1:]


def _solve(bases: Sequence[Polynomials], x: Array, y: Array, degree: int) -> tuple[float, Array, Array]:
    terms = total_degree_terms(bases, degree)
    remedy = "Add runs, lower the degree, or use sparse=True."
    if len(terms) > len(x):
        raise ValueError(f"The whole basis of degree {degree} has {len(terms):,} terms, for {len(x):,} runs. {remedy}")
    q, r, order = linalg.qr(design_matrix(bases, terms, x), mode="economic", pivoting=True)
    if abs(r[-1, -1]) < 1e-12 * abs(r[0, 0]):
        raise ValueError(f"These runs cannot tell the {len(terms):,} terms of degree {degree} apart. {remedy}")
    centre = y.mean(axis=0)
    spread = np.where(np.ptp(y, axis=0) > 0, np.ptp(y, axis=0), 1)
    target = (y - centre) / spread
    coefficients = np.empty((len(terms), y.shape[1]))
    coefficients[order] = linalg.solve_triangular(r, q.T @ target) * spread
    coefficients[0] += centre
    held_out = (target - q @ (q.T @ target)) / np.maximum(1 - np.square(q).sum(axis=1), 1e-12)[:, None]
    return float(np.square(held_out).mean()), terms, coefficients


def quadrature_rule(bases: Sequence[Polynomials], degree: int, sparse: bool) -> tuple[Array, Array]:
    """Encoded nodes and weights that integrate the product of any two terms up to `degree` exactly.

    chaospy builds the Gaussian rules and combines them. It is given our recurrences, since its own are far from
    orthonormal for some distributions.
    """
    chaospy = import_chaospy()
    varying = [basis for basis in bases if basis.highest]
    if not sparse and (degree + 1) ** len(varying) > _MOST_NODES:
        raise ValueError(
            f"A Gaussian rule of degree {degree} in {len(varying)} inputs has {(degree + 1) ** len(varying):,} nodes. "
            "Use rule='sparse', or fit by regression."
        )
    total_degree_terms(bases, degree)  # refuses a basis too large to build
    rules = [[_gauss(chaospy, basis, order) for order in range(degree + 1)] for basis in bases]
    if not sparse:
        nodes, weights = (np.meshgrid(*[rule[degree][k] for rule in rules], indexing="ij") for k in (0, 1))
        return np.column_stack([grid.ravel() for grid in nodes]), np.prod(weights, axis=0).ravel()
    return _smolyak(rules, degree)


def _gauss(chaospy: Any, basis: Polynomials, order: int) -> tuple[Array, Array]:
    axis = basis.axis
    if basis.contrasts is not None or order >= basis.highest:
        return axis.distribution.quadrature
    recurrence = np.array([basis.a[: order + 1], np.concatenate([[1.0], basis.b[:order] ** 2])])
    nodes, weights = chaospy.coefficients_to_quadrature(recurrence)
    t = np.ravel(nodes).round(14)
    return axis.distribution.from_normal(t) if axis.kind == "score" else axis.centre + axis.scale * t, np.ravel(weights)


def _smolyak(rules: list[list[tuple[Array, Array]]], level: int) -> tuple[Array, Array]:
    """Σ over |k| ≤ level of ⊗_j (Q_{k_j} − Q_{k_j − 1}), built one input at a time."""
    nodes = np.zeros((1, 0))
    weights = np.ones((1, level + 1))  # weights[:, s] sums the products with |k| ≤ s
    for rule in rules:
        points = np.unique(np.concatenate([own for own, _ in rule]))
        ladder = np.zeros((level + 2, len(points)))
        for k, (own, shares) in enumerate(rule):
            ladder[k + 1, np.searchsorted(points, own)] = shares
        joined = np.zeros((len(nodes), len(points), level + 1))
        for k, difference in enumerate(np.diff(ladder, axis=0)):
            joined[:, :, k:] += weights[:, None, : level + 1 - k] * difference[:, None]
        rows, picks = np.nonzero(np.abs(joined).max(axis=2) > 1e-15)
        nodes = np.column_stack([nodes[rows], points[picks]])
        weights = joined[rows, picks]
        if len(nodes) > _MOST_NODES:
            raise ValueError(
                f"This sparse grid has over {_MOST_NODES:,} nodes. Lower the degree, or fit by regression."
            )
    used = np.abs(weights[:, level]) > 1e-15
    return nodes[used], weights[used, level]


def project(bases: Sequence[Polynomials], x: Array, y: Array, weights: Array, degree: int) -> tuple[Array, Array]:
    """Terms, and their coefficients E[y·ψ] by the rule (x, weights)."""
    terms = total_degree_terms(bases, degree)
    weights = weights / weights.sum()
    centre = weights @ y
    coefficients = np.zeros((len(terms), y.shape[1]))
    norms = np.zeros(len(terms))
    for part in blocks(len(x), max(1, 2**22 // len(terms))):
        values = design_matrix(bases, terms, x[part])
        coefficients += values.T @ (weights[part, None] * (y[part] - centre))
        norms += weights[part] @ values**2
    if np.abs(norms - 1).max() > 0.01:
        raise ValueError(
            f"This rule cannot integrate terms of degree {degree} for these distributions (a squared norm of 1 "
            f"comes out as {norms[np.abs(norms - 1).argmax()]:.3g}). Use this chaos's quadrature(), or lower the "
            "degree."
        )
    coefficients[0] = centre
    return terms, coefficients
