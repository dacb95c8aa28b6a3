"""An analysis and its predictions are used like any other result, and like any other surrogate."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import sobolith as sb

INPUTS = sb.Inputs({"span": "uniform(0, 1)", "chord": "uniform(0, 1)"})
X = INPUTS.sample(20, rng=0)
TIMES = np.linspace(0, 1, 12)
POINTS = pd.DataFrame({"span": [0.5, 9.0, 0.25], "chord": [0.25, 0.5, 0.5]}, index=[7, 3, 5])


def analysis_of(y):
    return sb.analyze(X, y, INPUTS, surrogate="chaos", rng=0)


@pytest.fixture(scope="module")
def scalar():
    return analysis_of(X @ [1, 2])


@pytest.fixture(scope="module")
def several():
    return analysis_of(pd.DataFrame({"<drag>": X @ [1, 2], "lift": X[:, 0] * X[:, 1]}))


def predicted(result):
    with pytest.warns(UserWarning, match="outside the reach"):
        return result.predict(POINTS)


def test_a_saved_analysis_is_whole_and_keeps_its_names(several, tmp_path):
    sb.save(several, tmp_path / "analysis.zip")
    loaded = sb.load(tmp_path / "analysis.zip")
    assert type(loaded) is sb.Analysis
    assert loaded.total["chord", "<drag>"].value == several.total.value[1, 0]
    assert loaded.second["span", "chord", "lift"].value == pytest.approx(1 / 7, abs=0.01)
    assert loaded.aggregate.first["chord"].value == several.aggregate.first.value[1]
    assert loaded.if_known().overall["chord"].value == several.if_known().overall.value[1]
    with pytest.raises(TypeError, match="an analysis or a fitted surrogate"):
        sb.save(tmp_path / "analysis.zip", several)


def test_sobol_reads_an_analysis_under_its_own_distributions(scalar):
    np.testing.assert_array_equal(sb.sobol(scalar).total.value, sb.sobol(scalar.surrogate).total.value)
    narrowed = scalar.under({"chord": "uniform(0.25, 0.75)"})
    np.testing.assert_allclose(sb.sobol(narrowed).first.value, [0.5, 0.5], atol=1e-3)
    with pytest.raises(TypeError, match="use pick_freeze"):
        sb.sobol(np.sum)


@pytest.mark.parametrize(
    "call",
    [
        lambda model: sb.analyze(X, X @ [2, 1], INPUTS, surrogate=model, rng=0),
        lambda model: sb.pick_freeze(model, n=64, rng=0),
        lambda model: sb.shapley(model, rng=0),
        lambda model: sb.ancova(model, n=1024, rng=0),
        lambda model: sb.delta(model, n=1024, rng=0),
        lambda model: sb.failure_indices(model, above=2, n=1024, rng=0),
        lambda model: sb.perturbed_law(model, above=2, n=1024, rng=0),
        lambda model: sb.quantile_contrast(model, level=0.7, n=1024, rng=0),
        lambda model: sb.multifidelity_sobol(lambda x: x @ [1, 2.1], model, INPUTS, cost_ratio=0.1, budget=2000, rng=0),
        lambda model: sb.compare(model, budgets=[200], methods=["direct"], rng=0),
        lambda model: sb.uncertainty(model, n=256, rng=0),
        lambda model: sb.morris(model, rng=0),
        lambda model: sb.screening.one_at_a_time(model),
        lambda model: sb.screening.taylor(model),
        lambda model: sb.screening.factorial(model),
        lambda model: sb.screening.plackett_burman(model),
        lambda model: sb.screening.sequential_bifurcation(model, threshold=0.1),
        lambda model: sb.screening.group_screening(model, threshold=0.1),
        lambda model: sb.screening.fast(model, rng=0),
        lambda model: sb.screening.efast(model, rng=0),
        lambda model: sb.screening.dgsm(model, n=32, rng=0),
        lambda model: sb.screening.plan("morris", INPUTS, rng=0).run(model),
    ],
)
def test_an_analysis_stands_for_its_surrogate(scalar, call):
    pd.testing.assert_frame_equal(call(scalar).to_frame(), call(scalar.surrogate).to_frame())


def test_completion_lists_what_a_user_needs_and_the_rest_still_works(scalar):
    names = {name for name in dir(scalar) if name[0] != "_"}
    assert {"total", "second", "verdict", "predict", "under", "report", "save", "surrogate"} <= names
    assert len(names) <= 30 and "joint_inputs" not in names
    assert scalar.joint_inputs == INPUTS


def test_a_prediction_is_a_frame_that_lines_up_with_its_points(several):
    found = predicted(several)
    frame = POINTS.join(found.to_frame())
    assert list(frame)[2:] == ["<drag>", "<drag>_low", "<drag>_high", "lift", "lift_low", "lift_high", "beyond_reach"]
    assert frame.loc[5, "lift"] == found[2, "lift"].value == pytest.approx(0.125)
    assert frame["beyond_reach"].tolist() == [False, True, False]
    pd.testing.assert_frame_equal(found[1:]["lift"].to_frame(), frame.iloc[1:, -4:])
    pd.testing.assert_frame_equal(found[1].to_frame(), frame.iloc[[1], 2:])
    assert len(found[found.value > 0.2].to_frame()) == np.count_nonzero(found.value > 0.2)


def test_a_prediction_prints_its_outputs_and_marks_extrapolation(scalar, several):
    found = predicted(several)
    lines = str(found).splitlines()
    assert lines[1].split() == ["row", "<drag>", "lift"]
    assert [line.startswith("2 !") for line in lines[3:6]] == [False, True, False]
    assert "&lt;drag&gt;" in found._repr_html_() and "<drag>" not in found._repr_html_()
    assert str(scalar.predict([[0.5, 0.25]])[0]).startswith("1.000")
    assert "Of 60 × 1 values, this shows 20 × 1" in str(scalar.predict(np.tile(X, (3, 1))))


def test_a_prediction_draws_its_points_or_its_curves(several):
    found = predicted(several)
    ax = found.plot(output="lift", ax=Figure().subplots())
    assert ax.get_ylabel() == "lift"
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), found.value[[0, 2], 1])
    np.testing.assert_array_equal(ax.lines[1].get_xydata(), [[2, found.value[1, 1]]])
    series = predicted(analysis_of(pd.DataFrame(X[:, :1] + X[:, 1:] * TIMES, columns=[f"T({t:.4f})" for t in TIMES])))
    for part, count in ((series, 3), (series[0], 1)):
        lines = part.plot(ax=Figure().subplots()).lines
        assert len(lines) == count
        np.testing.assert_allclose(lines[0].get_xydata().T, [TIMES, 0.5 + 0.25 * TIMES], atol=1e-3)
    assert "T(1.0000)" in repr(series)


def test_any_part_of_a_prediction_keeps_its_flags_and_prints_its_labels(several):
    found = predicted(several)
    assert found[np.isfinite(found.value)].to_frame()["beyond_reach"].tolist() == [False] * 2 + [True] * 2 + [False] * 2
    assert found["lift"][:, None].beyond_reach.tolist() == [False, True, False]
    assert "hot" in str(several.predict(POINTS.iloc[[0, 2]].set_axis(["cold", "hot"]))[1:])
