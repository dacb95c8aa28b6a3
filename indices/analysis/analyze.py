"""The main job."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone

from indices.analysis.blind_spots import blind_spots
from indices.analysis.dependence import find_dependence, group_sampler, joint_distribution
from indices.analysis.intervals import distribution_doubt, distribution_error, index_intervals
from indices.analysis.joint_effects import joint_effects
from indices.analysis.result import Analysis
from indices.analysis.shares import surrogate_shares
from indices.analysis.tails import tail_doubt, tail_warnings
from indices.analysis.unexplained import PROBES, unexplained_shares
from indices.analysis.verdict import POOR_Q2, fit_warnings
from indices.results.estimate import Estimate
from indices.results.result import MOST_OUTPUTS_SHOWN
from indices.results.sobol_indices import SobolIndices
from indices.variance.integration import check_weights, group_masks, variance_weights
from surrogates.compute.arguments import Array, Seed, check_choice, check_confidence, listed, recorded_seed
from surrogates.compute.threads import serial_blas
from surrogates.designs.unit_cube import SobolPoints
from surrogates.inputs.distributions import is_categorical
from surrogates.inputs.groups import Groups, resolve_groups
from surrogates.inputs.joint import Inputs
from surrogates.runs.preparation import Runs, prepare
from surrogates.selection.auto import AutoSurrogate
from surrogates.selection.folds import repeat_labels
from surrogates.selection.portfolio import FAMILIES

_FEW_REPLICATES = 1.3  # Student's quantile for the integration's error, over the normal one


def analyze(
    x: Any,
    y: Any,
    inputs: Any = None,
    *,
    groups: Groups | None = None,
    surrogate: Any = "auto",
    series: bool = False,
    weights: Any = None,
    confidence: float = 0.95,
    rng: Seed = None,
) -> Analysis:
    """Which inputs drive the output, and how sure that is, from a table of simulator runs.

    Fits a surrogate, validates it on held-out runs, and gives its Sobol indices with intervals that include its error.

    Parameters
    ----------
    x : array_like or DataFrame, shape (n, d)
        A DataFrame's columns are matched to the inputs by name.
    y : array_like, shape (n,) or (n, m)
        Runs with a NaN, infinite or blank output are dropped and counted.
    inputs : Inputs, optional
        The distributions of the inputs. If left out they are inferred from `x`, and the notes say what was assumed.
    groups : mapping or sequence, optional
        Inputs to report together, as ``{"name": ["a", "b"]}``. Inputs may depend on each other within a group.
    surrogate : {"auto", "chaos", "kriging"}, AutoSurrogate or scikit-learn regressor
        The family to choose from, or an estimator, of which a copy is fitted.
    series : bool
        Treat the outputs as one time series or field, even if they are few.
    weights : array_like, shape (m,), optional
        Quadrature weights of the outputs in ``result.aggregate``, for an uneven grid.
    confidence : float
    rng : int or Generator, optional

    Returns
    -------
    Analysis
        With `first`, `total`, `q2`, `verdict`, `warnings` and `surrogate`. Print it for the whole answer.

    Examples
    --------
    >>> from indices import analyze
    >>> from surrogates import Inputs
    >>> inputs = Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 1)"})
    >>> x = inputs.sample(20, rng=0)
    >>> analyze(x, x[:, 0] + 2 * x[:, 1], inputs, rng=0).first.value.round(3)
    array([0.2, 0.8])
    """
    confidence = check_confidence(confidence)
    seed = recorded_seed(rng)
    generator = np.random.default_rng(seed)
    inputs = getattr(surrogate, "inputs", None) if inputs is None else inputs
    runs = prepare(x, y, inputs)
    named = resolve_groups(runs.inputs.names, groups)
    weights = check_weights(weights, len(runs.outputs))
    masks = group_masks(list(named.values()), len(runs.inputs))
    distinct = int(repeat_labels(runs.x).max()) + 1
    fitted = _estimator(surrogate, series, generator).set_params(inputs=runs.inputs)
    fitted.set_variables(runs.inputs, runs.outputs, 1 if runs.scalar else 2)
    with serial_blas():
        fits = fitted._fit_validated(runs.x, runs.y)
        q2 = np.atleast_1d(fitted.q2_)
        held_out = fitted.held_out_.reshape(runs.y.shape)
        dependence = find_dependence(runs.inputs, runs.x)
        sampler = group_sampler(runs.inputs, runs.x, masks, dependence)
        shares = surrogate_shares(fitted, masks, sampler, distinct, generator)
        uniforms = SobolPoints(len(runs.inputs), generator).next(PROBES)
        probes = (sampler or runs.inputs.independent().from_unit)(uniforms)
        unexplained = unexplained_shares(runs.x, runs.y, held_out, fits, fitted.modes_, probes)
        tails = tail_doubt(fitted, runs.x, probes)
        blind = blind_spots(runs.inputs, runs.x, runs.y, dependence.links.sum(axis=1) > 0)
    doubt = np.hypot(tails, distribution_doubt(runs.inputs, runs.x)[:, None] if inputs is None else 0)
    doubt = np.array([doubt[mask].max(axis=0) for mask in masks])
    error = np.hypot(_FEW_REPLICATES * shares.error, distribution_error(shares.value, doubt))
    unexplained = np.maximum(unexplained, blind.unseen)
    both = index_intervals(shares.value, unexplained[1], distinct, error, confidence, likely=unexplained[0])
    loose = dependence.across(masks).any(axis=1)
    both = _settle(both, runs, masks, unknowable=masks @ (dependence.tied & loose | blind.unknowable))
    doubts = [*dependence.warnings(runs.inputs, masks), *blind.warnings, *_few_runs(distinct, runs)]
    doubts += tail_warnings(runs.inputs, masks, tails, shares.value[1])

    parts = variance_weights(np.where(shares.std > 0, shares.std, np.ptp(runs.y, axis=0) / 4) * runs.defined, weights)
    mean = Estimate(*(np.nan_to_num(part) @ parts for part in (both.value, both.low, both.high)))
    common: dict[str, Any] = {"names": tuple(named), "confidence": confidence}
    aggregate = SobolIndices(first=mean[0], total=mean[1], outputs=("all outputs",), **common)
    of_output = _fit_warnings(runs.outputs, q2, float(np.nan_to_num(q2) @ parts))
    both = both[..., 0] if runs.scalar else both
    result = Analysis(
        first=both[0],
        total=both[1],
        aggregate=None if runs.scalar else aggregate,
        outputs=runs.outputs,
        q2=float(q2[0]) if runs.scalar else q2,
        surrogate=fitted,
        inputs=runs.inputs,
        x=runs.x.copy(),
        y=runs.y[:, 0].copy() if runs.scalar else runs.y,
        dropped=runs.dropped,
        warnings=[*runs.warnings, *doubts, *of_output],
        notes=[_distribution_note(runs.inputs, inferred=inputs is None), *fitted.notes_],
        settings={
            "laws": "inferred" if inputs is None else "declared",
            "groups": None if groups is None else {k: [runs.inputs.names[j] for j in v] for k, v in named.items()},
            "surrogate": surrogate if isinstance(surrogate, str) else repr(surrogate),
            "series": series,
            "weighted": weights is not None,
            "confidence": confidence,
            "rng": seed,
        },
        _unexplained=unexplained[1],
        _joint=joint_distribution(runs.inputs, runs.x, dependence),
        _tied=() if dependence.declared else tuple(np.array(runs.inputs.names)[dependence.tied].tolist()),
        _failed=runs.failed,
        _variance_parts=parts,
        _warnings_of_output={text: [name] for text, name in of_output.items() if name} | {w: list(w.outputs) for w in runs.warnings if w.outputs},
        **common,
    )
    if not loose.any():
        return result
    effects = joint_effects(result, groups, doubt, generator)
    warnings = [*result.warnings, *(text for text in effects.warnings if "Q²" not in text and "not vary" not in text)]
    return replace(result, shapley=effects, warnings=warnings, notes=[*result.notes, *effects.notes[1:-1]])


def _estimator(surrogate: Any, series: bool, rng: np.random.Generator) -> AutoSurrogate:
    seed = int(rng.integers(2**31))
    if isinstance(surrogate, AutoSurrogate):
        return clone(surrogate).set_params(series=series or surrogate.series)
    if isinstance(surrogate, str):
        choice = check_choice("surrogate", surrogate, ("auto", *FAMILIES))
        return AutoSurrogate(families=FAMILIES if choice == "auto" else (choice,), series=series, rng=seed)
    return AutoSurrogate(candidates=[surrogate], families=(), series=series, rng=seed)


def _settle(both: Estimate, runs: Runs, masks: Array, unknowable: Array) -> Estimate:
    """Constants have index 0; inputs that the runs never moved, or never moved alone, could have any."""
    constant = np.array([distribution.is_constant for distribution in runs.inputs.distributions])
    unknowable = unknowable | (masks & ~constant & (np.ptp(runs.x, axis=0) == 0)).any(axis=1)
    value = both.value.copy()
    low = both.low.copy()
    high = both.high.copy()
    low[:, unknowable] = 0
    high[:, unknowable] = 1
    for part in (value, low, high):
        part[:, ~(masks & ~constant).any(axis=1)] = 0
        part[..., ~runs.defined] = np.nan
    return Estimate(value, low, high)


def _fit_warnings(outputs: tuple[str, ...], q2: Array, overall: float) -> dict[str, str]:
    """Each warning, and the output that it concerns, if only one."""
    if len(outputs) <= 4 * MOST_OUTPUTS_SHOWN:
        return {text: name for name, own in zip(outputs, q2, strict=True) for text in fit_warnings(name, own)}
    texts = fit_warnings("the outputs", overall)
    if poor := np.array(outputs)[q2 < POOR_Q2].tolist():
        texts.append(
            f"Q² is under {POOR_Q2} for {len(poor):,} outputs ({listed(poor, 6)}), so their intervals are wide."
        )
    return dict.fromkeys(texts, "")


def _few_runs(distinct: int, runs: Runs) -> list[str]:
    moving = sum(not distribution.is_constant for distribution in runs.inputs.distributions)
    if distinct >= max(12, 2 * moving):
        return []
    return [
        f"{distinct} runs are few for {moving} inputs, so even Q² is uncertain. Aim for {max(20, 5 * moving)} or more."
    ]


def _distribution_note(inputs: Inputs, *, inferred: bool) -> str:
    def echo(name: str) -> str:
        distribution = inputs[name]
        if is_categorical(distribution) or distribution.is_constant or distribution.text.startswith("uniform"):
            return f"{name} ~ {distribution}"
        low, high = distribution.support if distribution.is_bounded else distribution.ppf(np.array([0.005, 0.995]))
        mean = distribution.mean if abs(distribution.mean) > 1e-12 * distribution.std else 0.0
        said = "" if "mean=" in distribution.text and "trunc" not in distribution.text else f" with mean {mean:.4g}"
        return f"{name} ~ {distribution}{said}, {'' if distribution.is_bounded else '99% '}in [{low:.4g}, {high:.4g}]"

    distributions = "; ".join(map(echo, inputs.names[:20])) + (
        f"; and {len(inputs) - 20} more" if len(inputs) > 20 else ""
    )
    if inferred:
        return f"No distributions were given, so these were assumed from the runs, and the indices hold only for them: {distributions}."
    return f"The indices hold for these distributions: {distributions}."
