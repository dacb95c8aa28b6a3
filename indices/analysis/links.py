"""The joint distribution of an analysis: which inputs depend on each other, how groups are sampled, and what if."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy import stats
from scipy.sparse import csgraph

from surrogates.compute.arguments import Array, listed
from surrogates.designs.recognition import recognise_layout
from surrogates.designs.unit_cube import SobolPoints
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import in_order_of_fit
from surrogates.inputs.association import FALSE_ALARM, WEAK, associations, associations_under
from surrogates.inputs.distributions import finite_distribution, labels_of
from surrogates.inputs.gaussian_copula import connected, fitted_copula
from surrogates.inputs.joint import Inputs, InputsLike, as_inputs
from surrogates.selection.auto import AutoSurrogate


@dataclass(frozen=True)
class Links:
    """`links[i, j]` joins two inputs that depend on each other; `tied` inputs are nearly fixed by the others.

    The links come from the runs and from a declared correlation. Where the distributions are `declared`, they alone
    decide what is computed, and the links of the runs only earn a warning.
    """

    links: Array
    tied: Array
    declared: bool
    design: str | None = None

    def across(self, masks: Array) -> Array:
        """The links between inputs that are not in one group."""
        return self.links & ~_in_one_group(masks)

    def unknowable(self, inputs: Inputs, masks: Array) -> Array:
        """The tied inputs that the indices would vary apart from those that fix them."""
        held_together = self._modelled(inputs) & _in_one_group(masks)
        return self.tied & (self.links & ~connected(held_together)).any(axis=1)

    def _modelled(self, inputs: Inputs) -> Array:
        return inputs._links if self.declared else self.links

    def warnings(self, inputs: Inputs, masks: Array) -> list[Diagnostic]:
        """On tied inputs, on the dependence that the indices leave out, and on what the declaration leaves out."""
        modelled = self._modelled(inputs)
        warnings = []
        tied = self.unknowable(inputs, masks)
        if tied.any():
            fixed = np.array(inputs.names)[tied].tolist()
            groups = _linked_sets(inputs, self.links, tied[:, None])
            text = (
                f"The other inputs all but fix {listed(fixed)}, so the runs cannot tell their effects apart. Leave "
                f"out those that follow from others, or group {'; '.join(map(listed, groups))} (groups=, or --group)"
            )
            text += " and give no distributions." if self.declared else "."
            warnings.append(Diagnostic(text, "tied-inputs", inputs=fixed))
        sets = _linked_sets(inputs, modelled, modelled & ~_in_one_group(masks))
        if sets:
            how = "are declared correlated" if self.declared else "depend on each other in these runs"
            text = (
                f"{'; '.join(map(listed, sets))} {how}. Sobol indices assume independent inputs, so those of single "
                "columns do not describe this study. Read the Shapley effects, or put such inputs in one group."
            )
            warnings.append(Diagnostic(text, "dependent-inputs", inputs=chain(*sets)))
        undeclared = self.links & ~connected(modelled)
        sets = _linked_sets(inputs, undeclared, undeclared)
        if sets:
            text = (
                f"{'; '.join(map(listed, sets))} depend on each other in these runs, but the values hold for the "
                "independent distributions that were declared, and so rest on combinations that were hardly run. If "
                "the dependence is real, declare a correlation, or give no distributions and read the Shapley effects "
                "or put such inputs in one group."
            )
            warnings.append(Diagnostic(text, "dependence-not-declared", inputs=chain(*sets)))
        return warnings

    def notes(self) -> list[Diagnostic]:
        """The name of the design, where it is known."""
        if self.design is None:
            return []
        return [Diagnostic(f"The runs are laid out as {self.design}.", "design")]


def find_dependence(inputs: Inputs, x: Array, *, declared: bool = False) -> Links:
    """The dependence in the runs and in the declared correlation."""
    layout = recognise_layout(x)
    links, tied = (associations_under if declared else associations)(inputs, x, layout)
    return Links(links | inputs._links, tied, declared or not inputs._dependence.is_independent, layout.name)


def declared_dependence(inputs: Inputs) -> Links:
    """That of the distributions alone, whatever the runs show."""
    return Links(inputs._links, np.zeros(len(inputs), dtype=bool), declared=True)


def _in_one_group(masks: Array) -> Array:
    return masks.T.astype(int) @ masks > 0


def _linked_sets(inputs: Inputs, links: Array, concerned: Array) -> list[list[str]]:
    """The names in each connected set that holds one of the `concerned` links."""
    labels = csgraph.connected_components(links, directed=False)[1]
    chosen = np.unique(labels[concerned.any(axis=1)])
    return [np.array(inputs.names)[labels == label].tolist() for label in chosen]


def joint_distribution(inputs: Inputs, x: Array, dependence: Links) -> Inputs:
    """The declared distribution, or inferred ones joined by a copula where the runs depend on each other."""
    if dependence.declared or not dependence.links.any():
        return inputs
    return inputs._with_dependence(fitted_copula(x).within(connected(dependence.links)))


def copula_misses(inputs: Inputs, x: Array) -> bool:
    """Whether the runs show a dependence, curved or sharp-edged, that draws from the inputs' copula do not."""
    x = np.unique(x, axis=0)
    varying = inputs._varying
    used = np.flatnonzero(varying & (np.ptp(x, axis=0) > 0))
    draws = inputs.from_unit(SobolPoints(len(inputs), np.random.default_rng(0)).next(4096))

    def products(points: Array) -> Array:
        ranks = np.array([(stats.rankdata(points[:, j]) - 0.5) / len(points) - 0.5 for j in used])
        powers = np.vstack([ranks, ranks**2 - np.square(ranks).mean(axis=1, keepdims=True)])
        powers /= np.maximum(powers.std(axis=1, keepdims=True), 1e-6)
        return powers @ powers.T / len(points)

    gaps = np.abs(products(x) - products(draws))[~np.tile(np.eye(len(used), dtype=bool), (2, 2))]
    by_chance = stats.norm.isf(5 * FALSE_ALARM / max(len(gaps), 1)) / np.sqrt(len(x))
    return bool(gaps.max(initial=0) > max(by_chance, WEAK))


def group_sampler(inputs: Inputs, x: Array, masks: Array, dependence: Links) -> Callable[[Array], Array] | None:
    """Draws each group with the dependence inside it: as declared, or for inferred distributions as in the runs."""
    inside = dependence.links & _in_one_group(masks)
    if not inside.any():
        return None
    if not inputs._dependence.is_independent:
        return inputs._with_dependence(inputs._dependence.within(_in_one_group(masks))).from_unit
    if dependence.declared:
        return None
    joint = [np.flatnonzero(mask & inside.any(axis=1)) for mask in masks if inside[mask].any()]
    observed = [x[np.lexsort(x[:, members].T[::-1])][:, members] for members in joint]

    def draw(u: Array) -> Array:
        points = inputs.from_unit(u)
        for members, rows in zip(joint, observed, strict=True):
            points[:, members] = rows[(u[:, members[0]] * len(rows)).astype(int)]
        return points

    return draw


def other_distributions(surrogate: AutoSurrogate, present: Inputs, other: InputsLike) -> Inputs:
    """An `Inputs` replaces the `present` ones. A mapping changes only the inputs that it names."""
    if isinstance(other, Mapping) and "num_vars" not in other:
        distributions: dict[str, object] = dict(present._by_name())
        for name, given in other.items():
            labels = labels_of(present[name])  # refuses an unknown name
            is_label = isinstance(given, str) and given in labels
            distributions[name] = finite_distribution([given], ordered=False) if is_label else given
        other = Inputs._joining(distributions, present._dependence)
    inputs = in_order_of_fit(surrogate._description(), as_inputs(other))
    if all(distribution.is_constant for distribution in inputs.distributions):
        raise ValueError("Every input would be constant, so there is no variance to share. For one point, use predict.")
    return inputs
