"""sobolith analyze"""

from sobolith.cli import options


def analyze(
    *,
    source: options.Source,
    second_file: options.SecondFile = None,
    selection: options.Selection,
    groups: options.Groups = None,
    coarse: options.Coarse = None,
    gradients: options.Gradients = None,
    series: options.Series = False,
    surrogate: options.Surrogate = None,
    confidence: options.Confidence = None,
    as_json: options.Json = False,
    report: options.Report = None,
    save: options.Save = None,
    to: options.IndicesFile = None,
    layout: options.RunsFormat,
) -> None:
    """Sobol indices with intervals, from a table of runs or a study."""
    from sobolith.cli.destinations import check_destinations, check_keeps_runs
    from sobolith.cli.loading import coarse_files, coarse_sample, is_study, load_sample
    from sobolith.cli.printing import say_written, show
    from sobolith.study.saved import confidence_for
    from sobolith.study.study_file import read_study
    from surrogates import show_progress
    from surrogates.files.fields.writing import check_has_mesh

    check_destinations(report, save, to)
    level_files = [coarse_files(option, source) for option in coarse or ()]
    check_keeps_runs(to, [(source, second_file), *level_files], layout)
    own_study = read_study(source) if is_study(source) else None
    if own_study is not None and own_study.plan.is_structured:
        from sobolith.study.stored import analyze_design

        wants_family = surrogate not in (None, "auto")
        chooses_inputs = selection.study or selection.inputs or groups
        if second_file or chooses_inputs or coarse or gradients or save or to or wants_family:
            raise ValueError(
                f"A {own_study.plan.method} design fixes its inputs and groups, and fits no surrogate. "
                "Of the options that choose, only --output and --failed apply."
            )
        designed = analyze_design(own_study, selection.outputs or (), confidence, selection.failed or None)
        show(*designed, as_json=as_json, report=report)
        return
    sample = load_sample(source, second_file, selection, layout, groups, gradients or ())
    levels = [coarse_sample(files, sample, selection.outputs, layout) for files in level_files]
    sample.coarse = levels + sample.coarse
    sample.warnings += [warning for level in levels for warning in level.warnings]
    if to is not None:
        check_has_mesh(to, sample.domain)
    with show_progress():
        level = confidence_for(sample, confidence)
        result = sample.analyze(surrogate=surrogate, series=series, confidence=level, rng=selection.seed)
    if to is not None:
        result.to_file(to)
    show(result, sample, as_json=as_json, report=report, save=save)
    say_written(to=to)
