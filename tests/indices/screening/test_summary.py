import numpy as np
import pytest
from scipy import stats

from indices.screening import advise, plan, uncertainty
from surrogates import Inputs


def test_the_worked_example():
    inputs = {"a": "normal(0.1, 1)", "b": "normal(1, 2)", "c": "normal(2, 0.2)"}
    result = uncertainty(lambda x: x[:, 0] * (x[:, 1] - x[:, 0]) + x[:, 2], inputs, thresholds=0, rng=0)
    found = [result.mean.value, result.variance.value, 1 - result.exceedance[0].value]
    np.testing.assert_allclose(found, [1.09, 6.72, 0.2150], rtol=0.025)


def test_correlation_is_kept():
    inputs = Inputs(dict.fromkeys("ab", "normal(0, 1)"), {("a", "b"): 0.5})
    result = uncertainty(lambda x: x.sum(axis=1), inputs, rng=0)
    assert result.variance.value == pytest.approx(3, rel=0.02) and not result.warnings


def test_intervals_cover_on_a_skewed_distribution():
    distribution = stats.gamma(5)
    exact = np.c_[
        [
            distribution.mean(),
            distribution.std(),
            distribution.var(),
            *distribution.ppf([0.05, 0.5, 0.95]),
            distribution.sf(8),
        ]
    ]
    found = uncertainty(distribution.rvs((150, 400), random_state=0), thresholds=[8]).estimate
    coverage = ((found.low <= exact) & (exact <= found.high)).mean(axis=1)
    assert (coverage > 0.9).all() and (coverage < 0.995).all()


def test_what_few_runs_cannot_tell(wording):
    result = uncertainty([*range(20), np.nan], thresholds=[100])
    assert result.quantiles[0.95].high == np.inf
    assert "too few to bound" in wording(result.warnings, "unbounded-quantile")
    assert result.exceedance[100].high == pytest.approx(1 - 0.025 ** (1 / 20))
    with pytest.raises(ValueError, match="between 0 and 1"):
        uncertainty(range(20), quantiles=[95])


@pytest.mark.parametrize(
    ("runs", "known", "method"),
    [(30, {"signs_known": True}, "bifurcation"), (52, {"shape": "additive"}, "plackett_burman"),
     (110, {"shape": "monotone"}, "plackett_burman"), (150, {"shape": "linear"}, "regression"), (300, {}, "morris"),
     (60, {"gradients": True}, "dgsm"), (600, {}, "analyze"), (10**6, {}, "pick_freeze"),
     (600, {"dependent": True}, "shapley")],
)  # fmt: skip
def test_advice_fits_the_budget(runs, known, method):
    advice = advise(50, runs, **known)
    assert advice.method == method and advice.runs <= runs


def test_advice_states_the_true_cost_or_what_is_missing():
    inputs = Inputs({f"x{i}": "uniform(0, 1)" for i in range(30)})
    assert advise(inputs, 200).runs == len(plan("morris", inputs, runs=200))
    assert advise(inputs, 70, shape="monotone").runs == len(plan("plackett_burman", inputs, fold=True))
    with pytest.raises(ValueError, match="the cheapest is"):
        advise(inputs, 5)
