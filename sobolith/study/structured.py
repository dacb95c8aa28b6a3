"""Studies whose [design] is that of a method such as Morris's, with an analysis of its own."""

from collections.abc import Callable
from typing import Any

from indices.results.result import Result
from indices.sampling.design import Design
from indices.screening.catalogue import plan
from sobolith.study.design_section import SEARCHES
from sobolith.study.study_file import Study
from surrogates.simulators.record.planning import as_points
from surrogates.simulators.record.store import Point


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

    return SEARCHES[study.plan.method](model, study.inputs, groups=study.groups or None, **study.plan.options)
