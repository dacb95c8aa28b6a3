"""How far one level of a study has come."""

from dataclasses import dataclass
from statistics import fmean

from sobolith.study.rereading import stale_outputs
from sobolith.study.store_access import of_level, provenance_warnings
from sobolith.study.stored import design_runs
from sobolith.study.study_file import Study
from surrogates.compute.arguments import listed
from surrogates.diagnostics import Diagnostic
from surrogates.simulators.record.store import Run, RunStore, measured_seconds


@dataclass(frozen=True)
class LevelStatus:
    """`counts` are by status. `others` are the successful runs of earlier designs."""

    name: str
    counts: dict[str, int]
    failed: list[Run]
    mean_seconds: float | None
    others: int
    warnings: list[Diagnostic]


def level_status(study: Study, store: RunStore) -> LevelStatus:
    runs = design_runs(study, store)
    counts = {state: sum(run.status == state for run in runs) for state in ("done", "failed", "pending")}
    seconds = measured_seconds(runs)
    warnings = provenance_warnings(study, store)
    stale = stale_outputs(study, store)
    if stale:
        text = f"The way to read {listed(stale)} is new: use sobolith reread."
        warnings.append(Diagnostic(text, "outputs-redefined", outputs=stale))
    return LevelStatus(
        name=study.level,
        counts=counts,
        failed=[run for run in runs if run.status == "failed"],
        mean_seconds=fmean(seconds) if seconds else None,
        others=sum(run.status == "done" for run in store.runs()) - counts["done"],
        warnings=[of_level(study, warning) for warning in warnings],
    )
