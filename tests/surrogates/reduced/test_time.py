"""Outputs along time, against a dense backward Euler."""

from functools import cache

import numpy as np
import pytest
from scipy import linalg, sparse

import sobolith as sb
from surrogates.models.example import linear_elements
from surrogates.reduced.time.marching import energy_errors

STIFFNESS, MASS, NODES = linear_elements(24)
CONVECTION = sparse.diags_array([-0.5, 0.5], offsets=[-1, 1], shape=MASS.shape)
LUMP = sparse.diags_array((NODES < 0.4) / 24)
INSULATED = STIFFNESS - sparse.diags_array(24.0 * np.isin(np.arange(23), [0, 22]))
INPUTS = sb.Inputs({"k": "uniform(0.2, 1)", "v": "uniform(-4, 4)", "c": "uniform(0.5, 2)"})
COMMON = {
    "operators": [STIFFNESS, CONVECTION],
    "operator_weights": lambda x: x[:, :2],
    "mass": [MASS, LUMP],
    "mass_weights": lambda x: np.c_[np.ones(len(x)), x[:, 2]],
    "loads": [MASS @ np.ones(23), MASS @ np.sin(7 * NODES)],
    "load_weights": lambda x: x[:, 1:],
    "schedule": np.c_[np.arange(16) < 5, np.cos(np.arange(16))],
    "initial": [1.0 * (NODES < 0.5), NODES],
    "initial_weights": lambda x: x[:, [2, 0]],
    "output": {"mean": MASS @ np.ones(23), "probe": np.eye(23)[15]},
    "output_offset": lambda x: x[:, :2] / 100,
    "duration": 0.3,
    "steps": 16,
    "output_steps": range(17),
}
CASES = {
    "convection": {},
    "some steps": {"output_steps": [9, 1, 4]},
    "decay": {"duration": 3, "schedule": np.zeros((16, 2)), "output_offset": lambda x: 0 * x[:, :2]},
    "insulated": {"operators": [INSULATED, 0 * CONVECTION]},
    "growth": {"operators": [STIFFNESS, MASS], "operator_weights": lambda x: x[:, :2] - [0, 4]},
}


@cache
def solved(name):
    pieces = COMMON | CASES[name]
    return pieces, sb.ReducedBasis(sb.AffineProblem(**pieces), INPUTS, tolerance=1e-3, training=64).fit()


def dense_solves(pieces, x):
    """The final states and the outputs."""
    operator, mass = (
        np.tensordot(pieces[weights](x), [part.toarray() for part in pieces[name]], 1)
        for name, weights in (("operators", "operator_weights"), ("mass", "mass_weights"))
    )
    inertia = mass * pieces["steps"] / pieces["duration"]
    states = [pieces["initial_weights"](x) @ pieces["initial"]]
    for factors in pieces["schedule"]:
        loads = (factors * pieces["load_weights"](x) @ pieces["loads"])[..., None] + inertia @ states[-1][..., None]
        states.append(np.linalg.solve(operator + inertia, loads)[..., 0])
    y = np.einsum("ji,kpi->pjk", list(pieces["output"].values()), np.array(states)[list(pieces["output_steps"])])
    return states[-1], (y + pieces["output_offset"](x)[..., None]).reshape(len(x), -1)


@pytest.mark.parametrize("name", CASES)
def test_no_bound_is_below_the_error_at_any_size_or_step(name):
    pieces, reduced = solved(name)
    x = INPUTS.sample(40, method="random", rng=1)
    states, y = dense_solves(pieces, x)
    root = linalg.cholesky((MASS + 1.25 * LUMP).toarray())
    np.testing.assert_allclose(reduced.problem(x[:3]), y[:3], atol=1e-12)
    for basis in map(reduced.truncated, range(1, reduced.size_ + 1)):
        value, bound = basis.predict(x, return_bound=True)
        field, state_bound = basis.reconstruct(x, return_bound=True)
        assert (np.abs(value - y) <= bound).all()
        assert (np.linalg.norm((field - states) @ root.T, axis=1) <= state_bound).all()
    assert reduced.warnings_ == []
    assert np.median(bound / y.std(axis=0)) < 1e-3
    assert np.median(bound / (np.abs(value - y) + 1e-300)) < 1000
    np.testing.assert_array_equal(reduced.predict(x), value)


def test_columns_follow_the_steps_as_they_were_given():
    assert solved("some steps")[1].outputs_ == ("mean[9]", "mean[1]", "mean[4]", "probe[9]", "probe[1]", "probe[4]")
    one = sb.AffineProblem([STIFFNESS], None, [NODES], NODES, mass=MASS, duration=1, steps=3, output_steps=[3])
    assert (one([[0]]).shape, one.outputs) == ((1, 1), ("y[3]",))


@pytest.mark.parametrize(("name", "most"), [("heat bar", 100), ("burgers", 150), ("fourier burgers", 150)])
def test_the_dual_problem_makes_the_bound_sharp(fitted, name, most):
    example, reduced = fitted(name)
    x = example.inputs.sample(30, rng=1)
    value, bound = reduced.truncated(6).predict(x, return_bound=True)
    assert np.median(bound / np.abs(value - example(x))) < most


def test_no_residual_causes_more_error_than_is_allowed_for():
    step = 0.01
    operator = (STIFFNESS + 30 * CONVECTION).toarray()
    inertia = MASS.toarray() / step
    root = linalg.cholesky(STIFFNESS.toarray())
    decay = 1 / linalg.eigh(inertia, STIFFNESS.toarray(), eigvals_only=True)[-1:]
    response = np.linalg.solve(operator + inertia, root.T)
    for allowed in energy_errors(np.eye(12, 1), decay)[:, 0]:
        assert np.linalg.norm(root @ response, 2) <= allowed
        response = np.linalg.solve(operator + inertia, inertia @ response)


def test_a_signal_that_has_not_arrived_does_not_hold_up_the_tolerance():
    options = {"mass": sparse.eye_array(23) / 24, "duration": 0.05, "steps": 30, "output_steps": range(1, 31)}
    problem = sb.AffineProblem([STIFFNESS], lambda x: x, [np.eye(23)[0]], np.eye(23)[22], **options)
    reduced = sb.ReducedBasis(problem, {"k": "uniform(0.2, 1)"}, tolerance=1e-3, training=64).fit()
    result = sb.certified_sobol(reduced, n=1024, rng=0)
    wide = next(warning for warning in result.warnings if warning.code == "wide-intervals")
    assert reduced.warnings_ == []
    assert (wide.concerns("y[1]"), wide.concerns("y[30]")) == (True, False)
    assert result.certificate.aggregate.total.width.max() < 1e-3


def test_errors_that_grow_too_fast_leave_a_basis_without_a_bound():
    pieces = COMMON | CASES["growth"] | {"operator_weights": lambda x: x[:, :2] - [0, 60], "duration": 0.2}
    pieces |= {"mass_weights": lambda x: np.c_[np.ones(len(x)), 0.01 * x[:, 2]]}
    reduced = sb.ReducedBasis(sb.AffineProblem(**pieces), INPUTS, size=16, training=16).fit()
    x = INPUTS.sample(4, rng=0)
    assert [warning.code for warning in reduced.warnings_] == ["no-bound"]
    np.testing.assert_allclose(reduced.predict(x), dense_solves(pieces, x)[1], rtol=1e-3, atol=1e-3)
    with pytest.raises(ValueError, match=r"grow too fast.*without a bound.*analyze"):
        reduced.predict(x, return_bound=True)


def test_a_mass_that_may_be_indefinite_is_refused():
    with pytest.raises(ValueError, match=r"c=-3\).*mass matrix may not be positive definite"):
        solved("convection")[1].predict([[0.5, 0, -3]], return_bound=True)


def test_a_round_trip_changes_nothing(tmp_path):
    reduced = solved("insulated")[1]
    sb.save(reduced, tmp_path / "basis.zip")
    loaded = sb.load(tmp_path / "basis.zip")
    x = INPUTS.sample(5, rng=0)
    np.testing.assert_allclose(loaded.predict(x, return_bound=True), reduced.predict(x, return_bound=True), rtol=1e-6)
    assert loaded.outputs_ == reduced.outputs_


def test_certificates_hold_the_full_models_estimates_at_each_step_and_in_aggregate():
    pieces, reduced = solved("convection")
    options = {"n": 128, "method": "random", "closed": [("k", "v")], "rng": 0}
    full = sb.pick_freeze(lambda x: dense_solves(pieces, x)[1], INPUTS, estimator="janon", **options)
    for size in (5, 9, reduced.size_):
        result = sb.certified_sobol(reduced.truncated(size), **options)
        for proven, estimated in ((result.certificate, full), (result.certificate.aggregate, full.aggregate)):
            for part in (lambda r: r.first, lambda r: r.total, lambda r: r.closed["k", "v"]):
                assert (part(proven).low <= part(estimated).value).all()
                assert (part(estimated).value <= part(proven).high).all()
    assert result.first.value.shape == (3, 34)
    assert result.certificate.aggregate.total.width.max() < 1e-3
    assert "of all outputs, weighted by their variance" in str(result)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"output_steps": [17]}, "from 0 to 16"),
        ({"output_steps": [2, 2]}, "none twice"),
        ({"output_steps": []}, "at least one"),
        ({"output_steps": [0.1]}, "Each of output_steps must be a whole number"),
        ({"output_steps": 16}, r"as range\(1, 17\)"),
        ({"mass": [MASS, CONVECTION]}, r"mass\[1\] is not symmetric"),
    ],
)
def test_errors_name_the_argument(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sb.AffineProblem(**COMMON | change)


def test_steps_need_time():
    with pytest.raises(ValueError, match="output_steps belongs to a time-dependent problem"):
        sb.AffineProblem([STIFFNESS], None, [NODES], NODES, output_steps=[1])
