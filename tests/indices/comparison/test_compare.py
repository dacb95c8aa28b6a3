from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

from indices import Estimate, PickFreezeDesign, analyze, compare, morris, pick_freeze, plots
from indices.comparison.agreement import disagree
from indices.comparison.direct_cost import runs_for
from indices.screening import rank_index
from surrogates import Inputs, ReducedBasis
from surrogates.models.analytic import ishigami, sobol_g
from surrogates.models.thermal_block import thermal_block

INPUTS = Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 1)"})


def linear(x):
    return x @ [1, 2]


@pytest.fixture(scope="module")
def counted():
    example = sobol_g([0.5, 2, 9])
    calls = []

    def model(x):
        calls.append(len(x))
        return example(x)

    options = {"budgets": [40, 80], "direct_budgets": [500, 2000], "methods": ["chaos", "direct"], "rng": 0}
    return example, compare(model, example.inputs, **options), calls


def test_budgets_share_their_runs_and_hold_the_truth(counted):
    example, comparison, calls = counted
    assert [(entry.method, entry.runs) for entry in comparison.entries] == [
        ("chaos", 40), ("chaos", 80), ("direct", 500), ("direct", 2000),
    ]  # fmt: skip
    assert sum(calls) == 2080 and "2,080 times" in str(comparison)
    for method in comparison.methods:
        np.testing.assert_allclose(comparison[method].total.value, example.total, atol=0.06)
    assert comparison.disagreements == [] and (comparison.summary()["seconds"] > 0).all()
    last = comparison.to_frame().query("runs == 2000")
    np.testing.assert_array_equal(last["first_high"], comparison["direct"].first.high)


def test_the_direct_cost_buys_the_same_precision_on_the_true_model(counted):
    example, comparison, _ = counted
    entry = comparison.final[0]
    widths = [pick_freeze(example, example.inputs, runs=entry.direct_runs, rng=seed).widest for seed in range(12)]
    assert 0.5 < np.median(widths) / entry.width < 2


def test_a_power_law_is_read_back():
    runs = 100.0 * 2 ** np.arange(6)
    assert runs_for(0.01, np.column_stack([runs, 3 * runs**-0.5])) == 90_000
    assert runs_for(0.03, np.column_stack([runs, 30 / runs])) == 1000
    assert runs_for(1e-12, np.column_stack([runs, 30 / runs])) == 30_000


def test_it_plots_and_reports(counted, tmp_path):
    _, comparison, _ = counted
    ax = comparison.plot(ax=Figure().subplots())
    assert ax.lines[1].get_xydata().tolist() == [[entry.runs, entry.width] for entry in comparison.entries[2:]]
    ax = plots.convergence(comparison, input="x1", index="first", ax=Figure().subplots())
    assert ax.lines[0].get_ydata()[-1] == comparison["chaos"].first.value[0]
    page = comparison.report(tmp_path / "page.html").read_text("utf-8")
    assert comparison.verdict[-1] in page and page.count("<img") == 3


def test_a_different_model_is_flagged_where_it_differs(wording):
    def direct(a):
        return pick_freeze(ishigami(a=a), ishigami().inputs, rng=a)

    comparison = compare({"<b>old": direct(7), "new": direct(5)})
    assert {("x2", "first"), ("x2", "total")} <= {(item.input, item.kind) for item in comparison.disagreements}
    assert ("x3", "first") not in {(item.input, item.kind) for item in comparison.disagreements}
    assert "<b>old and new disagree" in wording(comparison.warnings, "methods-disagree") and "] !" in str(comparison)
    assert "<b>" not in comparison._repr_html_()
    assert comparison.plot(ax=Figure().subplots()).get_legend().get_texts()[-1].get_text() == "disagrees"


@pytest.mark.slow
def test_sound_intervals_on_many_inputs_seldom_raise_a_flag():
    example = sobol_g(np.arange(12.0) / 3)
    flags = 0
    for seed in range(40):
        direct = pick_freeze(example, example.inputs, n=512, rng=seed)
        truth = replace(direct, first=Estimate.exact(example.first), total=Estimate.exact(example.total))
        flags += bool(compare(direct, truth).disagreements)
    assert flags <= 5


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(st.floats(0, 1), min_size=6, max_size=6), st.integers(1, 1000))
def test_disagreement_is_mutual_and_needs_disjoint_intervals(numbers, tests):
    (low, value, high) = sorted(numbers[:3])
    (other_low, other_value, other_high) = sorted(numbers[3:])
    one = Estimate(value, low, high)
    other = Estimate(other_value, other_low, other_high)
    assert disagree(one, other, 0.95, tests) == disagree(other, one, 0.95, tests)
    assert not disagree(one, other, 0.95, tests) or high < other_low or other_high < low


def test_results_are_matched_by_name():
    def model(x, outputs):
        return pd.DataFrame({"u": x @ [1, 2], "v": x @ [3, 1]})[outputs]

    swapped = Inputs({"b": "uniform(0, 1)", "a": "uniform(0, 1)"})
    one = pick_freeze(lambda x: model(x, ["u", "v"]), INPUTS, rng=0)
    other = pick_freeze(lambda x: model(x[:, ::-1], ["v", "u"]), swapped, rng=1)
    comparison = compare([one, other])
    assert comparison.methods == ("pick-freeze 1", "pick-freeze 2") and comparison.disagreements == []
    np.testing.assert_allclose(comparison.to_frame()["total"], [0.2, 0.8, 0.9, 0.1] * 2, atol=0.01)


def test_a_small_output_of_a_series_is_checked_too():
    weights = np.ones((2, 10))
    changed = np.column_stack([weights[:, 1:], [1e-3, 0]])
    weights[:, -1] = 1e-3
    one, other = (pick_freeze(lambda x, w=w: x @ w, INPUTS, rng=0) for w in (weights, changed))
    comparison = compare(one, other)
    assert {item.output for item in comparison.disagreements} == {"y10"}
    assert "Total indices of all outputs" in str(comparison)


def test_a_method_without_total_indices():
    x = INPUTS.sample(500, method="random", rng=0)
    comparison = compare(pick_freeze(linear, INPUTS, rng=0), rank_index(INPUTS.frame(x), linear(x), rng=0))
    assert "Total" not in str(comparison) and comparison.disagreements == []


def test_a_table_with_failed_runs_and_a_recognised_design(wording):
    x = PickFreezeDesign(INPUTS, n=128, rng=0).x
    y = linear(x)
    y[7] = np.nan
    comparison = compare(x, y, INPUTS, budgets=[30], methods=["chaos", "direct"], rng=0)
    np.testing.assert_allclose(comparison["chaos"].total.value, [0.2, 0.8], atol=1e-3)
    np.testing.assert_allclose(comparison["direct"].total.value, [0.2, 0.8], atol=0.1)
    assert "direct: 1 of 512 runs failed" in wording(comparison.warnings, "failed-runs")


def test_all_of_a_table_gives_what_analyze_gives():
    x = INPUTS.sample(24, rng=0)
    y = np.abs(x[:, 0] - 0.3) + x[:, 1]
    comparison = compare(x.tolist(), y.tolist(), INPUTS, methods="chaos", rng=3)
    assert [entry.runs for entry in comparison.entries] == [10, 12, 24]
    np.testing.assert_allclose(comparison["chaos"].total.low, analyze(x, y, INPUTS, surrogate="chaos", rng=3).total.low)


@pytest.mark.slow
def test_a_reduced_basis_joins_in():
    example = thermal_block(4)
    reduced = ReducedBasis(example.problem, example.inputs, size=8)
    comparison = compare(reduced, methods="direct", direct_budgets=800, rng=0)
    assert comparison.methods == ("direct", "reduced basis")
    sizes = [entry.result.size for entry in comparison.entries[1:]]
    assert [entry.runs for entry in comparison.entries[1:]] == sizes and len(set(sizes)) == 3
    assert comparison.disagreements == [] and comparison.final[1].direct_runs > 800
    assert not hasattr(reduced, "inputs_")


def test_one_failing_budget_loses_no_other(wording):
    def model(x):
        return linear(x) * (np.nan if len(x) == 10 else 1)

    comparison = compare(model, INPUTS, budgets=[10, 40], methods="chaos", rng=0)
    assert [entry.runs for entry in comparison.entries] == [40]
    assert "chaos failed with 10 runs" in wording(comparison.warnings, "method-failed")


def test_mistakes_are_refused_before_any_run():
    def costly(x):
        pytest.fail("the simulator ran")

    direct = pick_freeze(linear, INPUTS, n=64, rng=0)
    x = INPUTS.sample(20, rng=0)
    for call, message in [
        (lambda: compare(costly, INPUTS, methods=["krigging"]), "Did you mean 'kriging'"),
        (lambda: compare(costly, INPUTS, budgets=[2]), "at least 5"),
        (lambda: compare(costly, INPUTS, direct_budgets=[10]), "at least 32"),
        (lambda: compare(costly, INPUTS, direct_budgets=[1e10]), "too many"),
        (lambda: compare(costly, INPUTS, results={"chaos": direct}), "another name"),
        (lambda: compare(costly, INPUTS, results=[replace(direct, names=("p", "q"))]), "other inputs"),
        (lambda: compare(costly, INPUTS, reduced=direct), "must be a ReducedBasis"),
        (lambda: compare(x, INPUTS), r"compare\(x, y, inputs\)"),
        (lambda: compare(x, linear(x), budgets=[50]), "exceeds the 20"),
        (lambda: compare(x, linear(x), methods="direct"), "no pick-freeze design"),
        (lambda: compare(direct), "two or more"),
        (lambda: compare(direct, morris(linear, INPUTS, rng=0)), "takes Sobol indices"),
        (lambda: compare(direct, replace(direct, confidence=0.9)), "one level"),
        (lambda: compare(replace(direct, outputs=("u",)), replace(direct, outputs=("v",))), "no output in common"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            call()
