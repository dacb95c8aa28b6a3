"""The methods that need only a table of runs, directly or through the surrogate fitted to them."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

import indices
from indices import screening
from indices.analysis.links import Links, copula_misses
from indices.analysis.result import Analysis
from indices.display.tables import VISIBLE_SHARE
from indices.results.result import Result
from indices.screening.catalogue import METHODS
from sobolith.study.design_section import ADAPTIVE
from sobolith.study.sample import Sample, seed_for
from surrogates.compute.arguments import check_choice, listed
from surrogates.diagnostics import Diagnostic
from surrogates.inputs.columns import as_outputs
from surrogates.inputs.joint import Inputs
from surrogates.runs.outliers import blank_failures

_ABOUT_THE_FIT = ("no-fit", "poor-fit")


class Measure(NamedTuple):
    """The first way listed is the default."""

    ways: dict[str, Callable[..., Any]]
    options: tuple[str, ...] = ()


def _uncertainty_of_runs(x: Any, y: Any, inputs: Any, *, rng: int, **options: Any) -> Any:
    return screening.uncertainty(y, rng=rng, **options)


def _dgsm_of_runs(x: Any, y: Any, inputs: Any, *, gradients: Any = None, **options: Any) -> Any:
    if gradients is None:
        raise ValueError("dgsm on the runs needs their derivatives. Name those columns with --gradient.")
    if inputs is None:
        raise ValueError("dgsm on the runs needs the inputs' distributions for its bounds. Give them with --study.")
    return screening.dgsm_from_gradients(x, y, gradients, inputs, **options)


def _perturbed_law_of_runs(x: Any, y: Any, inputs: Any, **options: Any) -> Any:
    if inputs is None:
        raise ValueError("perturbed-law reweights the runs by their distributions. Give them with --study.")
    return indices.perturbed_law_from_runs(x, y, inputs, **options)


def _pick_freeze_of_runs(x: Any, y: Any, inputs: Any, *, failed: Any, **options: Any) -> Any:
    return indices.PickFreezeDesign.from_runs(x, inputs, **options).analyze(y, failed=failed)


_DELTA = Measure({"surrogate": indices.delta, "runs": indices.delta_from_runs})
MEASURES = {
    "sobol": Measure({"surrogate": indices.sobol}),
    "pick-freeze": Measure({"runs": _pick_freeze_of_runs}, ("estimator",)),
    "shapley": Measure({"surrogate": indices.shapley, "runs": indices.shapley_from_runs}),
    "linear-shapley": Measure({"runs": indices.linear_shapley_from_runs}),
    "ancova": Measure({"surrogate": indices.ancova}),
    "delta": _DELTA,
    "kl": _DELTA,
    "failure": Measure(
        {"surrogate": indices.failure_indices, "runs": indices.failure_indices_from_runs}, ("above", "below")
    ),
    "perturbed-law": Measure(
        {"surrogate": indices.perturbed_law, "runs": _perturbed_law_of_runs}, ("above", "below", "shift")
    ),
    "quantile": Measure({"surrogate": indices.quantile_contrast}, ("level",)),
    "regression": Measure({"runs": screening.regression}),
    "anova": Measure({"runs": screening.anova}, ("order",)),
    "rank": Measure({"runs": screening.rank_index}),
    "rbd-fast": Measure({"runs": screening.rbd_fast}),
    "dgsm": Measure({"surrogate": screening.dgsm, "runs": _dgsm_of_runs}, ("gradient",)),
    "uncertainty": Measure({"runs": _uncertainty_of_runs, "surrogate": screening.uncertainty}, ("above", "level")),
}


def choose_way(method: str, using: str | None, options: dict[str, Any]) -> str:
    """Check the request before any work, and say whether it is met on the "runs" or on a "surrogate"."""
    if method not in MEASURES and (design := method.replace("-", "_")) in (*METHODS, *ADAPTIVE):
        raise ValueError(
            f'{method} needs runs of its own design. Write method = "{design}" under [design] in a study, '
            "then use sobolith run and sobolith analyze."
        )
    ways, allowed = MEASURES[check_choice("method", method, MEASURES)]
    for name, value in options.items():
        if name not in allowed:
            raise ValueError(f"--{name} does not apply to {method}.")
        if isinstance(value, list) and len(value) > 1 and name != "gradient" and method != "uncertainty":
            raise ValueError(f"{method} takes --{name} once.")
    if "gradient" in options and using == "surrogate":
        raise ValueError("--gradient takes the derivatives from the runs, so it needs no surrogate.")
    default = "runs" if "gradient" in options else next(iter(ways))
    # Without a limit the output is 0 or 1, which a regression surrogate does not give.
    if "below" in allowed and not options.keys() & {"above", "below"}:
        if using == "surrogate":
            raise ValueError(f"{method} on a surrogate needs a limit. Give --above or --below.")
        default = "runs"
    return check_choice(f"--using for {method}", using or default, ways)


def measure(
    method: str,
    way: str,
    sample: Sample,
    options: dict[str, Any],
    surrogate: str | None,
    confidence: float,
    seed: int | None,
) -> tuple[Result, Analysis | None]:
    """The result, and the analysis whose surrogate it used."""
    function = MEASURES[method].ways[way]
    if method == "uncertainty":
        keywords = {{"above": "thresholds", "level": "quantiles"}[name]: value for name, value in options.items()}
    else:
        keywords = {name: value[0] if isinstance(value, list) else value for name, value in options.items()}
        keywords["groups"] = sample.groups or None
    keywords["confidence"] = confidence
    if "rng" in inspect.signature(function).parameters:
        keywords["rng"] = seed_for(seed)
    is_event = "below" in MEASURES[method].options and not options.keys() & {"above", "below"}
    if is_event and not _is_zero_or_one(sample):
        raise ValueError("Say what a failure is, with --above or --below, or choose an output that is 0 or 1.")
    if way == "runs":
        return function(sample.x, sample.y, sample.inputs, failed=sample.failed, **keywords), None
    fit = sample.analyze(surrogate=surrogate, confidence=confidence, rng=seed)
    return _on_surrogate(method, fit, keywords), fit


def _is_zero_or_one(sample: Sample) -> bool:
    y, names = as_outputs(sample.y, len(sample.x))
    y = blank_failures(y, names, sample.failed)[0]
    return bool(np.isin(y[np.isfinite(y)], (0, 1)).all())


def _on_surrogate(method: str, fit: Analysis, keywords: dict[str, Any]) -> Result:
    """The remarks of the fit carry over, except those on its own indices of dependent inputs."""
    dependence = fit.dependence
    effects = fit.shapley
    dropped = []
    if method != "sobol" and not dependence.tied.any():
        dropped += [warning for warning in fit.warnings if warning.code == "dependent-inputs"]
    if effects is not None:
        dropped += [warning for warning in effects.warnings if warning.code not in _ABOUT_THE_FIT]
        dropped += effects.notes
    warnings = [warning for warning in fit.warnings if warning not in dropped]
    notes = [note for note in fit.notes if note not in dropped]
    if method == "shapley" and effects is not None:
        result: Result = effects
        if not dependence.declared:
            warnings.append(_copula_assumed(_linked(fit, dependence)))
    elif method == "sobol":
        result = indices.sobol(fit.surrogate, second=True, **keywords)
        notes.insert(0, _leading_pairs(result))
    else:
        inputs, remarks = _joint_distribution(fit, dependence)
        result = MEASURES[method].ways["surrogate"](replace(fit, warnings=warnings, shapley=None), inputs, **keywords)
        warnings += remarks
    return replace(
        result,
        warnings=list(dict.fromkeys(warnings + result.warnings)),
        notes=list(dict.fromkeys(notes + result.notes)),
    )


def _leading_pairs(result: Any) -> Diagnostic:
    """The printed table has no room for pairs."""
    count = len(result.names)
    second = np.nan_to_num(result.second.value).reshape(count, count, -1)
    largest = second.max(axis=2)
    pairs = [pair for pair in combinations(range(count), 2) if largest[pair] >= VISIBLE_SHARE]
    pairs.sort(key=lambda pair: -largest[pair])
    parts = [f"{result.names[i]} × {result.names[j]} {largest[i, j]:.3f}" for i, j in pairs]
    scope = " in any output" if second.shape[-1] > 1 else ""
    text = f"Largest interactions{scope}: {listed(parts, 8)}."
    if not parts:
        text = f"No interaction of a pair reaches {VISIBLE_SHARE}."
    return Diagnostic(text, "largest-interactions")


def _joint_distribution(fit: Analysis, dependence: Links) -> tuple[Inputs, list[Diagnostic]]:
    """Declared distributions stand; inferred ones get the copula that the runs show. Also returns warnings."""
    if dependence.declared or not dependence.links.any():
        return fit.inputs, []
    linked = _linked(fit, dependence)
    joint = fit.inputs.with_fitted_correlation(fit.inputs.decode(fit.x))
    warnings = [_copula_assumed(linked)]
    if copula_misses(joint, fit.x):
        text = "That copula does not reproduce the runs' dependence, so the values are rough."
        warnings.append(Diagnostic(text, "copula-misfit", inputs=linked))
    return joint, warnings


def _linked(fit: Analysis, dependence: Links) -> list[str]:
    return [name for name, links in zip(fit.inputs.names, dependence.links, strict=True) if links.any()]


def _copula_assumed(linked: list[str]) -> Diagnostic:
    text = (
        f"{listed(linked)} depend on each other in these runs, and a Gaussian copula was assumed. "
        "Declare it in [correlation]."
    )
    return Diagnostic(text, "copula-assumed", inputs=linked)
