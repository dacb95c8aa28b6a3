"""Field problems, against a full solve that shares no code with them."""

from functools import cache

import numpy as np
import pytest
import skfem
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, sparse
from skfem.helpers import dot, grad

import sobolith as sb
from surrogates.reduced.fields import reduction
from surrogates.reduced.fields.formula import exponentials
from surrogates.reduced.fields.reduction import cell_sums
from surrogates.reduced.fields.system import Solution

MESH = skfem.MeshTri.init_tensor(np.linspace(0, 1, 9) ** 1.3, np.linspace(0, 1, 9))
WHOLE, POINTS, WEIGHTS = sb.gradient_matrix(skfem.Basis(MESH, skfem.ElementTriP2()))
NODES = skfem.Basis(MESH, skfem.ElementTriP2()).doflocs
INLET = NODES[0] == 0
FREE = ~INLET & (NODES[0] < 1)
B = WHOLE[:, np.flatnonzero(FREE)[np.lexsort(NODES[:, FREE])]]
LIFT = WHOLE @ INLET
RAIN = np.full(FREE.sum(), 1 / FREE.sum())
WELL = np.eye(FREE.sum())[40]
FIELD = sb.KarhunenLoeve("soil", POINTS, weights=WEIGHTS, length=0.4, terms=4)
INPUTS = sb.Inputs({**FIELD.inputs, "rain": "uniform(-0.5, 2)"})
MODES = FIELD.modes


def lognormal(x):
    return np.exp(x[:, :4] @ MODES)


def two_rocks(x):
    """Not smooth in the inputs, with a contrast of 1,000."""
    return np.where(x[:, :4] @ MODES > 0, 1e-3, 1.0)


def rain(x):
    return x[:, 4]


PROBLEMS = {
    "well": {"coefficient": FIELD.lognormal(), "loads": [RAIN], "load_weights": rain, "output": WELL},
    "compliance": {"coefficient": lognormal, "loads": [RAIN], "load_weights": rain, "output": -3 * RAIN},
    "flow cell": {"coefficient": lognormal, "fixed_gradients": [LIFT], "flux_output": LIFT},
    "two rocks": {"coefficient": two_rocks, "loads": [RAIN], "output": WELL},
    "everything": {
        "coefficient": lognormal,
        "loads": [RAIN, WELL],
        "load_weights": lambda x: np.column_stack([rain(x), np.full(len(x), -0.1)]),
        "fixed_gradients": [LIFT],
        "fixed_weights": [2.0],
        "output": {"head": WELL},
        "flux_output": {"inflow": LIFT},
    },
}


def upper_bands():
    """The matrix that takes a coefficient to the bands of Bᵀ·K·B, as LAPACK stores them."""
    pairs = [
        (i, j, row, a * b)
        for row, (columns, entries) in enumerate(zip(B.tolil().rows, B.tolil().data, strict=True))
        for i, a in zip(columns, entries, strict=True)
        for j, b in zip(columns, entries, strict=True)
        if i <= j
    ]
    i, j, rows, products = map(np.array, zip(*pairs, strict=True))
    return sparse.csr_array((products, (((j - i).max() + i - j) * B.shape[1] + j, rows)))


BANDS = upper_bands()


def full_solution(name, x):
    """Outputs of shape (n, m), states, and the coefficients."""
    given = PROBLEMS[name]
    k = given["coefficient"](x)
    loads = np.reshape(given.get("loads", np.zeros(len(RAIN))), (-1, len(RAIN)))
    weights = given.get("load_weights", lambda x: np.ones(len(x)))(x).reshape(len(x), -1)
    fixed = LIFT * given.get("fixed_weights", [1.0])[0] * ("fixed_gradients" in given)
    right = weights @ loads - (k * fixed) @ B
    states = np.array(
        [linalg.solveh_banded((BANDS @ own).reshape(-1, len(f)), f) for own, f in zip(k, right, strict=True)]
    )
    of_state = given.get("output", {})
    of_flux = given.get("flux_output", {})
    y = [states @ vector for vector in (of_state.values() if isinstance(of_state, dict) else [of_state])]
    y += [
        k * (states @ B.T + fixed) @ vector for vector in (of_flux.values() if isinstance(of_flux, dict) else [of_flux])
    ]
    return np.column_stack(y), states, k


@cache
def fitted(name, **options):
    return sb.ReducedBasis(sb.FieldProblem(B, **PROBLEMS[name]), INPUTS, training=96, **options).fit()


@cache
def truth(name):
    x = INPUTS.sample(1000 if name == "well" else 64, method="random", rng=1)
    x[:10] *= 2.5  # far outside what was trained on
    return x, *full_solution(name, x)


def test_the_gradient_matrix_assembles_what_scikit_fem_does():
    def conductivity(x):
        return 1 + x[0] * np.exp(x[1])

    basis = skfem.Basis(MESH, skfem.ElementTriP2())
    stiffness = skfem.BilinearForm(lambda u, v, w: conductivity(w.x) * dot(grad(u), grad(v))).assemble(basis)
    assert abs(WHOLE.T @ (WHOLE * conductivity(POINTS.T)[:, None]) - stiffness).max() < 1e-12
    tetrahedra = skfem.MeshTet().refined(1)
    matrix, points, weights = sb.gradient_matrix(skfem.Basis(tetrahedra, skfem.ElementTetP1()))
    assert matrix.shape[0] == 3 * tetrahedra.nelements and weights.sum() == pytest.approx(3)
    np.testing.assert_allclose(points[: tetrahedra.nelements], tetrahedra.p[:, tetrahedra.t].mean(axis=1).T)
    with pytest.raises(ValueError, match="scalar element"):
        sb.gradient_matrix(skfem.Basis(MESH, skfem.ElementVector(skfem.ElementTriP1())))


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_full_problem(name):
    x, y, states, _ = (part[:12] for part in truth(name))
    problem = sb.FieldProblem(B, **PROBLEMS[name])
    np.testing.assert_allclose(problem(x).reshape(y.shape), y, rtol=1e-8)
    np.testing.assert_allclose(problem.solve(x), states, rtol=1e-8, atol=1e-12)


def test_layers_in_series_conduct_as_their_harmonic_mean():
    whole = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(4, 5)).tocsr() * 2
    inlet = whole[:, [0]].toarray().ravel()
    problem = sb.FieldProblem(whole[:, 1:4], lambda x: x, fixed_gradients=[inlet], flux_output=inlet)
    inputs = sb.Inputs(dict.fromkeys("abcd", "loguniform(0.01, 100)"))
    x = inputs.sample(50, rng=0)
    reduced = sb.ReducedBasis(problem, inputs, size=20, training=32).fit()
    value, bound = reduced.predict(x, return_bound=True)
    assert reduced.size_ <= 4
    assert (np.abs(value - 4 / (1 / x).sum(axis=1)) <= bound).all() and (bound < 1e-7 * value).all()


@pytest.mark.parametrize(("name", "method"), [*((name, "greedy") for name in PROBLEMS), ("everything", "pod")])
def test_no_bound_is_below_the_error_at_any_size(name, method):
    x, y, states, k = truth(name)
    reduced = fitted(name, size=14, method=method)
    median = PROBLEMS[name]["coefficient"](np.zeros((1, 5)))
    assert reduced.size_ == 14
    for size in range(1, 15):
        basis = reduced.truncated(size)
        value, bound = (part.reshape(y.shape) for part in basis.predict(x, return_bound=True))
        assert (np.abs(value - y) <= bound).all()
        found, state_bound = basis.reconstruct(x[:32], return_bound=True)
        squares = ((found - states[:32]) @ B.T) ** 2
        assert (np.sqrt(np.maximum((k[:32] * squares).sum(axis=1), squares @ median[0])) <= state_bound).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["well", "flow cell", "everything"])
def test_at_a_tolerance_the_bound_is_small_and_sharp(name):
    x, y, _, _ = truth(name)
    reduced = fitted(name, tolerance=1e-3)
    value, bound = (part.reshape(y.shape) for part in reduced.predict(x, return_bound=True))
    assert reduced.warnings_ == []
    assert (np.median(bound, axis=0) < 1e-3 * y[10:].std(axis=0)).all()
    assert (np.median(bound / np.abs(value - y), axis=0) < 30).all()


def test_the_lazy_search_meets_the_tolerance_at_every_training_point():
    x = INPUTS.sample(300, method="sobol", rng=2)
    reduced = sb.ReducedBasis(sb.FieldProblem(B, **PROBLEMS["well"]), INPUTS, tolerance=1e-2, training=x).fit()
    value, bound = reduced.predict(x, return_bound=True)
    assert bound.max() / value.std() == pytest.approx(reduced.history_.output_bound[-1], rel=0.01)


def test_bounds_hold_down_to_round_off():
    problem = sb.FieldProblem(B, lambda x: np.exp(x @ MODES[1:2]), [RAIN], WELL)
    reduced = sb.ReducedBasis(problem, {"a": "normal(0, 1)"}, size=60, training=64).fit()
    x = np.linspace(-3, 3, 41)[:, None]
    value, bound = reduced.predict(x, return_bound=True)
    assert reduced.size_ < 20
    assert (np.abs(value - problem(x)) <= bound).all() and (bound < 1e-7 * value).all()


def test_an_output_that_is_a_multiple_of_the_source_needs_no_dual():
    assert [
        fitted(name, size=14, method="greedy")._online.outputs[0].multiple for name in ("compliance", "flow cell")
    ] == [-3, -1]


def test_points_that_share_a_field_keep_their_own_answers():
    def coefficient(x):
        return np.where(np.arange(len(POINTS)) == 1, 1 + x[:, 4:], lognormal(x))  # one value tells them apart

    x = np.repeat(truth("well")[0][10:12], 3, axis=0)
    x[:, 4] = [1, 2, 1, 0, 1, 0]
    other = sb.ReducedBasis(sb.FieldProblem(B, coefficient, [RAIN], WELL), INPUTS, size=2, training=8).fit()
    for reduced in (other, *(fitted(name, size=14, method="greedy") for name in ("well", "everything"))):
        apart = np.concatenate([reduced.predict([point], return_bound=True) for point in x], axis=1)
        np.testing.assert_allclose(reduced.predict(x, return_bound=True), apart, rtol=1e-9)


def test_truncating_equals_fitting_less():
    x = truth("everything")[0]
    found = fitted("everything", size=14, method="greedy").truncated(3).predict(x, return_bound=True)
    np.testing.assert_allclose(found, fitted("everything", size=3).predict(x, return_bound=True), rtol=1e-9)


@settings(max_examples=4, deadline=None, derandomize=True)
@given(*[st.integers(-15, 15)] * 3)
def test_units_do_not_matter(of_coefficient, of_gradient, of_load):
    a, b, c = 10.0 ** np.array([of_coefficient, of_gradient, of_load])
    problem = sb.FieldProblem(b * B, lambda x: a * lognormal(x), [c * RAIN], WELL, load_weights=rain)
    x = truth("well")[0][:20]
    found = sb.ReducedBasis(problem, INPUTS, size=4, training=96).fit().predict(x, return_bound=True)
    expected = fitted("well", size=14, method="greedy").truncated(4).predict(x, return_bound=True)
    np.testing.assert_allclose(np.array(found) * a * b**2 / c, expected, rtol=1e-6)


def test_the_kernels_against_plain_numpy():
    online = fitted("everything", size=14, method="greedy")._online
    system = online.primal
    rng = np.random.default_rng(0)
    k = lognormal(rng.standard_normal((37, 4)))
    ratio = k / online.reference
    sources = rng.standard_normal((37, 3))
    _, a, b, _ = system.solve(k, online.reference, sources[:, :1], sources[:, 1:])
    rows, weights = system._draw_rows()
    assert len(rows) < len(k[0]) / 2
    for p in (0, 36):
        columns = np.vstack([system.gradients * np.sqrt(ratio[p]), -system.fluxes / np.sqrt(ratio[p])]).T
        is_given = np.isin(np.arange(columns.shape[1]), [0, a.shape[1], a.shape[1] + 1])
        sampled = columns[rows] * np.sqrt(weights)[:, None]
        best = np.linalg.lstsq(sampled[:, ~is_given], -sampled[:, is_given] @ sources[p])[0]
        np.testing.assert_allclose(np.append(a[p], b[p])[~is_given], best, atol=1e-9)
    other = Solution(system, a[::-1].copy(), b[::-1].copy(), None)
    is_single = np.arange(37) % 2 == 1
    (sums,) = cell_sums(k, online.reference, Solution(system, a, b, None), [other], is_single)
    gradient = a @ system.gradients
    gap = b @ system.fluxes - ratio * gradient
    dual_gap = (b @ system.fluxes)[::-1] - ratio * gradient[::-1]
    terms = [gap**2 / ratio, ratio * gradient**2, dual_gap**2 / ratio, ratio * gradient[::-1] ** 2]
    terms.append((gradient[::-1] + dual_gap / ratio / 2) * gap)
    expected = np.array([*np.sum(terms, axis=2), ratio.min(axis=1), ratio.max(axis=1)])
    np.testing.assert_allclose(np.array(sums)[:, ::2], expected[:, ::2], rtol=1e-9)
    np.testing.assert_allclose(sums, expected, rtol=1e-3)
    exponents = np.array([np.linspace(-298, 298, 9), [-800, -400, 0, 1, 2, np.nan, 400, 709, 3]])
    columns = np.array([8, 0, 0, 1, 2, 3, 4, 5, 6, 7])
    np.testing.assert_allclose(
        exponentials(exponents, np.full(9, 0.5), columns), np.exp(exponents + 0.5)[:, columns], rtol=1e-13
    )


def test_single_precision_is_allowed_for_and_only_used_where_it_costs_little(monkeypatch):
    x, y, _, _ = truth("everything")
    reduced = fitted("everything", tolerance=1e-3)
    bases = [reduced.truncated(10), reduced]
    in_double = [basis.predict(x, return_bound=True) for basis in bases]
    monkeypatch.setattr(reduction, "_FEWEST_IN_SINGLE", 0)
    for basis, (_, tight) in zip(bases, in_double, strict=True):
        assert np.median(basis.predict(x, return_bound=True)[1] / tight) < 1.2
    monkeypatch.setattr(reduction, "_WIDE_GAP", 0)
    value, bound = reduced.predict(x, return_bound=True)
    assert (value != in_double[1][0]).all() and (np.abs(value - in_double[1][0]) <= bound - in_double[1][1]).all()
    assert (np.abs(value - y) <= bound).all()


@pytest.mark.slow
def test_certified_indices_hold_those_of_the_full_problem():
    reduced = fitted("well", tolerance=1e-3).truncated(12)
    result = sb.certified_sobol(reduced, n=128, rng=0)
    full = sb.pick_freeze(reduced.problem, INPUTS, n=128, estimator="janon", rng=0)
    assert result.names == full.names == ("soil", "rain")
    for kind in ("first", "total"):
        certificate = getattr(result.certificate, kind)
        assert (
            np.abs(getattr(full, kind).value - (certificate.low + certificate.high) / 2) <= certificate.width / 2
        ).all()
        assert certificate.width.max() < 0.05


@pytest.mark.slow
def test_a_width_is_reached_from_an_unfitted_basis():
    unfitted = sb.ReducedBasis(sb.FieldProblem(B, **PROBLEMS["flow cell"]), INPUTS, training=96)
    result = sb.certified_sobol(unfitted, width=0.15, groups=FIELD.names[:1], rng=0)
    assert result.names == ("soil.term1", "soil", "rain")
    assert max(result.first.width.max(), result.total.width.max()) <= 0.15 and 1 < result.size < 20


def saved(reduced, folder):
    sb.save(reduced, folder / "basis.zip")
    return sb.load(folder / "basis.zip")


ZONES = (POINTS[:, 0] > 0.5).astype(int)
MIXED = {"a": "normal(0, 1)", "b": "uniform(0.5, 2)", "c": "lognormal(mu=-25, sigma=1)"}


@pytest.mark.parametrize(
    "coefficient",
    [
        lambda x: np.exp(x[:, :2] @ MODES[:2] - 20),
        lambda x: 9 + x[:, :2] @ MODES[2:],
        lambda x: x[:, 2:] * 10 ** (x[:, :1] * MODES[0]),
        lambda x: (x[:, 1:] * [1, 1e10])[:, ZONES],
    ],
    ids=["log-normal", "affine", "uncertain level", "zones"],
)
def test_a_common_coefficient_is_saved_as_its_formula(coefficient, tmp_path):
    reduced = sb.ReducedBasis(sb.FieldProblem(B, coefficient, [RAIN], WELL), MIXED, size=2, training=8).fit()
    loaded = saved(reduced, tmp_path)
    x = reduced.inputs.sample(5, rng=0)
    np.testing.assert_allclose(loaded.predict(x, return_bound=True), reduced.predict(x, return_bound=True), rtol=1e-8)
    with pytest.raises(ValueError, match="outside"):
        loaded.predict([[9, 1, 1e-11]])


@pytest.mark.parametrize("name", ["well", "everything"])
def test_a_loaded_basis_is_whole(name, tmp_path):
    reduced = fitted(name, size=14, method="greedy")
    loaded = saved(saved(reduced, tmp_path), tmp_path)
    x = truth(name)[0][10:15]
    np.testing.assert_allclose(loaded.truncated(5).reconstruct(x), reduced.truncated(5).reconstruct(x), atol=1e-11)
    np.testing.assert_allclose(loaded.problem(x), reduced.problem(x), rtol=1e-10)
    assert repr(loaded) == repr(reduced)
    assert sb.plots.error_bound(loaded, n=5).get_title() == "The bound holds at 5 of 5 points"
    assert sb.ReducedBasis(loaded.problem, loaded.inputs, size=2, training=8).fit().size_ == 2


@pytest.mark.parametrize("coefficient", [two_rocks, lambda x: np.minimum(lognormal(x), 1e4)], ids=["jumps", "clipped"])
def test_any_other_coefficient_is_attached_again(coefficient, tmp_path, warns):
    reduced = sb.ReducedBasis(sb.FieldProblem(B, coefficient, [RAIN], WELL), INPUTS, size=2, training=8).fit()
    with warns("function-not-saved", "attach(coefficient=…)"):
        loaded = saved(reduced, tmp_path)
    x = truth("well")[0][:3]
    with pytest.raises(ValueError, match="not in the saved file"):
        loaded.predict(x)
    with pytest.raises(ValueError, match="Pass the same function"):
        loaded.attach(coefficient=lambda x: 1.001 * coefficient(x))
    loaded.attach(coefficient=coefficient)
    np.testing.assert_array_equal(loaded.predict(x), reduced.predict(x))
    np.testing.assert_array_equal(loaded.problem(x), reduced.problem(x))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"gradient": WHOLE, "loads": [np.ones(len(FREE))], "output": np.ones(len(FREE))},
            "full column rank.*Dirichlet",
        ),
        ({"gradient": B.T}, "full column rank.*transposed"),
        ({"gradient": B * (np.arange(len(RAIN)) != 7)}, r"full column rank.*column\(s\) 7"),
        ({"gradient": 1j * B}, "complex"),
        ({"loads": [1j * RAIN]}, "complex"),
        ({"loads": [RAIN[1:]]}, r"loads\[0\].*columns"),
        ({"loads": None}, "solution is zero"),
        ({"output": None}, "output is missing"),
        ({"flux_output": WELL}, "flux_output.*rows"),
        ({"output": {"a": WELL}, "flux_output": {"a": LIFT}}, "a name of its own"),
        ({"fixed_weights": [1.0]}, "fixed_weights weighs fixed_gradients"),
        ({"coefficient": lambda x: 1 + x[:, :4] @ MODES}, r"must be positive.* is -.* in row \d+ .*soil.term1="),
        ({"coefficient": lambda x: lognormal(x) * ZONES}, "must be positive.* is 0 "),
        ({"coefficient": lambda x: lognormal(x) * np.nan}, "must be positive and finite"),
        ({"coefficient": lambda x: lognormal(x) + 0j}, "real"),
        ({"coefficient": lambda x: lognormal(x)[:, ::2]}, "a column for each row of gradient"),
        (
            {"coefficient": lambda x: lognormal(x) * np.where(abs(POINTS[:, 0] - 0.5) < 0.2, 1e30, 1)},
            "too many decades",
        ),
    ],
)
def test_a_broken_assumption_is_named(change, message):
    pieces = {"gradient": B, "coefficient": lognormal, "loads": [RAIN], "output": WELL} | change
    with pytest.raises(ValueError, match=message):
        sb.ReducedBasis(sb.FieldProblem(**pieces), INPUTS, size=2, training=32).fit()


def test_a_coefficient_that_turns_negative_later_is_refused_there():
    problem = sb.FieldProblem(B, lambda x: 1 + x @ MODES[:1], [RAIN], WELL)
    reduced = sb.ReducedBasis(problem, {"a": "uniform(-0.5, 0.5)"}, size=2, training=8).fit()
    for call in (problem, reduced.predict):
        with pytest.raises(ValueError, match=r"must be positive.*-9\)"):
            call([[0.1], [-9]])


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_load_that_vanishes_gives_zero_with_no_error():
    problem = sb.FieldProblem(B, **PROBLEMS["well"])
    basis = sb.ReducedBasis(problem, sb.Inputs({**FIELD.inputs, "rain": "uniform(-1, 1)"}), size=4).fit()
    value, bound = basis.predict(np.array([[0.3, -1, 0, 2, 0.0]]), return_bound=True)
    assert abs(value[0]) <= bound[0] < 1e-12


def test_a_problem_in_place_of_its_basis_gets_the_remedy():
    with pytest.raises(ValueError, match=r"ReducedBasis\(problem, inputs\)"):
        sb.certified_sobol(sb.FieldProblem(B, **PROBLEMS["well"]), INPUTS, n=64, rng=0)
