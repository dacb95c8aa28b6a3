"""Find a few active inputs among many, in fewer runs than there are inputs, when their signs are known."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from indices.screening.bifurcation_search import GroupEffects, GroupSearch
from surrogates.fitted.model import ModelLike, inputs_of
from surrogates.inputs.groups import Groups, resolve_groups
from surrogates.inputs.joint import InputsLike


def sequential_bifurcation(
    model: ModelLike,
    inputs: InputsLike | None = None,
    *,
    threshold: ArrayLike | None = None,
    signs: Mapping[str, int] | None = None,
    groups: Groups | None = None,
) -> GroupEffects:
    """Halve each set of inputs whose joint effect is above a threshold (Bettonvil and Kleijnen 1997).

    The model is called once a round with all the points of that round. It must be monotone in each input.

    Parameters
    ----------
    model : callable, surrogate, regressor, or the result of `analyze`
        A function maps x of shape (n, d) to outputs of shape (n,) or (n, m).
    inputs : Inputs, optional
        Listing the likely active ones together saves runs.
    threshold : float or array_like, optional
        The effect that matters, in the units of each output. By default 2% of the output's range over the runs.
    signs : mapping, optional
        −1 for each input that lowers the output. The others are taken to raise it.
    groups : mapping or list, optional
        Inputs that are never separated.

    Returns
    -------
    GroupEffects
        The effects, and the `active` inputs.

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = {f"x{i}": "uniform(0, 1)" for i in range(1, 17)}
    >>> result = sb.screening.sequential_bifurcation(lambda x: 5 * x[:, 2] + 3 * x[:, 11], inputs, threshold=1)
    >>> result.active, result.runs
    (['x3', 'x12'], 9)
    """
    return BifurcationDesign(inputs_of(model, inputs), threshold=threshold, signs=signs, groups=groups).run(model)


def group_screening(
    model: ModelLike,
    inputs: InputsLike | None = None,
    *,
    threshold: ArrayLike | None = None,
    signs: Mapping[str, int] | None = None,
    groups: Groups | None = None,
) -> GroupEffects:
    """Screen in two rounds (Watson 1961): the groups, then each input of the groups above the threshold.

    It takes more runs than `sequential_bifurcation`, whose options it has, but they run side by side. By default the
    groups are √d neighbours each.

    Parameters
    ----------
    model : callable, surrogate, regressor, or the result of `analyze`
        A function maps x of shape (n, d) to outputs of shape (n,) or (n, m).
    inputs : Inputs, optional
        By default the model's own.
    threshold : float or array_like, optional
        The effect that matters, in the units of each output. By default 2% of the output's range.
    signs : mapping, optional
        −1 for each input that lowers the output.
    groups : mapping or list, optional
        Inputs to treat as one, as ``{"name": ["a", "b"]}``.

    Returns
    -------
    GroupEffects
        The effects, and the `active` inputs.

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = {f"x{i}": "uniform(0, 1)" for i in range(1, 17)}
    >>> result = sb.screening.group_screening(lambda x: 5 * x[:, 2] + 3 * x[:, 11], inputs, threshold=1)
    >>> result.active, result.runs
    (['x3', 'x12'], 11)
    """
    return GroupScreeningDesign(inputs_of(model, inputs), threshold=threshold, signs=signs, groups=groups).run(model)


class BifurcationDesign(GroupSearch):
    """The rounds of `sequential_bifurcation`, whose options it takes, for a code that is run elsewhere.

    Parameters
    ----------
    inputs : Inputs
        The inputs and their distributions.
    threshold : float or array_like, optional
        The effect that matters, in the units of each output. By default 2% of the output's range.
    signs : mapping, optional
        −1 for each input that lowers the output.
    groups : mapping or list, optional
        Inputs to treat as one, as ``{"name": ["a", "b"]}``.

    Examples
    --------
    >>> import sobolith as sb
    >>> design = sb.screening.BifurcationDesign({f"x{i}": "uniform(0, 1)" for i in range(1, 17)}, threshold=1)
    >>> while len(runs := design.to_frame()):
    ...     design.record(5 * runs["x3"] + 3 * runs["x12"], ids=runs["id"])
    >>> design.analyze().active
    ['x3', 'x12']
    """

    def _first_round(self, groups: Groups | None) -> tuple[dict[str, list[int]], list[int]]:
        units = resolve_groups(self.inputs.names, groups)
        return units, [len(units) // 2]

    def _cuts(self, j: int, k: int) -> list[int]:
        return [(j + k) // 2]


class GroupScreeningDesign(GroupSearch):
    """The rounds of `group_screening`, whose options it takes. It is used as `BifurcationDesign` is.

    Parameters
    ----------
    inputs : Inputs
        The inputs and their distributions.
    threshold : float or array_like, optional
        The effect that matters, in the units of each output. By default 2% of the output's range.
    signs : mapping, optional
        −1 for each input that lowers the output.
    groups : mapping or list, optional
        Inputs to treat as one, as ``{"name": ["a", "b"]}``.

    Examples
    --------
    >>> import sobolith as sb
    >>> sb.screening.GroupScreeningDesign({f"x{i}": "uniform(0, 1)" for i in range(1, 17)})
    <GroupScreeningDesign: 0 runs recorded, 5 waiting>
    """

    _reorders = True

    def _first_round(self, groups: Groups | None) -> tuple[dict[str, list[int]], list[int]]:
        names = self.inputs.names
        size = math.isqrt(len(names))
        pools = resolve_groups(names, groups or [names[j : j + size] for j in range(0, len(names), size)])
        units = {names[j]: [j] for pool in pools.values() for j in pool}
        return units, np.cumsum([len(pool) for pool in pools.values()]).tolist()

    def _cuts(self, j: int, k: int) -> list[int]:
        return list(range(j + 1, k))
