import numpy as np
import pandas as pd
import pytest

from indices import shapley_from_runs
from indices.dependent.neighbours import nearest
from surrogates import Inputs
from surrogates.inputs.gaussian_copula import packed

GAUSS = Inputs.multivariate_normal([0, 0, 0], [[1, 0.5, 0], [0.5, 1, -0.3], [0, -0.3, 1]])
EFFECTS = np.array([0.206593, 0.225736, 0.567671])


def test_the_search_matches_sorting_with_ties_and_categories():
    rng = np.random.default_rng(0)
    x = rng.integers(3, size=(3, 20)).astype(float)
    categorical = np.array([False, True, False])
    groups = [[0, 2], [1]]
    orders = np.argsort(rng.random((20, 2)), axis=1)
    found, distances = nearest(x, categorical, np.arange(20), orders, *packed(groups))
    for p, step in np.ndindex(20, 2):
        others = np.roll(np.arange(20), -p)[1:]
        known = [j for k in orders[p, : step + 1] for j in groups[k]]
        gaps = x[:, others] - x[:, [p]]
        squares = np.where(categorical[:, None], 16 * (gaps != 0), gaps**2)[known].sum(axis=0)
        np.testing.assert_array_equal(found[p, step], others[np.argsort(squares, kind="stable")[:8]])
        np.testing.assert_array_equal(distances[p, step], np.sort(squares)[:8])


@pytest.mark.slow
def test_the_reference_values_in_any_units():
    x = GAUSS.sample(10_000, method="random", rng=0)
    result = shapley_from_runs(x * [1e-18, 1, 1e9], 1e-20 * x @ [1, 2, 3], rng=0)
    np.testing.assert_allclose(result.effects.value, EFFECTS, atol=0.02)
    assert result.effects.width.max() < 0.05 and not result.warnings


def test_intervals_cover():
    held = []
    for seed in range(20):
        x = GAUSS.sample(150, method="random", rng=seed)
        effects = shapley_from_runs(x, x @ [1, 2, 3], GAUSS, rng=seed).effects
        held.append((effects.low <= EFFECTS) & (effects.high >= EFFECTS))
    assert np.mean(held) >= 0.9


def test_fractions_that_sum_to_one():
    x = np.random.default_rng(0).dirichlet([2, 2, 2], 2000)
    # Each other fraction explains 1/4 of x1 alone, and the two together all of it.
    np.testing.assert_allclose(shapley_from_runs(x, x[:, 0], rng=0).effects.value, [7 / 12, 5 / 24, 5 / 24], atol=0.04)


def test_categories_constants_groups_and_missing_outputs(wording):
    rng = np.random.default_rng(0)
    x = pd.DataFrame({"c": rng.choice(list("abc"), 1500), "u": rng.random(1500), "v": rng.random(1500), "k": 1.0})
    y = (x["c"].map({"a": 0, "b": 3, "c": 1}) + x["u"]).where(x.index >= 5)
    result = shapley_from_runs(x.sort_values("c"), y, groups=[["u", "v"]], rng=0)
    assert result.names == ("u+v", "c", "k") and "5 runs were dropped" in wording(result.warnings, "failed-runs")
    np.testing.assert_allclose(result.effects.value, [0.051, 0.949, 0], atol=0.02)


def test_noise_is_flagged_and_few_runs_are_refused(wording):
    x = np.random.default_rng(0).random((200, 4))
    assert "noisy" in wording(shapley_from_runs(x[:, :3], x[:, 3], rng=0).warnings, "distant-neighbours")
    with pytest.raises(ValueError, match="at least 20"):
        shapley_from_runs(x[:10], x[:10, 0])
