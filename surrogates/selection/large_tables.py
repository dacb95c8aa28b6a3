"""The candidate that uses every run of a large table."""

from collections.abc import Sequence

import numpy as np

from surrogates.fitted.subsets import spread_rows
from surrogates.kriging.committee import condition_in_parts
from surrogates.kriging.process import Process
from surrogates.selection.candidates import Fits
from surrogates.selection.effort import MOST_EXACT_RUNS, MOST_RUNS_IN_PARTS, Effort

_JUDGING_RUNS = 500


def fit_kriging_on_all_runs(names: Sequence[str], effort: Effort, fits: Fits) -> Process:
    """Whichever of these krigings best predicts runs that it was not given, conditioned on those too."""
    unseen = np.delete(np.arange(len(fits.y)), spread_rows(fits.y, effort.kriging_runs))
    rows = unseen[spread_rows(fits.y[unseen], _JUDGING_RUNS)]
    best = min((fits[name] for name in names), key=lambda fit: np.square(fit(fits.x[rows]) - fits.y[rows]).sum())
    return condition_in_parts(best, *fits.at_most(MOST_RUNS_IN_PARTS), MOST_EXACT_RUNS)
