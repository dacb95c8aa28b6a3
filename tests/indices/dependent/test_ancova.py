import numpy as np
import pytest

from indices import ancova
from surrogates import Inputs, PolynomialChaos
from surrogates.models.analytic import ishigami

PAIR = Inputs.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]])
OVERALL = np.array([1.8, 5.4, 3.24]) / 10.44
STRUCTURAL = np.array([1, 3, 1.64]) / 10.44


def quadratic(x):
    return x[:, 0] + x[:, 1] + x[:, 1] ** 2 + x[:, 0] * x[:, 1] + 3


@pytest.fixture(scope="module")
def chaos():
    x = PAIR.sample(30, rng=0)
    return PolynomialChaos(PAIR, degree=2, sparse=False).fit(x, quadratic(x))


def with_interactions(result, name):
    return np.append(getattr(result, name).value, getattr(result.interactions, name).value)


def test_a_chaos_fitted_on_dependent_runs(chaos):
    result = ancova(chaos, rng=0)
    assert result.interactions.names == ("x1:x2",) and "x1:x2" in repr(result)
    np.testing.assert_allclose(with_interactions(result, "overall"), OVERALL, atol=0.001)
    np.testing.assert_allclose(with_interactions(result, "structural"), STRUCTURAL, atol=0.001)
    np.testing.assert_allclose(with_interactions(result, "correlative"), OVERALL - STRUCTURAL, atol=0.001)
    assert with_interactions(result, "overall").sum() == pytest.approx(1)


def test_ishigami_with_a_negative_correlative_part():
    inputs = Inputs(dict.fromkeys(("x1", "x2", "x3"), "uniform(-pi, pi)"), {("x1", "x3"): 0.5})
    result = ancova(ishigami().model, inputs, rng=0)
    assert result.interactions.names[result.interactions.overall.value.argmax()] == "x1:x3"
    np.testing.assert_allclose(result.overall.value, [0.3154, 0.4722, 0], atol=0.001)
    np.testing.assert_allclose(result.structural.value, [0.3350, 0.4722, 0], atol=0.001)
    assert result.interactions.structural.value.max() == pytest.approx(0.2321, abs=0.001)


def test_the_bar():
    distributions = {
        name: f"lognormal(mu=0, sigma={sigma})" for name, sigma in zip("FEA", (0.2, 0.1, 0.1), strict=True)
    }
    result = ancova(lambda x: x[:, 0] / x[:, 1] / x[:, 2], Inputs(distributions, {("E", "A"): 0.5}), rng=0)
    np.testing.assert_allclose(result.overall.value, [0.5600, 0.2074, 0.2074], atol=0.001)
    np.testing.assert_allclose(result.structural.value, [0.5572, 0.1372, 0.1372], atol=0.001)


def test_intervals_cover(chaos):
    found = [ancova(chaos, n=4096, rng=seed).overall for seed in range(40)]
    assert np.mean([(part.low <= OVERALL[:2]) & (part.high >= OVERALL[:2]) for part in found]) >= 0.9


def test_groups_categories_constants_and_several_outputs():
    inputs = Inputs({"c": "categorical('a', 'b', 'c')", "u": "uniform(0, 1)", "v": "uniform(0, 1)", "k": 1.0})

    def model(x):
        return np.column_stack([x["c"].map({"a": 0, "b": 3, "c": 1}) + x["u"], 1e-30 * x["u"] * x["v"], x["k"]])

    result = ancova(model, inputs, groups=[["u", "v"]], n=4096, rng=0)
    np.testing.assert_allclose(result.overall.value[:, :2].T, [[0.051, 0.949, 0], [1, 0, 0]], atol=0.003)
    assert np.isnan(result.overall.value[:, 2]).all()


def test_a_poor_chaos_is_flagged_and_widens_the_intervals(wording):
    result = ancova(lambda x: np.sign(x[:, 0] * x[:, 1]) + x[:, 0], PAIR, n=4096, rng=0)
    assert "poorly" in wording(result.warnings, "poor-chaos") and result.overall.width.min() > 0.1


@pytest.mark.slow
def test_openturns_agrees(chaos):
    ot = pytest.importorskip("openturns")
    x = PAIR.independent().sample(60, rng=0)
    distribution = ot.JointDistribution([ot.Normal()] * 2)
    basis = ot.FixedStrategy(ot.OrthogonalProductPolynomialFactory([ot.HermiteFactory()] * 2), 6)
    fit = ot.FunctionalChaosAlgorithm(x, quadratic(x)[:, None], distribution, basis)
    fit.run()
    peer = ot.ANCOVA(fit.getResult(), PAIR.sample(2**14, method="sobol", rng=0))
    ours = ancova(chaos, rng=0)
    np.testing.assert_allclose(ours.overall.value, peer.getIndices(), atol=0.003)
    np.testing.assert_allclose(ours.structural.value, peer.getUncorrelatedIndices(), atol=0.003)
