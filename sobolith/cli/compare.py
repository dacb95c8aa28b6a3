"""sobolith compare"""

from pathlib import Path
from typing import Annotated, Any

import typer

from sobolith.cli import options

_SOURCES = "A table of runs (or two: inputs, then outputs) or a study, and any results of analyze --json or --save."


def compare(
    *,
    sources: Annotated[list[Path], typer.Argument(metavar="FILE...", help=_SOURCES)],
    selection: options.Selection,
    groups: options.Groups = None,
    budgets: Annotated[
        list[int] | None,
        typer.Option("--budget", metavar="RUNS", help="Repeat it. Default: a quarter, half and all of the runs."),
    ] = None,
    methods: Annotated[
        list[str] | None, typer.Option("--method", metavar="NAME", help="chaos, kriging, auto or direct. Repeat it.")
    ] = None,
    direct: Annotated[
        int | None,
        typer.Option(metavar="RUNS", help="Run the study's simulator up to so many times, for a direct estimate."),
    ] = None,
    workers: options.Workers = None,
    series: options.Series = False,
    confidence: options.Confidence = None,
    as_json: options.Json = False,
    report: options.Report = None,
    layout: options.RunsFormat,
) -> None:
    """Surrogate and direct estimates, and what each costs."""
    import indices
    from indices.comparison.documents import as_document, read_result
    from indices.comparison.trials import DIRECT, SURROGATES
    from sobolith.cli.destinations import check_destinations
    from sobolith.cli.loading import is_study, load_sample
    from sobolith.cli.printing import print_json, say_written
    from sobolith.study.sample import seed_for
    from sobolith.study.saved import USUAL_CONFIDENCE, confidence_for, load_analysis
    from surrogates import show_progress
    from surrogates.compute.arguments import check_confidence
    from surrogates.storage.container import is_saved

    check_destinations(report)
    # On its own, a saved analysis stands for its runs. Beside other files, it is a result.
    results: dict[str, Any] = {str(path): load_analysis(path) for path in sources if is_saved(path) and sources[1:]}
    usual = next((result.confidence for result in results.values()), USUAL_CONFIDENCE)
    level = usual if confidence is None else check_confidence(confidence)
    results |= {str(path): read_result(path, level) for path in sources if path.suffix.lower() == ".json"}
    tables = [path for path in sources if str(path) not in results]
    if len(tables) > 2 or sum(map(is_study, tables)) > 1:
        raise ValueError("Give one table or study. To compare several, keep each with analyze --save, and give those.")
    if direct is not None and not (tables and is_study(tables[0])):
        raise ValueError("--direct runs a simulator, so give the study file: sobolith compare study.toml --direct N")
    if not tables:
        if selection.study or selection.inputs or selection.outputs or groups or budgets or methods:
            raise ValueError("Saved results are compared as they are. Leave out the options that choose or fit.")
        comparison = indices.compare(results)
    else:
        second = tables[1] if len(tables) > 1 else None
        sample = load_sample(tables[0], second, selection, layout, groups)
        if not results:
            level = confidence_for(sample, confidence)
        if direct is not None:
            methods = [method for method in methods or SURROGATES if method != DIRECT]
            results["pick-freeze"] = _run_directly(tables[0], sample.groups, selection.outputs, direct, workers, level)
        with show_progress():
            comparison = indices.compare(
                sample.x,
                sample.y,
                inputs=sample.inputs,
                budgets=budgets or None,
                methods=methods,
                results=results,
                groups=sample.groups or None,
                series=series or sample.is_series,
                failed=sample.failed,
                confidence=level,
                rng=seed_for(selection.seed),
            )
        comparison.notes[:0] = sample.notes
        comparison.warnings[:0] = sample.warnings
    if report is not None:
        comparison.report(report)
    if as_json:
        print_json(as_document(comparison))
    else:
        print(comparison)
    say_written(report)


def _run_directly(path: Path, groups: Any, outputs: Any, runs: int, workers: int | None, confidence: float) -> Any:
    """The runs join the study's store under their own origin, so they are made once and its sample stays as it is."""
    from dataclasses import replace

    from sobolith.cli.watching import say, watching
    from sobolith.study.campaign import run_campaign
    from sobolith.study.design_section import Plan
    from sobolith.study.stored import analyze_design
    from sobolith.study.study_file import read_study

    study = read_study(path)
    study = replace(study, groups=groups, plan=Plan("pick_freeze", study.plan.seed, options={"runs": runs}))
    with watching() as watch:
        run_campaign(study, workers=workers, say=say, watch=watch)
    return analyze_design(study, outputs or (), confidence)[0]
