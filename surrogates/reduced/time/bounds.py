"""Error bounds in time, from the residuals' dual norms. Arrays have a row for each step and a column for each point.

Let vᵀAv ≥ α‖v‖², and let z ≤ Δt·vᵀAv/vᵀMv. The output's error at step K is Δt·Σ s^(K+1−k)·eᵏ, where s is the residual
of the dual problem and e the state's error (Grepl and Patera 2005). One dual trajectory serves every K, by that shift.
"""

import numpy as np

from surrogates.compute.arguments import Array


def state_bounds(residuals: Array, alpha: Array, decay: Array, step: float, start: Array | float = 0.0) -> Array:
    """In the norm of M. Testing the error equation with the error gives ‖eᵏ‖² ≤ (‖eᵏ⁻¹‖² + Δt·‖rᵏ‖²/α)/(1 + z)."""
    squares = step * residuals**2 / alpha
    square = np.square(start)
    for row in squares:
        square = (square + row) / (1 + decay)
        row[:] = square
    return np.sqrt(squares)


def energy_errors(residuals: Array, decay: Array) -> Array:
    """Bounds of √α times the energy norm of each eᵏ.

    A residual causes an error of at most its own size in its own step, a quarter of that in the next, and 1 + z times
    less in each one after.
    """
    errors = residuals.copy()
    carried = np.zeros(residuals.shape[1])
    for k in range(1, len(errors)):
        carried = carried / (1 + decay) + residuals[k - 1] / 4
        errors[k] += carried
    return errors


def running_norms(values: Array) -> Array:
    return np.sqrt(np.cumsum(values**2, axis=0))


def residual_products(residuals: Array, dual_residuals: Array, decay: Array, rows: Array) -> Array:
    """α/Δt times a bound on the output's error, at the steps in `rows`.

    It is the better of two. The product of the residuals' sums suits a short time. The sum of products, step by step,
    forgets early errors, and so suits an output that decays.
    """
    of_sums = running_norms(residuals)[rows] * running_norms(dual_residuals)[rows]
    errors = energy_errors(residuals, decay)
    stepwise = [np.einsum("kp,kp->p", errors[: row + 1], dual_residuals[row::-1]) for row in rows]
    return np.minimum(of_sums, stepwise)
