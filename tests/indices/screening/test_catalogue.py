"""What must hold for every method."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from indices import screening
from indices.screening import plan
from indices.screening.catalogue import METHODS
from sobolith import Diagnostic, analyze
from surrogates import Inputs

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
INPUTS = Inputs({"a": "uniform(0, 1)", "b": "normal(0, 0.3)", "c": "uniform(0, 1)"})
SMALL = {"pick_freeze": {"n": 128}, "efast": {"n": 129}, "rbd_fast": {"runs": 200}, "rank_index": {"runs": 200}}
WITHOUT_GROUPS = {"fast", "efast", "rbd_fast", "rank_index", "uncertainty"}
every_method = pytest.mark.parametrize("method", METHODS)


def model(x):
    return x[:, 0] + 2 * x[:, 1]


@cache
def doubtful_analysis():
    x = INPUTS.sample(20, rng=0)
    analysis = analyze(x, model(x), INPUTS, surrogate="chaos", rng=0)
    analysis.run_warnings.append(Diagnostic("The mesh was too coarse.", "coarse-mesh"))
    return analysis


def small(method, inputs=INPUTS):
    return plan(method, inputs, rng=0, **SMALL.get(method, {}))


def leading(result):
    return next(iter(result.estimates().values())).value


@every_method
def test_outputs_in_any_order_are_matched_by_id_or_by_x(method):
    design = small(method)
    assert np.isfinite(design.x).all() and (small(method).x == design.x).all()
    table = design.to_frame().assign(y=model(design.x)).sample(frac=1, random_state=0)
    expected = design.run(model).to_frame()
    for given_too in ({"ids": table["id"]}, {"x": table}):
        np.testing.assert_allclose(design.analyze(table["y"], **given_too).to_frame(), expected, atol=1e-9)
    if len(design) >= 150:
        np.testing.assert_allclose(design.analyze(model(design.x)).to_frame(), expected)
    with pytest.raises(ValueError, match="not runs of this design"):
        design.analyze(table["y"], x=INPUTS.sample(len(design), method="random", rng=5))


@pytest.mark.parametrize("method", [name for name in METHODS if name != "uncertainty"])
@pytest.mark.parametrize("runs", [None, 1000])
def test_shuffled_outputs_are_refused(method, runs):
    design = plan(method, INPUTS, runs=runs, rng=0) if runs else small(method)
    with pytest.raises(ValueError, match="Pass ids= or x="):
        design.analyze(np.random.default_rng(0).permutation(model(design.x)))


@every_method
def test_groups_are_taken_or_refused_with_a_reason(method):
    inputs = dict.fromkeys("abc", "uniform(0, 1)")
    groups = {"ab": ["a", "b"]}
    if method in WITHOUT_GROUPS:
        with pytest.raises(ValueError, match="takes no groups: it"):
            plan(method, inputs, groups=groups)
        return
    sizes = {"morris": {"trajectories": 2000}, "regression": {"runs": 3000, "resamples": 20}}
    result = plan(method, inputs, groups=groups, rng=0, **sizes.get(method, {})).run(lambda x: x.sum(axis=1))
    squares = {"morris": lambda: (result.effects**2).mean(axis=0), "regression": lambda: leading(result) ** 2}
    values = squares.get(method, lambda: leading(result))()
    assert result.names == ("ab", "c")
    np.testing.assert_allclose(values / values.sum(), [2 / 3, 1 / 3], atol=0.02)


@every_method
@settings(derandomize=True, deadline=None, max_examples=4)
@given(st.integers(-18, 18), st.integers(-30, 30))
def test_units_never_matter(method, x_power, y_power):
    inputs = {"a": f"uniform(0, 1e{x_power})", "b": INPUTS["b"], "c": INPUTS["c"]}
    plain = small(method).run(model)
    scaled = small(method, inputs).run(lambda x: 10.0**y_power * model(x / [10.0**x_power, 1, 1]))
    ours, expected = (leading(result)[:2] for result in (scaled, plain))
    np.testing.assert_allclose(ours / ours[1], expected / expected[1], atol=1e-5)
    assert scaled.warnings == plain.warnings
    if hasattr(plain, "idle"):
        assert scaled.idle() == plain.idle()
        answer, table = str(scaled).split("\n\n")[:2]
        assert ": b (" in answer
        assert table.splitlines()[3].startswith("b")


@every_method
def test_vector_outputs_and_a_constant_input(method):
    design = small(method, INPUTS.fix(["c"]))
    result = design.run(lambda x: np.column_stack([x[:, 0] * 0, model(x), x[:, 0]]))
    np.testing.assert_allclose(leading(result)[:, 1], leading(design.run(model)), atol=1e-9)
    assert method == "uncertainty" or leading(result)[2, 1] == 0
    assert "does not vary in y1" in str(result) and len(result.to_frame()) == 3 * len(result.names)
    with pytest.raises(ValueError, match="does not vary"):
        design.run(lambda x: 0 * x[:, 0] + 192.53)


@every_method
def test_a_failed_run_is_counted_or_refused(method, wording):
    design = small(method)
    y = model(design.x)
    y[1] = np.nan
    if method in ("taylor", "plackett_burman"):
        with pytest.raises(ValueError, match=r"(?i)correct"):
            design.analyze(y, ids=design.ids)
    else:
        result = design.analyze(y, ids=design.ids)
        assert f"1 of {len(y):,} runs failed" in wording(result.warnings, "failed-runs")
        np.testing.assert_allclose(leading(result)[1], leading(design.run(model))[1], rtol=0.05)


@pytest.mark.slow
@every_method
def test_a_huge_design_is_refused_with_its_size(method):
    inputs = Inputs({f"x{i}": "uniform(0, 1)" for i in range(100)})
    sizes = {"factorial": {}, "anova": {}, "plackett_burman": {"replicates": 10**9}}
    if method in ("one_at_a_time", "taylor"):
        inputs = Inputs(dict.fromkeys(map(str, range(7100)), inputs["x0"]))
    with pytest.raises(ValueError, match=r"(\d|10\^\d+) runs.*too many"):
        plan(method, inputs, **sizes.get(method, {"runs": 10**12}))


@every_method
def test_plots(method):
    from matplotlib.figure import Figure

    assert small(method).run(model).plot(ax=Figure().subplots()).patches


@pytest.mark.parametrize(
    "name",
    ["one_at_a_time", "taylor", "factorial", "plackett_burman", "fast", "efast", "dgsm", "uncertainty",
     "sequential_bifurcation", "group_screening"],
)  # fmt: skip
def test_an_analysis_is_a_model_and_passes_on_its_warnings(name, wording):
    analysis = doubtful_analysis()
    warnings = getattr(screening, name)(analysis).warnings
    assert analysis.run_warnings and all(text in wording(warnings, text.code) for text in analysis.run_warnings)


def test_wrong_names_and_budgets():
    with pytest.raises(ValueError, match="Did you mean 'morris'"):
        plan("moris", INPUTS)
    with pytest.raises(ValueError, match="Did you mean 'levels'"):
        plan("morris", INPUTS, level=4)
    with pytest.raises(ValueError, match="8 runs, over the 7"):
        plan("factorial", INPUTS, runs=7)


def test_no_export_is_shadowed_by_a_module():
    assert all(callable(getattr(screening, name)) for name in screening.__all__)
