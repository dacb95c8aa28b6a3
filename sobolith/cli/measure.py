"""sobolith measure"""

from dataclasses import replace
from typing import Annotated, Any

import typer

from sobolith.cli import options

_METHODS = (
    "sobol, pick-freeze, shapley, linear-shapley, ancova, delta, kl, failure, perturbed-law, quantile, regression, "
    "anova, rank, rbd-fast, dgsm or uncertainty."
)


def measure(
    *,
    method: Annotated[str, typer.Argument(metavar="METHOD", help=_METHODS)],
    source: options.Source,
    second_file: options.SecondFile = None,
    selection: options.Selection,
    groups: options.Groups = None,
    using: Annotated[str | None, typer.Option(metavar="surrogate|runs", help="Where a method offers both.")] = None,
    above: Annotated[list[float] | None, typer.Option(metavar="LIMIT", help="Failure is an output over this.")] = None,
    below: Annotated[float | None, typer.Option(metavar="LIMIT", help="Failure is an output under this.")] = None,
    level: Annotated[list[float] | None, typer.Option(metavar="P", help="The level of a quantile.")] = None,
    shift: Annotated[float | None, typer.Option(metavar="STD", help="perturbed-law: how far each mean moves.")] = None,
    order: Annotated[int | None, typer.Option(metavar="N", help="anova: the most factors in an interaction.")] = None,
    estimator: Annotated[str | None, typer.Option(metavar="NAME", help="pick-freeze: default saltelli.")] = None,
    gradient: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="dgsm: the derivatives' columns, as for analyze.")
    ] = None,
    surrogate: options.Surrogate = None,
    confidence: options.Confidence = None,
    as_json: options.Json = False,
    report: options.Report = None,
    layout: options.RunsFormat,
) -> None:
    """Shapley effects, delta and other measures, from the same runs."""
    from sobolith.cli.destinations import check_destinations
    from sobolith.cli.loading import load_sample
    from sobolith.cli.printing import show
    from sobolith.study import measures
    from sobolith.study.saved import confidence_for
    from surrogates import Diagnostic, show_progress
    from surrogates.runs.patterns import columns_of_inputs, expand
    from surrogates.storage.container import is_saved

    method = method.lower().replace("_", "-")
    given: dict[str, Any] = {"above": above, "below": below, "level": level, "shift": shift, "order": order}
    given |= {"estimator": estimator, "gradient": gradient}
    chosen: dict[str, Any] = {name: value for name, value in given.items() if value not in (None, [])}
    if method == "uncertainty" and is_saved(source):
        using = using or "surrogate"
    way = measures.choose_way(method, using, chosen)
    check_destinations(report)
    if gradient and not selection.outputs:
        raise ValueError("With --gradient, also name the output with --output.")
    columns = [*(selection.outputs or ()), *(gradient or ())]
    sample = load_sample(source, second_file, replace(selection, outputs=columns), layout, groups)
    if gradient:
        names = list(getattr(sample.y, "columns", ()))
        slopes = expand(chosen.pop("gradient"), names, "derivative")
        if len(slopes) != sample.x.shape[1] or len(names) != len(slopes) + 1:
            raise ValueError(
                f"Name one output, and with --gradient one column for each of the {sample.x.shape[1]} inputs."
            )
        places = columns_of_inputs(slopes, list(sample.x.columns))
        slopes = slopes if places is None else [slopes[k] for k in places]
        chosen["gradients"] = sample.y[slopes].to_numpy()
        sample.y = sample.y.drop(columns=slopes).iloc[:, 0]
        text = f"The columns {slopes[0]} to {slopes[-1]} were taken as derivatives, in the inputs' order."
        sample.notes.append(Diagnostic(text, "derivative-columns"))
    with show_progress():
        confidence = confidence_for(sample, confidence)
        result, fit = measures.measure(method, way, sample, chosen, surrogate, confidence, selection.seed)
    show(result, sample, as_json=as_json, report=report, fit=fit)
