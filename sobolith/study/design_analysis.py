"""The analysis that belongs to a study's structured or adaptive design."""

from collections.abc import Sequence
from typing import Any

from indices.results.result import Result
from sobolith.study.sample import Sample
from sobolith.study.store_access import reading
from sobolith.study.stored import as_sample, ended_runs, stored_sample
from sobolith.study.structured import design_of, search
from sobolith.study.study_file import Study
from surrogates.runs.markers import FailedValues
from surrogates.simulators.record.outcome import Point
from surrogates.simulators.record.planning import find_runs


def analyze_design(
    study: Study, output_words: Sequence[str], confidence: float | None, failed: FailedValues = None
) -> tuple[Result, Sample]:
    sample = stored_sample(study, output_words)
    if not study.plan.is_adaptive:
        design = design_of(study) if confidence is None else design_of(study, confidence=confidence)
        return design.analyze(sample.y.reset_index(drop=True), ids=sample.rows, failed=failed), sample
    with reading(study) as store:

        def stored_outputs(points: list[Point]) -> Any:
            runs = [run for run in find_runs(store, points) if run is not None and run.status != "pending"]
            if len(runs) < len(points):
                raise ValueError(f"The search is not finished. Go on with: sobolith run {study.path}")
            return as_sample(study, ended_runs(study, store, runs), runs, output_words).y

        return search(study, stored_outputs), sample
