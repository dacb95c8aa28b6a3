import multiprocessing
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.linear_model import LinearRegression
from sklearn.utils.estimator_checks import check_estimator

from surrogates import AutoSurrogate, Inputs, Kriging, PolynomialChaos
from surrogates.fitted.model import as_model
from surrogates.fitted.warp import OutputScale

INPUTS = Inputs({"a": "uniform(0, 1)", "b": "uniform(5, 6)"})
RUNS = INPUTS.frame(INPUTS.sample(20, rng=0))
Y = RUNS["a"] + 2 * RUNS["b"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("estimator", [PolynomialChaos(), Kriging()], ids=repr)
def test_scikit_learn_checks(estimator):
    assert {check["status"] for check in check_estimator(estimator, on_fail="raise")} <= {"passed", "skipped"}


@pytest.mark.parametrize("kind", [PolynomialChaos, Kriging, AutoSurrogate])
def test_swapped_columns_are_matched_by_name(kind):
    model = kind(INPUTS).fit(RUNS[["b", "a"]], Y)
    assert model.predict([[0.5, 5.5]]) == pytest.approx(11.5, abs=1e-3)
    assert model.predict(pd.DataFrame({"b": [5.5], "a": [0.5]})) == pytest.approx(11.5, abs=1e-3)


@pytest.mark.parametrize("model", [PolynomialChaos(), LinearRegression()], ids=repr)
def test_models_fitted_in_another_column_order(model):
    call = as_model(model.fit(RUNS[["b", "a"]], Y), INPUTS)
    assert call(np.array([[0.5, 5.5]])) == pytest.approx(11.5)


@settings(derandomize=True, deadline=None)
@given(st.floats(-12, 12), st.floats(-30, 30))
def test_the_output_transform_inverts_in_any_units(theta, exponent):
    y = 10**exponent * np.linspace(-1, 3, 9)
    scale = OutputScale.of(y, theta)
    np.testing.assert_allclose(scale.inverse(scale.forward(y)), y, atol=1e-9 * 10**exponent)


def test_the_transform_includes_the_logarithm():
    y = np.geomspace(2, 50, 7)
    np.testing.assert_allclose(OutputScale.of(y, np.log(25)).forward(y), np.linspace(0, 1, 7), atol=1e-12)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_threads_and_forks_give_the_same_predictions(monkeypatch):
    model = Kriging(INPUTS).fit(RUNS, Y)
    x = INPUTS.sample(30_000, method="random", rng=0)
    monkeypatch.setenv("SOBOLITH_THREADS", "1")
    serial = model.predict(x)
    monkeypatch.setenv("SOBOLITH_THREADS", "3")
    np.testing.assert_array_equal(model.predict(x), serial)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_array_equal(pool.apply_async(model.predict, (x,)).get(120), serial)


@pytest.mark.parametrize("kind", [PolynomialChaos, Kriging, AutoSurrogate])
@pytest.mark.parametrize("slope", [0, 1])
def test_a_fit_owns_its_data(kind, slope):
    x = RUNS.to_numpy(copy=True)
    y = 1 + slope * np.abs(x[:, 0] - 0.4)
    model = kind(INPUTS).fit(x, y)
    before = pickle.dumps(model)
    x += 1
    y *= 1000
    assert pickle.dumps(model) == before
