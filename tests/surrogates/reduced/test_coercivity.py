import numpy as np
import pytest
from scipy.linalg import eigh

from surrogates import AffineProblem, BurgersProblem, Inputs, ReducedBasis
from surrogates.models.example import linear_elements
from surrogates.reduced.weights import weigh

STIFFNESS, MASS, NODES = linear_elements(30)


def reaction(low, **options):
    """−u″ + k·u = 1, which is coercive for k above about −π²."""
    problem = AffineProblem([STIFFNESS, MASS], lambda x: np.c_[np.ones(len(x)), x], [MASS @ NODES], NODES)
    return ReducedBasis(problem, Inputs({"k": f"uniform({low}, 30)"}), size=3, training=64, **options)


@pytest.mark.parametrize(
    ("name", "rule", "sharpness"),
    [("block", "min-theta", 0.95), ("convection", "min-theta", 0.99), ("helmholtz", "successive constraints", 0.65)],
)
def test_the_bound_is_below_the_least_eigenvalue_and_near_it(fitted, name, rule, sharpness):
    example, reduced = fitted(name)
    problem = example.problem
    x = example.inputs.sample(30, rng=2)
    values = weigh(problem.weights, np.vstack([example.inputs.from_unit(np.full((1, x.shape[1]), 0.5)), x]))
    matrices = np.tensordot(values["operator_weights"], [(a + a.T).toarray() / 2 for a in problem.operators], 1)
    gram = matrices[0] if problem.inner_product is None else problem.inner_product.toarray()
    ratios = reduced._online.stability(values) / [eigh(matrix, gram, eigvals_only=True)[0] for matrix in matrices]
    assert reduced.coercivity_ == rule
    assert sharpness < ratios.min() <= ratios.max() <= 1


def test_min_theta_is_not_used_with_an_indefinite_operator():
    problem = AffineProblem([STIFFNESS, -MASS], lambda x: x, [NODES], NODES)
    reduced = ReducedBasis(problem, {"a": "uniform(1, 2)", "b": "uniform(1, 9)"}, size=1, training=32).fit()
    value, bound = reduced.predict([[1, 9]], return_bound=True)
    assert reduced.coercivity_ == "successive constraints"
    assert abs(value - problem([[1, 9]])) <= bound


@pytest.mark.parametrize("distribution", ["lognormal(mean=1, std=0.5)", "weibull(shape=3, scale=1)"])
def test_a_positive_distribution_is_not_taken_to_reach_zero(distribution):
    problem = AffineProblem([STIFFNESS, MASS], lambda x: x, [NODES], NODES)
    reduced = ReducedBasis(problem, {"a": distribution, "b": distribution}, tolerance=1e-6, training=32).fit()
    assert (reduced.coercivity_, reduced.warnings_) == ("min-theta", [])


def test_a_point_that_is_not_coercive_is_refused_by_name():
    problem = AffineProblem([STIFFNESS, MASS], lambda x: x, [NODES], NODES)
    reduced = ReducedBasis(problem, {"k": "uniform(-0.2, 2)", "c": "uniform(1, 2)"}, size=3, training=64).fit()
    assert "No bound can be given at" in repr(reduced)
    assert np.isfinite(reduced.predict([[0.1, 1], [2, 1]], return_bound=True)).all()
    with pytest.raises(ValueError, match=r"Cannot certify at x = \(k=-0.2, c=1\).*not positive"):
        reduced.predict([[1, 1], [-0.2, 1]], return_bound=True)


@pytest.mark.parametrize("low", [-15, -60])
def test_a_few_negative_eigenvalues_get_an_inf_sup_bound(low):
    reduced = reaction(low).fit()
    value, bound = reduced.predict([[-12], [20]], return_bound=True)
    assert reduced.coercivity_ == "inf-sup"
    assert (np.abs(value - reduced.problem([[-12], [20]])) <= bound).all()


def test_a_users_bound_is_used_and_checked():
    def claim(x):
        return np.minimum(1, (9 + x[:, 0]) / 25)

    reduced, halved = (reaction(0, coercivity=rule).fit() for rule in (claim, lambda x: claim(x) / 2))
    bounds = [basis.reconstruct([[1]], return_bound=True)[1] for basis in (reduced, halved)]
    assert reduced.coercivity_ == "user"
    assert bounds[1] == pytest.approx(2 * bounds[0])
    with pytest.raises(ValueError, match=r"coercivity is 1 at x = \(k=.*above the true constant"):
        reaction(0, coercivity=1).fit()
    with pytest.raises(ValueError, match="not positive"):
        reaction(0, coercivity=-1).fit()


def test_burgers_refuses_where_its_recursions_fail():
    problem = BurgersProblem(viscosity=lambda x: x, initial=[0, 1], initial_frequencies=[6], duration=1, steps=2)
    reduced = ReducedBasis(problem, {"nu": "uniform(0.5, 1)"}, size=4, training=16).fit()
    for viscosity in (0.001, -1):
        with pytest.raises(ValueError, match=rf"Cannot certify at x = \(nu={viscosity}\)"):
            reduced.predict([[viscosity]], return_bound=True)
