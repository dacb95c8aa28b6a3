import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from surrogates import AffineProblem, BurgersProblem, Inputs, ReducedBasis
from surrogates.models.diffusion import random_diffusion
from surrogates.models.example import linear_elements


def norm_matrix(example):
    problem = example.problem
    if isinstance(problem, BurgersProblem):
        return np.pad(linear_elements(problem.elements)[1].toarray(), 1)
    for given_matrix in (problem.mass, problem.inner_product):
        if given_matrix is not None:
            return given_matrix.toarray()
    median = example.inputs.from_unit(np.full((1, len(example.inputs)), 0.5))
    weights = problem.weights["operator_weights"](median)[0]
    return np.tensordot(weights, [operator.toarray() for operator in problem.operators], 1)


@pytest.mark.parametrize("method", ["greedy", "pod"])
def test_no_bound_is_below_the_error_at_any_size(fitted, name, method):
    example, reduced = fitted(name, method=method)
    x = example.inputs.sample(40, method="random", rng=1)
    y = example(x)
    states = example.problem.solve(x)
    gram = norm_matrix(example)
    for size in range(1, reduced.size_ + 1):
        basis = reduced.truncated(size)
        value, bound = basis.predict(x, return_bound=True)
        field, state_bound = basis.reconstruct(x, return_bound=True)
        assert (np.abs(value - y) <= bound).all()
        assert (np.einsum("pi,ij,pj->p", field - states, gram, field - states) <= state_bound**2).all()
    assert (bound.max(axis=0) < 1e-2 * y.std(axis=0)).all()


@pytest.mark.parametrize(("name", "most"), [("block", 5), ("convection", 3), ("helmholtz", 3), ("burgers", 12)])
def test_state_bounds_are_sharp(fitted, name, most):
    example, reduced = fitted(name)
    x = example.inputs.sample(30, rng=1)
    field, bound = reduced.truncated(3).reconstruct(x, return_bound=True)
    error = field - example.problem.solve(x)
    assert np.median(bound / np.sqrt(np.einsum("pi,ij,pj->p", error, norm_matrix(example), error))) < most


@pytest.mark.parametrize("name", ["compliant", "convection"])
def test_the_output_bound_is_quadratic(fitted, name):
    history = fitted(name)[1].history_
    above_round_off = history.output_bound > 1e-8
    slope = np.polyfit(*np.log([history.state_bound, history.output_bound])[:, above_round_off], 1)[0]
    assert slope > 1.7


def test_the_bound_resolves_errors_that_a_squared_norm_would_lose(fitted):
    example, reduced = fitted("helmholtz")
    field, bound = reduced.reconstruct(example.inputs.sample(20, rng=0), return_bound=True)
    assert bound.max() < 1e-10 * np.linalg.norm(field, axis=1).max()


def test_round_off_of_a_fine_mesh_is_allowed_for():
    example = random_diffusion(20_000)
    reduced = ReducedBasis(example.problem, example.inputs, size=8, training=32).fit()
    x = example.inputs.sample(8, rng=0)
    value, bound = reduced.predict(x, return_bound=True)
    error = np.abs(value - example(x))
    assert error.max() > 1e-13
    assert (error <= bound).all()


@pytest.mark.slow
@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 2**32), st.integers(1, 9), st.integers(-100, 100), st.booleans(), st.booleans())
def test_bounds_hold_for_any_matrices(seed, unknowns, decade, skew, timed):
    rng = np.random.default_rng(seed)
    a, b, c, m = rng.standard_normal((4, unknowns, unknowns))
    ripple = (c + c.T) / np.abs(c).sum() / 10 + skew * (c - c.T)
    operators = 10.0**decade * np.array([a @ a.T + np.eye(unknowns), b[:, :1] @ b[:, :1].T, ripple])
    timing = {"mass": m @ m.T + np.eye(unknowns), "initial": a[0], "duration": 10.0**-decade, "steps": 3}
    problem = AffineProblem(operators, lambda x: x, list(b[:2] * 10.0**decade), m[0], **(timing if timed else {}))
    inputs = Inputs({"a": "uniform(0.5, 2)", "b": "uniform(0, 9)", "c": "uniform(-1, 1)"})
    reduced = ReducedBasis(problem, inputs, size=9, training=16).fit()
    x = inputs.sample(6, rng=seed)
    y = problem(x)
    for size in range(1, reduced.size_ + 1):
        value, bound = reduced.truncated(size).predict(x, return_bound=True)
        assert (np.abs(value - y) <= bound).all()
