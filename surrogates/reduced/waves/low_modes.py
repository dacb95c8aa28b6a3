"""Find the few long waves without which an indefinite operator is coercive, and prove that it is."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from surrogates.compute.arguments import Array
from surrogates.reduced.factorisation import symmetric_factor
from surrogates.reduced.inner_product import InnerProduct
from surrogates.reduced.pieces import ASSEMBLY_ROUND_OFF, Matrix, weighted_sum
from surrogates.reduced.scm import Constraints, successive_constraints
from surrogates.reduced.spectrum import crude_radius
from surrogates.reduced.waves.complement import Complement, as_real, negative_count

# These are judgements. They choose the modes, and the bound is then proven for whichever were chosen.
_MARGIN = 0.25  # of the operator on the shortest waves. A mode below it is cheaper to follow than to bound.
_MOST_POINTS = 16  # each costs a factorisation and a Krylov space
_KRYLOV_STEPS = 40  # at least
_STEPS_PER_MODE = 3  # more for each mode that is still to be found
_NEARLY_ZERO = 1e-6  # an eigenvalue below it needs a mode, as a negative one does


@dataclass(frozen=True, eq=False)
class ShortWaveCoercivity:
    """A lower bound of Re(vᴴA(x)v/phase) over unit vectors v that are orthogonal to the low modes.

    Each operator has two Hermitian parts. The `constraints` bound the sum of those that are `counted`; the others,
    which are negligible or had no weight in training, are allowed for by their `radii`.
    """

    quarter_turns: int
    counted: Array
    radii: Array
    constraints: Constraints

    def __call__(self, theta: Array) -> Array:
        weights = _part_weights(theta, self.quarter_turns)
        counted = np.ascontiguousarray(weights[:, self.counted])
        return self.constraints({"operator_weights": counted}) - np.abs(weights) @ self.radii


def _part_weights(theta: Array, quarter_turns: int) -> Array:
    """With A = H + iN for Hermitian H and N, the Hermitian part of t·A is Re t·H − Im t·N."""
    turned = theta * (-1j) ** quarter_turns
    return np.hstack([turned.real, -turned.imag])


class HermitianParts:
    """The terms of the Hermitian part of A(x)/phase that matter at the operator weights `theta`."""

    def __init__(self, operators: tuple[Matrix, ...], phase: complex, theta: Array) -> None:
        self._quarter_turns = (1, 1j, -1, -1j).index(phase)
        halves = [(operator + operator.conj().T) / 2 for operator in operators]
        halves += [(operator - operator.conj().T) / 2j for operator in operators]
        self._all = [as_real(sparse.csr_array(half)) for half in halves]
        sizes = np.array([abs(part).max() for part in self._all])
        wholes = np.tile([abs(operator).max() for operator in operators], 2)
        self._counted = (sizes > ASSEMBLY_ROUND_OFF * wholes) & _part_weights(theta, self._quarter_turns).any(axis=0)
        self.matrices = tuple(part for part, counts in zip(self._all, self._counted, strict=True) if counts)

    def weights(self, theta: Array) -> Array:
        return np.ascontiguousarray(_part_weights(theta, self._quarter_turns)[:, self._counted])

    def coercivity(self, complement: Complement, theta: Array) -> ShortWaveCoercivity:
        radii = np.array([crude_radius(part, complement.inner) for part in self._all]) * ~self._counted
        ranges = list(map(complement.eigenvalue_range, self.matrices))
        constraints = successive_constraints(self.matrices, ranges, complement.least_eigenvalue, self.weights(theta))
        return ShortWaveCoercivity(self._quarter_turns, self._counted, radii, constraints)


def low_modes(parts: HermitianParts, inner: InnerProduct, theta: Array, most_negative: int) -> Complement | None:
    """Gather low eigenvectors, at those rows of `theta` where the rest is least coercive.

    None if the operator has more than `most_negative` negative eigenvalues at one of them.
    """
    weights = parts.weights(theta)
    levels = np.abs(weights) @ [np.abs(part.diagonal() / inner.matrix.diagonal()).mean() for part in parts.matrices]
    weights = weights[levels > 0] / levels[levels > 0, None]
    complement = Complement(inner, np.empty((0, inner.matrix.shape[0])))
    negative = 0
    pick = 0
    settled = np.zeros(len(weights), dtype=bool)
    for turn in range(_MOST_POINTS):
        if complement.is_empty or settled.all():
            break
        matrix = as_real(weighted_sum(parts.matrices, weights[pick]))
        negative = max(negative, _negative_eigenvalues(matrix, inner))
        if negative > most_negative:
            return None
        missing = max(0, negative - len(complement.modes) // 2)
        values, vectors = complement.ritz(matrix, _KRYLOV_STEPS + _STEPS_PER_MODE * missing)
        # The first turn, at the median, only looks for the worst point.
        count = _worth_following(values, negative, len(complement.modes)) if turn else 0
        if count:  # an empty block would still make real modes complex
            complement = Complement(inner, np.vstack([complement.modes, vectors[:count]]))
        settled[pick] = turn > 0 and count == 0
        if count == len(vectors):
            continue
        rest = vectors[count:]
        quotients = [np.einsum("vi,iv->v", rest.conj(), part @ rest.T).real for part in parts.matrices]
        attained = (weights @ quotients).min(axis=1)
        # Two points have needed nothing, and no other looks much worse.
        if settled.sum() >= 2 and attained[~settled].min(initial=np.inf) > attained[settled].min() / 2:
            break
        pick = int(np.where(settled, np.inf, attained).argmin())
    return complement


def _negative_eigenvalues(matrix: Matrix, inner: InnerProduct) -> int:
    factor = symmetric_factor(matrix - _NEARLY_ZERO * inner.matrix)
    return matrix.shape[0] if factor is None else negative_count(factor)


def _worth_following(values: Array, negative: int, known: int) -> int:
    """All eigenvalues up to zero, and those under the margin until the modes are twice the negative ones.

    Where the coefficients differ much, any number of short waves are under the margin, and none is worth a mode.
    """
    spare = 2 * (negative + 2) - known if negative else 0
    return max(int((values <= 0).sum()), min(spare, int((values < _MARGIN).sum())))
