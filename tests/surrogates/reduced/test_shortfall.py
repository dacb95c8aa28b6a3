"""A missed tolerance names its cause, and the remedy that it gives works."""

import re

import numpy as np
import pytest

import sobolith as sb
from surrogates.models.example import linear_elements

BLOCK = sb.models.thermal_block(8)
STIFFNESS, MASS, NODES = linear_elements(30)
MEAN = MASS @ np.ones(29)
TWO = {"a": "uniform(1, 2)", "b": "uniform(1, 9)"}


def fit(problem=BLOCK.problem, inputs=BLOCK.inputs, **options):
    return sb.ReducedBasis(problem, inputs, **{"training": 128} | options).fit()


def cause(reduced):
    (warning,) = reduced.warnings_
    assert ("round-off" in warning) == (warning.code == "round-off-floor")
    return warning.code


def warning_of(reduced, code):
    assert cause(reduced) == code
    return next(warning for warning in reduced.warnings_ if warning.code == code)


def advised_tolerance(warning):
    return float(re.search(r"Raise tolerance to ([\d.e+-]*\d)", warning)[1])


def bar(**options):
    return sb.AffineProblem([STIFFNESS, MASS], lambda x: x, [MEAN], MASS @ NODES, **options)


def test_the_size():
    reduced = fit(size=8, tolerance=1e-5)
    advised = int(re.search(r"to about (\d+)", warning_of(reduced, "basis-size-limit"))[1])
    assert advised == pytest.approx(fit(tolerance=1e-5).size_, rel=0.5)


def test_the_snapshots():
    assert cause(fit(method="pod", snapshots=5, tolerance=1e-4)) == "too-few-snapshots"
    assert fit(method="pod", snapshots=40, tolerance=1e-4).warnings_ == []


@pytest.mark.parametrize("options", [{}, {"size": 29}, {"method": "pod"}])
def test_round_off(options):
    warning = warning_of(fit(bar(), TWO, tolerance=1e-30, **options), "round-off-floor")
    assert fit(bar(), TWO, tolerance=advised_tolerance(warning), **options).warnings_ == []


def test_a_range_that_reaches_a_singular_problem():
    def inputs(least):
        return dict.fromkeys(BLOCK.inputs.names, f"uniform({least}, 1)")

    reduced = fit(inputs=inputs(1e-9))
    assert "1e-09" in warning_of(reduced, "nearly-singular")
    assert fit(inputs=inputs(0.01)).warnings_ == []
    assert fit(inputs=inputs(1e-9), training=sb.Inputs(inputs(1e-9)).sample(128, method="sobol", rng=0)).warnings_ == []


def test_an_output_that_barely_varies():
    inputs = {"a": "uniform(1, 1.000000001)", "b": "uniform(1, 1.000000001)"}
    warning = warning_of(fit(bar(), inputs), "output-barely-varies")
    assert warning.outputs == ("y",)
    assert fit(bar(), inputs, tolerance=advised_tolerance(warning)).warnings_ == []


def test_a_timid_coercivity_bound():
    assert cause(fit(bar(), TWO, coercivity=1e-22)) == "loose-bound"
    assert fit(bar(), TWO).warnings_ == []


def test_an_output_that_cancels():
    odd = MASS @ (NODES - 0.5)
    reduced = fit(sb.AffineProblem([STIFFNESS, MASS], lambda x: x, [MEAN], odd + 1e-10 * MEAN), TWO)
    assert cause(reduced) == "ill-conditioned-output"


def test_a_field_whose_contrast_is_extreme_at_a_corner():
    gradient = np.diff(np.eye(8), axis=0)[:, 1:-1]

    def problem(decades):
        return sb.FieldProblem(
            gradient, lambda x: 10 ** (decades * x**9 * (np.arange(7) == 3)), [np.ones(6)], np.eye(6)[1]
        )

    assert cause(fit(problem(11), {"a": "uniform(0, 1)"})) == "ill-conditioned-point"
    assert fit(problem(11), {"a": "uniform(0, 0.9)"}).warnings_ == []


def test_a_tolerance_met_only_where_it_was_solved():
    x = BLOCK.inputs.sample(200, method="random", rng=0)
    few = fit(training=x[:4])
    value, bound = few.predict(x, return_bound=True)
    assert cause(few) == "few-training-points" and bound.max() > 1e-2 * value.std()
