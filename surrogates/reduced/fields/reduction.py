"""Outputs of a field problem, with bounds from the complementary energy.

Let d = σ − K·ε be the gap between a flux in equilibrium and that of a gradient, η its norm under K⁻¹, and let primes
mark the same for the dual problem. The state's error is the projection P·d on the gradients, so its energy is at most
η². The output ℓ·u + q·σ + ε′·d is off by exactly (P·d, d′). As 2P − I keeps lengths, that lies within η·η′/2 of
(d, d′)/2: the hypercircle of Prager and Synge. None of this asks how ε and σ were found.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import linalg

from surrogates.compute.arguments import Array
from surrogates.compute.jit import kernel
from surrogates.compute.lanes import to_lanes
from surrogates.compute.threads import blocks
from surrogates.reduced.fields.problem import FieldProblem
from surrogates.reduced.fields.space import FieldSpace, FreeParts, MedianProblem
from surrogates.reduced.fields.system import FieldSystem, Solution
from surrogates.reduced.interfaces import Answer
from surrogates.reduced.pieces import EPSILON, multiple_of
from surrogates.reduced.weights import Values

_STRIP_BYTES = 100_000  # of each of four fields, which then fit in a second-level cache
_ROWS_IN_STEP = 64  # a strip is a multiple, which leaves the vectorised loops no remainder
# The relative error allowed in the coefficient, which a saved file restores from a formula, and in the long sums.
# It is a judgement: some thousands of roundings.
COEFFICIENT_ERROR = 1e-12
_SINGLE = 2.0**-24  # the round-off of single precision
_WIDE_GAP = 200  # roundings for each mode; single precision then adds about a fifth to a bound, or less
_FEWEST_IN_SINGLE = 2**14  # rows; with fewer, the pass over them is not what costs
_GLIMPSE = 16  # values, which tell most fields apart
_WORK_PER_ROW = 100  # multiply-adds that a row's coefficient, an exponential as a rule, and its sums are worth


# The one pass over the cells: the energies that certify an output, with the true coefficient.
#
# The fields of many points are matrix products, formed for a strip of rows at a time so that they never leave the
# cache. Those products are most of the cost, and take half the time in single precision, which serves where the gap is
# wide.


class Sums(NamedTuple):
    """With d = σ − κ·ε, and a prime for the dual: Σ d²/κ, Σ κ·ε², their duals, and Σ (ε′ + d′/2κ)·d."""

    gap: Array
    energy: Array
    dual_gap: Array
    dual_energy: Array
    correction: Array
    least_ratio: Array
    largest_ratio: Array


@kernel
def add_strip(
    coefficient: Array, points: Array, start: int, scales: Array, primal: Array, dual: Array, sums: Array
) -> None:
    """`primal` and `dual` hold the gradient and the flux, of shape (2, points, rows from `start` on)."""
    for p in range(len(points)):
        own = coefficient[points[p], start:]
        gap = energy = dual_gap = dual_energy = correction = 0.0
        # Positive floats are ordered as their bits are, and only the extremes of integers vectorise.
        least = np.float64(sums[5, p]).view(np.int64)
        largest = np.float64(sums[6, p]).view(np.int64)
        for i in range(len(scales)):
            ratio = own[i] * scales[i]
            inverse = 1 / ratio
            flux = ratio * primal[0, p, i]
            dual_flux = ratio * dual[0, p, i]
            misfit = primal[1, p, i] - flux
            dual_misfit = dual[1, p, i] - dual_flux
            gap += misfit * misfit * inverse
            energy += flux * primal[0, p, i]
            dual_gap += dual_misfit * dual_misfit * inverse
            dual_energy += dual_flux * dual[0, p, i]
            correction += (dual[0, p, i] + 0.5 * dual_misfit * inverse) * misfit
            bits = np.float64(ratio).view(np.int64)
            least = min(least, bits)
            largest = max(largest, bits)
        sums[0, p] += gap
        sums[1, p] += energy
        sums[2, p] += dual_gap
        sums[3, p] += dual_energy
        sums[4, p] += correction
        sums[5, p] = np.int64(least).view(np.float64)
        sums[6, p] = np.int64(largest).view(np.float64)


class _Strips:
    """Forms a solution's fields in some precision, over a `unit` for each point that keeps them in its range."""

    def __init__(self, solution: Solution, points: Array, precision: type[np.floating]) -> None:
        system = solution.system
        self._vectors = (system.gradients, system.fluxes)
        self._is_double = precision == np.float64
        self._lengths = system.lengths
        self._sources = (system.fixed, system.loads)
        weights = [solution.gradient[points], solution.flux[points]]
        self.unit = np.ones(len(points))
        if not self._is_double:
            weights = [own * lengths for own, lengths in zip(weights, self._lengths, strict=True)]
            self.unit = np.abs(np.hstack(weights)).max(axis=1) + np.finfo(float).tiny
        self._weights = [(own / self.unit[:, None]).astype(precision) for own in weights]
        self._fields = np.empty((2, len(points), 0), precision)

    def fields(self, rows: slice) -> Array:
        width = rows.stop - rows.start
        if self._fields.shape[2] != width:
            self._fields = np.empty((*self._fields.shape[:2], width), self._fields.dtype)
        for k in range(2):
            strip = self._vectors[k][:, rows]
            if not self._is_double:
                sources = self._sources[k]  # the other vectors have unit length
                scaled = np.empty(strip.shape, np.float32)
                scaled[:sources] = strip[:sources] / self._lengths[k][:sources, None]
                scaled[sources:] = strip[sources:]
                strip = scaled
            np.matmul(self._weights[k], strip, out=self._fields[k])
        return self._fields


def cell_sums(
    coefficient: Array, reference: Array, primal: Solution, duals: Sequence[Solution | None], is_single: Array
) -> list[Sums]:
    """The sums for each dual, where None stands for the primal itself. `is_single` gives each point's precision."""
    sums = np.empty((len(duals), len(Sums._fields), len(coefficient)))
    for precision, points in ((np.float64, np.flatnonzero(~is_single)), (np.float32, np.flatnonzero(is_single))):
        if len(points):
            strips = [solution and _Strips(solution, points, precision) for solution in (primal, *duals)]
            width = _STRIP_BYTES // (np.dtype(precision).itemsize * len(points) * _ROWS_IN_STEP)
            sums[..., points] = _add_strips(coefficient, points, 1 / reference, strips, _ROWS_IN_STEP * max(1, width))
    return [Sums(*own) for own in sums]


def _add_strips(coefficient: Array, points: Array, scales: Array, strips: list[Any], width: int) -> Array:
    primal, *duals = strips
    sums = np.zeros((len(duals), len(Sums._fields), len(points)))
    sums[:, Sums._fields.index("least_ratio")] = np.inf
    for rows in blocks(len(scales), width):
        fields = primal.fields(rows)
        for dual, own in zip(duals, sums, strict=True):
            add_strip(coefficient, points, rows.start, scales[rows], fields, dual.fields(rows) if dual else fields, own)
    for dual, own in zip(duals, sums, strict=True):
        dual_unit = (dual or primal).unit
        own[:2] *= primal.unit**2
        own[2:4] *= dual_unit**2
        own[4] *= primal.unit * dual_unit
    return sums


@dataclass(frozen=True, eq=False)
class FieldOutput:
    """An output of each of the primal's states and fluxes, the length of its vector on the flux, and its dual.

    It needs no dual if that is a `multiple` of the primal.
    """

    of_modes: Array
    of_fluxes: Array
    flux_norm: float
    dual: FieldSystem | None
    multiple: float

    def truncated(self, primal: FieldSystem) -> Self:
        return replace(
            self,
            of_modes=self.of_modes[: len(primal.gradients)],
            of_fluxes=self.of_fluxes[: len(primal.fluxes)],
            dual=self.dual and self.dual.truncated(primal.size),
        )


def _distinct_points(coefficient: Array, sources: Array) -> tuple[Array, Array]:
    """The first point of each kind, and each point's kind. Pick-freeze repeats a field when it moves other inputs."""
    firsts: dict[bytes, int] = {}
    like = np.arange(len(coefficient))
    for p, glimpse in enumerate(np.hstack([sources, coefficient[:, :: 1 + coefficient.shape[1] // _GLIMPSE]])):
        first = firsts.setdefault(glimpse.tobytes(), p)
        if first < p and np.array_equal(coefficient[first], coefficient[p]):
            like[p] = first
    return np.unique(like, return_inverse=True)


def _round_off(solution: Solution, energy: Array, sums: Sums, is_single: Array) -> Array:
    """What round-off, ours and a full solver's, may add to the root of the gap."""
    system = solution.system
    gradient = np.abs(solution.gradient)
    flux = np.abs(solution.flux)
    root = np.sqrt(sums.least_ratio)
    of_vectors = (sums.largest_ratio * (gradient @ system.gradient_slack) + flux @ system.flux_slack) / root
    # A sum of r products of rounded factors is off by at most r + 2 roundings of its terms' moduli (Higham, §3.1).
    terms = np.sqrt(sums.largest_ratio) * (gradient @ system.lengths[0]) + (flux @ system.lengths[1]) / root
    roundings = max(gradient.shape[1], flux.shape[1]) + 3
    of_products = roundings * np.where(is_single, _SINGLE, EPSILON) * terms
    return of_vectors + of_products + COEFFICIENT_ERROR * np.sqrt(energy)


@dataclass(frozen=True, eq=False)
class ReducedField:
    """`span` holds the state behind each of the primal's gradients, and `reference` the coefficient at the median."""

    span: Array
    reference: Array
    primal: FieldSystem
    outputs: tuple[FieldOutput, ...]

    @property
    def size(self) -> int:
        return self.primal.size

    @property
    def work(self) -> float:
        duals = sum(output.dual.work for output in self.outputs if output.dual)
        return self.primal.work + duals + _WORK_PER_ROW * len(self.reference)

    def truncated(self, size: int) -> Self:
        primal = self.primal.truncated(size)
        outputs = tuple(output.truncated(primal) for output in self.outputs)
        return replace(self, span=self.span[: len(primal.gradients)], primal=primal, outputs=outputs)

    def refusal(self, values: Values) -> str:
        return "the coefficient spans too many decades. Narrow the inputs' ranges."

    def evaluate(self, values: Values, certify: bool) -> Answer:
        """The value needs the pass over the cells too, so `certify` costs nothing."""
        coefficient = values["coefficient"]
        n = len(coefficient)
        sources = [values.get(name, np.empty((n, 0))) for name in ("fixed_weights", "load_weights")]
        scale = np.ones((n, 1))
        if self.primal.fixed + self.primal.loads == 1:  # solved at unit weight, as a dual that is a multiple must be
            scale = np.hstack(sources)
            sources = [np.ones_like(weights) for weights in sources]
        distinct, owners = _distinct_points(coefficient, np.hstack(sources))
        if len(distinct) < n:
            coefficient = coefficient[distinct]
        primal = self.primal.solve(coefficient, self.reference, *(weights[distinct] for weights in sources))
        duals = [self._solve_dual(output.dual, coefficient) if output.dual else None for output in self.outputs]
        is_single = self._can_be_single(primal, duals)
        all_sums = cell_sums(coefficient, self.reference, primal, duals, is_single)
        parts = [_read_out(*each, primal, is_single) for each in zip(self.outputs, duals, all_sums, strict=True)]
        value, misfit, allowance = np.transpose(parts, (1, 2, 0))[:, owners]
        sums = all_sums[0]
        in_own_norm = np.sqrt(sums.gap) + _round_off(primal, sums.energy, sums, is_single)
        # The energy at the median is at most that at x over the least ratio, so this serves in both norms.
        state_bound = np.abs(scale[:, 0]) * (in_own_norm / np.sqrt(np.minimum(sums.least_ratio, 1)))[owners]
        bound = np.abs(scale) * (misfit + allowance)
        needs = np.abs(scale) * (misfit - allowance)
        return Answer(scale * value, bound, to_lanes(scale * primal.gradient[owners]), state_bound, list(needs.T))

    def _can_be_single(self, primal: Solution, duals: list[Solution | None]) -> Array:
        """Where single precision would add little to every output's bound."""
        dual_error = np.min([(dual or primal).estimated_error for dual in duals], axis=0)
        is_wide = primal.estimated_error * dual_error > _WIDE_GAP * (self.size + 3) * _SINGLE
        return is_wide & (len(self.reference) >= _FEWEST_IN_SINGLE)

    def _solve_dual(self, dual: FieldSystem, coefficient: Array) -> Solution:
        sources = [np.ones((len(coefficient), count)) for count in (dual.fixed, dual.loads)]
        return dual.solve(coefficient, self.reference, *sources)


def _read_out(
    output: FieldOutput, dual: Solution | None, sums: Sums, primal: Solution, is_single: Array
) -> tuple[Array, Array, Array]:
    """The value, and the two parts of its bound: that of the modes, and that of round-off."""
    multiple = output.multiple if dual is None else 1.0
    value = primal.gradient @ output.of_modes + primal.flux @ output.of_fluxes + multiple * sums.correction
    error = np.sqrt(sums.gap)
    dual_error = np.sqrt(sums.dual_gap)
    slack = _round_off(primal, sums.energy, sums, is_single)
    dual_slack = _round_off(dual or primal, sums.dual_energy, sums, is_single)
    # Round-off is no gap of ours, so it reaches the output in the first order.
    allowance = slack * (np.sqrt(sums.dual_energy) + 2 * dual_error + dual_slack)
    allowance += dual_slack * (np.sqrt(sums.energy) + 2 * error)
    imbalance = output.flux_norm * (np.abs(primal.flux) @ primal.system.flux_slack)
    return value, abs(multiple) * error * dual_error / 2, abs(multiple) * allowance + imbalance


class FieldOffline:
    """The dual of the output ℓ·u + q·σ is the same problem with the load ℓ and the fixed gradient −q."""

    def __init__(self, problem: FieldProblem, median_coefficient: Array) -> None:
        self._problem = problem
        self.median = MedianProblem(problem.gradient, median_coefficient)
        self._primal = FieldSpace(self.median, problem.loads, problem.fixed_gradients * self.median.roots)
        self._dual_sources = list(zip(problem.functionals, -problem.flux_functionals, strict=True))
        self._multiples = [self._multiple(*sources) for sources in self._dual_sources]
        self._duals = {
            j: FieldSpace(self.median, _unless_zero(load), _unless_zero(fixed * self.median.roots))
            for j, (load, fixed) in enumerate(self._dual_sources)
            if self._multiples[j] is None
        }
        self.spaces = [self._primal, *self._duals.values()]

    def _multiple(self, load: Array, fixed: Array) -> float | None:
        """The factor that takes the problem's only source to these, if there is one."""
        problem = self._problem
        if len(problem.loads) + len(problem.fixed_gradients) > 1:
            return None
        own = np.concatenate([problem.loads.sum(axis=0), problem.fixed_gradients.sum(axis=0)])
        return multiple_of(np.concatenate([load, fixed]), own)

    def snapshots(self, values: Values) -> list[FreeParts]:
        """What the full solutions at one point offer each space. They share one factorisation."""
        coefficient = values["coefficient"]
        solve = self._problem.solver(coefficient)
        sources = [self._problem.sources(values), *(self._dual_sources[j] for j in self._duals)]
        parts = []
        for space, (load, fixed) in zip(self.spaces, sources, strict=True):
            gradient = self._problem.gradient @ solve(load, fixed) + fixed
            parts.append(space.free_parts(gradient * self.median.roots, gradient * coefficient / self.median.roots))
        return parts

    def next_online(self) -> ReducedField:
        """The modes so far, as the basis of the next size."""
        primal = self._primal.next_system()
        states = self._primal.states
        outputs = []
        for j, (load, fixed) in enumerate(self._dual_sources):
            on_flux = -fixed * self.median.roots
            outputs.append(
                FieldOutput(
                    of_modes=states @ load,
                    of_fluxes=primal.fluxes @ on_flux,
                    flux_norm=float(linalg.norm(on_flux)),
                    dual=self._duals[j].next_system() if j in self._duals else None,
                    multiple=self._multiples[j] or 0.0,
                )
            )
        return ReducedField(states, self.median.coefficient, primal, tuple(outputs))


def _unless_zero(vector: Array) -> Array:
    """The vector as one row, or no rows."""
    return vector[None][: int(vector.any())]
