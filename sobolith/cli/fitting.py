"""The analysis that a command puts its questions to: a saved one, or one fitted now to a table or a study."""

from collections.abc import Sequence
from pathlib import Path

from indices.analysis.loading import load
from indices.analysis.result import Analysis
from indices.display.tables import remark_lines
from sobolith.cli.loading import load_sample
from sobolith.cli.printing import with_remarks
from sobolith.cli.watching import say
from sobolith.study.sample import DEFAULT_SEED
from surrogates import show_progress
from surrogates.fitted.surrogate import Surrogate
from surrogates.storage.container import is_saved


def analysis_from(
    source: Path,
    study: Path | None,
    inputs: list[str] | None,
    outputs: list[str] | None,
    failed: list[str] | None,
    seed: int | None,
) -> Analysis:
    sample = load_sample(source, None, study, inputs, outputs, failed=failed)
    with show_progress():
        return with_remarks(sample.analyze(rng=seed), sample)


def fitted_from(
    source: Path,
    study: Path | None,
    inputs: list[str] | None,
    outputs: list[str] | None,
    failed: list[str] | None,
    seed: int | None,
) -> Analysis | Surrogate:
    """For the commands that a surrogate saved on its own can also serve."""
    if is_saved(source) and not (study or inputs or outputs or failed):
        saved = load(source)
        if not isinstance(saved, Analysis | Surrogate):
            raise ValueError(f"{source} holds a reduced basis, which this command does not take. Use it from Python.")
        # A seed that is given may ask for another fit. A surrogate alone has no runs, and so takes only the default.
        if seed is None or (seed == DEFAULT_SEED and isinstance(saved, Surrogate)):
            return saved
    return analysis_from(source, study, inputs, outputs, failed, seed)


def say_warnings(warnings: Sequence[str], notes: Sequence[str] = ()) -> None:
    for line in remark_lines(notes, warnings):
        say(line)
