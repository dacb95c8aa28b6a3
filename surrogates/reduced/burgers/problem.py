"""The viscous Burgers equation on [0, 1], by linear elements and backward Euler with Newton's method."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from surrogates.compute.arguments import Array, check_count, check_positive
from surrogates.compute.jit import kernel
from surrogates.reduced.full_model import FullModel, Unsolvable
from surrogates.reduced.pieces import Coefficients, Piece, Pieces, as_functionals
from surrogates.reduced.weights import Values, Weights

MOST_NEWTON_STEPS = 30  # it takes 2 to 5 where it converges at all
NEWTON_TOLERANCE = 1e-8  # on the last step, whose square is then the error


class BurgersProblem(FullModel):
    """u_t + (u²/2)_x − ν·u_xx = ψ on [0, 1], with sine series for the initial state and the end values.

    u(x, 0) = a₀ + Σ a_l·sin(ω_l·x), and each end follows its initial value plus Σ b_l·sin(ω_l·t). Calling the problem
    gives its outputs, and `solve` its nodal values. Each coefficient is a function of x, or constants.

    Parameters
    ----------
    viscosity : callable or float
        ν, which must be positive.
    initial : callable or list of float
        a₀, then an amplitude for each of `initial_frequencies`.
    left, right : callable or list of float, optional
        An amplitude for each of `left_frequencies` or `right_frequencies`.
    initial_frequencies, left_frequencies, right_frequencies : list of float
        The ω_l of each series.
    source : callable or float
        ψ, the same at all places and times.
    elements, steps : int
        The numbers of equal elements and of equal time steps.
    duration : float
        The final time.
    output : vector, list of vectors or mapping, optional
        Weights of the nodal values at the final time. By default their sum over the number of elements.

    Examples
    --------
    >>> import sobolith as sb
    >>> problem = sb.BurgersProblem(viscosity=lambda x: x[:, 0], initial=[0, 5], initial_frequencies=[0.5], source=1)
    >>> problem([[1.0]]).round(6)
    array([1.177313])
    """

    def __init__(
        self,
        *,
        viscosity: Coefficients,
        initial: Coefficients,
        initial_frequencies: Sequence[float] = (),
        left: Coefficients | None = None,
        left_frequencies: Sequence[float] = (),
        right: Coefficients | None = None,
        right_frequencies: Sequence[float] = (),
        source: Coefficients = 0.0,
        elements: int = 60,
        duration: float = 0.05,
        steps: int = 5,
        output: Pieces | Mapping[str, Piece] | None = None,
    ) -> None:
        self.elements = check_count("elements", elements, 2)
        self.steps = check_count("steps", steps)
        self.step = check_positive("duration", duration) / self.steps
        nodes = np.linspace(0, 1, self.elements + 1)
        times = self.step * np.arange(self.steps + 1)
        lifts = [np.ones_like(nodes), *np.sin(np.outer(_frequencies("initial", initial_frequencies), nodes))]
        factors = [np.ones_like(times)] * len(lifts)
        kinds: list[tuple[str, Coefficients, int]] = [
            ("viscosity", viscosity, 1),
            ("source", source, 1),
            ("initial", initial, len(lifts)),
        ]
        owners = list(range(len(lifts)))
        for name, given, frequencies, ramp in (
            ("left", left, left_frequencies, 1 - nodes),
            ("right", right, right_frequencies, nodes),
        ):
            waves = np.sin(np.outer(_frequencies(name, frequencies), times))
            if (given is None) != (len(waves) == 0):
                raise ValueError(f"Give {name} and {name}_frequencies together: an amplitude for each frequency.")
            if given is not None:
                kinds.append((name, given, len(waves)))
                owners = owners + [len(lifts)] * len(waves)
                factors = [*factors, *waves]
                lifts = [*lifts, ramp]
        # The data at step k is the state (schedule[k] @ amplitudes) @ lifts, which has the right end values.
        self.lifts = np.array(lifts)
        self.schedule = np.zeros((len(times), len(lifts), len(owners)))
        self.schedule[:, owners, np.arange(len(owners))] = np.transpose(factors)
        self.weights = {name: Weights(name, given, count) for name, given, count in kinds}
        output = np.full(len(nodes), 1 / self.elements) if output is None else output
        self.functionals, self.outputs, self.is_scalar = as_functionals(output, len(nodes))

    def data(self, values: Values) -> Array:
        """For each time, a state with the right end values; at time 0, the initial state."""
        return self.schedule @ amplitudes(values) @ self.lifts

    def states(self, values: Values) -> Array:
        states = self.data(values)
        viscosity = values["viscosity"][0]
        if not viscosity > 0:
            raise Unsolvable(f"viscosity is {viscosity:.6g} at {{x}}, but must be positive.")
        if not integrate(states, viscosity, values["source"][0], self.step):
            raise Unsolvable("Newton's method does not converge at {x}. Use more steps or more elements.")
        return states

    def __repr__(self) -> str:
        return f"BurgersProblem({self.elements:,} elements, {self.steps} time steps)"


def amplitudes(values: Values) -> Array:
    return np.concatenate([values[name] for name in ("initial", "left", "right") if name in values], axis=-1)


def _frequencies(name: str, given: Sequence[float]) -> Array:
    frequencies = np.atleast_1d(np.array(given, dtype=float))
    if frequencies.ndim != 1 or not np.isfinite(frequencies).all():
        raise ValueError(f"{name}_frequencies must be a list of finite numbers, not {given!r}.")
    return frequencies


@kernel
def integrate(states: Array, viscosity: float, source: float, step: float) -> bool:
    """Fill in the interior of all states but the first. False if Newton's method fails."""
    last = states.shape[1] - 1
    mass = 1 / (6 * last * step)
    stiffness = viscosity * last
    uppers = np.zeros(last + 1)
    changes = np.zeros(last + 1)
    for k in range(1, len(states)):
        old = states[k - 1]
        u = states[k]
        converged = False
        for i in range(1, last):
            u[i] = old[i]
        for _ in range(MOST_NEWTON_STEPS):
            upper = 0.0
            change = 0.0
            for i in range(1, last):  # assemble and eliminate the tridiagonal Jacobian in one sweep
                a = u[i - 1]
                b = u[i]
                c = u[i + 1]
                residual = source / last - mass * ((a - old[i - 1]) + 4 * (b - old[i]) + (c - old[i + 1]))
                residual += stiffness * (a + c - 2 * b) - (c - a) * (a + b + c) / 6
                lower = mass - stiffness - (2 * a + b) / 6
                inverse = 1 / (4 * mass + 2 * stiffness + (c - a) / 6 - lower * upper)
                upper = (mass - stiffness + (2 * c + b) / 6) * inverse
                change = (residual - lower * change) * inverse
                uppers[i] = upper
                changes[i] = change
            change = 0.0
            moved = 0.0
            size = 0.0
            for i in range(last - 1, 0, -1):
                change = changes[i] - uppers[i] * change
                u[i] += change
                moved = moved + abs(change)
                size = size + abs(u[i]) + abs(old[i])
            converged = moved <= NEWTON_TOLERANCE * size < np.inf
            if converged:
                break
        if not converged:
            return False
    return True
