import json
import runpy

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.linear_model import LinearRegression

import sobolith as sb
from indices.analysis.explorer import explorer_section, slider_for
from indices.analysis.prediction import predict
from indices.display.page import Page
from surrogates.error.pointwise_source import pointwise_source

NAMES = ['</script><script>alert("a")</script>', 'it\'s "b" <!--', "`${c}`", "n", "fixed"]
LABEL = '"></script><img src=x onerror=alert(1)>'
GIVEN = ["uniform(1, 2)", "loguniform(0.001, 10)", f"categorical(oak, '{LABEL}')", "integer(1, 4)", 3.0]
INPUTS = sb.Inputs(dict(zip(NAMES, GIVEN, strict=True)))


@pytest.fixture(scope="module")
def result():
    x = INPUTS.encode(INPUTS.sample(60, rng=0))
    x = x[x[:, 3] < 3]  # two levels that no run has
    y = np.abs(x[:, 0] - 1.3) * x[:, 3] + 0.2 * np.log(x[:, 1]) + x[:, 2]
    return sb.analyze(INPUTS.decode(x), pd.Series(y, name="</script>'y\""), INPUTS, surrogate="chaos", rng=0)


def page_with(result, folder, is_series=False):
    """Without the plots, which take most of a report's time."""
    return Page("Sliders", "", {}, sections=[explorer_section(result, is_series)]).write(folder / "page.html")


@pytest.fixture(scope="module")
def page(result, tmp_path_factory):
    return page_with(result, tmp_path_factory.mktemp("explorer"))


def assert_shows_the_prediction(browser, result):
    a, log_b, c, n, fixed = browser.value("[...document.querySelectorAll('input')].map(slider => slider.valueAsNumber)")
    expected = predict(result.surrogate, [[a, 10**log_b, c, n, 3.0 + fixed]], result.confidence)
    shown = [float(*browser.texts(".reading .value")), *json.loads(*browser.texts(".reading .range"))]
    np.testing.assert_allclose(shown, np.ravel([expected.value, expected.low, expected.high]), rtol=6e-3)
    assert bool(browser.texts(".outside")) == expected.beyond_reach[0] != bool(browser.texts(".inside"))
    return shown


@pytest.mark.slow
@pytest.mark.parametrize("width", [360, 1200])
def test_the_prediction_follows_the_keyboard(browser, result, page, width):
    browser.open(page, width=width)
    assert browser.texts("label") == NAMES
    assert browser.value("document.documentElement.scrollWidth") == width
    start = assert_shows_the_prediction(browser, result)
    while browser.value("document.activeElement.id") != "input-1":
        browser.press("Tab")
    browser.press(*["ArrowRight"] * 5)
    assert assert_shows_the_prediction(browser, result) != start and not browser.texts(".mark")
    browser.press("End")
    assert_shows_the_prediction(browser, result)
    assert len(browser.texts(".mark")) == len(browser.texts(".outside")) == 1
    browser.press("Tab", "ArrowLeft", "Tab", "Home", "Tab", "End", "ArrowLeft")
    assert_shows_the_prediction(browser, result)
    assert browser.texts(".setting")[2:] == [LABEL, "3", "3"] and len(browser.texts(".mark")) == 2
    browser.press("Tab", "Enter")  # the reset button
    browser.value("new Promise(done => setTimeout(done))")
    assert assert_shows_the_prediction(browser, result) == start
    assert browser.complaints == []


@pytest.mark.slow
def test_without_scripts_and_in_print_it_shows_one_prediction(browser, result, page):
    browser.open(page, scripts=False)
    assert_shows_the_prediction(browser, result)
    assert browser.texts(".still") and browser.value("document.querySelector('input').matches(':disabled')")
    browser.open(page, media="print")
    assert_shows_the_prediction(browser, result)
    assert len(browser.texts(".setting")) == len(NAMES) and not browser.texts("input, button, .still")


@pytest.mark.slow
def test_a_series_moves_as_a_curve(browser, tmp_path):
    inputs = sb.Inputs({"a": "uniform(1, 2)", "b": "normal(0, 1)"})
    x = inputs.sample(20, rng=0)
    series = sb.analyze(x, x[:, :1] * np.linspace(0, 2, 500) + x[:, 1:], inputs, surrogate="chaos", rng=0)
    browser.open(page_with(series, tmp_path, is_series=True))
    line = "document.querySelector('polyline').getAttribute('points')"
    before = browser.value(line)
    browser.value("document.querySelector('input').focus()")
    browser.press("End")
    a, b = map(float, browser.texts(".setting"))
    assert browser.value(line) != before and browser.complaints == []
    assert float(browser.texts(".reading .value")[-1]) == pytest.approx(2 * a + b, rel=6e-3)


@pytest.mark.parametrize("design", ["as run", "stars"])
def test_the_error_as_code_is_the_error(result, design, tmp_path):
    error = result.surrogate.error_
    if design == "stars":
        x = np.vstack([0.5 + np.outer(np.linspace(-0.5, 0.5, 8), axis) for axis in np.eye(3)])
        inputs = dict.fromkeys("abc", "uniform(0, 1)")
        error = sb.AutoSurrogate(inputs, families=["chaos"]).fit(x, np.sin(5 * x).sum(axis=1)).error_
    x = error.inputs.encode(error.inputs.sample(30, method="random", rng=1))
    x[:10, 0] *= 1.5
    (tmp_path / "error.py").write_text(pointwise_source(error.pointwise, np.arange(1), "python"))
    found = np.array(list(map(runpy.run_path(str(tmp_path / "error.py"))["predict"], x.tolist())))
    np.testing.assert_allclose(found[:, :1], error.std(x), rtol=1e-5)
    np.testing.assert_array_equal(found[:, 1:-1], error.pointwise.inputs_beyond_reach(x))
    np.testing.assert_array_equal(found[:, -1], error.beyond_reach(x))


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(-18, 18), st.floats(-1e4, 1e4), st.sampled_from(["uniform({0}, {1})", "normal({0}, {2})"]))
def test_a_slider_spans_the_runs_in_any_units(power, offset, form):
    unit = 10.0**power
    inputs = sb.Inputs({"a": form.format(offset * unit, (offset + 1) * unit, unit)})
    runs = inputs.sample(9, method="random", rng=0)[:, 0]
    slider = slider_for("a", inputs["a"], runs, runs[0])
    assert slider.low <= slider.covered[0] <= slider.covered[1] < slider.high
    assert 30 <= (slider.high - slider.low) / slider.step <= 200
    assert abs(slider.value - runs[0]) < 0.05 * np.ptp(runs)


def test_a_regressor_of_the_users_leaves_the_reason_in_place_of_the_sliders():
    x = np.random.default_rng(0).random((12, 2))
    section = explorer_section(sb.analyze(x, x.sum(axis=1), surrogate=LinearRegression(), rng=0), False)
    assert section.widget is None and "LinearRegression" in section.paragraphs[0]
