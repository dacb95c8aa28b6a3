"""Studies whose [design] is that of a method such as Morris's, with an analysis of its own."""

import inspect
from collections.abc import Callable
from typing import Any

from indices.results.result import Result
from indices.sampling.design import Design
from indices.screening.bifurcation import bifurcation, group_screening
from indices.screening.catalogue import METHODS, plan
from indices.study.design_section import ADAPTIVE
from indices.study.sections import Section
from indices.study.study_file import Study
from surrogates.compute.arguments import check_choice
from surrogates.designs.unit_cube import METHODS as SPACE_FILLING
from surrogates.simulators.record.outcome import Point
from surrogates.simulators.record.planning import as_points

_SEARCHES = dict(zip(ADAPTIVE, (bifurcation, group_screening), strict=True))
# `method` names the design in a study, so a design's own option of that name is called `sampling` there.
_RENAMED = {"method": "sampling"}


def check_options(method: str, options: dict[str, Any]) -> dict[str, Any]:
    """The options under the names that the method takes."""
    builders: dict[str, Callable[..., Any]] = {**METHODS, **_SEARCHES}
    check_choice("method in [design]", method, [*SPACE_FILLING, *builders])
    own = [
        name
        for name in list(inspect.signature(builders[method]).parameters)[1:]
        if name not in ("inputs", "groups", "rng")
    ]
    if method in METHODS:
        own += ["runs", "confidence"]
    keys = {_RENAMED.get(name, name): name for name in own}
    Section(f"[design] for {method}", options, ["method", "seed", *keys])
    return {keys[key]: value for key, value in options.items()}


def design_of(study: Study, **overrides: Any) -> Design[Any]:
    options = study.plan.options | overrides
    try:
        return plan(study.plan.method, study.inputs, groups=study.groups or None, rng=study.plan.seed, **options)
    except (ValueError, TypeError) as error:
        raise ValueError(f"{study.path.name}, [design]: {error}") from None


def search(study: Study, outputs_at: Callable[[list[Point]], Any]) -> Result:
    """Follow an adaptive method round by round. The same outputs always lead it to the same points."""

    def model(x: Any) -> Any:
        return outputs_at(as_points(study.inputs, study.inputs.encode(x)))

    return _SEARCHES[study.plan.method](model, study.inputs, groups=study.groups or None, **study.plan.options)
