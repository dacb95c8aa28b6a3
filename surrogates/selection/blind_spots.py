"""What a design cannot show, however well a surrogate fits its runs."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.distributions import Discrete, Distribution, is_categorical
from surrogates.inputs.joint import Inputs

_FEW_LEVELS = 9
_MOST_INPUTS = 60
_MOST_ROWS = 2000
_REMEDY = "Add space-filling runs, as next_runs or `sobolith next` gives them."


@dataclass(frozen=True)
class BlindSpots:
    """`unseen` is a floor for the unexplained share, and the index of an `unknowable` input could be anything."""

    warnings: list[Diagnostic]
    unseen: float
    unknowable: Array


def blind_spots(inputs: Inputs, x: Array, y: Array, dependent: Array) -> BlindSpots:
    """Inputs that are `dependent` have warnings of their own, so their interactions are not examined."""
    warnings = []
    coarse = []
    unseen = 0.0
    for name, distribution, column in zip(inputs.names, inputs.distributions, x.T, strict=True):
        levels = np.unique(column)
        if len(levels) == 1:
            continue
        if not isinstance(distribution, Discrete) and len(levels) <= min(_FEW_LEVELS, len(x) / 2):
            coarse.append(name)
            unseen = max(unseen, _rounding_share(distribution, levels))
        elif mass := _unvisited_mass(distribution, levels, len(x), 0.005 / len(inputs)):
            unseen = max(unseen, mass)
            warnings.append(
                f"The runs of {name} never reach {mass:.0%} of its distribution, {distribution}. "
                "The surrogate only extrapolates there, "
                "and the intervals cannot cover a surprise. Check the distribution, or add runs."
            )
    if coarse:
        warnings.append(
            f"The runs take only a few values of {listed(coarse)}, so the response between and beyond them is a guess. "
            + _REMEDY
        )
    hidden, aliased = _confounded(inputs, x, y, dependent)
    for flags, text in (
        (hidden, "never vary together in these runs, so their interactions cannot be seen"),
        (aliased, "are aliased in these runs: one's effect or interaction looks just like another's"),
    ):
        if flags.any():
            names = listed(np.array(inputs.names)[flags].tolist())
            warnings.append(f"{names} {text}. The values assume the simplest model; any index is possible. {_REMEDY}")
    return BlindSpots([Diagnostic(text, "poor-design") for text in warnings], unseen, hidden | aliased)


def _rounding_share(distribution: Distribution, levels: Array) -> float:
    """The part of the input's variance that rounding it to the nearest level would lose."""
    nodes, weights = distribution.quadrature
    nearest = levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, nodes)]
    return float(min(weights @ np.square((nodes - nearest) / distribution.std), 1))


def _unvisited_mass(distribution: Distribution, levels: Array, runs: int, false_alarm: float) -> float:
    """The probability of a missing category, or beyond an extreme run if chance cannot explain it."""
    if isinstance(distribution, Discrete):
        chances = distribution.quadrature[1]
        seen = distribution.level(levels)
        if is_categorical(distribution):
            return float(np.delete(chances, seen).sum())
        mass = max(chances[: seen[0]].sum(), chances[seen[-1] + 1 :].sum())
    else:
        below, above = distribution.cdf(levels[[0, -1]])
        mass = max(below, 1 - above)
        runs = len(levels)
    return float(mass) if mass > 0.01 and (1 - mass) ** runs < false_alarm else 0.0


def _confounded(inputs: Inputs, x: Array, y: Array, dependent: Array) -> tuple[Array, Array]:
    """Inputs of a product that vanishes at the runs, and of one that matters but equals another term there."""
    hidden, aliased = np.zeros((2, len(inputs)), dtype=bool)
    rows = np.random.default_rng(0).permutation(len(x))[:_MOST_ROWS]
    x = x[rows]
    y = y[rows, :50]
    n = len(rows)
    # Only a structured design, which repeats its values, can do either.
    used = [
        j
        for j, distribution in enumerate(inputs.distributions)
        if not dependent[j] and 1 < len(np.unique(x[:, j])) < (3 if is_categorical(distribution) else 0.75 * n)
    ][:_MOST_INPUTS]
    if len(used) < 2:
        return hidden, aliased
    columns = dict(zip(used, _unit_columns(x[:, used]).T, strict=True))
    terms = list(columns.values())
    owners = [[j] for j in used]
    expected = 0.0
    for i, j in combinations(used, 2):
        plain = np.column_stack([np.ones(n), columns[i], columns[j]])
        product = n * columns[i] * columns[j]
        left = product - plain @ np.linalg.lstsq(plain, product)[0]
        if left.var() > 1e-6:
            terms.append(left / np.linalg.norm(left))
            owners.append([i, j])
        else:
            hidden[[i, j]] = True
            expected += n * _off_mode(inputs.distributions[i]) * _off_mode(inputs.distributions[j])
    table = np.array(terms)
    matters = np.square(table @ _unit_columns(y)).max(axis=1) > 0.01
    twins = np.abs(table[matters] @ table.T) > 0.995
    for k in np.flatnonzero(twins[twins.sum(axis=1) > 1].any(axis=0)).tolist():
        aliased[owners[k]] = True
    return hidden & (expected > 4.5), aliased  # rare switches may never meet by chance


def _unit_columns(table: Array) -> Array:
    centred = (table - table.mean(axis=0)) / np.where(np.ptp(table, axis=0) > 0, np.ptp(table, axis=0), np.inf)
    return centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300)


def _off_mode(distribution: Distribution) -> float:
    return 1 - max(distribution.probabilities) if isinstance(distribution, Discrete) else 1.0
