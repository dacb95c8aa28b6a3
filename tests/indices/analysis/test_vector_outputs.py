import numpy as np
import pandas as pd
import pytest

import sobolith as sb
from indices import analyze
from surrogates import Inputs

SQUARE = Inputs(dict.fromkeys("ab", "uniform(0, 1)"))
X = SQUARE.sample(30, rng=0)


@pytest.mark.parametrize("series", [False, True])
def test_components_and_their_aggregate(series):
    t = np.arange(3)
    result = analyze(X, X @ [t, t**2], SQUARE, series=series, rng=0)
    np.testing.assert_allclose(result.first.value[0], [np.nan, 0.5, 0.2])
    assert result.aggregate.first.value[0] == pytest.approx(5 / 22)
    assert (result.surrogate.modes_ is not None) == series


def test_weights_for_an_uneven_grid():
    t = np.arange(3)
    result = analyze(X, X @ [t, t**2], SQUARE, weights=[1, 4, 1], rng=0)
    assert result.aggregate.first.value[0] == pytest.approx(8 / 28)
    with pytest.raises(ValueError, match="3 numbers"):
        analyze(X, X @ [t, t**2], SQUARE, weights=[1, 2])


@pytest.mark.slow
def test_a_field_is_compressed_and_its_intervals_hold():
    t = np.linspace(0.1, 4, 500)
    result = analyze(X, (1 + X[:, :1]) * np.exp(-X[:, 1:] * t), SQUARE, rng=0)
    mean = -np.expm1(-t) / t
    square = -np.expm1(-2 * t) / (2 * t)
    exact = mean**2 / 12 / (7 / 3 * square - 2.25 * mean**2)
    assert len(result.surrogate.blends_) < 8
    np.testing.assert_allclose(result.first.value[0], exact, atol=5e-3)
    assert np.mean((result.first.low[0] <= exact) & (exact <= result.first.high[0])) > 0.9


def test_what_the_modes_leave_out_lowers_q2():
    y = np.outer(X[:, 0], np.ones(300)) + np.random.default_rng(0).normal(0, 12**-0.5, (30, 300))
    assert np.mean(analyze(X, y, SQUARE, rng=0).q2) == pytest.approx(0.47, abs=0.07)


def test_unrelated_outputs_are_fitted_and_judged_each_on_its_own():
    y = pd.DataFrame({"tiny": 1e-9 * X[:, 0], "noise": 1e9 * np.random.default_rng(0).normal(size=30)})
    result = analyze(X, y, SQUARE, rng=0)
    np.testing.assert_allclose(result.first.low[:, 0], [1, 0], atol=1e-6)
    assert result.warnings_for("tiny") == []
    assert "do not rank" in result.warnings_for("noise")[0]


def test_an_aggregate_that_one_outputs_units_dominate_says_so():
    inputs = sb.Inputs(dict.fromkeys("ab", "uniform(0, 1)"))
    x = inputs.sample(20, rng=0)
    y = pd.DataFrame({f"strain{k}": x @ [k, 9] for k in range(9)})
    assert sb.analyze(x, y, inputs, surrogate="chaos", rng=0).warnings == []
    y["pascals"] = 1e6 * x[:, 0]
    (warning,) = sb.analyze(x, y, inputs, surrogate="chaos", rng=0).warnings
    assert (warning.code, warning.outputs) == ("dominated-aggregate", ("pascals",))
    few = sb.analyze(x, y.iloc[:, -2:], inputs, surrogate="chaos", rng=0)
    assert [warning.code for warning in few.warnings + few.aggregate.warnings] == ["dominated-aggregate"]
