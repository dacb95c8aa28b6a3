"""Variance shares from a first-order Taylor expansion."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from indices.display.estimate import Estimate
from indices.display.tables import Column
from indices.sampling.design import check_size
from indices.sampling.observed import Observed
from indices.screening.ranges import baseline, require_continuous
from indices.screening.screened import Screening, ScreeningDesign
from surrogates.compute.arguments import Array, listed
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.model import ModelLike, inputs_of
from surrogates.inputs.groups import Groups
from surrogates.inputs.joint import InputsLike

_MOST_CURVED = 0.1  # the variance of the second-order term, over that of the first


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TaylorShares(Screening):
    """The Sobol indices of the model's tangent plane.

    Attributes
    ----------
    share : Estimate
        (∂y/∂x)²·Var x over its sum; NaN where all slopes are zero.
    slopes : ndarray
        ∂y/∂x for each input, groups or not.
    variance : ndarray
        That sum: the output's variance to first order.
    """

    title: ClassVar[str] = "Taylor variance shares"
    columns: ClassVar[tuple[str, ...]] = ("share",)
    _legend: ClassVar[dict[str, Column]] = {
        "share": Column(
            meaning="A share is an input's part of the variance of the model's tangent plane.", units="share"
        )
    }

    share: Estimate
    slopes: Array
    variance: Array
    _curved: Array

    def _largest_shares(self) -> Array:
        return self.share.value + self._curved


def check_step(step: float) -> float:
    if not 0 < step <= 1:
        raise ValueError(f"step is a share of each input's standard deviation, above 0 and up to 1, not {step!r}.")
    return step


class TaylorDesign(ScreeningDesign[TaylorShares]):
    """The runs of `taylor`, whose options it takes.

    Examples
    --------
    >>> len(TaylorDesign({"a": "uniform(0, 1)", "b": "normal(0, 1)"}))
    5
    """

    _order_shows = False

    def __init__(
        self,
        inputs: InputsLike,
        *,
        at: Mapping[str, object] | None = None,
        step: float = 0.01,
        groups: Groups | None = None,
    ) -> None:
        super().__init__(inputs, groups, rng=0)
        require_continuous(self.inputs)
        distributions = self.inputs.distributions
        d = len(self.inputs)
        check_size(2 * d + 1, d, "Use bifurcation.")
        base = baseline(self.inputs, np.array([distribution.mean for distribution in distributions]), at)
        self._std = np.array([distribution.std for distribution in distributions])
        moves = np.diag(check_step(step) * self._std)
        self.points = np.clip(
            np.vstack([base, base + moves, base - moves]),
            *np.array([distribution.support for distribution in distributions]).T,
        )

    def _analyze(self, observed: Observed) -> TaylorShares:
        if not observed.complete.all():
            raise ValueError("Taylor shares need every run, and some failed. Correct them, or use morris.")
        y = observed.standard
        x = self.points
        d = len(self.inputs)
        unit = np.where(self._std > 0, self._std, np.inf)
        up = (np.diag(x[1 : d + 1] - x[0]) / unit)[:, None]
        down = (np.diag(x[0] - x[d + 1 :]) / unit)[:, None]
        rise = y[1 : d + 1] - y[0]
        fall = y[0] - y[d + 1 :]
        rounding = 8 * np.finfo(float).eps * np.abs(observed.y).max(axis=0) / observed.units[1] + 1e-9
        with np.errstate(divide="ignore", invalid="ignore"):
            slopes = np.where(np.abs(rise + fall) > rounding, (rise + fall) / (up + down), 0.0)
            curvatures = np.where(up * down > 0, 2 * (rise / up - fall / down) / (up + down), 0.0)
            parts = self._holds @ (slopes * self._sampled._dependence.covariance_with(slopes))
            share = parts / parts.sum(axis=0)
            curved = self._holds @ curvatures**2 / 2 / parts.sum(axis=0)
        nonlinear = [self.names[i] for i in np.flatnonzero((curved > _MOST_CURVED).any(axis=1))]
        if (parts.sum(axis=0) == 0)[observed.moving].any():
            text = "All slopes are zero at this point, so the shares are undefined. Use morris."
            observed.warnings.append(Diagnostic(text, "zero-slopes"))
        elif nonlinear:
            text = f"The output curves too much along {listed(nonlinear)} for these shares. Use morris."
            observed.warnings.append(Diagnostic(text, "too-curved", inputs=nonlinear))
        text = "These shares hold where the model is close to linear, and miss interactions."
        observed.notes.append(Diagnostic(text, "local-method"))
        return TaylorShares(
            share=observed.shaped(Estimate.exact(share)),
            slopes=observed.shaped(slopes / unit[:, None] * observed.units[1]),
            variance=observed.shaped(parts.sum(axis=0) * observed.units[1] ** 2),
            _curved=observed.shaped(curved),
            **self._fields(observed),
        )


def taylor(
    model: ModelLike,
    inputs: InputsLike | None = None,
    *,
    at: Mapping[str, object] | None = None,
    step: float = 0.01,
    groups: Groups | None = None,
) -> TaylorShares:
    """Shares of the variance from the slopes at one point, by central differences in 2d + 1 runs.

    Parameters
    ----------
    model : callable, surrogate, regressor, or the result of `analyze`
        A function maps x of shape (n, d) to outputs of shape (n,) or (n, m).
    inputs : Inputs, optional
        By default the model's own.
    at : mapping, optional
        Values of the point, by default the means.
    step : float, default 0.01
        In standard deviations. Raise it for a code with noisy or rounded outputs.
    groups : mapping or list, optional
        Inputs to treat as one, as ``{"name": ["a", "b"]}``.

    Returns
    -------
    TaylorShares
        Each input's `share`, and the slopes.

    Examples
    --------
    >>> import sobolith as sb
    >>> sb.screening.taylor(lambda x: x @ [1, 2], {"a": "uniform(0, 1)", "b": "uniform(0, 1)"}).share.value.round(3)
    array([0.2, 0.8])
    """
    return TaylorDesign(inputs_of(model, inputs), at=at, step=step, groups=groups).run(model)
