from itertools import product

import numpy as np
import pytest

import sobolith as sb

KINKED = sb.models.sobol_g([0, 1, 5])
SQUARE = sb.Inputs(dict.fromkeys("ab", "uniform(0, 1)"))


@pytest.fixture(scope="module")
def kinked():
    x = KINKED.inputs.sample(20, rng=0)
    return sb.analyze(x, KINKED(x), KINKED.inputs, rng=0)


def test_lhs_fills_the_gaps_of_a_latin_hypercube(kinked):
    x = np.vstack([kinked.x, sb.next_runs(kinked, 20, method="lhs", rng=0)])
    assert all(len(set(column)) == 40 for column in (40 * x).astype(int).T)


@pytest.mark.slow
def test_placed_runs_beat_a_hypercube_and_raise_no_alarm():
    inputs = sb.Inputs(dict.fromkeys("abcd", "uniform(0, 1)"))

    def model(x):
        return np.sin(3 * x[:, 0] * x[:, 1]) + np.exp(x[:, 1] * x[:, 2])

    fresh = inputs.sample(2000, method="sobol", rng=9)
    gains = []
    for seed in range(2):
        start = inputs.sample(18, rng=seed)
        first = sb.analyze(start, model(start), inputs, rng=0)
        designs = np.vstack([start, sb.next_runs(first, 18, rng=seed)]), inputs.sample(36, rng=seed)
        placed, plain = (sb.analyze(x, model(x), inputs, rng=0) for x in designs)
        assert placed.warnings == []
        placed_miss, plain_miss = (1 - each.surrogate.score(fresh, model(fresh)) for each in (placed, plain))
        gains.append(np.log(placed_miss / plain_miss))
    assert np.exp(np.mean(gains)) < 0.7


@pytest.mark.slow
def test_runs_keep_to_the_support_and_the_correlation():
    inputs = sb.Inputs({"a": "lognormal(mu=0, sigma=0.5)", "b": "beta(2, 2)"}, {("a", "b"): 0.9})
    x = inputs.sample(20, rng=0)
    new = sb.next_runs(sb.analyze(x, np.sin(x[:, 0]) + x[:, 1], inputs, rng=0), 30, rng=0)
    assert (new > 0).all()
    assert (new[:, 1] < 1).all()
    assert np.corrcoef(inputs.to_normal(new).T)[0, 1] > 0.75


def test_runs_steer_clear_of_failures():
    x = SQUARE.sample(40, rng=0)
    result = sb.analyze(x, np.where(x.sum(axis=1) > 1.3, np.nan, np.sin(3 * x[:, 0]) * x[:, 1]), SQUARE, rng=0)
    assert (sb.next_runs(result, 20, rng=0).sum(axis=1) > 1.3).sum() <= 1


@pytest.mark.slow
def test_runs_serve_the_output_that_needs_them():
    inputs = sb.Inputs(dict.fromkeys("abc", "uniform(0, 1)"))
    x = inputs.sample(24, rng=0)
    y = np.column_stack([1e6 * x[:, 0], np.abs(np.sin(5 * x[:, 1]) - x[:, 2])])
    both, alone = (sb.next_runs(sb.analyze(x, each, inputs, rng=0), 6, rng=0) for each in (y, y[:, 1]))
    assert len(np.unique(np.vstack([both, alone]), axis=0)) <= 8


def test_runs_never_repeat_nor_break_a_constraint():
    switches = np.random.default_rng(0).permutation(list(product([0.0, 1.0], repeat=5)))[:16]
    result = sb.analyze(switches, switches @ np.arange(5), dict.fromkeys("abcde", "boolean"), rng=0)
    assert len(np.unique(np.r_[switches, sb.next_runs(result, 10, rng=0)], axis=0)) == 26
    fractions = np.random.default_rng(0).dirichlet([2, 2, 2], 40)
    result = sb.analyze(fractions, fractions @ [1, 2, 0], groups=[["x1", "x2", "x3"]], surrogate="chaos", rng=0)
    with pytest.raises(ValueError, match="break that rule"):
        sb.next_runs(result, 3)


@pytest.mark.slow
def test_a_large_batch_is_whole(kinked):
    assert len(np.unique(sb.next_runs(kinked, 260, rng=0), axis=0)) == 260


def test_a_narrower_width_needs_more_runs(kinked):
    assert sb.runs_needed(kinked, 0.999) <= sb.runs_needed(kinked, 0.03) < sb.runs_needed(kinked, 0.005) < 10**6


@pytest.mark.parametrize("repeats", [1, 4])
def test_noise_sets_a_width_that_no_runs_reach(repeats):
    x = np.tile(SQUARE.sample(160 // repeats, rng=0), (repeats, 1))
    y = x @ [1, 2] + np.random.default_rng(0).normal(0, 0.2, 160)  # 9% of the variance
    result = sb.analyze(x, y, SQUARE, surrogate="chaos", rng=0)
    with pytest.warns(UserWarning) as caught:
        assert sb.runs_needed(result, 0.03) == 10**6
    assert [each.message.args[0].code for each in caught] == ["width-unreachable"]
    assert 0 < sb.runs_needed(result, 0.9 * result.total.width.max()) < 10**5


@pytest.mark.slow
def test_the_loop_reuses_old_runs_and_stops_at_the_width(kinked):
    calls = []

    def model(points):
        calls.append(len(points))
        return KINKED(points)

    result = sb.analyze_until(model, KINKED.inputs, width=0.06, budget=300, x=kinked.x, y=kinked.y, rng=0)
    np.testing.assert_array_equal(result.x[:20], kinked.x)
    assert result.runs == 20 + sum(calls) < 300
    assert result.total.width.max() <= 0.06
    np.testing.assert_allclose(result.total.value, KINKED.total, atol=0.03)


def test_the_loop_stops_at_any_budget_and_says_so():
    result = sb.analyze_until(KINKED, KINKED.inputs, width=1e-3, budget=23, rng=0)
    assert result.runs == 23
    assert "budget-spent" in [warning.code for warning in result.warnings]


GRID = sb.Inputs({"a": "discrete(1, 2, 3)", "b": "categorical(ash, elm, fir, oak)"})
CELLS = GRID.frame(np.array(list(product([1.0, 2, 3], range(4)))))


def rough(x):
    a, b = GRID.encode(x).T
    return a * b**2 + 3 * np.sin(7 * a * b)


@pytest.mark.parametrize("method", ["variance", "lhs"])
@pytest.mark.parametrize("made", [9, 12])
def test_only_the_settings_that_are_left_are_proposed(method, made):
    y = np.where(np.arange(made) == 4, np.nan, rough(CELLS[:made]))  # a failed run is not proposed again
    result = sb.analyze(CELLS[:made], y, GRID, surrogate="chaos", rng=0)
    with pytest.warns(UserWarning) as caught:
        new = sb.next_runs(result, 10, method=method, rng=0)
    assert [each.message.args[0].code for each in caught] == ["settings-used-up"]
    assert sorted(new.to_numpy().tolist()) == CELLS[made:].to_numpy().tolist()


def test_the_loop_stops_when_the_settings_are_used_up():
    result = sb.analyze_until(rough, GRID, width=1e-9, budget=100, x=CELLS[:9], y=rough(CELLS[:9]), rng=0)
    assert result.runs == len(np.unique(result.x, axis=0)) == 12
    codes = [warning.code for warning in result.warnings]
    assert "settings-used-up" in codes and "budget-spent" not in codes
    with pytest.raises(ValueError, match="Every setting has been run") as refusal:
        sb.analyze_until(lambda x: 0 * x[:, 0], {"a": "boolean", "b": "boolean"}, width=0.1, budget=100, rng=0)
    assert len(refusal.value.y) == 20


def test_a_stochastic_simulator_is_repeated_once_its_settings_are_used_up():
    inputs = sb.Inputs(dict.fromkeys("ab", "integer(1, 3)"))
    x = np.tile(np.indices((3, 3)).reshape(2, -1).T + 1.0, (3, 1))
    y = x @ [1, 0.5] + 0.3 * np.random.default_rng(0).normal(size=len(x))
    assert sb.next_runs(sb.analyze(x, y, inputs, surrogate="chaos", rng=0), 10, rng=0).shape == (10, 2)
