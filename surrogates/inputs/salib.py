"""Read a SALib problem dictionary: names, bounds, and perhaps dists and groups."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import stats

from surrogates.compute.arguments import listed, suggestion
from surrogates.inputs import families


def _triangular(*bounds: float) -> object:
    low, high, peak = (0.0, *bounds) if len(bounds) == 2 else bounds  # the older form starts at 0
    if not 0 <= peak <= 1:
        raise ValueError("the peak is a share of the range, between 0 and 1")
    return families.triangular(low, min(low + peak * (high - low), high), high)


def _weibull(shape: float, scale: float, start: float = 0.0) -> object:
    return stats.weibull_min(shape, start, scale) if start else families.weibull(shape=shape, scale=scale)


# For each of SALib's dists: how to build it, and what its bounds may hold.
_DISTS: dict[str, tuple[Callable[..., object], tuple[str, ...]]] = {
    "unif": (families.uniform, ("low, high",)),
    "logunif": (families.loguniform, ("low, high",)),
    "norm": (families.normal, ("mean, std",)),
    "lognorm": (lambda mu, sigma: families.lognormal(mu=mu, sigma=sigma), ("mu, sigma",)),
    "truncnorm": (
        lambda low, high, mean, std: families.truncated_normal(mean, std, low, high),
        ("low, high, mean, std",),
    ),
    "triang": (_triangular, ("low, high, peak", "high, peak")),
    "weibull": (_weibull, ("shape, scale", "shape, scale, start")),
}


def is_problem(description: object) -> bool:
    """Inputs may be called 'names' and 'bounds', but a distribution is never a list."""
    if not isinstance(description, Mapping):
        return False
    return any(isinstance(description.get(key), list | tuple | np.ndarray) for key in ("bounds", "names")) and (
        "num_vars" in description or {"names", "bounds"} <= description.keys()
    )


def distributions_of(problem: Mapping[str, Any]) -> dict[str, object]:
    names = _names(problem)
    bounds = _one_for_each(problem, "bounds", names)
    dists = ["unif"] * len(names) if problem.get("dists") is None else _one_for_each(problem, "dists", names)
    return {name: _distribution(name, *pair) for name, *pair in zip(names, dists, bounds, strict=True)}


def groups_of(problem: Mapping[str, Any]) -> dict[str, list[str]] | None:
    if problem.get("groups") is None or len(problem["groups"]) == 0:
        return None
    names = _names(problem)
    groups: dict[str, list[str]] = {}
    for name, label in zip(names, _one_for_each(problem, "groups", names), strict=True):
        groups.setdefault(str(label), []).append(name)
    return None if all(members == [label] for label, members in groups.items()) else groups


def _names(problem: Mapping[str, Any]) -> list[str]:
    if problem.get("names") is None or isinstance(problem["names"], str):
        raise ValueError("The SALib problem needs 'names', a list with the name of each input.")
    names = [str(name) for name in problem["names"]]
    if problem.get("num_vars", len(names)) != len(names):
        raise ValueError(f"The SALib problem has num_vars = {problem['num_vars']}, but {len(names)} names.")
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"The SALib problem has {count} inputs called {name!r}. Give each its own name.")
    return names


def _one_for_each(problem: Mapping[str, Any], key: str, names: list[str]) -> list[Any]:
    entries = problem.get(key)
    if not isinstance(entries, list | tuple | np.ndarray) or len(entries) != len(names):
        raise ValueError(f"The SALib problem needs a list {key!r} with one entry for each of its {len(names)} names.")
    return list(entries)


def _distribution(name: str, dist: Any, bounds: Any) -> object:
    if not isinstance(dist, str) or dist not in _DISTS:
        hint = suggestion(str(dist), _DISTS)
        raise ValueError(f"Input {name!r}: SALib has no dist {dist!r}.{hint} Use one of: {listed(_DISTS)}.")
    build, forms = _DISTS[dist]
    try:
        numbers = [float(number) for number in bounds]
    except (TypeError, ValueError):
        numbers = []
    is_finite = np.isfinite(numbers[2:] if dist == "truncnorm" else numbers).all()
    if not is_finite or len(numbers) not in [form.count(",") + 1 for form in forms]:
        raise ValueError(f"Input {name!r}: the bounds of {dist!r} must be [{forms[0]}], not {bounds!r}.")
    try:
        return build(*numbers)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"Input {name!r}, {dist} with bounds {numbers}: {error}.") from None
