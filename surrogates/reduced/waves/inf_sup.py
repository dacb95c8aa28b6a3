"""A lower bound of the inf-sup constant, the least ‖A(x)·u‖ over unit u, that follows resonances wherever they move.

Split u into w, in the span of a few low modes, and the rest v, and let ‖A·u‖ = 1.

- A is coercive on the rest. Testing with v gives α‖v‖ ≤ 1 + γ‖w‖, where γ bounds how A couples w to the rest.
- Let Z solve the dual problems whose outputs are the coefficients of w, up to a residual of norm ρ. Then
  ‖w‖ ≤ ‖Z‖ + ρ‖u‖. This is Schatz's duality argument, with a reduced Z. It is ‖Z‖ that peaks at a resonance.

With g = γ/α, the two give 1/‖u‖ ≥ (1 − ρ·√(1 + g²))/√(‖Z‖² + (1/α + g‖Z‖)²). So Z need not be accurate: a residual of
a few tenths will do. For one known load r, ‖Zᵀr‖ takes the place of ‖Z‖·‖r‖. That is far less for a residual, which
hardly excites the resonant modes.
"""

from dataclasses import dataclass, replace

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.compute.threads import blocks
from surrogates.reduced.coercivity import positive_or_nan
from surrogates.reduced.full_model import Unsolvable
from surrogates.reduced.inner_product import ROUND_OFF
from surrogates.reduced.problem import AffineProblem
from surrogates.reduced.projection import Projection
from surrogates.reduced.waves.complement import Complement
from surrogates.reduced.waves.least_squares import LeastSquares
from surrogates.reduced.waves.low_modes import ShortWaveCoercivity
from surrogates.reduced.weights import Values

_NEARLY_ONE = 0.999  # in place of 1, for the modes' departure from orthonormality and the round-off of the formula
_HELD_AT_ONCE = 2**18  # entries of small matrices: 4 MB of complex numbers
_LARGEST_LOSS = 0.4  # of the bound, to the residual. The bound fails at 1, so this leaves room for points not seen.
_MODES_TAKEN = 0.25  # of the largest singular value of what the space misses at one point: a judgement
_LARGEST_SPACE = 300  # modes: a millisecond or more at each point
_RESOLVED = 1e-9  # of the solutions. If the space misses less and the residual is still large, that is round-off.
_MOST_FAILURES = 16  # a judgement: points at which a full solve did not help, as on an undamped resonance


@dataclass(frozen=True, eq=False)
class InfSup:
    """`rest` gives α, and is None if the low modes span everything. `duals` gives Z, and is None if there are none.

    γ is at most √(θᴴ·coupling·θ) + |θ|·coupling_slack.
    """

    rest: ShortWaveCoercivity | None
    duals: LeastSquares | None
    coupling: Array
    coupling_slack: Array

    @property
    def work(self) -> float:
        return 0.0 if self.duals is None else self.duals.work

    def __call__(self, values: Values) -> Array:
        theta = values["operator_weights"]
        size, residual, _ = self.dual_norms(theta)
        with np.errstate(divide="ignore"):
            return np.nan_to_num(1 / self._solution_norms(theta, np.ones(len(theta)), size, residual), posinf=0.0)

    def errors(self, theta: Array, norms: Array, round_off: Array, tested: Array) -> Array:
        """Bounds on ‖A⁻¹r‖, from the norms of r, their round-off, and the dual modes times r; else NaN."""
        size, residual, low_part = self.dual_norms(theta, tested)
        return self._solution_norms(theta, norms + round_off, low_part + size * round_off, residual)

    def _solution_norms(self, theta: Array, load: Array, low_part: Array, residual: Array) -> Array:
        inverse, leverage = self.short_waves(theta)
        margin = _NEARLY_ONE - residual * np.hypot(1, leverage)
        return np.hypot(low_part, load * inverse + leverage * low_part) / positive_or_nan(margin)

    def short_waves(self, theta: Array) -> tuple[Array, Array]:
        """1/α and g; NaN where α is not positive."""
        if self.rest is None:
            return np.zeros(len(theta)), np.zeros(len(theta))
        inverse = 1 / positive_or_nan(self.rest(theta))
        squares = ((theta.conj() @ self.coupling) * theta).real.sum(axis=1)
        return inverse, inverse * (np.sqrt(np.abs(squares)) + np.abs(theta) @ self.coupling_slack)

    def dual_norms(self, theta: Array, tested: Array | None = None) -> Array:
        """‖Z‖ and ρ, as Frobenius norms, and ‖Zᵀr‖ for the r that was `tested`; shape (3, n)."""
        norms = np.zeros((3, len(theta)))
        if self.duals is not None:
            for rows in blocks(len(theta), 1 + _HELD_AT_ONCE // self.duals.size**2):
                solutions, norms[1, rows] = _dual_solutions(self.duals, theta[rows])
                norms[0, rows] = np.linalg.norm(solutions, axis=(1, 2))
                if tested is not None:
                    norms[2, rows] = np.linalg.norm(tested[rows, None] @ solutions, axis=(1, 2))
        return norms


def _dual_solutions(duals: LeastSquares, theta: Array) -> tuple[Array, Array]:
    """Z and ρ. The square of ρ is expanded, which halves its digits. It needs only one."""
    matrices, right_sides = duals.normal_equations(theta)
    solutions = duals.solve_normal(theta, matrices, right_sides)
    change = np.einsum("pij,pij->p", solutions.conj(), matrices @ solutions - 2 * right_sides).real
    squares = np.square(np.abs(duals.residual.factor[:, : duals.loads])).sum() + change
    moduli = np.abs(solutions)
    sizes, slack = duals.image_sizes(theta)
    cancelled = np.square(1 + np.einsum("pi,pij->pj", sizes, moduli)).sum(axis=1)
    allowance = np.linalg.norm(duals.residual.slack[: duals.loads] + np.einsum("pi,pij->pj", slack, moduli), axis=1)
    residual = np.sqrt(np.abs(squares) + ROUND_OFF * cancelled) + allowance
    return solutions, residual


class InfSupOffline:
    """Builds the bound: grows the space of the low modes' dual solutions until their residual is small enough."""

    def __init__(self, problem: AffineProblem, low: Complement, rest: ShortWaveCoercivity | None) -> None:
        self._problem = problem
        self._inner = low.inner
        self._loads = (low.modes @ low.inner.matrix).conj()
        transposes = tuple(operator.T for operator in problem.operators)
        self.bound = InfSup(rest, None, *_coupling(problem, low))
        self._space = Projection(transposes, self._loads, low.inner, self._solutions)
        self._extend(low.modes.conj())

    @property
    def dual_modes(self) -> Array:
        """Their conjugates span the low modes, wherever the inputs move them."""
        return self._space.modes

    def _solutions(self, values: Values) -> Array:
        return self._problem.solver(values["operator_weights"])(self._loads.T, trans="T").T

    def _extend(self, vectors: Array) -> bool:
        added = sum(map(self._space.extend, vectors))
        if added:
            duals = LeastSquares(self._space.residual(), len(self._loads), len(self._problem.operators))
            self.bound = replace(self.bound, duals=duals)
        return added > 0

    def cover(self, theta: Array) -> bool:
        """Grow until the bound is good at these operator weights, as far as it can be. True if it grew."""
        before = len(self._space.modes)
        factors = np.hypot(1, self.bound.short_waves(theta)[1])
        rows = np.flatnonzero(np.isfinite(factors))
        failures = 0
        while len(rows) and len(self._space.modes) < _LARGEST_SPACE and failures < _MOST_FAILURES:
            losses = factors[rows] * self.bound.dual_norms(theta[rows])[1]
            # A larger space never has a larger residual, so a point that passes is not tried again.
            rows = rows[np.argsort(-losses)[: np.count_nonzero(losses > _LARGEST_LOSS)]]
            if len(rows) and not self._enrich(theta[rows[0]]):
                rows = rows[1:]
                failures += 1
        return len(self._space.modes) > before

    def _enrich(self, weights: Array) -> bool:
        try:
            solutions = self._solutions({"operator_weights": weights})
        except Unsolvable:
            return False
        modes, sizes = self._inner.pod(self._inner.remainder(solutions, self._space.modes))
        if len(modes) == 0 or sizes[0] < _RESOLVED * self._inner.norms(solutions).max():
            return False
        return self._extend(modes[sizes >= _MODES_TAKEN * sizes[0]])


def _coupling(problem: AffineProblem, low: Complement) -> tuple[Array, Array]:
    """The products of what each operator makes of the low modes outside their span, and the round-off of those."""
    inner = low.inner
    count = len(problem.operators)
    products = np.zeros((count, count))
    slack = np.zeros(count)
    whitened = inner.whiten(low.modes)
    for mode in low.modes:
        images = inner.whiten_loads(np.array([operator @ mode for operator in problem.operators]))
        outside = images - (images @ whitened.conj().T) @ whitened
        products = products + outside.conj() @ outside.T
        slack += inner.round_off(np.array([abs(operator) @ np.abs(mode) for operator in problem.operators]))
    # Expanding the square loses the digits of a sum over all unknowns.
    return products, slack + np.sqrt(ROUND_OFF * problem.unknowns * products.diagonal().real)
