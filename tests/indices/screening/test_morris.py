import numpy as np
import pytest
from scipy.spatial.distance import pdist

from indices.screening import morris
from indices.screening.elementary_effects import MorrisDesign
from surrogates.models.analytic import ishigami, linear, morris_function

TEST_FUNCTION = morris_function()
MU_STAR = np.array([63.5, 63.5, 51, 63.5, 51, 43, 34.6, 37.6, 42.4, 37.6] + [5.3] * 10)
SIGMA = np.array([75, 75, 69.6, 75, 69.6, 52, 26] + [6.6] * 13)


def test_limits_on_the_test_function():
    result = morris(TEST_FUNCTION, trajectories=4000, resamples=20, rng=0)
    np.testing.assert_allclose([result.mu_star.value, result.sigma.value], [MU_STAR, SIGMA], rtol=0.06)


def test_210_runs_separate_the_three_groups_and_intervals_cover():
    hits = []
    for seed in range(20):
        design = MorrisDesign(TEST_FUNCTION.inputs, rng=seed)
        result = design.analyze(TEST_FUNCTION(design.x))
        mu_star = result.mu_star
        sigma = result.sigma
        assert len(design) == 210
        assert mu_star.value[:10].min() > mu_star.value[10:].max() and sigma.value[:7].min() > sigma.value[7:].max()
        assert set(result.idle()) <= set(result.names[10:])
        hits.append(
            [(part.low <= exact) & (exact <= part.high) for part, exact in ((mu_star, MU_STAR), (sigma, SIGMA))]
        )
    assert (np.mean(hits, axis=(0, 2)) > 0.89).all()


@pytest.mark.slow
def test_agreement_with_salib():
    design = MorrisDesign(TEST_FUNCTION.inputs, rng=0)
    problem = {"num_vars": 20, "names": list(design.names), "bounds": [[0, 1]] * 20}
    theirs = pytest.importorskip("SALib.analyze.morris").analyze(problem, design.x, TEST_FUNCTION(design.x))
    for name, estimate in design.run(TEST_FUNCTION).estimates().items():
        np.testing.assert_allclose(estimate.value, theirs[name], atol=1e-9)


@pytest.mark.parametrize("options", [{"levels": 64}, {"levels": 9}, {"radial": True}])
def test_a_period_does_not_hide_an_input(options):
    for seed in range(5):
        values = morris(ishigami(), trajectories=20, rng=seed, **options).mu_star.value
        assert values[1] > 0.3 * values.max()


@pytest.mark.parametrize("options", [{}, {"radial": True}, {"levels": 6, "step": 0.2}, {"levels": 3}, {"levels": 2}])
def test_effects_are_per_full_range(options):
    inputs = {"a": "uniform(0, 1)", "b": "uniform(0, 1000)", "n": "integer(1, 5)", "on": "boolean(0.01)"}
    result = morris(lambda x: x @ [1, -1, 2, 3], inputs, rng=0, **options)
    np.testing.assert_allclose([result.mu.value, result.sigma.value], [[1, -1000, 8, 3], [0] * 4], atol=1e-9)


def test_every_category_is_visited():
    result = morris(lambda x: x["c"] == "e", {"c": "categorical(a, b, c, d, e, f, g)", "x": "normal(0, 1)"}, rng=0)
    assert result.mu_star.value[0] > 0 and np.isnan(result.mu.value[0]) and result.idle() == ["x"]


@pytest.mark.parametrize(("radial", "row", "lost"), [(False, 2, 2), (False, 0, 1), (True, 2, 1), (True, 0, 4)])
def test_a_failed_run_costs_only_the_effects_that_touch_it(radial, row, lost):
    example = linear([1, 2, 3, 4])
    design = MorrisDesign(example.inputs, radial=radial, rng=0)
    y = example(design.x)
    y[row] = np.inf
    result = design.run(lambda x: y)
    assert np.isnan(result.effects).sum() == lost
    np.testing.assert_allclose(result.mu_star.value, [1, 2, 3, 4])


def test_candidates_spread_the_trajectories():
    spread = [
        np.mean(
            [pdist(MorrisDesign(ishigami().inputs, trajectories=4, candidates=n, rng=s).x).mean() for s in range(5)]
        )
        for n in (4, 100)
    ]
    assert spread[1] > 1.1 * spread[0]


def test_jobs_that_overtake_their_neighbours_are_noticed():
    design = MorrisDesign(TEST_FUNCTION.inputs, trajectories=20, rng=0)
    order = np.argsort(np.arange(420) + 8 * np.random.default_rng(0).random(420))
    with pytest.raises(ValueError, match="misplaced"):
        design.analyze(TEST_FUNCTION(design.x)[order])


def test_reduced_inputs_fix_only_what_is_small_alone_and_together():
    reduced = morris(linear([1, 0, 0.001, 1]), groups={"small": ["x2", "x3"]}, rng=0).reduced()
    assert [distribution.support for distribution in reduced.distributions] == [(0, 1), (0.5, 0.5), (0.5, 0.5), (0, 1)]
    assert len(morris(linear([1] * 150), trajectories=4, resamples=20, rng=0).idle()) == 7


def test_tiny_effects_print_their_digits():
    assert "2e-20" in str(morris(linear([1e-20, 2e-20]), rng=0))


@pytest.mark.parametrize(
    "options",
    [{"trajectories": 1}, {"levels": 1}, {"step": 0.5}, {"step": 2}, {"candidates": 3}, {"candidates": 10**6}],
)
def test_bad_options(options):
    with pytest.raises(ValueError):
        morris(linear(), **options)


def test_round_off_is_no_spread():
    example = linear([0.1, 0.7, 3])
    assert not MorrisDesign(example.inputs, rng=0).run(example).sigma.high.any()
