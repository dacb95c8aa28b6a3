"""Which columns of a table are most like the inputs of a design: independent of each other, and plainly distributed.

If y = f(a, b), then a is often a function of y and b too. Only this likeness tells which is the cause.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.special import ndtr

from surrogates.compute.arguments import Array
from surrogates.inputs.association import squared_associations

# These thresholds are judgements.
# Costs are in units of log-likelihood.
_MISFIT_COST = 2.5  # for each factor e in the distance from the nearest plain distribution
_POSITION_COST = 2.0  # of the last column over the first
_HINT_COST = 3.0
_FAMILY_COST = 2.0  # of a normal distribution over a uniform one, and of a logarithmic scale
_MOST_RIVALS = 3
_CLOSE_FIT = 0.02  # of the variance, for a surface whose slope can be trusted
_RISK = 0.01  # of a false link, for each column


@dataclass(frozen=True)
class Core:
    """`members` are independent of each other. `costs` rank all columns, the most like an output highest."""

    members: list[int]
    links: Array
    costs: Array
    dependence: Array  # of each column on the members, as a log-likelihood ratio


def independent_core(x: Array, certain: Array, hinted: Array) -> Core:
    """`certain` columns are members in any case; `hinted` ones are named or placed like outputs."""
    n, d = x.shape
    _, overall, freedom = squared_associations(x, np.zeros(d, dtype=bool))
    evidence = (n - 1) * overall * ~np.eye(d, dtype=bool) / 2
    excess = np.maximum(evidence - stats.chi2.isf(_RISK / d, freedom) / 2, 0)
    priors = _POSITION_COST * np.linspace(0, 1, d) + _HINT_COST * hinted
    costs = priors + _MISFIT_COST * np.log([_misfit(column) for column in x.T])

    inside = np.ones(d, dtype=bool)
    while True:
        burden = excess @ inside
        removable = inside & ~certain & (burden > 0)
        if not removable.any():
            break
        inside[np.where(removable, burden + costs, -np.inf).argmax()] = False
    while _improve(inside, excess > 0, evidence, costs, certain):
        pass
    for k in np.flatnonzero(inside & ~certain):
        rivals = np.flatnonzero(~inside & (excess[k] > 0))
        rivals = rivals[np.argsort(-evidence[k, rivals])[:_MOST_RIVALS]]
        gains = [_gain_of_exchange(x, inside, int(k), int(j)) + priors[k] - priors[j] for j in rivals]
        if max(gains, default=0) > 0:
            inside[k] = False
            inside[rivals[np.argmax(gains)]] = True
    return Core(np.flatnonzero(inside).tolist(), excess > 0, costs, evidence @ inside)


def _improve(inside: Array, links: Array, evidence: Array, costs: Array, certain: Array) -> bool:
    """Let in a column that is linked to no member, or to one that is less like an input. Says whether it did."""
    for j in sorted(np.flatnonzero(~inside), key=lambda j: costs[j]):
        rivals = np.flatnonzero(links[j] & inside)
        if len(rivals) > 1 or certain[rivals].any():
            continue
        others = inside.copy()
        others[rivals] = False
        if all(costs[j] + evidence[j] @ others < costs[k] + evidence[k] @ others for k in rivals):
            inside[rivals] = False
            inside[j] = True
            return True
    return False


def _gain_of_exchange(x: Array, inside: Array, k: int, j: int) -> float:
    """The log-likelihood of independent inputs with column j in place of member k, less that with k.

    Where j is a function of the members, this is a change of variables, and its Jacobian is the slope of j along k.
    """
    others = inside.copy()
    others[k] = False
    unit = (x - x.min(axis=0)) / np.ptp(x, axis=0) - 0.5
    own = unit[:, [k]]
    rest = np.column_stack([np.ones(len(x)), unit[:, others]])
    terms = np.hstack([own * rest, own**2, own**3, rest, rest[:, 1:] ** 2])
    if terms.shape[1] > len(x) / 1.5:
        return -np.inf
    weights = np.linalg.lstsq(terms, unit[:, j])[0]
    slope = np.hstack([rest, 2 * own, 3 * own**2]) @ weights[: rest.shape[1] + 2]
    if np.var(unit[:, j] - terms @ weights) > _CLOSE_FIT * unit[:, j].var() or np.ptp(np.sign(slope)) > 0:
        return -np.inf
    return _log_likelihood(x[:, j]) + np.log(np.abs(slope)).sum() - _log_likelihood(x[:, k])


def _log_likelihood(column: Array) -> float:
    """Under the best plain distribution, with the column's range as the unit."""
    n = len(column)
    unit = column / np.ptp(column)
    scales = [(unit, 0.0)]
    if column.min() > 0:
        scales.append((np.log(unit), np.log(unit).sum() + _FAMILY_COST))
    fits = []
    for scaled, cost in scales:
        fits.append(-n * np.log(np.ptp(scaled)) - cost)
        fits.append(-n / 2 * np.log(2 * np.pi * np.e * scaled.var()) - cost - _FAMILY_COST)
    return max(fits)


def _misfit(column: Array) -> float:
    """The Cramér-von Mises distance to a uniform or normal distribution, or their logarithmic twins; uniform first."""
    values = np.unique(column)
    n = len(values)
    middles = (np.arange(n) + 0.5) / n
    scales = [(values, 1.0), (np.log(values), 3.0)] if values[0] > 0 else [(values, 1.0)]
    distances = []
    for scaled, price in scales:
        unit = (scaled - scaled[0]) / np.ptp(scaled)
        uniform = (unit * (n - 1) + 0.5) / n
        normal = ndtr((unit - unit.mean()) / unit.std())
        distances.append(price * (np.square(uniform - middles).sum() + 1 / (12 * n)))
        distances.append(4 * price * (np.square(normal - middles).sum() + 1 / (12 * n)))
    return min(distances)
