import logging

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from indices import sobol
from surrogates import Inputs, PolynomialChaos
from surrogates.chaos.expansion import Expansion
from surrogates.chaos.foreign import import_chaospy
from surrogates.chaos.polynomials import polynomials
from surrogates.chaos.stepwise import prune_backward, select_forward, selection_cost
from surrogates.chaos.terms import Dictionary, total_degree_terms
from surrogates.fitted.coordinates import coordinate, coordinates

# x1·(x2 − x1) + x3 has mean 1.09 and variance 6.72.
NORMALS = Inputs({"x1": "normal(0.1, 1)", "x2": "normal(1, 2)", "x3": "normal(2, 0.2)"})
MIXED = Inputs({"a": "gumbel(loc=1, scale=2)", "b": "uniform(1, 3)", "c": "categorical(1, 2, 3)", "d": "constant(2)"})


def quadratic(x):
    return x[:, 0] * (x[:, 1] - x[:, 0]) + x[:, 2]


@pytest.mark.parametrize(
    "reference",
    [
        stats.uniform(1, 3),
        stats.norm(10, 2),
        stats.weibull_min(20, scale=210),
        stats.gumbel_r(3, 2),
        stats.gamma(2),
        stats.beta(2, 5),
        stats.triang(0.3),
        stats.loguniform(1, 100),
        stats.lognorm(1),
    ],
    ids=lambda distribution: distribution.dist.name,
)
def test_polynomials_are_orthonormal_under_adaptive_quadrature(reference):
    basis = polynomials(coordinate(Inputs({"a": reference})["a"]))

    def integrand(x):
        values = basis.values(np.array([x]), 5)
        return values @ values.T * reference.pdf(x)

    edges = [*reference.ppf([1e-25, 1e-6, 0.3, 0.9]), *reference.isf([1e-3, 1e-8, 1e-25])]
    gram = integrate.quad_vec(integrand, edges[0], edges[-1], points=edges[1:-1], epsabs=1e-7)[0]
    np.testing.assert_allclose(gram, np.eye(6), atol=2e-5)


@pytest.mark.parametrize("text", ["categorical(a, b, c, d, weights=[1, 2, 3, 9])", "integer(1, 12)", "boolean(0.2)"])
def test_discrete_distributions_get_a_complete_orthonormal_basis(text):
    distribution = Inputs({"a": text})["a"]
    values = polynomials(coordinate(distribution)).values(np.array(distribution.values), len(distribution.values) - 1)
    np.testing.assert_allclose(values * distribution.probabilities @ values.T, np.eye(len(values)), atol=1e-10)


@pytest.mark.parametrize("n", [0, 1, 31, 32, 33, 255, 257, 2500])
def test_kernel_matches_its_numpy_twin(n):
    bases = tuple(map(polynomials, coordinates(MIXED)))
    rng = np.random.default_rng(0)
    terms = rng.permutation(total_degree_terms(bases, 5))[:30]
    coefficients = rng.normal(size=len(terms))
    x = MIXED.sample(n, method="random", rng=0)
    x[:1, 0] = 1e3
    x[1:2, 1] = np.nan
    factors = [basis.values(x[:, j], terms[:, j].max())[terms[:, j]] for j, basis in enumerate(bases)]
    np.testing.assert_allclose(
        Expansion(bases, terms, coefficients)(x), coefficients @ np.prod(factors, 0), 1e-9, 1e-11
    )


@pytest.mark.parametrize(
    "fit",
    [
        lambda x: PolynomialChaos(NORMALS).fit(x, quadratic(x)),
        lambda x: PolynomialChaos(NORMALS, sparse=False).fit(x, quadratic(x)),
        lambda x: PolynomialChaos(NORMALS, degree=3, sparse=False).fit(x, quadratic(x)),
        lambda x: PolynomialChaos(NORMALS, degree=2).project(quadratic),
        lambda x: PolynomialChaos(NORMALS, degree=3).project(quadratic, rule="sparse"),
    ],
)
def test_every_way_of_fitting_recovers_a_polynomial(fit):
    chaos = fit(NORMALS.sample(40, rng=0))
    assert (chaos.mean_, chaos.variance_) == pytest.approx((1.09, 6.72))
    result = sobol(chaos, closed=[("x1", "x2")])
    np.testing.assert_allclose(result.first.value, np.array([2.64, 0.04, 0.04]) / 6.72)
    np.testing.assert_allclose(result.total.value, np.array([6.64, 4.04, 0.04]) / 6.72)
    assert result.second.value[1, 0] == pytest.approx(4 / 6.72)
    assert result.closed["x1", "x2"].value == pytest.approx(6.68 / 6.72)
    np.testing.assert_allclose(sobol(chaos, groups=[["x1", "x2"]]).first.value, np.array([6.68, 0.04]) / 6.72)
    np.testing.assert_allclose(chaos.gradient([[1.0, 5.0, 0.0]]), [[3, 1, 1]], atol=1e-8)


@pytest.mark.parametrize("rule", ["gaussian", "sparse"])
def test_projection_in_two_steps_on_awkward_distributions(rule):
    chaos = PolynomialChaos(MIXED, degree=3)
    x, _ = chaos.quadrature(rule=rule)
    test = MIXED.sample(20, rng=0)

    def model(x):
        return x[:, 0] ** 2 * x[:, 1] + (x[:, 2] == 2) * x[:, 3]

    np.testing.assert_allclose(chaos.project(model(x), rule=rule).predict(test), model(test), atol=1e-8)


def test_projection_takes_a_chaospy_rule_and_refuses_a_coarse_one():
    chaospy = import_chaospy()
    joint = chaospy.J(chaospy.Normal(0.1, 1), chaospy.Normal(1, 2), chaospy.Normal(2, 0.2))
    nodes, weights = chaospy.generate_quadrature(2, joint, rule="gaussian", sparse=True)
    assert PolynomialChaos(NORMALS, degree=2).project(quadratic, rule=(nodes.T, weights)).variance_ == pytest.approx(
        6.72
    )
    with pytest.raises(ValueError, match="cannot integrate"):
        PolynomialChaos(NORMALS, degree=4).project(quadratic, rule=(nodes.T, weights))


def test_export_to_chaospy_leaves_the_logger_alone():
    level = logging.getLogger().level
    x = NORMALS.sample(30, rng=0)
    polynomial = PolynomialChaos(NORMALS).fit(x, quadratic(x)).to_chaospy()
    np.testing.assert_allclose(polynomial(*(x + 1).T), quadratic(x + 1), atol=1e-8)
    assert logging.getLogger().level == level


@pytest.mark.parametrize("seed", range(5))
def test_ishigami_from_100_runs(seed):
    inputs = Inputs(dict.fromkeys("abc", "uniform(-pi, pi)"))
    a, b, c = (x := inputs.sample(100, rng=seed)).T
    result = sobol(PolynomialChaos(inputs).fit(x, np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2))
    np.testing.assert_allclose(result.first.value, [0.3139, 0.4424, 0], atol=2e-4)
    np.testing.assert_allclose(result.total.value, [0.5576, 0.4424, 0.2437], atol=2e-4)


def test_many_inputs_need_no_full_basis():
    inputs = Inputs({f"x{j}": "uniform(0, 1)" for j in range(100)})
    x = inputs.sample(80, rng=0)
    chaos = PolynomialChaos(inputs).fit(x, x[:, 3] * x[:, 70] ** 3 + x[:, 9])
    assert np.flatnonzero(chaos.terms_.any(axis=0)).tolist() == [3, 9, 70]
    with pytest.raises(ValueError, match="sparse=True"):
        PolynomialChaos(inputs, degree=6, sparse=False).fit(x, x[:, 0])


def test_series_indices_per_component_and_in_aggregate():
    inputs = Inputs(dict.fromkeys("ab", "uniform(0, 1)"))
    x = inputs.sample(20, rng=0)
    t = np.arange(3)
    result = sobol(PolynomialChaos(inputs).fit(x, x @ [t, t**2]))
    np.testing.assert_allclose(result.first.value[0], [np.nan, 0.5, 0.2])
    assert result.aggregate.first.value[0] == pytest.approx(5 / 22)


def test_many_equal_effects_are_all_found_from_few_runs():
    inputs = Inputs({f"x{j}": "uniform(0, 1)" for j in range(50)})
    x = inputs.sample(70, method="random", rng=0)
    np.testing.assert_allclose(sobol(PolynomialChaos(inputs).fit(x, x.sum(axis=1))).first.value, 0.02, atol=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_inputs_that_act_only_in_pairs_are_found(seed):
    inputs = Inputs({f"x{j}": "normal(0, 1)" for j in range(24)})
    x = inputs.sample(100, method="random", rng=seed)
    result = sobol(PolynomialChaos(inputs).fit(x, (x[:, :12] * x[:, 12:]).sum(axis=1)))
    np.testing.assert_allclose([result.first.value, result.total.value], [[0] * 24, [1 / 12] * 24], atol=1e-9)


def test_a_long_search_does_not_mistake_noise_for_pairs():
    inputs = Inputs({f"x{j}": "normal(0, 1)" for j in range(30)})
    for seed in range(5):
        x, noise = np.hsplit(np.random.default_rng(seed).normal(size=(60, 31)), [30])
        assert len(PolynomialChaos(inputs).fit(x, x[:, 0] + 0.5 * noise[:, 0]).terms_) < 10


def test_selection_matches_refitting_every_subset_in_turn():
    x = NORMALS.sample(45, method="random", rng=0)
    y = np.sin(x[:, 0] + x[:, 1] ** 2)
    dictionary = Dictionary(tuple(map(polynomials, coordinates(NORMALS))), x)
    terms = dictionary.terms[: dictionary.size]
    assert len(np.unique(terms, axis=0)) == len(terms)

    def left(indices):
        return np.linalg.lstsq(dictionary.values(indices).T, y)[1][0]

    def cost(indices, freedom):
        return 0.5 * freedom * np.log(left(indices)) + dictionary.prices[indices].sum()

    among = np.arange(dictionary.ends[1])
    chosen = [0]
    for k in range(1, 5):
        chosen.append(min(set(among) - set(chosen), key=lambda index: cost([*chosen, index], 45 - k)))
    assert select_forward(dictionary, y, [0], 5, among) == chosen
    subsets = [chosen]
    for size in range(5, 1, -1):
        smaller = [[index for index in subsets[-1] if index != gone] for gone in subsets[-1][1:]]
        subsets.append(min(smaller, key=lambda indices: cost(indices, 45 - size)))
    costs = [selection_cost(left(own) / (y @ y), 45, len(own), dictionary.prices[own].sum()) for own in subsets]
    assert prune_backward(dictionary, y, chosen, 5) == (subsets[np.argmin(costs)], pytest.approx(min(costs)))


def test_a_long_table_gives_least_squares_on_all_its_runs():
    x = NORMALS.sample(6000, method="random", rng=0)
    y = quadratic(x) + np.random.default_rng(1).normal(size=len(x))
    (expansion,) = PolynomialChaos(NORMALS, degree=2).fit(x, y).expansions_
    np.testing.assert_allclose(expansion.coefficients, np.linalg.lstsq(expansion.design(x), y)[0], atol=1e-10)


def test_a_large_chaos_with_merged_factors_matches_its_design_matrix():
    inputs = Inputs({f"x{j}": "uniform(0, 1)" for j in range(6)})
    bases = tuple(map(polynomials, coordinates(inputs)))
    terms = total_degree_terms(bases, 4)
    rng = np.random.default_rng(0)
    chaos = Expansion(bases, terms, rng.normal(size=len(terms)))
    x = rng.random((70, 6))
    np.testing.assert_allclose(chaos(x), chaos.design(x) @ chaos.coefficients, atol=1e-11)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.lists(st.integers(0, 20), min_size=3, max_size=3), min_size=1, max_size=12), st.integers(0, 70))
def test_any_list_of_terms_is_summed_as_written(terms, n):
    inputs = Inputs({"a": "beta(2, 5)", "b": "normal(1e6, 1e-3)", "c": "uniform(1e-30, 3e-30)"})
    terms = np.array(terms)
    chaos = Expansion(tuple(map(polynomials, coordinates(inputs))), terms, np.linspace(1, 2, len(terms)))
    x = inputs.sample(70, method="random", rng=0)[:n]
    design = chaos.design(x)
    assert (np.abs(chaos(x) - design @ chaos.coefficients) <= 1e-9 * np.abs(design).sum(axis=1)).all()
