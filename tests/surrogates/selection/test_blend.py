from dataclasses import replace

import numpy as np
import pytest

from surrogates import AutoSurrogate, Inputs, Kriging
from surrogates.fitted.coordinates import coordinates
from surrogates.kriging.hyperparameters import Structure
from surrogates.selection import effort
from surrogates.selection.candidates import PLAIN_KRIGING, Fits
from surrogates.selection.effort import Effort
from surrogates.selection.portfolio import FAMILIES, fit_kriging, portfolio
from surrogates.selection.stacking import fit_blend

INPUTS = Inputs(dict.fromkeys("abc", "uniform(0, 1)"))


def smooth(x):
    return np.sin(4 * x[:, 0]) * x[:, 1] + x[:, 2]


def blend_with(candidate, x):
    def plain(fits):
        return fit_kriging(PLAIN_KRIGING, Effort.for_size(*x.shape), coordinates(INPUTS), Structure(), fits)

    return fit_blend(
        {PLAIN_KRIGING: plain, "other": lambda fits: candidate}, x, smooth(x), np.arange(len(x)) % 5, len(x)
    ).blend


def test_a_member_that_explodes_where_no_run_fell_stays_near_plain_kriging():
    def explosive(x):
        return smooth(x) + 0.02 * np.sin(99 * x[:, 0]) + 1e6 * (x[:, 1] > 1)

    blend = blend_with(explosive, INPUTS.sample(20, rng=0))
    beyond = np.array([[0.5, 1.01, 0.5]])
    assert blend.weights[1] > 0.5
    assert blend(beyond) == pytest.approx(smooth(beyond), abs=10)


def test_an_exact_member_may_go_anywhere():
    far = np.array([[5.0, 40.0, -30.0]])
    assert blend_with(smooth, INPUTS.sample(20, rng=0))(far) == pytest.approx(smooth(far), rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [lambda x: np.maximum(x @ [1, 0.8, 0.3] - 1.35, 0), lambda x: (x[:, 0] > 0.7) * np.exp(5 * x[:, 1] * x[:, 2])],
    ids=["clipped", "zero-inflated"],
)
def test_the_choice_is_never_far_worse_than_plain_kriging(model):
    x = INPUTS.sample(45, method="random", rng=1)
    inside = INPUTS.sample(8000, method="random", rng=2)
    auto = AutoSurrogate(INPUTS).fit(x, model(x))
    plain = Kriging(INPUTS).fit(x, model(x))
    for points in (inside, 1.4 * inside - 0.2):
        assert 1 - auto.score(points, model(points)) < 3 * (1 - plain.score(points, model(points)))


def test_no_fold_learns_from_the_runs_that_it_holds_out():
    x = INPUTS.sample(24, rng=0)
    folds = np.arange(24) % 3
    candidates = portfolio(INPUTS, FAMILIES, Effort.for_size(*x.shape).lighter())
    first, second = (fit_blend(candidates, x, smooth(x) + shift * (folds == 0), folds, len(x)) for shift in (0, 0.01))
    np.testing.assert_array_equal(first.replicas[0].baseline(x), second.replicas[0].baseline(x))
    assert not np.array_equal(first.replicas[1].baseline(x), second.replicas[1].baseline(x))


def test_several_outputs_fit_alike_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr(effort, "_SMALL", 0)  # five folds and one start
    x = INPUTS.sample(15, rng=0)
    y = np.column_stack([smooth(x), np.abs(x[:, 0] - x[:, 1]), np.exp(x.sum(axis=1))])
    predictions = []
    for threads in "12":
        monkeypatch.setenv("SOBOLITH_THREADS", threads)
        predictions.append(AutoSurrogate(INPUTS).fit(x, y).predict(x / 2))
    np.testing.assert_array_equal(*predictions)


def test_a_table_too_long_for_one_matrix_gains_from_all_its_runs(monkeypatch):
    for module in ("effort", "portfolio"):
        monkeypatch.setattr(f"surrogates.selection.{module}.MOST_EXACT_RUNS", 60)
    monkeypatch.setattr(effort, "_TRIAL_RUNS", 60)
    x, fresh = np.split(INPUTS.sample(1310, method="random", rng=0), [310])
    fits = Fits(portfolio(INPUTS, ["kriging"], replace(Effort.for_size(*x.shape), level=1)), x, noisy(x))
    errors = {
        name: np.square(fits[name](fresh) - smooth(fresh)).mean() for name in ("kriging on all runs", "product kriging")
    }
    assert np.count_nonzero(fits["kriging on all runs"].alpha) == 310
    assert errors["kriging on all runs"] < 0.6 * errors["product kriging"]


def noisy(x):
    return smooth(x) + np.random.default_rng(1).normal(0, 0.2, len(x))
