import numpy as np
import pytest
from scipy import stats

from indices import analyze, pick_freeze
from surrogates import Inputs
from surrogates.models.analytic import sobol_g

KINKED = sobol_g([0, 1, 5])


def held(result, first=KINKED.first, total=KINKED.total):
    return [
        (part.low <= truth) & (truth <= part.high) for part, truth in ((result.first, first), (result.total, total))
    ]


@pytest.mark.slow
def test_intervals_cover_on_a_kinked_model_and_are_not_vacuous():
    designs = [KINKED.inputs.sample(50, method="random", rng=seed) for seed in range(6)]
    results = [analyze(x, KINKED(x), KINKED.inputs, rng=0) for x in designs]
    assert np.mean([held(result) for result in results]) >= 0.9
    assert np.median([result.first.width for result in results]) < 0.12


@pytest.mark.slow
def test_intervals_allow_for_distributions_guessed_from_the_runs():
    inputs = Inputs({"a": "normal(0, 1)", "b": "uniform(-3, 3)"})
    exact = np.array([0.25, 0.75])
    designs = [inputs.sample(60, method="random", rng=seed) for seed in range(30)]
    assert np.mean([held(analyze(x, x.sum(axis=1), surrogate="chaos", rng=0), exact, exact) for x in designs]) >= 0.85


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_a_heavy_tail_does_not_upset_the_integration(seed):
    inputs = Inputs({"load": "gumbel(loc=0, scale=1)", "b": "uniform(0, 1)"})
    x = inputs.sample(50, rng=seed)
    result = analyze(x, np.maximum(x[:, 0] - 1, 0) + x[:, 1], inputs, rng=seed)
    moments = [stats.gumbel_r.expect(lambda v, k=k: (v - 1) ** k, lb=1) for k in (1, 2)]
    variance = moments[1] - moments[0] ** 2
    assert result.total.low[0] < variance / (variance + 1 / 12) < result.total.high[0]
    sampled = pick_freeze(result.surrogate, inputs, n=2**15, rng=0)
    np.testing.assert_allclose(result.total.value, sampled.total.value, atol=0.005)
    assert (result.first.value <= result.total.value).all()
