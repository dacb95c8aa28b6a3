import math

import numpy as np

import sobolith as sb
from surrogates.adaptive.candidates import new_settings, settings_left
from surrogates.inputs.distributions import finite_distribution

RNG = np.random.default_rng(0)


def test_only_runs_at_the_levels_use_settings_up():
    inputs = sb.Inputs({"a": "discrete(0.1, 0.3)", "b": "boolean", "c": "constant(2)"})
    tried = np.array([[0.1, 0, 2], [0.1, 0, 2], [0.1 + 0.2, 1, 2], [0.2, 1, 2]])
    assert settings_left(inputs, tried) == 2
    assert sorted(new_settings(tried[:1], tried, inputs, 5, RNG).tolist()) == [[0.1, 1, 2], [0.3, 0, 2]]
    assert settings_left(sb.Inputs({"a": "boolean", "b": "uniform(0, 1)"}), tried[:, :2]) == math.inf


def test_rare_settings_are_found_in_a_space_too_large_to_list():
    inputs = sb.Inputs({f"x{j}": finite_distribution([0, 1], [1, 1e-9]) for j in range(80)})
    usual = np.zeros((1, 80))
    new = new_settings(usual, usual, inputs, 6, RNG)
    assert len(np.unique(np.vstack([usual, new]), axis=0)) == 7


def test_continuous_repeats_are_replaced_too():
    inputs = sb.Inputs({"a": "uniform(0, 1)"})
    new = new_settings(np.array([[0.7], [0.5], [0.2], [0.7]]), np.array([[0.5]]), inputs, 4, RNG)
    assert new[:2, 0].tolist() == [0.7, 0.2]
    assert len({0.5, *new[:, 0]}) == 5
