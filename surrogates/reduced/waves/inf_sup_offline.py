"""Build the inf-sup bound: grow the space of the low modes' dual solutions until their residual is small enough."""

from dataclasses import replace

import numpy as np

from surrogates.compute.arguments import Array
from surrogates.reduced.full_model import Unsolvable
from surrogates.reduced.inner_product import ROUND_OFF
from surrogates.reduced.problem import AffineProblem
from surrogates.reduced.projection import Projection
from surrogates.reduced.waves.complement import Complement
from surrogates.reduced.waves.inf_sup import InfSup
from surrogates.reduced.waves.least_squares import LeastSquares
from surrogates.reduced.waves.low_modes import ShortWaveCoercivity
from surrogates.reduced.weights import Values

_LARGEST_LOSS = 0.4  # of the bound, to the residual. The bound fails at 1, so this leaves room for points not seen.
_MODES_TAKEN = 0.25  # of the largest singular value of what the space misses at one point
_LARGEST_SPACE = 300  # modes: a millisecond or more at each point
_RESOLVED = 1e-9  # of the solutions. If the space misses less and the residual is still large, that is round-off.
_MOST_FAILURES = 16  # points at which a full solve did not help, as on an undamped resonance


class InfSupOffline:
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
