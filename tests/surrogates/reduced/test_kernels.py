"""The online kernels against NumPy twins, which work on the full mesh one point at a time."""

import numpy as np
import pytest
from scipy.optimize import fsolve, linprog

from surrogates.compute.lanes import LANES, from_lanes, to_lanes
from surrogates.models.example import linear_elements
from surrogates.reduced.coercivity import min_theta
from surrogates.reduced.scm import least_values
from surrogates.reduced.steady import solve_systems
from surrogates.reduced.weights import select, weigh

EDGES = [0, 1, LANES - 1, LANES, 2 * LANES + 3]


def dense(problem, weights):
    return np.tensordot(weights, [operator.toarray() for operator in problem.operators], 1)


def dual_norm(gram, load):
    return np.sqrt(load @ np.linalg.solve((gram + gram.T) / 2, load))


def project(modes, matrix, load):
    return np.linalg.solve(modes @ matrix @ modes.T, modes @ load) @ modes


@pytest.mark.parametrize("n", EDGES)
def test_lanes_keep_their_rows(n):
    values = np.arange(3.0 * n).reshape(n, 3)
    np.testing.assert_array_equal(from_lanes(to_lanes(values), n), values)


@pytest.mark.parametrize("n", EDGES)
@pytest.mark.parametrize("size", [1, 2, 7])
@pytest.mark.parametrize("symmetric", [True, False])
def test_small_systems(n, size, symmetric):
    rng = np.random.default_rng(size)
    roots = rng.standard_normal((3, size, size))
    loads = rng.standard_normal((size, 2))
    matrices = roots @ roots.mT + np.eye(size) + (0 if symmetric else roots - roots.mT)
    factor = np.triu(rng.standard_normal((size + 2, 2 + 3 * size)))
    slack = rng.random(2 + 3 * size)
    theta = np.exp(rng.normal(0, 5, (n, 3)))
    phi = rng.standard_normal((n, 2))
    theta[2:3] *= 1e120
    theta[3:4] *= 1e-120
    theta[4:5, 1] = np.nan
    entries = matrices[:, *np.tril_indices(size)] if symmetric else matrices.reshape(3, -1)
    lanes, norms = solve_systems(
        entries.T.copy(), symmetric, loads, factor, slack, to_lanes(theta), to_lanes(phi), True
    )

    solutions = np.linalg.solve(np.tensordot(theta, matrices, 1), (phi @ loads.T)[..., None])[..., 0]
    terms = np.hstack([phi, -(solutions[:, :, None] * theta[:, None]).reshape(n, 3 * size)])
    allowance = np.abs(terms) @ slack
    expected = np.linalg.norm(terms @ factor.T, axis=1) + allowance, allowance, np.linalg.norm(solutions, axis=1)
    np.testing.assert_allclose(from_lanes(lanes, n), solutions, rtol=1e-9)
    np.testing.assert_allclose(norms.reshape(3, -1)[:, :n], expected, rtol=1e-9)


def test_steady_value_and_bound(fitted):
    example, reduced = fitted("convection", 1)
    problem = example.problem
    x = example.inputs.sample(LANES + 1, rng=0)
    gram = dense(problem, [0.6, 0])
    expected = np.empty((2, len(x), 2))
    for p, (a, b, c) in enumerate(x):
        matrix = dense(problem, [a, b])
        load = [1, c] @ problem.loads
        state = project(reduced._online.span, matrix, load)
        for j, functional in enumerate(problem.functionals):
            dual = project(np.linalg.solve(gram, functional)[None], matrix.T, functional)  # the median's dual
            residual = load - matrix @ state
            dual_residual = functional - matrix.T @ dual
            bound = dual_norm(gram, residual) * dual_norm(gram, dual_residual) / (a / 0.6)
            expected[:, p, j] = functional @ state + dual @ residual, bound
    np.testing.assert_allclose(reduced.predict(x, return_bound=True), expected, rtol=1e-8, atol=1e-11)


def galerkin_steps(modes, matrix, inertia, gram, loads):
    """From zero: the states, and their residuals' dual norms."""
    states = [np.zeros(len(matrix))]
    norms = []
    for load in loads:
        load = load + inertia @ states[-1]
        states.append(project(modes, matrix, load))
        norms.append(dual_norm(gram, load - matrix @ states[-1]))
    return np.array(states[1:]), np.array(norms)


def test_parabolic_state_and_bounds(fitted):
    example, reduced = fitted("transient", 6)
    problem = example.problem
    modes = reduced._online.span
    x = example.inputs.sample(LANES + 1, rng=0)[-3:]
    step = problem.step
    inertia = problem.mass.toarray() / step
    gram = dense(problem, [0.6, 0])
    poincare = 1 / reduced._online.stability.mass_radii[0]
    assert 0.99 < poincare * step / np.linalg.eigvals(np.linalg.solve(inertia, gram)).real.min() <= 1
    found = zip(x, *reduced.reconstruct(x, return_bound=True), reduced.predict(x, return_bound=True)[1], strict=True)
    for (a, b, c), field, state_bound, bounds in found:
        matrix = dense(problem, [a, b]) + inertia
        alpha = a / 0.6
        first = np.eye(problem.steps, 1)
        loads = problem.schedule * [1, c] @ problem.loads + first * (inertia @ (c * problem.initial[0]))
        states, residuals = galerkin_steps(modes, matrix, inertia, gram, loads)
        fading = (1 + step * alpha * poincare) ** -np.arange(problem.steps + 1.0)
        np.testing.assert_allclose(field, states[-1], atol=1e-12)
        assert state_bound == pytest.approx(np.sqrt(step / alpha * residuals**2 @ fading[:0:-1]), rel=1e-6)
        errors = np.convolve(residuals, np.append(1, fading / 4))[: problem.steps]
        for functional, bound in zip(problem.functionals, bounds, strict=True):
            duals = galerkin_steps(modes, matrix.T, inertia, gram, first * functional / step)[1]
            product = min(np.linalg.norm(residuals) * np.linalg.norm(duals), errors @ duals[::-1])
            plain = state_bound * dual_norm(step * inertia, functional)
            assert bound == pytest.approx(min(step / alpha * product, plain), rel=1e-6)


def burgers_residual(u, old, viscosity, source, step):
    """The weak form against each interior hat, by two-point Gauss quadrature."""
    h = 1 / (len(u) - 1)
    residual = np.zeros(len(u))
    for s in 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3):
        value, before = ((1 - s) * w[:-1] + s * w[1:] for w in (u, old))
        force = source - (value - before) / step
        flux = value**2 / 2 - viscosity * np.diff(u) / h
        residual[:-1] += (force * (1 - s) * h - flux) / 2
        residual[1:] += (force * s * h + flux) / 2
    return residual[1:-1]


def burgers_twin(problem, values, modes):
    """Each step's state in the span of `modes`, with its residual."""
    data = problem.data(values)
    state = data[0]
    physics = (values["viscosity"][0], values["source"][0], problem.step)
    for lift in data[1:]:

        def tested(c, lift=lift, old=state):
            return modes[:, 1:-1] @ burgers_residual(lift + c @ modes, old, *physics)

        old = state
        state = lift + fsolve(tested, np.zeros(len(modes)), xtol=1e-10) @ modes
        yield state, burgers_residual(state, old, *physics)


def test_the_full_burgers_solver(fitted):
    example = fitted("fourier burgers", 4)[0]
    x = example.inputs.sample(2, rng=0)
    problem = example.problem
    for p, states in enumerate(problem.solve(x, trajectory=True)):
        twin = burgers_twin(problem, select(weigh(problem.weights, x), p), np.eye(31)[1:-1])
        np.testing.assert_allclose(states[1:], [state for state, _ in twin], atol=1e-9)
        (_, a0, a1, a2, left, right) = x[p]
        nodes = np.linspace(0, 1, 31)
        times = np.linspace(0, 0.05, 6)
        np.testing.assert_allclose(states[0], a0 + a1 * np.sin(nodes) + a2 * np.sin(4 * nodes))
        np.testing.assert_allclose(states[:, 0], a0 + left * np.sin(10 * times))
        np.testing.assert_allclose(states[:, -1], states[0, -1] + right * np.sin(25 * times))


def test_burgers_state_and_bound(fitted):
    example, reduced = fitted("fourier burgers", 4)
    x = example.inputs.sample(5, rng=0)
    problem = example.problem
    (stiffness, mass, _) = linear_elements(30)
    step = problem.step
    for p, (field, bound) in enumerate(zip(*reduced.reconstruct(x, return_bound=True), strict=True)):
        error = 0.0
        viscosity = x[p, 0]
        for state, residual in burgers_twin(problem, select(weigh(problem.weights, x), p), reduced._online.span[-4:]):
            damping = 1 + step * viscosity * np.pi**2
            slope = step * 30 * np.diff(state).min()
            first = (error + step * dual_norm(mass.toarray(), residual)) / (damping + slope / 2)
            second = (error**2 + step * dual_norm(stiffness.toarray(), residual) ** 2 / viscosity) / (damping + slope)
            error = min(first, np.sqrt(second))
        np.testing.assert_allclose(field, state, atol=1e-8)
        assert error * (1 - 1e-6) <= bound < 1.1 * error  # the kernel bounds the least slope zone by zone


def test_burgers_output_bound(fitted):
    example, reduced = fitted("fourier burgers", 6)
    problem = example.problem
    x = example.inputs.sample(2, rng=0)
    modes = reduced._online.span[-6:]
    stiffness, mass = (part.toarray() for part in linear_elements(30)[:2])
    step = problem.step
    for p, bound in enumerate(reduced.predict(x, return_bound=True)[1]):
        viscosity = x[p, 0]
        errors = [0.0]
        steps = []
        for state, residual in burgers_twin(problem, select(weigh(problem.weights, x), p), modes):
            slope = step * 30 * np.diff(state).min()
            damping = 1 + step * viscosity * np.pi**2
            weak = dual_norm(stiffness, residual)
            first = (errors[-1] + step * dual_norm(mass, residual)) / (damping + slope / 2)
            error = min(first, np.sqrt((errors[-1] ** 2 + step * weak**2 / viscosity) / (damping + slope)))
            trials = np.linspace(0, error, 1000)
            carried = (trials * (errors[-1] - (1 + slope / 2) * trials)).max() / step
            steps.append((state, error, np.roots([viscosity, -weak, -carried]).max()))
            errors.append(error)
        load = problem.functionals[0, 1:-1] / step
        total = 0.0
        for state, error, slope_error in steps[::-1]:
            # Central differences are exact for a quadratic.
            below, above = (
                np.array([burgers_residual(state + sign * hat, state, viscosity, 0, step) for hat in np.eye(31)[1:-1]])
                for sign in (-1, 1)
            )
            transposed = (below - above) / 2
            dual = project(modes[:, 1:-1], transposed, load)
            steepest = 30 * np.abs(np.diff(np.pad(dual, 1))).max()
            total += step * (dual_norm(stiffness, load - transposed @ dual) * slope_error + steepest * error**2 / 2)
            load = mass @ dual / step
        assert total * (1 - 1e-4) <= bound < 1.2 * total  # the kernels bound slopes zone by zone


@pytest.mark.parametrize("name", ["block", "helmholtz", "transient", "fourier burgers"])
def test_a_point_does_not_depend_on_its_batch(fitted, name):
    example, reduced = fitted(name)
    x = example.inputs.sample(4096 + LANES + 1, method="random", rng=0)
    whole = np.array(reduced.predict(x, return_bound=True))
    for n in EDGES:
        found = reduced.predict(x[len(x) - n :], return_bound=True)
        np.testing.assert_allclose(found, whole[:, len(x) - n :], rtol=1e-13)
    np.testing.assert_array_equal(reduced.predict(x), whole[0])
    assert reduced.reconstruct(x[:0]).shape == (0, example.problem.unknowns)


@pytest.mark.parametrize("n", [0, 1, 50])
def test_min_theta(n):
    rng = np.random.default_rng(0)
    weights = rng.normal(size=(n, 3))
    reference = np.array([2, -1, 0.5])
    defects = np.array([0.01, 0, 0.1])
    ratio = (weights / reference)[:, :2].min(axis=1)
    expected = 0.9 * ratio - np.abs(weights - np.outer(ratio, reference)) @ defects
    np.testing.assert_allclose(min_theta(weights, reference, 0.9, np.array([True, True, False]), defects), expected)


@pytest.mark.parametrize(("n", "count"), [(0, 2), (1, 1), (12, 2), (12, 6)])
def test_the_linear_programme(n, count):
    rng = np.random.default_rng(count)
    rows = np.vstack([np.eye(count), -np.eye(count), rng.standard_normal((20, count))])
    floors = -rng.random(len(rows))
    costs = rng.standard_normal((n, count))
    expected = [linprog(cost, -rows, -floors, bounds=(None, None)).fun for cost in costs]
    found = least_values(costs, rows, floors)
    np.testing.assert_allclose(found, expected, atol=1e-10)
    assert (found <= expected).all()
