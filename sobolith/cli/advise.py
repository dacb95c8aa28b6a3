"""sobolith advise"""

from pathlib import Path
from typing import Annotated

import typer

from sobolith.cli import options

_STUDY_LINES = {
    **dict.fromkeys(("analyze", "shapley"), "runs = {runs}"),
    **{name: f'method = "{name}" and runs = {{runs}}' for name in ("morris", "pick_freeze", "regression")},
    "bifurcation": 'method = "bifurcation"',
}


def advise(
    inputs: Annotated[str, typer.Argument(metavar="INPUTS", help="A study file, or the number of inputs.")],
    runs: Annotated[int, typer.Option("--runs", "-n", min=1, metavar="N", help="The runs that you can afford.")],
    shape: Annotated[str, typer.Option(metavar="unknown|monotone|additive|linear", help="Of the model.")] = "unknown",
    signs_known: Annotated[bool, typer.Option("--signs-known", help="You know which way each input acts.")] = False,
    active: Annotated[int | None, typer.Option(min=1, metavar="N", help="How many inputs should matter.")] = None,
    dependent: Annotated[bool, typer.Option("--dependent", help="The inputs depend on each other.")] = False,
    gradients: Annotated[bool, typer.Option("--gradients", help="Each run also gives the derivatives.")] = False,
    as_json: options.Json = False,
) -> None:
    """Name the method that suits a problem and a budget."""
    from indices.screening import advice
    from sobolith.cli.printing import print_json
    from sobolith.study.study_file import read_study

    chosen = advice.advise(
        int(inputs) if inputs.isdecimal() else read_study(Path(inputs)).inputs,
        runs,
        shape=shape,
        signs_known=signs_known,
        active=active,
        dependent=dependent or None,
        gradients=gradients,
    )
    if as_json:
        print_json({"method": chosen.method, "runs": chosen.runs, "call": chosen.call, "reason": chosen.reason})
        return
    print(chosen)
    if chosen.method in _STUDY_LINES:
        print(f"In a study, under [design]: {_STUDY_LINES[chosen.method].format(runs=chosen.runs)}")
