import base64
import re
import runpy
import sys
from html import unescape
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import scipy.stats

import indices
from indices import screening
from sobolith.cli import main
from surrogates import Domain, Field, Inputs, ReducedBasis
from surrogates.files.fields.mesh import Mesh
from surrogates.models.thermal_block import thermal_block

NAMES = ["<b>é</b>", "cost $ and $^", "_温度" + "_long" * 20]
OUTPUT = '</title><script>alert("$y$")</script>'
PLAIN = Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 1)"})
X = PLAIN.sample(400, method="sobol", rng=0)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags = set()
        self.addresses = []
        self.text = ""
        self.plots = []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]
        if tag == "img":
            drawing = ElementTree.fromstring(base64.b64decode(dict(attributes)["src"].partition(",")[2]))
            self.plots.append([node.text for node in drawing.findall(".//{*}text")])

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def runs():
    inputs = Inputs(dict(zip(NAMES, ["uniform(0, 1)", "normal(0, 1)", scipy.stats.gamma(3)], strict=True)))
    x = inputs.sample(30, rng=0)
    y = pd.Series(3 * x[:, 0] + x[:, 0] * x[:, 1] + 0.05 * np.sin(9 * x[:, 2]), name=OUTPUT)
    y[4] = np.nan
    return x, y, inputs


@pytest.fixture(scope="module")
def analysis(runs):
    return indices.analyze(*runs, surrogate="chaos", confidence=0.9)


@pytest.fixture(scope="module")
def path(analysis, tmp_path_factory):
    return analysis.report(tmp_path_factory.mktemp("report") / "page.html")


def test_the_page_opens_with_findings_and_warnings_and_holds_every_number(analysis, path, wording):
    text = Page(path).text
    parts = [
        analysis.verdict[0],
        wording(analysis.warnings, "failed-runs"),
        str(analysis.total[0]),
        "normal(mean=0, std=1)",
        "analyze(x, y",
    ]
    assert all(parts)
    places = [text.index(part) for part in parts]
    assert places == sorted(places)
    assert all(str(part[i]) in text for part in (analysis.first, analysis.total) for i in range(3))
    assert "90% intervals" in text


def test_names_stay_text_and_nothing_is_fetched(path):
    page = Page(path)
    assert "b" not in page.tags and path.read_text("utf-8").count("<script") == 1
    assert all(name in page.text for name in [*NAMES, OUTPUT])
    assert set(NAMES[:2]) <= set(page.plots[0])
    assert all(address.startswith(("data:", "#")) for address in page.addresses)


def test_the_code_on_the_page_gives_the_same_numbers_even_without_a_seed(runs, analysis, path, tmp_path):
    script = tmp_path / "again.py"
    script.write_text(unescape(re.search("<pre>(.*)</pre>", path.read_text("utf-8"), re.DOTALL)[1]), "utf-8")
    again = runpy.run_path(str(script), {"x": runs[0], "y": runs[1]})["result"]
    np.testing.assert_allclose(again.total.high, analysis.total.high, rtol=1e-9)


def test_dependent_inputs_and_several_outputs(tmp_path):
    inputs = Inputs({"a": "normal(0, 1)", "b": "normal(0, 1)"}, {("a", "b"): 0.8})
    x = inputs.sample(30, rng=0)
    result = indices.analyze(x, pd.DataFrame({"still": 1.0, "u": x[:, 0]}), inputs, surrogate="chaos", rng=0)
    page = Page(result.report(tmp_path / "page.html"))
    assert "Shapley effects of u" in page.plots[0]
    assert page.text.index(str(result.shapley.effects[1, 1])) < page.text.index("as if the inputs were independent")
    assert "0.80" in page.text and "This output has no indices." in page.text
    assert not any("Main effects" in str(plot) for plot in page.plots)


@pytest.mark.slow
def test_a_long_series_makes_a_short_page(tmp_path):
    x = PLAIN.sample(20, rng=0)
    times = np.linspace(0, 5, 600)
    result = indices.analyze(x, x[:, :1] + x[:, 1:] * times, PLAIN, surrogate="chaos", rng=0)
    path = result.report(tmp_path / "page.html", times=times, title="Ramp")
    assert any("time" in plot for plot in Page(path).plots)
    assert "60 of the 600 outputs" in Page(path).text
    assert path.stat().st_size < 10**6


def model(x):
    return x[:, 0] + 2 * x[:, 1] ** 2


@pytest.mark.parametrize(
    ("method", "finding"),
    [
        (lambda: indices.pick_freeze(model, PLAIN, n=256, second=True, rng=0), "by total: b"),
        (lambda: indices.morris(model, PLAIN, rng=0), "by mu star: b"),
        (lambda: indices.certified_sobol(lambda x: (model(x), 0.01), PLAIN, n=256, rng=0), "by total: b"),
        (lambda: screening.uncertainty(np.arange(101.0)), "Mean 50.000"),
        (lambda: indices.failure_indices_from_runs(X, X @ np.arange(1, 15).reshape(2, 7), above=6), "by first: x2"),
    ],
)
def test_other_results_have_a_page(method, finding, tmp_path):
    page = Page(method().report(tmp_path / "page.html"))
    assert finding in page.text
    assert page.plots


def test_a_certified_page_counts_modes_and_claims_no_runs_of_the_simulator(tmp_path):
    example = thermal_block(4)
    reduced = ReducedBasis(example.problem, example.inputs, size=2).fit()
    text = Page(indices.certified_sobol(reduced, n=256, rng=0).report(tmp_path / "page.html")).text
    assert "from 1,536 evaluations of the surrogate." in text
    assert re.search(r"modes\s*2", text)


@pytest.mark.slow
@pytest.mark.parametrize(("dimension", "place"), [("point", "(8, 0)"), ("cell", "(7.5, 0)")])
def test_the_page_says_where_on_the_mesh_its_output_lies(dimension, place, tmp_path):
    points = np.column_stack([np.arange(9.0), np.zeros(9)])
    mesh = Mesh(points, (("line", np.column_stack([np.arange(8), np.arange(1, 9)])),))
    size = 9 if dimension == "point" else 8
    field = Field(np.outer(model(X[:16]), np.arange(1, size + 1)), Domain("T", {dimension: size}, mesh=mesh))
    result = indices.analyze(X[:16], field, PLAIN, surrogate="chaos", rng=0)
    assert f"It lies at {place}." in Page(result.report(tmp_path / "page.html")).text


def test_a_report_neither_reads_nor_changes_the_users_style(tmp_path):
    result = indices.linear_shapley([1, 2], np.eye(2))
    figures = plt.get_fignums()
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black"}):
        styled = Page(result.report(tmp_path / "dark.html"))
        assert matplotlib.rcParams["axes.facecolor"] == "black"
    assert styled.addresses == Page(result.report(tmp_path / "plain.html")).addresses
    assert plt.get_fignums() == figures


def test_a_mistake_overwrites_nothing(analysis, tmp_path):
    for name, options, message in [("runs.csv", {}, r"end in \.html"), ("old.html", {"times": [1]}, "several outputs")]:
        (tmp_path / name).write_text("precious")
        with pytest.raises(ValueError, match=message):
            analysis.report(tmp_path / name, **options)
        assert (tmp_path / name).read_text() == "precious"
    with pytest.raises(ValueError, match="folder that exists"):
        analysis.report(tmp_path / "nowhere" / "page.html")


def test_the_command_writes_itself_on_the_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    x = PLAIN.sample(40, rng=0)
    PLAIN.frame(x).assign(y=model(x)).to_csv("my runs.csv", index=False)
    monkeypatch.setattr(sys, "argv", ["sobolith", "measure", "regression", "my runs.csv", "--report", "page.html"])
    with pytest.raises(SystemExit, match="0"):
        main()
    assert "sobolith measure regression 'my runs.csv' --report page.html" in Page(tmp_path / "page.html").text


@pytest.mark.slow
def test_a_browser_shows_every_plot_without_sideways_scrolling(path, browser):
    for width in (360, 1200):
        browser.open(path, width=width)
        assert browser.value("document.documentElement.scrollWidth") == width
        assert browser.value("document.title") == f"What drives {OUTPUT}"
        images = browser.value("[...document.images].map(image => [image.naturalWidth, image.width])")
        assert len(images) == len(Page(path).plots)
        assert all(natural > 0 and shown >= 300 for natural, shown in images)


def test_no_main_effects_for_the_members_of_a_group(tmp_path):
    x = np.column_stack([X[:30], 1 - X[:30, 0]])
    result = indices.analyze(x, x @ [1, 2, 3], groups={"shares": ["x1", "x3"]}, surrogate="chaos", rng=0)
    assert result.shapley is None and "crosses its range" not in Page(result.report(tmp_path / "page.html")).text
    assert "independent" in indices.plots.main_effects(result).get_title()
    plt.close("all")
