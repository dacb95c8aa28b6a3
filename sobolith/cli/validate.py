"""sobolith validate"""

from pathlib import Path
from typing import Annotated

import typer

from sobolith.cli import options


def validate(
    source: options.Source,
    fresh: Annotated[Path, typer.Argument(metavar="FRESH", help="A table of runs that the fit never saw.")],
    second_file: options.SecondFile = None,
    study: options.StudyFile = None,
    inputs: options.InputNames = None,
    outputs: options.OutputNames = None,
    confidence: options.Confidence = None,
    failed: options.Failed = None,
    seed: options.Seed = None,
    as_json: options.Json = False,
    report: options.Report = None,
    sheet: options.Sheet = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
) -> None:
    """Test an analysis on fresh runs."""
    from indices.validation.validate import validate as validate_on
    from sobolith.cli.destinations import check_destinations
    from sobolith.cli.fitting import analysis_from
    from sobolith.cli.loading import load_sample
    from sobolith.cli.printing import show
    from sobolith.study.sample import seed_for
    from surrogates import show_progress
    from surrogates.storage.container import is_saved

    check_destinations(report)
    analysis = analysis_from(source, study, inputs, outputs, None if is_saved(source) else failed, seed)
    names = list(analysis.inputs.names)
    columns = outputs or (list(analysis.outputs) if analysis.domain is None else [analysis.domain.name])
    sample = load_sample(fresh, second_file, None, names, columns, sheet=sheet, decimal=decimal, encoding=encoding)
    with show_progress():
        result = validate_on(
            analysis, sample.x, sample.y, failed=failed or None, confidence=confidence, rng=seed_for(seed)
        )
    show(result, sample, as_json=as_json, report=report)
