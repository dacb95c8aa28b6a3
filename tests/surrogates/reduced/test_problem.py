import numpy as np
import pytest
from scipy import io, sparse

from surrogates import AffineProblem, BurgersProblem, ReducedBasis
from surrogates.models.example import linear_elements

STIFFNESS, MASS, NODES = linear_elements(6)
PIECES = {"operators": [STIFFNESS, MASS], "operator_weights": lambda x: x, "loads": [NODES], "output": NODES**2}
TIME = {"mass": MASS, "duration": 1, "steps": 4}
INPUTS = {"a": "uniform(1, 2)", "b": "uniform(1, 2)"}


def test_a_steady_solve():
    state = np.linalg.solve((2 * STIFFNESS + 3 * MASS).toarray(), NODES)
    problem = AffineProblem(**PIECES, output_offset=lambda x: x[:, 0])
    np.testing.assert_allclose(problem.solve([[2, 3]]), [state])
    np.testing.assert_allclose(problem([[2, 3]]), [state @ NODES**2 + 2])


def test_an_eigenvector_decays_by_the_factor_of_backward_euler():
    mode = np.sin(np.pi * NODES)
    rate = 2 * (mode @ STIFFNESS @ mode) / (mode @ MASS @ mode) + 3
    problem = AffineProblem(**PIECES | {"loads": None}, **TIME, initial=mode)
    expected = np.outer((1 + rate / 4) ** -np.arange(5.0), mode)
    np.testing.assert_allclose(problem.solve([[2, 3]], trajectory=True), [expected])


def test_matrix_market_files(tmp_path):
    for name, piece in {"k": STIFFNESS, "m": MASS, "f": NODES[:, None], "l": sparse.coo_array([NODES**2])}.items():
        io.mmwrite(tmp_path / f"{name}.mtx", piece)
    files = [tmp_path / "k.mtx", str(tmp_path / "m.mtx")]
    problem = AffineProblem(files, lambda x: x, [tmp_path / "f.mtx"], tmp_path / "l.mtx")
    assert problem([[2, 3]]) == pytest.approx(AffineProblem(**PIECES)([[2, 3]]))
    (tmp_path / "m.mtx").write_text("1 2\n3 4\n")
    with pytest.raises(ValueError, match=r"operators\[1\].*not a Matrix Market file"):
        AffineProblem(**PIECES | {"operators": files})
    with pytest.raises(FileNotFoundError, match=r"loads\[0\]"):
        AffineProblem(**PIECES | {"loads": [tmp_path / "missing.mtx"]})


def test_later_changes_to_the_users_arrays_do_not_reach_the_problem():
    matrix = sparse.csr_array(STIFFNESS)
    load = NODES.copy()
    problem = AffineProblem([matrix], None, [load], load)
    before = problem([[0]])
    matrix.data[:] = 1
    load[:] = 1
    assert problem([[0]]) == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"operators": []}, "operators is empty"),
        ({"operators": [STIFFNESS, np.eye(4)]}, r"operators\[1\] has shape \(4, 4\)"),
        ({"operators": [np.ones((5, 4)), MASS]}, r"operators\[0\].*square"),
        ({"operators": [STIFFNESS, MASS * np.nan]}, r"operators\[1\] is NaN"),
        ({"operators": [STIFFNESS * 1j, MASS]}, r"operators\[0\] is complex"),
        ({"loads": [NODES, np.ones(4)]}, r"loads\[1\] has shape"),
        ({"loads": [NODES * np.inf]}, r"loads\[0\] is NaN or infinite"),
        ({"loads": None}, "loads is empty"),
        ({"output": None}, "output is missing"),
        ({"output": {"tip": np.ones(3)}}, r"output\['tip'\] has shape"),
        ({"operator_weights": [1, 2, 3]}, "operator_weights must be a function of x or 2"),
        ({"operator_weights": lambda x: x[:, :1]}, "operator_weights returned shape"),
        ({"operator_weights": lambda x: x * np.nan}, r"operator_weights is nan in column 0 at x = \(a=1.5"),
        ({"operators": [STIFFNESS, -STIFFNESS]}, r"singular at x = \(a=1.5, b=1.5\)"),
        ({"inner_product": sparse.triu(MASS)}, "inner_product is not symmetric"),
        ({"inner_product": -MASS}, "inner_product is not positive definite"),
        ({"steps": 3}, "steps belongs to a time-dependent problem"),
        (TIME | {"duration": -1}, "duration must be a positive number"),
        (TIME | {"mass": -MASS / 100}, "mass is not positive definite"),
        (TIME | {"schedule": np.ones(3)}, r"schedule must be finite with shape \(4, 1\)"),
    ],
)
def test_errors_name_the_piece(change, message):
    with pytest.raises(ValueError, match=message):
        ReducedBasis(AffineProblem(**PIECES | change), INPUTS, size=2, training=4).fit()


def test_a_function_that_misreads_its_argument_is_told_what_it_got():
    with pytest.raises(IndexError, match=r"operator_weights was given all points at once.*\(1, 2\)"):
        AffineProblem(**PIECES | {"operator_weights": lambda x: x["a"]})([[1, 2]])


def test_forgotten_boundary_conditions_are_found_despite_round_off():
    difference = sparse.diags_array([-1.0, 1], offsets=[0, 1], shape=(49, 50))
    floating = difference.T @ sparse.diags_array(np.random.default_rng(0).uniform(1, 2, 49)) @ difference
    problem = AffineProblem([floating], lambda x: x, [np.ones(50)], np.ones(50))
    for call in (lambda: problem([[1.3]]), ReducedBasis(problem, {"k": "uniform(1, 2)"}).fit):
        with pytest.raises(ValueError, match=r"singular at.*Dirichlet"):
            call()


def test_burgers_errors():
    with pytest.raises(ValueError, match="left and left_frequencies together"):
        BurgersProblem(viscosity=1, initial=[1], left=[1])
    with pytest.raises(ValueError, match=r"viscosity is -2 at x = \(-2\)"):
        BurgersProblem(viscosity=lambda x: x, initial=[1])([[1], [-2]])
