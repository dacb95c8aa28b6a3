"""sobolith what-if"""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sobolith.cli import options

if TYPE_CHECKING:
    from indices.analysis.result import Analysis


def what_if(
    *,
    source: options.Source,
    changes: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="NAME=VALUE", help="A number, a label or a distribution for an input. Repeat it."
        ),
    ] = None,
    correlations: Annotated[
        list[str] | None, typer.Option("--correlation", metavar="a,b=R", help="Of two inputs. Repeat it.")
    ] = None,
    under: Annotated[
        Path | None, typer.Option(metavar="STUDY", help="Take all distributions and correlations from a study file.")
    ] = None,
    known: Annotated[
        bool, typer.Option("--known", help="What knowing each input would give. The default if nothing changes.")
    ] = False,
    as_json: options.Json = False,
    report: options.Report = None,
    save: options.Save = None,
    to: options.IndicesFile = None,
    selection: options.Selection,
) -> None:
    """The indices under other distributions, with no new fit."""
    from sobolith.cli.destinations import check_destinations, check_keeps_runs
    from sobolith.cli.fitting import analysis_from
    from sobolith.cli.printing import print_json, result_document, say_written
    from sobolith.study.study_file import read_study
    from surrogates.storage.container import is_saved

    check_destinations(report, save, to)
    check_keeps_runs(to, [(source, None)], options.TableFormat())
    if under is None and is_saved(source):  # it has its own distributions, so a study can only mean others
        under = selection.study
        selection = replace(selection, study=None)
    result = before = analysis_from(source, selection)
    if under is not None:
        result = result.under(read_study(under).inputs)
    if changes:
        result = result.under(_parsed_changes(changes))
    if correlations:
        result = _correlated(result, correlations)
    if to is not None:
        result.to_file(to)
    if save is not None:
        result.save(save)
    shown = result.if_known() if known or result is before else result
    if report is not None:
        shown.report(report)
    if as_json:
        document = result_document(shown, result)
        for j, name in enumerate(result.outputs):
            document["outputs"][name] |= {"std_before": before.std[j], "std": result.std[j]}
        print_json(document)
    elif result is before:
        print(shown)
    else:
        print(*_changes_of_spread(before, result), "", shown, sep="\n")
    say_written(report, save, to)


def _changes_of_spread(before: "Analysis", after: "Analysis") -> list[str]:
    """Shares alone would hide that the whole has shrunk."""
    from indices.display.names import MOST_OUTPUTS_SHOWN
    from indices.display.tables import printable

    spreads = list(zip(before.outputs, before.std, after.std, strict=True))
    if len(spreads) > MOST_OUTPUTS_SHOWN:
        old, new = ((each.std**2).mean() ** 0.5 for each in (before, after))
        spreads = [("all outputs, as a root mean square,", old, new)]
    return [
        printable(f"By the surrogate, the standard deviation of {name} goes from {old:.3g} to {new:.3g}.")
        for name, old, new in spreads
    ]


def _parsed_changes(changes: list[str]) -> dict[str, str]:
    parsed: dict[str, str] = {}
    for change in changes:
        name, _, value = (part.strip() for part in change.partition("="))
        if not name or not value or name in parsed:
            raise ValueError(f"Set each input once, as in --set b=0.5 or --set 'b=uniform(0, 1)', not as {change!r}.")
        parsed[name] = value
    return parsed


def _correlated(result: "Analysis", correlations: list[str]) -> "Analysis":
    """The other pairs keep their correlations."""
    from indices.display.names import position_of
    from surrogates.inputs.joint import Inputs

    present = result.joint_inputs
    pairs = present._correlated_pairs()
    for text in correlations:
        pair, _, number = text.rpartition("=")
        try:
            one, other = (name.strip() for name in pair.split(","))
            value = float(number)
        except ValueError:
            raise ValueError(f"Write a correlation as --correlation a,b=0.5, not as {text!r}.") from None
        i, j = sorted(position_of(name, present.names, "input") for name in (one, other))
        if i == j:
            raise ValueError(f"--correlation {text} names one input twice. Name two different ones.")
        pairs[present.names[i], present.names[j]] = value
    return result.under(Inputs(present._by_name(), pairs))
