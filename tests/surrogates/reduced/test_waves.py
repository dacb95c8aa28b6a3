"""Complex and indefinite problems, against dense solves and dense singular values."""

from contextlib import nullcontext
from functools import cache

import numpy as np
import pytest
from scipy import io, linalg, sparse

import sobolith as sb
from surrogates.models.example import linear_elements
from surrogates.reduced.inner_product import energy_product
from surrogates.reduced.waves.complement import Complement

STIFFNESS, MASS, NODES = linear_elements(48)
UNIT = np.eye(47)
DIFFERENCE = sparse.diags_array([1.0, -1], offsets=[0, -1], shape=(48, 47))
LEFT = DIFFERENCE.T @ sparse.diags_array(48.0 * (np.arange(48) < 20)) @ DIFFERENCE
CONVECTION = sparse.diags_array([-0.5, 0.5], offsets=[-1, 1], shape=MASS.shape)
RESONANCES = np.sqrt(linalg.eigh(STIFFNESS.toarray(), MASS.toarray(), eigvals_only=True))
PARTS = {"magnitude": np.abs, "real": np.real, "imag": np.imag, None: np.real}


def columns(*parts):
    return np.column_stack(np.broadcast_arrays(*parts))


def string(loss=0.02, **options):
    def weights(x):
        return columns(1 + 1j * loss, x[:, 1], -(x[:, 0] ** 2))

    pieces = {
        "operators": [STIFFNESS, LEFT, MASS],
        "operator_weights": weights,
        "loads": [UNIT[9]],
        "output": [UNIT[33]],
    }
    return pieces | {"output_part": "magnitude"} | options, {"omega": "uniform(2, 11)", "e": "uniform(-0.2, 0.3)"}


def undamped(frequency):
    pieces = string(operator_weights=lambda x: columns(1, x[:, 1], -(x[:, 0] ** 2)), output_part=None)[0]
    return pieces, {"omega": frequency, "e": "uniform(-0.1, 0.1)"}


def box():
    """Two dimensions, with repeated eigenvalues, no fixed unknown, and damping at one wall only."""
    second = sparse.diags_array([-1.0, 1], offsets=[0, 1], shape=(8, 9))
    line = 8 * second.T @ second
    lumped = sparse.eye_array(9) / 9
    wall = sparse.kron(sparse.diags_array(np.eye(9)[8]), lumped)
    pieces = {
        "operators": [sparse.kron(line, lumped) + sparse.kron(lumped, line), sparse.eye_array(81) / 81, 1j * wall],
        "operator_weights": lambda x: columns(1, -(x[:, 0] ** 2), x[:, 0] * x[:, 1]),
        "loads": [np.eye(81)[11], 1j * np.eye(81)[50]],
        "load_weights": lambda x: columns(1, np.exp(1j * x[:, 1])),
        "output": [np.eye(81)[66], np.exp(1j * np.arange(81))],
        "output_offset": [0.5j, 1 - 1j],
        "output_part": "imag",
    }
    return pieces, {"k": "uniform(2, 5)", "admittance": "uniform(0.3, 1)"}


def one_piece():
    """Indefinite, with no stiffness matrix apart."""
    pieces = string(operators=[STIFFNESS * (1 + 0.05j) - 45 * MASS, LEFT], operator_weights=lambda x: columns(1, x))
    return pieces[0], {"e": "uniform(-0.3, 0.3)"}


CASES = {
    "string": string,
    "stiffness norm": lambda: string(inner_product=STIFFNESS, output_part="real"),
    "convected": lambda: string(operators=[STIFFNESS, 9 * CONVECTION, MASS]),
    "impedance": lambda: string(operator_weights=lambda x: columns(-1j / x[:, 0], 0, 1j * x[:, 0] + 0.3 + x[:, 1])),
    "undamped": lambda: undamped("uniform(7, 8.5)"),
    "box": box,
    "one piece": one_piece,
}


@cache
def solved(name):
    pieces, inputs = CASES[name]()
    return pieces, sb.ReducedBasis(sb.AffineProblem(**pieces), inputs, tolerance=1e-3, training=128).fit()


def dense_solves(pieces, x):
    """The matrices, states and outputs."""
    operators = [sparse.csr_array(operator).toarray() for operator in pieces["operators"]]
    matrices = np.tensordot(pieces["operator_weights"](x), operators, 1)
    loads = pieces.get("load_weights", lambda x: np.ones((len(x), 1)))(x) @ pieces["loads"]
    states = np.linalg.solve(matrices, loads[..., None])[..., 0]
    y = PARTS[pieces["output_part"]](states @ np.transpose(pieces["output"]) + pieces.get("output_offset", 0))
    return matrices, states, y[:, 0] if y.shape[1] == 1 else y


def gram(reduced):
    problem = reduced.problem
    median = problem.weights["operator_weights"](reduced.inputs.from_unit(np.full((1, len(reduced.inputs)), 0.5)))
    return energy_product(problem.operators, median[0], problem.inner_product).matrix.toarray()


@pytest.mark.parametrize("name", CASES)
def test_no_bound_is_below_the_error_at_any_size(name):
    pieces, reduced = solved(name)
    x = reduced.inputs.sample(60, method="random", rng=1)
    _, states, y = dense_solves(pieces, x)
    root = linalg.cholesky(gram(reduced))
    np.testing.assert_allclose(reduced.problem(x[:3]), y[:3], rtol=1e-9)
    for basis in map(reduced.truncated, range(1, reduced.size_ + 1)):
        value, bound = basis.predict(x, return_bound=True)
        field, state_bound = basis.reconstruct(x, return_bound=True)
        assert (np.abs(value - y) <= bound).all()
        assert (np.linalg.norm((field - states) @ root.T, axis=1) <= state_bound).all()
    assert (reduced.coercivity_, reduced.warnings_) == ("inf-sup", [])
    assert np.median(bound / y.std(axis=0)) < 1e-3
    assert np.median(bound) < max(1000 * np.median(np.abs(value - y)), 1e-9 * y.std())


@pytest.mark.parametrize("name", CASES)
def test_the_inf_sup_bound_is_below_the_least_singular_value_and_near_it(name):
    pieces, reduced = solved(name)
    x = reduced.inputs.sample(30, method="random", rng=2)
    whitening = np.linalg.inv(np.linalg.cholesky(gram(reduced)))
    least = np.linalg.svd(whitening @ dense_solves(pieces, x)[0] @ whitening.T, compute_uv=False)[:, -1]
    ratios = reduced._online.stability({"operator_weights": pieces["operator_weights"](x)}) / least
    assert 0.05 < ratios.min() <= ratios.max() <= 1


def test_a_sharp_resonance_between_the_training_points_has_a_bound():
    pieces, inputs = string(loss=2e-4)
    reduced = sb.ReducedBasis(sb.AffineProblem(**pieces), inputs, size=12, training=32).fit()
    peaks = []
    for e in np.linspace(-0.2, 0.3, 7):
        squares = linalg.eigh((STIFFNESS + e * LEFT).toarray(), MASS.toarray(), eigvals_only=True)
        peaks += [[omega, e] for omega in np.sqrt(squares[:3])]
    value, bound = reduced.predict(peaks, return_bound=True)
    assert (np.abs(value - dense_solves(pieces, np.array(peaks))[2]) <= bound).all()
    assert (bound < 0.01 * value).all()


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize(("unknowns", "decade"), [(1, 0), (2, 0), (3, -80), (8, 80)])
def test_bounds_hold_for_any_matrices_in_any_units(unknowns, decade, is_complex):
    seed = 1
    rng = np.random.default_rng(seed)
    real, imaginary = rng.standard_normal((2, 3, unknowns, unknowns))
    a, b, c = real + 1j * imaginary if is_complex else real
    pieces = {"operators": [10.0**decade * a, 10.0**decade * b], "operator_weights": lambda x: x, "loads": [c[0]]}
    pieces |= {"output": [c[-1]], "output_part": "magnitude"}
    inputs = {"a": "uniform(1, 2)", "b": "uniform(-1, 1)"}
    reduced = sb.ReducedBasis(sb.AffineProblem(**pieces), inputs, size=8, training=16).fit()
    x = reduced.inputs.sample(6, method="random", rng=seed)
    y = dense_solves(pieces, x)[2]
    for basis in map(reduced.truncated, range(1, reduced.size_ + 1)):
        value, bound = basis.predict(x, return_bound=True)
        assert (np.abs(value - y) <= bound).all()


@pytest.mark.parametrize("unit", [1, 1j])
def test_a_diagonal_with_equally_many_of_both_signs_gets_a_bound(unit):
    operator = unit * np.array([[2.0, 0.3], [0.3, -1.0]])
    problem = sb.AffineProblem([operator], lambda x: x, [[1, 2]], [1, 1], output_part="magnitude")
    reduced = sb.ReducedBasis(problem, {"a": "uniform(1, 2)"}, size=2, training=16).fit()
    value, bound = reduced.predict([[1.3]], return_bound=True)
    assert abs(value - problem([[1.3]])) <= bound < 1e-9


@pytest.mark.parametrize("count", [0, 2, 3, 5])
def test_eigenvalue_bounds_on_a_complement(count):
    inner = energy_product((), np.empty(0), sparse.csr_array(STIFFNESS))
    matrix = sparse.csr_array(STIFFNESS + 0.5 * LEFT - 130 * MASS) + 2j * CONVECTION
    modes = inner.pod(np.sin(np.pi * np.outer(np.arange(1, 6), NODES)) * 0.5 ** np.arange(5)[:, None])[0][:count]
    rest = linalg.null_space(modes @ STIFFNESS) if count else UNIT
    exact = linalg.eigh(rest.T @ matrix @ rest, rest.T @ STIFFNESS @ rest, eigvals_only=True)
    complement = Complement(inner, modes)
    low, high = complement.eigenvalue_range(matrix)
    assert exact[0] - 0.2 < low <= exact[0] < exact[-1] <= high < exact[-1] + 0.2
    assert 0.7 * exact[0] < complement.least_eigenvalue(matrix)[0] <= max(exact[0], 0)
    assert complement._floor(matrix, np.array([exact[0] + 1e-3])) < exact[0]


@pytest.mark.parametrize(
    "frequency", ["uniform(2, 3.6)", "uniform(5, 8)"], ids=["coercive median", "indefinite median"]
)
def test_an_undamped_resonance_is_named_and_the_basis_still_predicts(frequency):
    pieces, inputs = undamped(frequency)
    reduced = sb.ReducedBasis(sb.AffineProblem(**pieces), inputs, size=10, training=64).fit()
    on_it = [[RESONANCES[0 if "3.6" in frequency else 1], 0]]
    x = reduced.inputs.sample(20, rng=0)
    assert [warning.code for warning in reduced.warnings_] == ["singular-in-range"]
    for call in (lambda: reduced.predict(on_it, return_bound=True), lambda: sb.certified_sobol(reduced, n=64)):
        with pytest.raises(ValueError, match=r"x = \(omega=.*undamped resonance.*without a bound.*analyze"):
            call()
    np.testing.assert_allclose(reduced.predict(x), dense_solves(pieces, x)[2], rtol=1e-5)
    assert "singular-in-range" in [warning.code for warning in sb.pick_freeze(reduced, n=64, rng=0).warnings]
    narrower = sb.certified_sobol(
        reduced, inputs | {"omega": "uniform(2, 2.5)" if "3.6" in frequency else "uniform(5, 5.5)"}, n=256, rng=0
    )
    assert narrower.certificate.total.width.max() < 1e-3


def test_a_median_on_a_resonance_is_no_mistake():
    spring = sb.AffineProblem([np.eye(1), np.eye(1)], lambda x: columns(1, -(x**2)), [1.0], [1.0])
    reduced = sb.ReducedBasis(spring, {"omega": "uniform(0.5, 1.5)"}, training=16).fit()
    assert "singular within the inputs' ranges, at x = (omega=1)" in repr(reduced)
    assert reduced.predict([[0.6]]) == pytest.approx(1 / 0.64)


def mixed_form():
    """A flux and a pressure: half of the eigenvalues are negative."""
    divergence = sparse.diags_array([1.0, -1], offsets=[0, 1], shape=(99, 100))
    resistance = sparse.diags_array(np.append(np.linspace(0.01, 0.03, 100), np.zeros(99)))
    coupling = sparse.block_array([[None, divergence.T], [divergence, None]])
    operators = [resistance, sparse.diags_array(1.0 * (np.arange(199) < 30)) @ resistance, coupling]
    pieces = {"operators": operators, "operator_weights": lambda x: columns(*x.T, 1), "output_part": None}
    return pieces | {"loads": [np.eye(199)[120]], "output": [np.eye(199)[170]]}, dict.fromkeys("ab", "uniform(1, 2)")


def test_without_any_bound_the_basis_predicts_and_says_so(tmp_path):
    pieces, inputs = mixed_form()
    fit = sb.ReducedBasis(sb.AffineProblem(**pieces), inputs, training=32).fit()
    sb.save(fit, tmp_path / "basis.zip")
    reduced = sb.load(tmp_path / "basis.zip")
    x = reduced.inputs.sample(5, rng=0)
    assert [warning.code for warning in reduced.warnings_] == ["no-bound"]
    assert reduced.size_ < 12
    np.testing.assert_allclose(reduced.predict(x), dense_solves(pieces, x)[2], rtol=1e-6)
    assert sb.pick_freeze(reduced, n=256, rng=0).total.value.sum() > 0.9
    with pytest.raises(ValueError, match=r"saddle-point.*coercivity=.*without a bound.*analyze"):
        sb.certified_sobol(reduced, n=64)


def test_a_users_inf_sup_bound_is_used_and_checked():
    pieces, inputs = string(inner_product=STIFFNESS)
    problem = sb.AffineProblem(**pieces)
    reduced = sb.ReducedBasis(problem, inputs, size=4, training=16, coercivity=0.02).fit()  # the loss factor
    x = reduced.inputs.sample(20, rng=0)
    value, bound = reduced.predict(x, return_bound=True)
    assert reduced.coercivity_ == "user"
    assert (np.abs(value - dense_solves(pieces, x)[2]) <= bound).all()
    with pytest.raises(ValueError, match=r"coercivity is 0.9 at x = .*above the inf-sup constant"):
        sb.ReducedBasis(problem, inputs, size=4, training=16, coercivity=0.9).fit()


@pytest.mark.parametrize("name", ["string", "convected", "box"])
def test_a_round_trip_changes_nothing(name, tmp_path, warns):
    pieces, reduced = solved(name)
    with warns("function-not-saved", "attach(load_weights=…)") if name == "box" else nullcontext():
        sb.save(reduced, tmp_path / "basis.zip")
    loaded = sb.load(tmp_path / "basis.zip")
    if name == "box":
        loaded.attach(load_weights=pieces["load_weights"])
    x = reduced.inputs.sample(5, rng=0)
    np.testing.assert_allclose(loaded.predict(x, return_bound=True), reduced.predict(x, return_bound=True), rtol=1e-5)
    np.testing.assert_allclose(loaded.truncated(2).reconstruct(x), reduced.truncated(2).reconstruct(x), atol=1e-12)


def test_the_certificate_holds_the_full_models_estimate():
    pieces, reduced = solved("string")
    options = {"n": 128, "method": "random", "rng": 0}
    full = sb.pick_freeze(lambda x: dense_solves(pieces, x)[2], reduced.inputs, estimator="janon", **options).total
    for size in (4, reduced.size_):
        proven = sb.certified_sobol(reduced.truncated(size), **options).certificate.total
        assert ((proven.low <= full.value) & (full.value <= proven.high)).all()
    assert proven.width.max() < 1e-3


def test_complex_matrix_market_files(tmp_path):
    io.mmwrite(tmp_path / "a.mtx", STIFFNESS * (1 + 1j))
    problem = sb.AffineProblem(tmp_path / "a.mtx", [2j], [1j] * 47, UNIT[3], output_part="imag")
    assert problem([[0]]) == pytest.approx((np.linalg.solve(STIFFNESS.toarray(), np.ones(47))[3] / (2 + 2j)).imag)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"output_part": None}, "operator_weights is complex.*output_part"),
        ({"output_part": None, "operator_weights": [1j, 1, 1]}, "operator_weights is complex.*output_part"),
        ({"output_part": None, "operators": [STIFFNESS, LEFT, 1j * MASS]}, r"operators\[2\] is complex.*output_part"),
        ({"output_part": None, "loads": [1j * NODES]}, r"loads\[0\] is complex.*output_part"),
        ({"output_part": "phase"}, "Unknown output_part 'phase'.*magnitude, real, imag"),
        ({"mass": MASS, "duration": 1, "steps": 2}, "output_part belongs to a steady problem"),
        ({"inner_product": STIFFNESS * (1 + 1j)}, "inner_product is complex, but must be real"),
    ],
)
def test_errors_name_the_assumption(change, message):
    with pytest.raises(ValueError, match=message):
        sb.AffineProblem(**string(**change)[0])([[3, 0]])


def test_galerkin_chaos_refuses_a_part():
    pieces, inputs = string()
    with pytest.raises(ValueError, match="output_part"):
        sb.galerkin_chaos(sb.AffineProblem(**pieces), inputs)
