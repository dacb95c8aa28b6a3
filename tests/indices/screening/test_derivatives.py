import numpy as np
import pandas as pd
import pytest

from indices.screening import dgsm, dgsm_from_gradients, one_at_a_time, taylor
from indices.screening.derivative_measures import DgsmDesign
from surrogates import Inputs, PolynomialChaos
from surrogates.models.analytic import ishigami, linear

ISHIGAMI = ishigami()
NU = [7.7196, 24.5, 10.9873]
BOUND = [2.230, 7.079, 3.174]


def gradient(x):
    a, b, c = x.T
    return np.column_stack([np.cos(a) * (1 + 0.1 * c**4), 7 * np.sin(2 * b), 0.4 * c**3 * np.sin(a)])


@pytest.mark.parametrize("options", [{}, {"gradient": gradient}])
def test_ishigami(options):
    result = dgsm(ISHIGAMI, n=8192, rng=0, **options)
    np.testing.assert_allclose([result.nu.value, result.bound.value], [NU, BOUND], rtol=0.01)


def test_a_chaos_is_differentiated_analytically():
    inputs = Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 1)"})
    x = inputs.sample(30, rng=0)
    chaos = PolynomialChaos(inputs, degree=2, sparse=False).fit(x, x[:, 0] ** 2 + 2 * x[:, 1])
    np.testing.assert_allclose(dgsm(chaos, step=1, rng=0).nu.value, [4 / 3, 4], rtol=1e-4)


def test_intervals_cover():
    samples = (ISHIGAMI.inputs.sample(200, method="random", rng=seed) for seed in range(100))
    found = [dgsm_from_gradients(x, ISHIGAMI(x), gradient(x), ISHIGAMI.inputs).bound for x in samples]
    assert 0.9 < np.mean([(part.low <= BOUND) & (part.high >= BOUND) for part in found]) < 0.985


def test_the_bound_is_exact_for_linear_maps_of_normal_scores():
    inputs = Inputs({"a": "lognormal(mu=0, sigma=1)", "b": "normal(0, 1)", "c": "normal(0, 1)"}, {("b", "c"): 0.5})
    result = dgsm(lambda x: np.log(x[:, 0]) + x[:, 1] + x[:, 2], inputs, n=4096, step=1e-5, groups=[["b", "c"]], rng=0)
    np.testing.assert_allclose(result.bound.value, [0.75, 0.25], atol=0.005)


@pytest.mark.slow
def test_agreement_with_salib():
    design = DgsmDesign(ISHIGAMI.inputs, n=500, rng=0)
    problem = {"num_vars": 3, "names": list("abc"), "bounds": [[-np.pi, np.pi]] * 3}
    theirs = pytest.importorskip("SALib.analyze.dgsm").analyze(problem, design.x, ISHIGAMI(design.x))
    ours = design.run(ISHIGAMI)
    np.testing.assert_allclose(ours.nu.value, theirs["vi"])
    np.testing.assert_allclose(ours.bound.value, theirs["dgsm"] * 499 / 500)  # ours has the unbiased variance


def test_a_jump_is_noticed_whether_or_not_a_step_crosses_it():
    for seed in range(5):
        result = dgsm(lambda x: (x[:, 0] > 0.5) + 0.1 * x[:, 1], linear().inputs, rng=seed)
        assert {"not-smooth", "derivative-spike"} & {warning.code for warning in result.warnings}
        assert "x1" not in result.idle()


def test_columns_of_derivatives_are_matched_by_name():
    inputs = Inputs({"a": "normal(0, 1)", "b": "normal(0, 1)"})
    x = inputs.sample(20, rng=0)
    gradients = pd.DataFrame({"dy/db": 2.0, "dy/da": 1.0}, index=range(20))
    np.testing.assert_allclose(dgsm_from_gradients(x, x @ [1, 2], gradients, inputs).nu.value, [1, 4])


def test_bad_input():
    with pytest.raises(ValueError, match="no derivative"):
        dgsm(lambda x: x[:, 0], {"n": "integer(1, 5)"})
    with pytest.raises(ValueError, match=r"must be \(9, 3\)"):
        dgsm_from_gradients(np.ones((9, 3)), np.arange(9), np.ones((3, 9)), ISHIGAMI.inputs)


def test_taylor_shares():
    result = taylor(lambda x: x @ [1, 2], {"a": "normal(20, 4)", "b": "normal(60, 8)"})
    np.testing.assert_allclose([*result.share.value, *result.slopes, result.variance], [1 / 17, 16 / 17, 1, 2, 272])
    assert not result.warnings


def test_taylor_shares_at_a_stationary_point_a_curve_and_a_bound(wording):
    def model(x):
        return (x**2).sum(axis=1)

    inputs = dict.fromkeys("ab", "uniform(-1, 1)")
    result = taylor(model, inputs)
    assert (
        np.isnan(result.share.value).all()
        and "undefined" in wording(result.warnings, "zero-slopes")
        and not result.idle()
    )
    result = taylor(model, inputs, at={"a": 0.2})
    assert result.warnings[0].code == "too-curved" and not result.idle()
    assert taylor(model, inputs, at={"a": 1}).slopes[0] == pytest.approx(2, abs=0.01)


def test_one_at_a_time_sees_a_bend_and_keeps_to_the_distributions():
    inputs = {"a": "uniform(-1, 1)", "b": "normal(0, 1)", "c": "uniform(0, 1)"}
    result = one_at_a_time(lambda x: x[:, 0] ** 2 + x[:, 1], inputs)
    np.testing.assert_allclose([result.effect.value, result.at_low.value], [[0, 3.29, 0], [1, -1.645, 0]], atol=1e-3)
    assert result.idle() == ["c"]
    with pytest.raises(ValueError, match="outside its distribution"):
        one_at_a_time(lambda x: x[:, 0], inputs, at={"a": 2})
