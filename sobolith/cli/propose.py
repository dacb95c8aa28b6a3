"""sobolith next"""

from pathlib import Path
from typing import Annotated

import typer

from sobolith.cli import options

_MOST_PROPOSED = 10_000  # a judgement: a larger batch for a costly simulator is a slip


def propose(
    *,
    source: options.Source,
    second_file: options.SecondFile = None,
    runs: Annotated[int | None, typer.Option("--runs", "-n", min=1, metavar="N", help="How many. Default: 10.")] = None,
    width: Annotated[float | None, typer.Option(metavar="W", help="Or as many as this interval width needs.")] = None,
    destination: Annotated[Path | None, typer.Option("--to", metavar="FILE", help="Default: print them.")] = None,
    force: options.Force = False,
    selection: options.Selection,
    layout: options.RunsFormat,
) -> None:
    """Propose the next runs for a table or a study."""
    import numpy as np

    from indices.analysis import next_runs
    from indices.analysis.next_runs import runs_needed
    from sobolith.cli.destinations import check_writable
    from sobolith.cli.loading import load_sample
    from sobolith.cli.printing import write_runs
    from sobolith.cli.watching import say, say_warnings
    from sobolith.study.sample import seed_for
    from surrogates import Diagnostic, show_progress

    if runs is not None and width is not None:
        raise ValueError("Give either --runs or --width.")
    check_writable(destination, force)
    sample = load_sample(source, second_file, selection, layout)
    with show_progress():
        result = sample.analyze(rng=selection.seed)
        count = (runs or 10) if width is None else runs_needed(result, width)
        if count > _MOST_PROPOSED:
            many = "More runs alone will not give" if count >= 10**6 else f"It takes about {count:,} more runs to get"
            cause = f"{many} intervals of {width:g}" if width else f"{count:,} runs are too many for one batch"
            raise ValueError(f"{cause}. Ask for at most {_MOST_PROPOSED:,} with --runs.")
        rng = np.random.default_rng([seed_for(selection.seed), len(sample.x)])
        points = next_runs.propose(result, count, "variance", rng) if count else None
    if points is not None:
        sample.warnings += next_runs.shortage_warnings(len(points), count)
    if sample.inputs is None and points is not None:
        text = (
            "The distributions were inferred from the runs, so new runs may lie beyond the old ones. "
            "If an input has hard limits, give its distribution with --study."
        )
        sample.warnings.append(Diagnostic(text, "limits-unknown"))
    say_warnings(sample.warnings + result.warnings, sample.notes)
    if points is None:
        say(f"Every interval is within {width:g} already, so no run is needed.")
        return
    write_runs(result.inputs.frame(points), destination, force)
