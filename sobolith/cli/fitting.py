"""The analysis that a command puts its questions to: a saved one, or one fitted now to a table or a study."""

from pathlib import Path

from indices.analysis.loading import load
from indices.analysis.result import Analysis
from sobolith.cli.loading import load_sample
from sobolith.cli.options import Selection
from sobolith.cli.printing import with_remarks
from sobolith.study.sample import DEFAULT_SEED
from surrogates import show_progress
from surrogates.fitted.surrogate import Surrogate
from surrogates.storage.container import is_saved


def analysis_from(source: Path, selection: Selection) -> Analysis:
    sample = load_sample(source, None, selection)
    with show_progress():
        return with_remarks(sample.analyze(rng=selection.seed), sample)


def fitted_from(source: Path, selection: Selection) -> Analysis | Surrogate:
    """For the commands that a surrogate saved on its own can also serve."""
    if is_saved(source) and not (selection.study or selection.inputs or selection.outputs or selection.failed):
        saved = load(source)
        if not isinstance(saved, Analysis | Surrogate):
            raise ValueError(f"{source} holds a reduced basis, which this command does not take. Use it from Python.")
        # A seed that is given may ask for another fit. A surrogate alone has no runs, and so takes only the default.
        if selection.seed is None or (selection.seed == DEFAULT_SEED and isinstance(saved, Surrogate)):
            return saved
    return analysis_from(source, selection)
