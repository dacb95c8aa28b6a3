"""The candidates that the automatic surrogate tries."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

from surrogates.fitted.coordinates import Coordinate, coordinates
from surrogates.inputs.joint import Inputs
from surrogates.kriging.hyperparameters import Structure
from surrogates.selection.candidates import CHAOS, CHAOS_IN_VALUES, LINEAR, PLAIN_KRIGING, Fitter
from surrogates.selection.effort import Effort
from surrogates.selection.fitters import PILOT, fit_chaos, fit_chaos_kriging, fit_kriging, fit_transformed_chaos
from surrogates.selection.large_tables import fit_kriging_on_all_runs

FAMILIES = ("chaos", "kriging")
_NEVER = 3  # above every level of effort
_Offer = tuple[str, set[str], int, Fitter]


def portfolio(inputs: Inputs, families: Collection[str], effort: Effort) -> dict[str, Fitter]:
    """An offer is a name, the families that it needs, the least level of effort at which it is tried, and a fitter."""
    plain = coordinates(inputs)
    logs = coordinates(inputs, "log")
    values = coordinates(inputs, "value")
    chaos = {"chaos"}

    def kriging(name: str, level: int, axes: tuple[Coordinate, ...], structure: Structure) -> _Offer:
        return name, {"kriging"}, level, partial(fit_kriging, name, effort, axes, structure)

    smooth = Structure("squared_exponential", product=True, warp_inputs=True, warp_output=True)
    rough = replace(smooth, kernel="matern52")
    main = PLAIN_KRIGING, PILOT, "product kriging", "rough ridge kriging"
    on_all_runs = partial(fit_kriging_on_all_runs, main, effort)
    offers: list[_Offer] = [
        (CHAOS, chaos, 0, partial(fit_chaos, plain)),
        (CHAOS_IN_VALUES, chaos, 0 if values != plain else _NEVER, partial(fit_chaos, values, degree=2)),
        (LINEAR, chaos, _NEVER if "kriging" in families else 0, partial(fit_chaos, plain, degree=1)),
        ("transformed chaos", chaos, 2, partial(fit_transformed_chaos, logs)),
        kriging(PLAIN_KRIGING, 0, plain, Structure("matern52")),
        kriging(PILOT, 0, logs, replace(rough, product=False)),
        kriging("product kriging", 1, logs, smooth),
        kriging("smooth ridge kriging", 2, plain, replace(smooth, ridge=True)),
        kriging("rough ridge kriging", 1, logs, replace(rough, ridge=True)),
        ("kriging on all runs", {"kriging"}, 1 if effort.in_parts else _NEVER, on_all_runs),
        ("chaos kriging", {"chaos", "kriging"}, 2, partial(fit_chaos_kriging, effort, plain)),
    ]
    return {name: fit for name, needs, level, fit in offers if needs <= set(families) and level <= effort.level}
