"""The analysis of covariance of a chaos under dependent inputs (Caniou and Sudret)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from indices.dependent.shapley import own_chaos
from indices.display.estimate import Estimate
from indices.display.tables import Column
from indices.results.result import Result
from indices.sampling.intervals import REPLICATES, points_each, ratio
from indices.sampling.sampler import ModelSampler
from indices.sampling.surrogate_error import widened
from surrogates.chaos.expansion import Expansion, merge_expansions
from surrogates.chaos.regressor import PolynomialChaos
from surrogates.compute.arguments import Array, Seed, listed
from surrogates.compute.threads import blocks, map_threads, serial_blas
from surrogates.designs.unit_cube import SobolPoints
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.description import ErrorShares
from surrogates.fitted.model import ModelLike
from surrogates.inputs.groups import Groups
from surrogates.inputs.joint import InputsLike

_FITTED_ON = 1024  # runs: a sparse chaos of a smooth model gains little from more
_POOR_FIT = 0.02  # missing this share of the variance widens an index of a half by 0.2
_MOST_FITTED_OUTPUTS = 50  # a limit on the work: each takes a chaos
_TERMS_SHOWN = 8  # lines under a table


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AncovaIndices(Result):
    """How much each term M of the model, in one input or in several, varies together with the output Y.

    Attributes
    ----------
    overall : Estimate, shape (d,) or (d, m)
        Cov(M, Y)/Var Y for the term in each input alone. It may be negative, and sums to 1 with `interactions`.
    structural : Estimate
        Var M/Var Y.
    correlative : Estimate
        The rest of `overall`, which comes from dependence.
    interactions : AncovaIndices or None
        The same for the terms in several inputs, named as "a:b". None if the chaos has no such terms.
    """

    title: ClassVar[str] = "ANCOVA indices"
    columns: ClassVar[tuple[str, ...]] = ("overall", "structural", "correlative")
    _legend: ClassVar[dict[str, Column]] = {
        "overall": Column(
            meaning="The overall index is the share of the variance that goes with an input's own term. Its "
            "structural part comes from the model, and its correlative part from the dependence between "
            "inputs.",
            units="share",
        ),
        "structural": Column(units="share"),
        "correlative": Column(units="share"),
    }

    overall: Estimate
    structural: Estimate
    correlative: Estimate
    interactions: AncovaIndices | None = None

    def _remarks(self, output: int) -> list[str]:
        terms = self.interactions
        if terms is None:
            return []
        own = terms._per_output(output)
        overall = own["overall"]
        structural = own["structural"]
        visible = np.maximum(np.abs(overall.value), structural.value) >= 0.001
        shown = [k for k in terms._ranking(own) if visible[k]][:_TERMS_SHOWN]
        lines = [f"Interaction {terms.names[k]}: overall {overall[k]}, structural {structural[k]}." for k in shown]
        if visible.sum() > 1:
            lines.append(f"All interactions together: overall {overall.value.sum():z.3f}.")
        return lines


def ancova(
    model: ModelLike,
    inputs: InputsLike | None = None,
    *,
    groups: Groups | None = None,
    n: int = 2**17,
    confidence: float = 0.95,
    rng: Seed = None,
) -> AncovaIndices:
    """Split each input's share of the variance into what the model gives it and what dependence adds.

    The terms are those of a chaos for the marginals taken as independent, evaluated under the joint distribution.

    Parameters
    ----------
    model : PolynomialChaos, or any callable, fitted surrogate or regressor, or the result of `analyze`
        Anything but a chaos for these marginals is first fitted by one, at points where the inputs are independent.
        With the result of `analyze`, or its surrogate, the intervals include the surrogate's error.
    inputs : Inputs, optional
        The joint distribution. By default that of the surrogate or the analysis.
    groups : mapping or sequence, optional
        Inputs that count as one, as ``{"name": ["a", "b"]}``.
    n : int
        Points at which the chaos is evaluated.
    confidence : float
        The level of the intervals.
    rng : int or Generator, optional
        A seed repeats the result.

    Returns
    -------
    AncovaIndices
        With `overall`, `structural`, `correlative` and `interactions`.

    Examples
    --------
    >>> import sobolith as sb
    >>> inputs = sb.Inputs({"a": "normal(0, 1)", "b": "normal(0, 1)"}, {("a", "b"): 0.5})
    >>> result = sb.ancova(lambda x: x[:, 0] + x[:, 1], inputs, rng=0)
    >>> result.structural.value.round(2), result.correlative.value.round(2)
    (array([0.33, 0.33]), array([0.17, 0.17]))
    """
    points = points_each(n)
    with serial_blas():
        sampler = ModelSampler(model, inputs, groups, confidence, rng)
        sampler.require_variation()
        chaos = own_chaos(sampler)
        missed = np.zeros(1)
        if chaos is None:
            chaos, missed = _fit_chaos(sampler)
        sets, sums = _covariances(sampler, chaos, points)
    sampler.check_tails()
    tied = np.array(list(sampler.groups))[sampler.tied()].tolist()
    if tied:
        text = (
            f"Other inputs all but fix {listed(tied)}, so the runs cannot tell their terms apart and this split is "
            "arbitrary. Put them in one group, or use Shapley effects."
        )
        sampler.warnings.append(Diagnostic(text, "tied-inputs", inputs=tied))
    overall = sums[:, 0]
    structural = sums[:, 1]
    variance = overall.sum(axis=1, keepdims=True)
    estimates = [ratio(part, variance, sampler.confidence) for part in (overall, structural, overall - structural)]
    if sampler.unexplained is not None and sampler.dependence.linked.any():
        missed = np.square(np.sqrt(missed) + np.sqrt(_surrogate_error(sampler, sampler.unexplained, chaos)))
    elif sampler.unexplained is not None:
        # Without dependence the terms' variances are Sobol indices.
        acting = ~(sets @ ~sampler.acting)
        estimates[:2] = [widened(part, sampler.unexplained, sampler.confidence, acting) for part in estimates[:2]]
    # An error of relative variance r moves a variance S by up to 2√(S·r) + r.
    slack = 2 * np.sqrt(estimates[1].value * missed) + missed
    estimates = [sampler.shaped(Estimate(part.value, part.low - slack, part.high + slack)) for part in estimates]

    remarks = sampler.remarks()
    g = len(sampler.groups)
    interactions = None
    if len(sets) > g:
        names = tuple(":".join(np.array(remarks["names"])[held]) for held in sets[g:])
        interactions = AncovaIndices(**(remarks | _fields(estimates, slice(g, None), names=names)))
    return AncovaIndices(**(remarks | _fields(estimates, slice(g), interactions=interactions)))


def _fields(estimates: list[Estimate], terms: slice, **others: Any) -> dict[str, Any]:
    return others | {name: part[terms] for name, part in zip(AncovaIndices.columns, estimates, strict=True)}


def _surrogate_error(sampler: ModelSampler, joint: ErrorShares, chaos: PolynomialChaos) -> Array:
    """As a share of the joint variance. The terms rest on the surrogate where the inputs are independent too."""
    apart = sampler.model.unexplained(sampler.inputs.independent()) or joint
    sampler.warnings += apart.warnings
    coefficients = merge_expansions(chaos.expansions_)[1][1:] / sampler.units[1]
    variance_ratio = np.square(coefficients).sum(axis=0) / np.nanvar(sampler.standard(sampler.pilot), axis=0).clip(
        1e-300
    )
    # The refits show how firmly the runs fix each term there, unless the runs cannot tell the terms apart at all.
    return np.maximum(joint.whole, np.where(apart.untested == 1, 1, apart.tested) * variance_ratio)


def _fit_chaos(sampler: ModelSampler) -> tuple[PolynomialChaos, Array]:
    """A chaos of the model, and the share of each output's variance that it misses under either distribution."""
    if len(sampler.moving) > _MOST_FITTED_OUTPUTS:
        raise ValueError(f"ANCOVA would fit {len(sampler.moving):,} chaoses, one an output. Pass a few outputs only.")
    sequence = SobolPoints(len(sampler.inputs), sampler.rng)
    inputs = sampler.inputs
    training = inputs.independent().from_unit(sequence.next(_FITTED_ON))
    tests = [joint.from_unit(sequence.next(_FITTED_ON)) for joint in (inputs.independent(), inputs)]

    def usable_runs(x: Array) -> tuple[Array, Array]:
        y = np.where(sampler.moving, sampler.model(x).reshape(len(x), -1), 0.0)
        usable = np.isfinite(y).all(axis=1)
        if usable.mean() < 0.5:
            raise ValueError(
                "ANCOVA needs the model where the inputs are independent, but it fails there. Use shapley."
            )
        return x[usable], y[usable]

    x, y = usable_runs(training)
    if len(x) < _FITTED_ON:
        text = f"{_FITTED_ON - len(x):,} of {_FITTED_ON:,} runs failed; the chaos fills those regions in."
        sampler.warnings.append(Diagnostic(text, "failed-runs-interpolated"))
    chaos = PolynomialChaos(inputs.independent()).fit(inputs.decode(x), y)
    checks = [(sampler.standard(chaos.predict_encoded(x)), sampler.standard(y)) for x, y in map(usable_runs, tests)]
    worst_error = np.max([np.square(fit - y).mean(axis=0) for fit, y in checks], axis=0)
    joint_variance = checks[1][1].var(axis=0)
    missed = worst_error / joint_variance.clip(1e-300)
    text = (
        f"A chaos was fitted to the model on independent inputs. Its own error (Q² = {1 - missed.max():.4f}) "
        "is in the intervals."
    )
    sampler.notes.append(Diagnostic(text, "chaos-fitted"))
    poor = np.array(sampler.model.outputs)[missed > _POOR_FIT].tolist()
    if poor:
        text = f"A chaos describes {listed(poor)} poorly. Shapley effects do not need one."
        sampler.warnings.append(Diagnostic(text, "poor-chaos", outputs=poor))
    if sampler.model.is_surrogate and sampler.dependence.linked.any():
        text = "ANCOVA reads the surrogate where the inputs are independent, which may be far from its runs."
        sampler.notes.append(Diagnostic(text, "read-off-the-runs"))
    return chaos, missed


def _covariances(sampler: ModelSampler, chaos: PolynomialChaos, points: int) -> tuple[Array, Array]:
    """The groups in each term, single ones first, and Cov(M, Y) and Var M with shape (replicates, 2, terms, m)."""
    terms, coefficients = merge_expansions(chaos.expansions_)
    whole = Expansion(chaos.expansions_[0].bases, terms[1:], np.zeros(len(terms) - 1))
    g = len(sampler.groups)
    coefficients = coefficients[1:] * (sampler.moving / sampler.units[1])
    involves = (terms[1:] > 0) @ sampler.masks.T
    if not len(involves):
        raise ValueError("No polynomial describes this output, so it has no ANCOVA indices. Use shapley instead.")
    shared = np.unique(involves[involves.sum(axis=1) > 1], axis=0)[::-1]
    sets = np.vstack([np.eye(g, dtype=bool), shared[np.argsort(shared.sum(axis=1), kind="stable")]])
    rows = [np.flatnonzero((involves == held).all(axis=1)) for held in sets]

    def replicate(rng: np.random.Generator) -> Array:
        sequence = SobolPoints(len(sampler.inputs), rng)
        sums = np.zeros((3, len(sets), coefficients.shape[1]))
        for part in blocks(points, max(16, 2**21 // max(len(terms), sums[0].size))):
            design = whole.design(sampler.points(sampler.dependence.scores(sequence.next(part.stop - part.start)))).T
            values = np.array([coefficients[own].T @ design[own] for own in rows])
            sums += [np.einsum("umn,mn->um", values, values.sum(axis=0)), np.square(values).sum(axis=2), values.sum(2)]
        return sums / points

    sums = np.array(list(map_threads(replicate, sampler.rng.spawn(REPLICATES), label="ANCOVA")))
    means = sums[:, 2].mean(axis=0)
    own = sums[:, 2]
    output = sums[:, 2].sum(axis=1, keepdims=True)
    cross = sums[:, 0] - means * output - (own - means) * means.sum(axis=0)
    return sets, np.stack([cross, sums[:, 1] - means * (2 * own - means)], axis=1)
