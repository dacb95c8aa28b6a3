"""The loop, under a goal that knows nothing of indices: bracket the root of an increasing function."""

from dataclasses import dataclass

import numpy as np
import pytest

import sobolith as sb
from surrogates.adaptive.loop import Assessment, ModelCampaign, Stop, run_until
from surrogates.runs.preparation import TooLittleToAnalyse

LINE = sb.Inputs({"a": "uniform(0, 1)"})


@dataclass
class Bracket:
    width: float

    def assess(self, fit):
        low, high = fit
        obstacle = sb.Diagnostic("The function falls.", "falls") if low > high else None
        return Assessment(fit, high - low, met=0 <= high - low <= self.width, obstacle=obstacle)

    def propose(self, answer, n, rng):
        return np.linspace(*answer, n + 2)[1:-1, None]


def bracket(x, y):
    if not ((y < 0).any() and (y > 0).any()):
        raise TooLittleToAnalyse("No change of sign.")
    return x[y < 0].max(), x[y > 0].min()


def started(model, points=(0.0, 1.0), inputs=LINE):
    campaign = ModelCampaign(model, inputs, bracket, np.random.default_rng(0))
    campaign.run(np.array(points)[:, None])
    return campaign


def rising(x):
    return x[:, 0] - 0.3


def test_batches_of_one_bisect_and_the_history_holds_each_round():
    seen = []
    history = run_until(Bracket(0.1), started(rising), budget=50, batch=1, watch=seen.append)
    assert history.stop is Stop.MET
    assert history.last.answer == (0.25, 0.3125)
    assert list(history.rounds) == seen == [(2, 1), (3, 0.5), (4, 0.25), (5, 0.125), (6, 0.0625)]


@pytest.mark.parametrize(("batch", "runs"), [(12, [2, 14, 26, 30]), (None, [2, 7, 12, 17, 22, 29, 30])])
def test_the_last_batch_is_cut_to_the_budget(batch, runs):
    history = run_until(Bracket(0), started(rising), budget=30, batch=batch)
    assert history.stop is Stop.BUDGET
    assert [done.runs for done in history.rounds] == runs


def test_an_obstacle_saves_the_rest_of_the_budget():
    campaign = started(lambda x: -rising(x))
    history = run_until(Bracket(0.1), campaign, budget=50)
    assert (history.stop, history.last.obstacle.code, len(campaign.points())) == (Stop.OBSTACLE, "falls", 2)


def test_the_space_is_explored_until_a_fit_is_possible():
    history = run_until(Bracket(0.01), started(rising, [0.9]), budget=50, batch=4)
    assert history.stop is Stop.MET and history.rounds[0].runs == 5
    hopeless = started(lambda x: x[:, 0] + 1)
    with pytest.raises(TooLittleToAnalyse):
        run_until(Bracket(0.01), hopeless, budget=9)
    assert len(hopeless.y) == 9


def test_the_loop_ends_with_the_last_setting():
    campaign = started(rising, inputs=sb.Inputs({"a": "discrete(0, 0.5, 1)"}))
    history = run_until(Bracket(0.1), campaign, budget=50)
    assert (history.stop, campaign.x.ravel().tolist()) == (Stop.USED_UP, [0, 1, 0.5])


def test_failed_runs_count_towards_the_budget():
    campaign = started(lambda x: np.where(x[:, 0] == 0.5, np.nan, rising(x)))
    history = run_until(Bracket(0), campaign, budget=5, batch=3)
    assert history.rounds[-1] == (5, 0.5)
    assert campaign.y.isna().sum() == 1


def test_a_model_may_reuse_its_array():
    buffer = np.empty(2)
    campaign = started(lambda x: np.subtract(x[:, 0], 0.3, out=buffer))
    run_until(Bracket(0), campaign, budget=6, batch=2)
    np.testing.assert_array_equal(campaign.y, rising(campaign.x))
