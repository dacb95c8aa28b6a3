"""sobolith validate"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from sobolith.cli import options


def validate(
    *,
    source: options.Source,
    fresh: Annotated[Path, typer.Argument(metavar="FRESH", help="A table of runs that the fit never saw.")],
    second_file: options.SecondFile = None,
    selection: options.Selection,
    confidence: options.Confidence = None,
    as_json: options.Json = False,
    report: options.Report = None,
    layout: options.TableFormat,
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
    analysis = analysis_from(source, replace(selection, failed=None) if is_saved(source) else selection)
    names = list(analysis.inputs.names)
    columns = selection.outputs or (list(analysis.outputs) if analysis.domain is None else [analysis.domain.name])
    of_analysis = options.Selection(inputs=names, outputs=columns, failed=selection.failed)
    sample = load_sample(fresh, second_file, of_analysis, options.RunsFormat(**vars(layout)))
    rng = seed_for(selection.seed)
    with show_progress():
        result = validate_on(analysis, sample.x, sample.y, failed=sample.failed, confidence=confidence, rng=rng)
    show(result, sample, as_json=as_json, report=report)
