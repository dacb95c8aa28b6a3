"""Each term of an index's interval has a case that is covered with it, and missed without it."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.base import BaseEstimator

import sobolith as sb
from indices.analysis import surrogate_indices
from indices.analysis.intervals import index_intervals

CUBE = sb.Inputs(dict.fromkeys("abc", "uniform(0, 1)"))
LINEAR = np.array([0.2, 0.8, 0])


@pytest.fixture
def without(monkeypatch):
    """Run analyses, and give the share of total indices that they cover as they are and without one term."""
    calls = []

    def recorded(*arguments):
        calls.append(arguments)
        return index_intervals(*arguments)

    def coverage(truth, keep_others=True, **changes):
        found = [
            index_intervals(value, replace(error, **changes), keep_others * others, confidence)[1, :, 0]
            for value, error, others, confidence in calls
        ]
        return np.mean([(each.low <= truth) & (truth <= each.high) for each in found])

    monkeypatch.setattr(surrogate_indices, "index_intervals", recorded)
    return coverage


@pytest.mark.slow
def test_the_error_that_happens_to_line_up_with_an_effect(without):
    rng = np.random.default_rng(0)
    for seed in range(12):
        x = CUBE.sample(40, method="random", rng=seed)
        sb.analyze(x, x @ [1, 2, 0] + 0.01 * rng.normal(size=40), CUBE, surrogate="chaos", rng=0)
    assert without(LINEAR, runs=1e12) < 0.6 < 0.9 < without(LINEAR)


def test_the_error_that_is_an_effect_of_its_own(without):
    x = CUBE.sample(300, rng=0)
    sb.analyze(x, x @ [1, 2, 0] + 0.3 * np.sin(400 * x[:, 2]), CUBE, surrogate="chaos", rng=0)
    truth = np.array([1 / 12, 1 / 3, 0.045]) / (5 / 12 + 0.045)
    assert without(truth, tested=0) < without(truth) == 1


def test_the_modes_that_were_left_out(without):
    x = CUBE.sample(200, rng=0)
    rng = np.random.default_rng(0)
    common = x @ [1, 2, 0]
    y = np.column_stack([common + 0.4 * x[:, 0], *(common + 2 * rng.normal(size=(5, 200))), *[common] * 30])
    sb.analyze(x, y, CUBE, series=True, surrogate="chaos", rng=0)
    truth = np.array([1.96, 4, 0]) / 5.96
    assert without(truth, systematic=0) < without(truth) == 1


def test_the_error_of_guessed_distributions(without):
    for seed in range(6):
        x = CUBE.sample(40, method="random", rng=seed)
        sb.analyze(x, x @ [1, 2, 0], surrogate="chaos", rng=0)
    assert without(LINEAR, keep_others=False) < 0.5 < 0.9 < without(LINEAR)


class Steps(BaseEstimator):
    """The model itself, so that only the integration errs."""

    def fit(self, x, y):
        return self

    def predict(self, x):
        return (x[:, 0] > 0.3) + 2.0 * (x[:, 1] > 0.3)


def test_the_error_of_the_integration(without):
    x = CUBE.sample(30, rng=0)
    for seed in range(4):
        sb.analyze(x, Steps().predict(x), CUBE, surrogate=Steps(), rng=seed)
    assert without(LINEAR, keep_others=False) < 0.5 < 0.9 < without(LINEAR)
