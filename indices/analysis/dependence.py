"""Find inputs that depend on each other, and sample them jointly where they share a group."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats
from scipy.sparse import csgraph

from surrogates.compute.arguments import Array, listed
from surrogates.designs.unit_cube import SobolPoints
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.association import FALSE_ALARM, WEAK, associations
from surrogates.inputs.copula import fitted_correlation
from surrogates.inputs.joint import Inputs


@dataclass(frozen=True)
class Dependence:
    """`links[i, j]` joins two inputs that depend on each other; `tied` inputs are nearly fixed by the others."""

    links: Array
    tied: Array
    declared: bool

    def across(self, masks: Array) -> Array:
        """The links between inputs that are not in one group."""
        return self.links & ~(masks.T.astype(int) @ masks > 0)

    def warnings(self, inputs: Inputs, masks: Array) -> list[Diagnostic]:
        if not self.across(masks).any():
            return []
        count, labels = csgraph.connected_components(self.links, directed=False)
        loose: Any = self.across(masks).any(axis=1)
        sets = [np.array(inputs.names)[labels == k].tolist() for k in range(count) if loose[labels == k].any()]
        how = "are declared correlated" if self.declared else "depend on each other in these runs"
        text = (
            f"{'; '.join(listed(names) for names in sets)} {how}. Sobol indices assume independent inputs, so those "
            "of single columns do not describe this study. Read the Shapley effects, or put such inputs in one group."
        )
        if (self.tied & loose).any():
            tied = listed(np.array(inputs.names)[self.tied & loose].tolist())
            text += f" The others all but fix {tied}, so the runs cannot tell their effects apart."
        return [Diagnostic(text, "dependent-inputs", inputs=[name for names in sets for name in names])]


def find_dependence(inputs: Inputs, x: Array) -> Dependence:
    return Dependence(*associations(inputs, x), inputs.correlation is not None)


def joint_distribution(inputs: Inputs, x: Array, dependence: Dependence) -> Inputs:
    """The declared copula, or else one fitted to the runs among the inputs that depend on each other."""
    if dependence.declared or not dependence.links.any():
        return inputs
    labels = csgraph.connected_components(dependence.links, directed=False)[1]
    return Inputs(
        dict(zip(inputs.names, inputs.distributions, strict=True)), fitted_correlation(x) * (labels == labels[:, None])
    )


def copula_misses(inputs: Inputs, x: Array) -> bool:
    """Whether the runs show a dependence, curved or sharp-edged, that draws from the inputs' copula do not."""
    x = np.unique(x, axis=0)
    used = np.flatnonzero(
        (np.ptp(x, axis=0) > 0) & [not distribution.is_constant for distribution in inputs.distributions]
    )
    draws = inputs.from_unit(SobolPoints(len(inputs), np.random.default_rng(0)).next(4096))

    def products(points: Array) -> Array:
        ranks = np.array([(stats.rankdata(points[:, j]) - 0.5) / len(points) - 0.5 for j in used])
        powers = np.vstack([ranks, ranks**2 - np.square(ranks).mean(axis=1, keepdims=True)])
        powers /= np.maximum(powers.std(axis=1, keepdims=True), 1e-6)
        return powers @ powers.T / len(points)

    gaps = np.abs(products(x) - products(draws))[~np.tile(np.eye(len(used), dtype=bool), (2, 2))]
    return bool(gaps.max(initial=0) > max(stats.norm.isf(5 * FALSE_ALARM / max(len(gaps), 1)) / len(x) ** 0.5, WEAK))


def group_sampler(inputs: Inputs, x: Array, masks: Array, dependence: Dependence) -> Callable[[Array], Array] | None:
    """Draws each group with the dependence inside it: by the declared copula, or else as the runs have it."""
    inside = dependence.links & ~dependence.across(masks)
    if not inside.any():
        return None
    if inputs.correlation is not None:
        same_group = masks.T.astype(int) @ masks > 0
        return Inputs(
            dict(zip(inputs.names, inputs.distributions, strict=True)), inputs.correlation * same_group
        ).from_unit
    joint = [np.flatnonzero(mask & inside.any(axis=1)) for mask in masks if inside[mask].any()]
    observed = [x[np.lexsort(x[:, members].T[::-1])][:, members] for members in joint]

    def draw(u: Array) -> Array:
        points = inputs.from_unit(u)
        for members, rows in zip(joint, observed, strict=True):
            points[:, members] = rows[(u[:, members[0]] * len(rows)).astype(int)]
        return points

    return draw
