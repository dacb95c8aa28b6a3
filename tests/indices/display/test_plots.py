import itertools

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import indices
from indices import plots, screening
from indices.display.style import WIDTH, off_screen
from surrogates import Inputs, ReducedBasis
from surrogates.models.analytic import sobol_g
from surrogates.models.thermal_block import thermal_block

NAMES = ["$a^$", "_b", "<é>"]
INPUTS = Inputs(dict.fromkeys(NAMES, "uniform(-1, 1)"))


def model(x):
    """Variances: 4/3 from the first input, 1/3 from the second, and 1 from the first with the third."""
    return 2 * x[:, 0] + x[:, 1] + 3 * x[:, 0] * x[:, 2]


@pytest.fixture(autouse=True)
def _no_windows():
    with off_screen(WIDTH):
        yield


@pytest.fixture(scope="module")
def analysis():
    x = INPUTS.sample(30, rng=0)
    return indices.analyze(x, pd.Series(model(x), name="$y_$"), INPUTS, surrogate="chaos", rng=0)


def drawn(ax):
    FigureCanvasAgg(ax.figure).draw()
    return ax


def texts(labels):
    return [label.get_text() for label in labels]


def test_bars_and_whiskers_are_the_estimates_in_rank_order():
    result = indices.pick_freeze(model, INPUTS, n=512, rng=0)
    ax = result.plot()
    order = [0, 2, 1]
    assert texts(ax.get_yticklabels()) == [NAMES[i] for i in order]
    for bars, whiskers, part in zip(ax.containers, ax.collections, (result.first, result.total), strict=True):
        np.testing.assert_allclose([bar.get_width() for bar in bars], part.value[order])
        np.testing.assert_allclose(np.array(whiskers.get_segments())[..., 0].T, [part.low[order], part.high[order]])


def test_main_effects_are_conditional_means(analysis):
    levels, curve = plots.main_effects(analysis, input="$a^$").lines[0].get_data()
    np.testing.assert_allclose(curve, 2 * levels, atol=0.03)
    assert texts(plots.main_effects(analysis).get_legend().get_texts()) == ["$a^$", "<é>", "_b"]


def test_the_interaction_map_finds_the_one_pair(analysis):
    ax = plots.interactions(analysis)
    assert (texts(ax.get_xticklabels()), texts(ax.get_yticklabels())) == (["$a^$", "<é>"], ["<é>", "_b"])
    np.testing.assert_allclose(ax.images[0].get_array().filled(0), [[3 / 8, 0], [0, 0]], atol=0.01)
    assert ax.images[0].get_array()[0, 0] == np.nanmax(analysis.second.value)


def test_held_out_has_the_truth_across():
    x = INPUTS.sample(30, rng=0)
    result = indices.analyze(x, np.abs(x[:, 0]), INPUTS, surrogate="chaos", rng=0)
    np.testing.assert_allclose(plots.held_out(result).collections[0].get_offsets().T, [result.y, result.held_out])


def test_distributions_count_the_finite_runs():
    y = np.r_[np.arange(1.0, 100), 1000, np.nan, np.inf]
    assert sum(bar.get_height() for bar in plots.histogram(y).patches) == 100
    assert plots.cdf(y).lines[0].get_xydata()[50].tolist() == [50, 0.5]
    ax = plots.box(y)
    assert (ax.patches[0].get_x(), ax.patches[0].get_width()) == (25.75, 49.5)
    assert ax.collections[-1].get_offsets().tolist() == [[1000, 0]]
    summary = screening.uncertainty(y[:99], quantiles=[0.9])
    assert summary.plot().lines[0].get_xdata()[0] == summary.quantiles[0.9].value


def test_the_cobweb_picks_out_the_extreme_runs(analysis):
    picked = np.array(plots.cobweb(analysis, highlight=(0.8, 1)).collections[1].get_segments())
    assert len(picked) == 6 and (picked[:, -1, 1] > 80).all()


@pytest.mark.parametrize(
    "plot",
    ["ranked", "interactions", "main_effects", "held_out", "histogram", "cdf", "box", "scatter", "cobweb"],
)
def test_each_plot_uses_the_given_axes_and_reads_no_name_as_a_formula(plot, analysis):
    ax = Figure().subplots()
    assert drawn(getattr(plots, plot)(analysis, ax=ax)) is ax  # $a^$ and $y_$ would not parse
    assert ax.has_data()


@pytest.mark.slow
def test_fifty_names_never_overlap():
    example = sobol_g(np.arange(50.0))
    result = indices.pick_freeze(example, example.inputs, n=64, second=True, rng=0)
    small = plots.ranked(result, ax=Figure(figsize=(5, 3)).subplots())
    plane = plots.morris_plane(indices.morris(example, example.inputs, rng=0))
    whole = result.plot()
    pairs = plots.interactions(result, top=50)
    assert len(whole.get_yticklabels()) == 50 and small.get_ylabel().endswith("of 50")
    for labels in [*(drawn(ax).get_yticklabels() for ax in (whole, small, pairs)), drawn(plane).texts]:
        boxes = [label.get_window_extent().padded(-1.5) for label in labels]
        assert len(boxes) > 3 and not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_series_and_fields():
    slopes = np.array([3.0, 1, 2, 0, 4, 5])
    result = indices.pick_freeze(lambda x: x[:, :1] + x[:, 1:2] * slopes, INPUTS, rng=0)
    times, curve = drawn(plots.along_time(result, slopes)).lines[0].get_data()
    np.testing.assert_allclose(curve, 1 / (1 + times**2), atol=0.01)
    assert times.tolist() == sorted(slopes)
    image = plots.over_field(result, (2, 3), input=0).images[0].get_array()
    np.testing.assert_allclose(image, 1 / (1 + slopes.reshape(2, 3) ** 2), atol=0.01)
    panels = plots.over_field(result, np.random.default_rng(0).random((6, 2)))
    assert [panel.get_title() for panel in panels] == ["_b", "$a^$", "<é>"]
    with pytest.raises(ValueError, match="product is 6"):
        plots.over_field(result, (2, 2))


def test_the_parts_of_a_certified_interval():
    result = indices.certified_sobol(lambda x: (model(x), 0.01), INPUTS, n=512, rng=0)
    whole, inner = plots.certified_parts(result).containers
    np.testing.assert_allclose([bar.get_width() for bar in whole], result.total.width[[0, 2, 1]])
    np.testing.assert_allclose([bar.get_width() for bar in inner], result.certificate.total.width[[0, 2, 1]])


@pytest.mark.parametrize("bound", [0.003, 0.005, 0.008, 0.012, 0.02, 0.03])
def test_the_ticks_of_a_certified_interval_stay_apart_on_a_page(bound):
    inputs = dict.fromkeys(["permeability", "recharge", "thickness"], "uniform(-1, 1)")
    result = indices.certified_sobol(lambda x: (model(x), bound), inputs, n=4096, rng=0)
    with off_screen(4.7):
        ax = plots.certified_parts(result)
    FigureCanvasAgg(ax.figure).draw()
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert all(left.x1 < right.x0 for left, right in itertools.pairwise(boxes))


def test_the_bound_against_the_error():
    example = thermal_block(4)
    reduced = ReducedBasis(example.problem, example.inputs, size=1).fit()
    x = example.inputs.sample(10, rng=0)
    value, bound = reduced.predict(x, return_bound=True)
    points = plots.error_bound(reduced, n=10).collections[0].get_offsets()
    np.testing.assert_allclose(points.T, [np.abs(value - example(x)), bound], atol=1e-12)


def test_mistakes_name_the_remedy(analysis):
    direct = indices.pick_freeze(model, INPUTS, n=64, rng=0)
    for call, message in [
        (lambda: plots.interactions(direct), "second=True"),
        (lambda: plots.held_out(direct), "result of analyze"),
        (lambda: plots.histogram(direct), "keeps no runs"),
        (lambda: plots.morris_plane(analysis), "result of morris"),
        (lambda: plots.along_time(analysis), "use ranked"),
        (lambda: analysis.plot(output="$y$"), "Did you mean"),
        (lambda: analysis.plot(ax=Figure()), "one Matplotlib axes"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            call()
