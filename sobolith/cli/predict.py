"""sobolith predict"""

from pathlib import Path
from typing import Annotated

import typer

from sobolith.cli import options


def predict(
    *,
    source: options.Source,
    points: Annotated[Path, typer.Argument(metavar="POINTS", help="A table with a column for each input.")],
    destination: Annotated[
        Path | None,
        typer.Option("--to", metavar="FILE", help="A table, NetCDF (.nc) or a mesh (.vtu). Default: print CSV."),
    ] = None,
    force: options.Force = False,
    confidence: options.Confidence = None,
    as_json: options.Json = False,
    selection: options.Selection,
    layout: options.TableFormat,
) -> None:
    """Predict the outputs at new points, with intervals."""
    from indices.analysis import prediction
    from sobolith.cli import predictions
    from sobolith.cli.destinations import check_replaceable
    from sobolith.cli.fitting import analysis_from
    from sobolith.cli.printing import print_json
    from sobolith.cli.watching import say_warnings
    from surrogates.compute.arguments import check_confidence
    from surrogates.files.fields.writing import check_destination, check_has_mesh
    from surrogates.files.reading import load_table
    from surrogates.runs.export import as_csv
    from surrogates.storage.container import is_saved

    if is_saved(points):
        raise ValueError(f"Give the analysis first, and then the points: sobolith predict {points} {source}")
    if destination is not None:
        check_destination(destination)
        check_replaceable(destination, force)
    table = load_table(points, **vars(layout))
    result = analysis_from(source, selection)
    if destination is not None:
        check_has_mesh(destination, result.domain)
    level = result.confidence if confidence is None else check_confidence(confidence)
    predicted = prediction.predict(result.surrogate, predictions.points_in(table, result, source.name), level)
    warnings = [*predicted.warnings, *table.warnings, *result.warnings]
    if destination is not None:
        predictions.write(table, result, predicted, destination)
    if as_json:
        print_json(predictions.as_document(result, predicted, warnings, table.notes))
        return
    say_warnings(warnings, table.notes)
    if destination is None:
        print(as_csv(predictions.as_frame(table, predicted)), end="")
    else:
        noun = "prediction" if len(table) == 1 else "predictions"
        print(f"Wrote {len(table):,} {noun} to {destination}, with {100 * level:g}% intervals.")
