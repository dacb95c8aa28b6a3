import numpy as np
import pytest

from indices import sobol
from surrogates import AffineProblem, Inputs, PolynomialChaos, galerkin_chaos, load, save
from surrogates.models.diffusion import random_diffusion
from surrogates.models.example import linear_elements
from surrogates.models.thermal_block import thermal_block

STIFFNESS, MASS, NODES = linear_elements(8)


@pytest.mark.parametrize(("degree", "first"), [(1, 0.64897), (2, 0.63734), (3, 0.63542), (4, 0.63532)])
def test_hermite_reference_values(degree, first):
    example = random_diffusion()
    chaos = galerkin_chaos(example.problem, example.inputs, degree=degree, checks=0)
    assert sobol(chaos).first.value[0] == pytest.approx(first, abs=6e-6)


def test_legendre_against_the_kronecker_system():
    problem = AffineProblem([STIFFNESS, MASS], lambda x: np.c_[2 + x, np.ones(len(x))], [NODES], NODES**2)
    k = np.arange(1, 5)
    coupling = 2 * np.eye(5) + sum(np.diag(k / np.sqrt(4 * k**2 - 1), side) for side in (-1, 1))
    matrix = np.kron(coupling, STIFFNESS.toarray()) + np.kron(np.eye(5), MASS.toarray())
    expected = np.linalg.solve(matrix, np.kron(np.eye(5)[0], NODES)).reshape(5, -1) @ NODES**2
    chaos = galerkin_chaos(problem, {"a": "uniform(-1, 1)"}, degree=4)
    np.testing.assert_allclose(chaos.coefficients_[np.argsort(chaos.terms_[:, 0])], expected, rtol=1e-7)


def test_several_outputs_of_a_problem_that_is_not_symmetric(fitted):
    example, reduced = fitted("convection")
    chaos = galerkin_chaos(example.problem, example.inputs, degree=8)
    x = example.inputs.sample(2000, rng=0)
    regressed = PolynomialChaos(example.inputs, degree=8, sparse=False).fit(x, reduced.predict(x))
    assert chaos.error_ < 0.05
    assert sobol(chaos).outputs == ("mean", "probe")
    np.testing.assert_allclose(sobol(chaos).total.value, sobol(regressed).total.value, atol=0.005)


def test_thirty_inputs_each_with_its_own_load():
    loads = np.random.default_rng(0).standard_normal((30, 7))
    problem = AffineProblem([STIFFNESS], None, list(loads), NODES, load_weights=lambda x: x)
    shares = (loads @ np.linalg.solve(STIFFNESS.toarray(), NODES)) ** 2
    chaos = galerkin_chaos(problem, {f"x{j}": "normal(0, 1)" for j in range(30)}, degree=2)
    np.testing.assert_allclose(sobol(chaos).first.value, shares / shares.sum(), atol=1e-9)


def test_it_can_be_saved(tmp_path):
    example = random_diffusion()
    save(galerkin_chaos(example.problem, example.inputs), tmp_path / "chaos.zip")
    assert load(tmp_path / "chaos.zip").predict([[0.5, 1]]) == pytest.approx(example([[0.5, 1]]), rel=1e-3)


def test_a_poor_chaos_warns_and_remembers_it(tmp_path, warns):
    problem = AffineProblem([STIFFNESS], lambda x: x, [NODES], NODES)
    with warns("galerkin-poor-fit", "Raise the degree"):
        chaos = galerkin_chaos(problem, {"k": "uniform(0.01, 1)"}, degree=1)
    save(chaos, tmp_path / "chaos.zip")
    loaded = load(tmp_path / "chaos.zip")
    assert loaded.error_ == chaos.error_ and [warning.code for warning in loaded.warnings_] == ["galerkin-poor-fit"]


@pytest.mark.parametrize("name", ["block", "compliant", "diffusion", "convection", "mixed units"])
def test_the_spectral_decomposition_builds_the_full_solution(fitted, name):
    example = fitted(name, 3)[0]
    full = galerkin_chaos(example.problem, example.inputs, checks=0)
    short = galerkin_chaos(example.problem, example.inputs, checks=0, method="spectral", tolerance=1e-8)
    assert full.rank_ is None and short.warnings_ == []
    assert (np.abs(short.coefficients_ - full.coefficients_) < 1e-7 * np.sqrt(full.variance_)).all()


def test_few_modes_serve_a_large_system(monkeypatch, warns):
    example = thermal_block(24)
    full = galerkin_chaos(example.problem, example.inputs, degree=5, checks=0)
    monkeypatch.setattr("surrogates.reduced.galerkin.chaos._LARGEST_BY_DEFAULT", 1000)
    short = galerkin_chaos(example.problem, example.inputs, degree=5, checks=0)
    assert short.rank_ < len(full.terms_) / 2
    assert np.linalg.norm(short.coefficients_ - full.coefficients_) < 1e-4 * np.sqrt(full.variance_)
    monkeypatch.setattr("surrogates.reduced.galerkin.spectral._MOST_ENTRIES", 0)
    monkeypatch.setattr("surrogates.reduced.galerkin.spectral._FEWEST_ALLOWED", 20)
    with warns("galerkin-unconverged", "stopped at 20 modes"):
        galerkin_chaos(example.problem, example.inputs, degree=5, checks=0)


def test_the_decomposition_takes_operators_that_do_not_vary():
    problem = AffineProblem([STIFFNESS], None, [NODES, NODES**2], NODES, load_weights=lambda x: x)
    chaos = galerkin_chaos(problem, dict.fromkeys("ab", "normal(0, 1)"), method="spectral")
    assert chaos.warnings_ == [] and chaos.error_ < 1e-9


def test_refusals(fitted):
    transient = fitted("transient")[0]
    diffusion = random_diffusion()
    with pytest.raises(ValueError, match="steady"):
        galerkin_chaos(transient.problem, transient.inputs)
    correlated = Inputs({"x1": "normal(0, 1)", "x2": "normal(0, 1)"}, correlation=[[1, 0.5], [0.5, 1]])
    with pytest.raises(ValueError, match="independent"):
        galerkin_chaos(diffusion.problem, correlated)
    with pytest.raises(ValueError, match="singular at the mean weights"):
        galerkin_chaos(AffineProblem([STIFFNESS], lambda x: x, [NODES], NODES), {"k": "uniform(-1, 1)"})
