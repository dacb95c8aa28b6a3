import numpy as np
import pytest
from scipy import stats

from indices import perturbed_law, perturbed_law_from_runs
from indices.targets.perturbed import tilt
from surrogates import Inputs

PAIR = Inputs({"a": "normal(20, 4)", "b": "normal(60, 8)"})
RAISED = np.array([0.2996, 1.6444])


def test_the_reference_values():
    result = perturbed_law(lambda x: x @ [1, 2], PAIR, above=170, n=2**18, rng=0)
    np.testing.assert_allclose(result.raised.value, RAISED, atol=0.005)
    tails = stats.norm.sf(np.array([30, 32, 38]) / np.sqrt(272))
    np.testing.assert_allclose(result.lowered.value, 1 - tails[0] / tails[1:], atol=0.01)


@pytest.mark.parametrize("shift", [0.5, -0.5])
@pytest.mark.parametrize(
    "text",
    [
        "uniform(1e-18, 1e-14)",
        "gamma(shape=2, scale=3)",
        "lognormal(mu=0, sigma=0.05)",
        "lognormal(mu=0, sigma=0.3)",
        "lognormal(mu=0, sigma=1)",
        "discrete(1, 2, 7)",
    ],
)
def test_weights_move_the_mean_of_a_real_sample(text, shift):
    distribution = Inputs({"a": text})["a"]
    x = distribution.ppf((np.arange(100_000) + 0.5) / 100_000)
    weights = tilt(distribution, shift)[0](x)
    assert weights.mean() == pytest.approx(1, abs=0.002)
    assert (np.average(x, weights=weights) - distribution.mean) / distribution.std == pytest.approx(shift, abs=0.01)


def test_constants_categories_and_means_out_of_reach(wording):
    inputs = Inputs({"u": "uniform(0, 1)", "k": 1.0, "c": "categorical('a', 'b')", "n": "normal(0, 1)"})
    result = perturbed_law(lambda x: x["u"] + x["n"], inputs, above=2, shift=2, n=4096, rng=0)
    assert np.isnan(result.raised.value).tolist() == [True, False, True, False] and result.raised.value[1] == 0
    assert "Undefined: u, c" in wording(result.notes, "undefined-index")


@pytest.mark.slow
def test_intervals_from_a_sample_cover():
    samples = [PAIR.sample(2000, method="random", rng=seed) for seed in range(50)]
    found = [perturbed_law_from_runs(x, x @ [1, 2], PAIR, above=170).raised for x in samples]
    assert np.mean([(part.low <= RAISED) & (part.high >= RAISED) for part in found]) >= 0.9


def test_a_sample_from_another_distribution_is_flagged(wording):
    x = PAIR.sample(500, method="random", rng=0) + np.array([3, 0])
    assert "distribution given for a," in wording(
        perturbed_law_from_runs(x, x @ [1, 2], PAIR, above=150).warnings, "sample-mismatch"
    )


@pytest.mark.parametrize(("options", "reason"), [({"shift": 0}, "shift"), ({"groups": [["a", "b"]]}, "no groups")])
def test_refusals(options, reason):
    with pytest.raises(ValueError, match=reason):
        perturbed_law(lambda x: x[:, 0], PAIR, above=25, **options)
