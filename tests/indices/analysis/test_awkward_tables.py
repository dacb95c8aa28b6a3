"""Tables that a surrogate fits exactly, although they cannot show the truth."""

import numpy as np
import pandas as pd
import pytest

from indices import analyze, analyze_until, sobol
from surrogates import Inputs, Kriging, PolynomialChaos


def cube(d, distribution="uniform(0, 1)"):
    return Inputs({f"x{j + 1}": distribution for j in range(d)})


def inputs_by_code(result):
    return {warning.code: warning.inputs for warning in result.warnings}


def holds(estimate, truth):
    return ((estimate.low <= truth) & (truth <= estimate.high)).all()


@pytest.mark.slow
@pytest.mark.parametrize("wiggle", [0, 0.3])
def test_the_variance_in_a_heavy_tail_is_counted(wiggle):
    inputs = Inputs({"a": "lognormal(mu=0, sigma=1.5)", "b": "uniform(0, 30)"})
    x = inputs.sample(60, rng=0)
    b = np.linspace(0, 30, 100_001)
    result = analyze(x, x.sum(axis=1) + wiggle * np.abs(x[:, 1] - 10), inputs, rng=0)
    variance = np.exp(2.25) * np.expm1(2.25)
    truth = variance / (variance + np.var(b + wiggle * np.abs(b - 10)))
    assert result.first.low[0] - 1e-4 < truth < result.first.high[0] + 1e-4
    assert ("unreached-tail" in inputs_by_code(result)) == bool(wiggle)


def test_rounded_copies_of_noise_do_not_pass_for_signal():
    x = cube(4).sample(25, rng=0)
    y = np.random.default_rng(0).normal(size=25)
    assert analyze(np.r_[x, x.round(3)], np.r_[y, y], cube(4), rng=0).q2 < 0.3


def test_uneven_counts_taken_as_equal_weights_widen_the_interval():
    x = Inputs({"a": "discrete(0, 1, 2, weights=[1, 2, 1])", "b": "uniform(0, 2)"}).sample(50, rng=0)
    assert holds(analyze(x, x.sum(axis=1), rng=0).first, [0.6, 0.4])


def test_an_output_in_small_units_keeps_its_input():
    x = cube(2).sample(20, rng=0)
    for copies in (1, 4):
        y = pd.DataFrame(np.tile(x * [1e6, 1], copies))
        lines = analyze(x, y, cube(2), rng=0).verdict
        assert not [line for line in lines if line.startswith("Can be fixed")]


def test_sobol_refuses_round_off_and_names_correlated_columns():
    x = cube(2).sample(30, rng=0)
    noise = (1000 * x[:, 0] + 0.1) - 1000 * x[:, 0]
    for fitted in (
        PolynomialChaos(cube(2), degree=3).project(lambda x: 192.53 + 0 * x[:, 0]),
        PolynomialChaos(cube(2), degree=2, sparse=False).fit(x, noise),
        PolynomialChaos(cube(2)).fit(x, noise),
        Kriging(cube(2)).fit(x, noise),
    ):
        with pytest.raises(ValueError, match="does not vary"):
            sobol(fitted)
    x[:, 1] = x[:, 0] + 0.05 * x[:, 1]
    assert inputs_by_code(sobol(PolynomialChaos().fit(x, x.sum(axis=1))))["correlation-left-out"] == ("x1", "x2")


def test_the_loop_keeps_its_runs_when_there_is_nothing_to_analyse_yet():
    with pytest.raises(ValueError, match="budget is spent") as caught:
        analyze_until(lambda x: np.zeros(len(x)), cube(2), width=0.1, budget=30, rng=0)
    assert len(caught.value.x) == len(caught.value.y) == 30
    x = cube(2).sample(3, rng=0)
    result = analyze_until(lambda x: x @ [1, 2], cube(2), width=0.1, budget=30, x=x, y=x @ [1, 2], rng=0)
    np.testing.assert_array_equal(result.x[:3], x)


def test_the_runs_of_a_result_can_be_given_back():
    inputs = Inputs({"a": "uniform(0, 1)", "c": "categorical(oak, steel)"})
    x = inputs.sample(20, rng=0)
    result = analyze(x, x["a"] + (x["c"] == "oak"), inputs, rng=0)
    np.testing.assert_allclose(result.surrogate.predict(result.x), result.y, atol=1e-9)
