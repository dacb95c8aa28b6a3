"""What a sampling method studies: any model under a joint distribution, with what its result must say about them."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from indices.display.estimate import Estimate
from indices.sampling.checks import complete_rows, failure_warnings, heavy_tail_warnings, kurtosis_of, moving_outputs
from indices.sampling.observed import centre_and_scale, standardised
from indices.sampling.surrogate_error import widened
from indices.sampling.surrogate_remarks import included_note, included_warnings, left_out_warnings, with_unreached_tails
from surrogates.compute.arguments import Array, Seed, as_generator, check_confidence
from surrogates.compute.jit import kernel
from surrogates.compute.threads import map_threads
from surrogates.designs.unit_cube import SobolPoints
from surrogates.diagnostics import Diagnostic
from surrogates.fitted.description import ErrorShares
from surrogates.fitted.model import as_model
from surrogates.inputs.correlation import unexplained_shares
from surrogates.inputs.distributions import LARGEST_SCORE, Discrete
from surrogates.inputs.groups import Groups, group_masks, resolve_groups
from surrogates.inputs.joint import Inputs

_PILOT = 2048  # runs: enough to find the outputs' units and tails
_BLOCK_VALUES = 2**20  # 8 MB
_LEAST_FREEDOM = 0.01  # the share of an input's variance that the others must leave
_NODES = np.linspace(-LARGEST_SCORE, LARGEST_SCORE, 4097)


class QuantileTables:
    """`Inputs.from_normal` to about 2e-6 of each input's spread. Values stay in their range, and levels are exact.

    It reads tables, since a quantile function can cost more than a surrogate.
    """

    def __init__(self, inputs: Inputs) -> None:
        self._distributions = inputs.distributions
        self._tables = {}
        for distribution in set(inputs.distributions):
            if not isinstance(distribution, Discrete):
                with np.errstate(all="ignore"):
                    table = distribution.from_normal(_NODES)
                if np.isfinite(table).all():
                    self._tables[distribution] = table
        self._by_column = [self._tables.get(distribution) for distribution in inputs.distributions]

    def __call__(self, z: Array) -> Array:
        """Scores of shape (d, n) to encoded points of shape (n, d)."""
        x = np.empty(z.shape)
        for distribution, table, scores, values in zip(
            self._distributions, self._by_column, np.ascontiguousarray(z), x, strict=True
        ):
            if table is None:
                values[:] = distribution.from_normal(scores)
            else:
                interpolate(table, scores, values)
        return x.T


@kernel
def interpolate(table: Array, scores: Array, values: Array) -> None:
    cells = len(table) - 1
    for p in range(len(scores)):
        position = min(max((scores[p] + LARGEST_SCORE) * (cells / (2 * LARGEST_SCORE)), 0.0), cells)
        cell = min(int(position), cells - 1)
        values[p] = min(table[cell] + (position - cell) * (table[cell + 1] - table[cell]), table[cell + 1])


class ModelSampler:
    """Checks the arguments that these methods share, and runs a small pilot sample to learn the outputs."""

    def __init__(self, model: Any, inputs: Any, groups: Groups | None, confidence: float, rng: Seed) -> None:
        self.model = as_model(model, inputs)
        self.inputs = self.model.inputs
        self.validation = self.model.validation
        self.groups = resolve_groups(self.inputs, groups)
        self.masks = group_masks(self.groups.values(), len(self.inputs))
        self.confidence = check_confidence(confidence)
        self.rng = as_generator(rng)
        self.dependence = self.inputs._dependence.seen_through(self.inputs.distributions)
        self.points = QuantileTables(self.inputs)
        self.warnings: list[Diagnostic] = []
        self.notes: list[Diagnostic] = []

        self.pilot_x = self.points(self.dependence.scores(SobolPoints(len(self.inputs), self.rng).next(_PILOT)))
        y = self.model(self.pilot_x)
        self.is_scalar = y.ndim == 1
        self.pilot = y.reshape(_PILOT, -1)
        self.moving = np.ones(self.pilot.shape[1], dtype=bool)
        self._tally: list[tuple[int, int]] = []

    def require_variation(self) -> None:
        self.moving, warnings = moving_outputs(self.pilot, self.model.outputs)
        self.warnings += warnings

    def evaluate(self, z: Array) -> Array:
        """Outputs of shape (n, m) at scores of shape (d, n), with NaN for a run that failed."""
        y = self.model(self.points(z)).reshape(z.shape[1], -1)
        usable = np.isfinite(y)
        if usable.all():
            self._tally.append((0, len(y)))
            return y
        self._tally.append((int((~usable[:, self.moving].all(axis=1)).sum()), len(y)))
        return np.where(usable, y, np.nan)

    @cached_property
    def units(self) -> tuple[Array, Array]:
        return centre_and_scale(self.pilot)

    def standard(self, y: Array) -> Array:
        """Outputs in units near their spread. One that does not vary becomes zero."""
        centre, scale = self.units
        return (y - centre) * (self.moving / scale)

    def block_size(self, runs_each: int) -> int:
        """How many base points to take at once, when each needs so many runs."""
        return max(1, _BLOCK_VALUES // (runs_each * max(len(self.inputs), len(self.moving))))

    def each(self, work: Callable[[Any], Any], items: Sequence[Any], label: str) -> Array:
        return np.array(list(map_threads(work, items, label=label, parallel=self.model.thread_safe)))

    def crossing(self) -> Array:
        """The links between inputs of different groups."""
        return self.dependence.links & ~(self.masks.T @ self.masks)

    @cached_property
    def runs(self) -> Array | None:
        """The points of the analysis, if there is one, in the order of these inputs."""
        description = self.model.description
        if description is None or self.validation is None or set(description.inputs.names) != set(self.inputs.names):
            return None
        return self.validation.x[:, [description.inputs.names.index(name) for name in self.inputs.names]]

    @cached_property
    def copula_is_fitted(self) -> bool:
        if self.runs is None or self.dependence.is_independent:
            return False
        return self.dependence.refitted(self.runs).within(self.dependence.links).is_close_to(self.dependence, 1e-6)

    def tied(self) -> Array:
        """Groups that others all but fix. A surrogate may give their effect to any of them, and fit as well."""
        linked = self.dependence.linked
        freedom = np.ones(len(self.inputs))
        if self.model.is_surrogate and linked.any():
            freedom = self.dependence.freedom()
            if self.runs is not None and len(self.runs) > 2 * linked.sum():
                unit = standardised(self.runs[:, linked])[0]
                freedom[linked] = unexplained_shares(np.where(np.eye(linked.sum()), 1, unit.T @ unit / len(unit)))
        return self.masks @ ((freedom < _LEAST_FREEDOM) & self.crossing().any(axis=0))

    @property
    def acting(self) -> Array:
        """Whether each group holds more than constants; shape (g, 1)."""
        return self.masks @ np.array([[not distribution.is_constant] for distribution in self.inputs.distributions])

    @cached_property
    def unexplained(self) -> ErrorShares | None:
        """The surrogate's error under these inputs, if the model has an estimate of it."""
        return self.model.unexplained()

    def with_surrogate_error(self, shares: Estimate) -> Estimate:
        """Shares of variance, of shape (g, m), widened by that error."""
        if self.unexplained is None:
            return shares
        shares = with_unreached_tails(shares, shares.value, self.unexplained, self.masks, self.confidence)
        return widened(shares, self.unexplained, self.confidence, self.acting)

    def shaped(self, estimate: Estimate) -> Estimate:
        """Undefined for an output that does not vary, and without the outputs' axis if the model has none."""
        estimate = estimate._where(self.moving)
        return estimate[..., 0] if self.is_scalar else estimate

    def check_tails(self) -> None:
        kurtosis = kurtosis_of(self.standard(self.pilot))
        self.warnings += heavy_tail_warnings(kurtosis, _PILOT, self.model.outputs)

    def remarks(self, *, with_copula_error: bool = False) -> dict[str, Any]:
        """The fields that every result takes from here. Its intervals must include `unexplained`, if there is one."""
        failed = sum(count for count, _ in self._tally)
        runs = sum(count for _, count in self._tally)
        in_pilot = ~complete_rows(self.pilot[:, self.moving])
        warnings = [*failure_warnings(failed, runs, self.inputs.names, self.pilot_x, in_pilot), *self.warnings]
        if self.copula_is_fitted and not with_copula_error:
            text = (
                "The runs gave the inputs' Gaussian copula. The intervals leave out the error of that fit, and so may "
                "be far too narrow. Declare what you know of the correlations."
            )
            warnings.append(Diagnostic(text, "inferred-distributions"))
        notes = list(self.notes)
        if self.unexplained is not None:
            warnings += included_warnings(self.model, self.unexplained)
            notes.append(included_note())
        elif self.model.is_surrogate:
            warnings += left_out_warnings(self.model)
        else:
            scope = "The intervals hold the sampling error. If the model is a surrogate, its error is not included."
            notes.append(Diagnostic(scope, "interval-scope"))
        return {
            "names": tuple(self.groups),
            "outputs": self.model.outputs,
            "confidence": self.confidence,
            "warnings": list(dict.fromkeys(warnings)),
            "notes": notes,
        }
