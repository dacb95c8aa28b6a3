"""Failure markers, outliers, and the true values that look like them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sobolith as sb
from surrogates.runs.isolation import _chance, isolated_values
from surrogates.runs.preparation import check_runs, prepare

BOX = dict.fromkeys("abc", "uniform(0, 1)")
X = np.random.default_rng(0).random((60, 3))
A, B, C = X.T
Y = 1 + A + 2 * B
CRASH = C > 0.75
STEPS = np.linspace(0.1, 1, 400)


def check(y, **options):
    return check_runs(X, y, BOX, **options)


def said(runs, code):
    return " ".join(warning for warning in runs.warnings if warning.code == code)


@pytest.mark.parametrize(
    ("marker", "y", "shown"),
    [
        (-9999, Y, "-9999"),
        (-999.25, Y, "-999.25"),
        (9999, Y.round(), "9999"),
        (-9999, 1e5 * Y, "-9999"),
        (-999, 4000 * (Y - 2.5), "-999"),
        (-32768, (1000 * Y).round(), "-32768"),
        (np.float32(-999.9), Y, "-999.9"),
        (np.float32(9.96921e36), Y, "9.96921e+36"),
        (1e20, 1.0 * (A > 0.5), "1e+20"),
        (-np.finfo(float).max, Y, "-1.79769e+308"),
        (123456, Y, "123456"),
        (-1, 1e-5 * Y, "-1"),
    ],
)
def test_markers_are_dropped_and_named(marker, y, shown):
    runs = check(np.where(CRASH, marker, y))
    np.testing.assert_array_equal(runs.kept, ~CRASH)
    assert f" {shown} " in said(runs, "failure-marker")
    assert [w.inputs for w in runs.warnings if w.code == "failure-depends-on-input"] == [("c",)]


@pytest.mark.parametrize("crash", [C > 0.3, np.arange(60) < 2], ids=["most runs", "two runs"])
@pytest.mark.parametrize("marker", [-9999, 1e7])
def test_any_number_of_runs_may_be_marked(crash, marker):
    np.testing.assert_array_equal(check(np.where(crash, marker, Y)).kept, ~crash)


def test_one_marker_hides_neither_another_nor_an_outlier():
    y = Y.copy()
    y[:9] = [1e30, 1e30, 1e8, 1e8, -9999, -9999, 5e4, 5e4, 40]
    runs = check(y)
    assert runs.dropped == 8
    assert "is 40 in row 9" in said(runs, "outlying-output")


@pytest.mark.parametrize(
    "y",
    [
        np.maximum(0, Y - 2.8),
        np.minimum(999, 300 * Y),
        np.maximum(-1, 3 * (A - 0.5)),
        np.where(A > 0.8, 5 + B, 0),
        np.where(A > 0.5, 1e6, 0),
        np.where(A > 0.9, 12, 0) + B,
        np.where(A > 0.5, 100, 0) + B,
        np.sign(A - 0.5) * (B > 0.2),
        (995 + 3 * Y).round(),
        np.exp(12 * A * B),
        10.0 ** (5 * A).round(),
        1e18 * Y,
        1e9 + Y,
        np.tanh(60 * (A - 0.8)) + 1,
        np.tanh(80 * (STEPS - A[:, None] ** 0.2)),
        np.exp(-20 * A[:, None] * STEPS[::25]),
    ],
)
def test_plateaus_jumps_tails_and_fronts_raise_no_alarm(y):
    runs = check(y)
    assert (runs.dropped, runs.warnings) == (0, [])


@pytest.mark.parametrize(("value", "y"), [(-1, 0.5 + 0.4 * B), (-1, 50 * Y), (0, 300 + Y), (3600, 400 * Y)])
def test_a_doubtful_value_is_kept_until_the_option_drops_it(value, y):
    y = np.where(CRASH, value, y)
    runs = check(y)
    assert runs.dropped == 0
    assert f"failed={value} (--failed {value} " in said(runs, "outlying-output")
    for option in (value, [str(value)], "outliers"):
        np.testing.assert_array_equal(check(y, failed=option).kept, ~CRASH)


def test_a_marker_can_be_kept():
    y = np.where(CRASH, -9999, Y)
    assert check(y, failed="none").dropped == 0
    assert check(np.where(A > 0.9, 7, y), failed=["none", 7]).dropped == np.count_nonzero(A > 0.9)


def test_the_printed_value_drops_that_run_alone():
    y = 1e6 + Y
    y[7] += 123.456789
    value = said(check(y), "outlying-output").split("failed=")[1].split()[0]
    assert np.flatnonzero(~check(y, failed=value).kept).tolist() == [7]


def test_a_wrong_option_is_reported():
    assert "No output equals -5" in said(check(Y, failed=-5), "marker-not-found")
    with pytest.raises(ValueError, match="'outliers' or 'none', not 'crash'"):
        check(Y, failed="crash")


def test_a_middling_outlier_does_not_mask_gross_ones():
    y = 4.4 + 0.2 * A
    y[:3] = [2.24, 3.95, 2.24]
    assert "2.24" in said(check(y), "outlying-output")


def test_one_of_several_outputs():
    y = np.column_stack([1e8 * Y, np.where(CRASH, -9999, Y), Y])
    y[np.argmin(C), 2] = 500
    runs = check(y)
    np.testing.assert_array_equal(runs.kept, ~CRASH)
    assert [w.outputs for w in runs.warnings if w.code == "outlying-output"] == [("y3",)]


def test_a_field_with_land_a_cut_series_and_a_spike():
    y = np.outer(Y, STEPS)
    y[:, :5] = -9999
    y[:, 5] = 0
    y[3, 300:] = -9999
    y[8, 123] = 77
    runs = prepare(X, y, BOX)
    assert np.flatnonzero(~runs.kept).tolist() == [3]
    assert "y124 is 77 in row 9" in said(runs, "outlying-output")
    notes = {note.code: len(note.outputs) for note in runs.notes}
    assert (notes["masked-outputs"], notes["constant-output"]) == (5, 1)


def test_the_chance_of_a_gap_is_that_of_an_exponential_tail():
    top = -np.sort(-np.random.default_rng(0).exponential(size=(40_000, 30)), axis=1)
    ratio = (top[:, 0] - top[:, 1]) / (top[:, 1] - top[:, 24])
    assert np.mean(ratio > 1) == pytest.approx(_chance(np.ones(1), np.ones(1), 0, np.array([23]))[0], rel=0.05)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(-80, 80), st.integers(0, 10**6))
def test_units_and_order_do_not_change_what_is_isolated(power, seed):
    rng = np.random.default_rng(seed)
    values = rng.standard_cauchy(40)
    unit = -(2.0**power)
    np.testing.assert_array_equal(isolated_values(unit * rng.permutation(values)), unit * isolated_values(values)[::-1])


def test_a_far_input_inside_its_declared_distribution_is_no_outlier():
    x = np.vstack([0.001 * X, [1, 1, 1]])
    assert check_runs(x, x.sum(axis=1), BOX, failed="none").dropped == 0
    assert check_runs(x, x.sum(axis=1), failed="none").dropped == 1


@pytest.mark.parametrize(
    "method",
    [
        lambda x, y, **options: sb.analyze(x, y, BOX, surrogate="chaos", rng=0, **options).total,
        lambda x, y, **options: sb.screening.regression(x, y, **options).src,
        lambda x, y, **options: sb.screening.uncertainty(y, **options).mean,
        lambda x, y, **options: sb.screening.dgsm_from_gradients(x, y, np.outer(y, [1, 2, 0]), BOX, **options).nu,
        lambda x, y, **options: sb.compare(x, y, BOX, methods="chaos", budgets=len(x), **options)["chaos"].total,
    ],
)
def test_every_method_gives_the_answer_of_the_good_runs(method):
    y = np.where(CRASH, -9999, np.where(C < 0.1, -1, Y))
    expected = method(X[y > 0], y[y > 0]).value
    np.testing.assert_allclose(method(X, y, failed=-1).value, expected, atol=1e-6)
