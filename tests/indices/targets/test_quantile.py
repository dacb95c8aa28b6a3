import numpy as np
import pytest

from indices import quantile_contrast
from surrogates import Inputs

PAIR = Inputs({"a": "normal(20, 4)", "b": "normal(60, 8)"})


@pytest.mark.parametrize("level", [0.05, 0.5, 0.99])
def test_the_reference_values_hold_at_any_level(level):
    result = quantile_contrast(lambda x: 1e-20 * (x @ [1, 2]), PAIR, level=level, rng=0)
    np.testing.assert_allclose(result.contrast.value, [0.0299, 0.7575], atol=0.005)


@pytest.mark.slow
def test_intervals_cover_with_dependent_inputs():
    inputs = Inputs.multivariate_normal([0, 0, 0], [[1, 0.5, 0], [0.5, 1, -0.3], [0, -0.3, 1]])
    truth = 1 - np.sqrt(1 - np.array([0.322581, 0.206452, 0.464516]))
    found = [quantile_contrast(lambda x: x @ [1, 2, 3], inputs, n=1024, rng=seed).contrast for seed in range(12)]
    assert np.mean([(part.low <= truth) & (part.high >= truth) for part in found]) >= 0.9


def test_groups():
    inputs = dict.fromkeys(("a", "b", "c"), "normal(0, 1)")
    result = quantile_contrast(lambda x: x.sum(axis=1), inputs, groups=[["a", "b"]], rng=0)
    np.testing.assert_allclose(result.contrast.value, 1 - np.sqrt([1 / 3, 2 / 3]), atol=0.005)


def test_a_level_out_of_range_or_out_of_reach(wording):
    with pytest.raises(ValueError, match="level"):
        quantile_contrast(lambda x: x[:, 0], PAIR, level=95)
    assert "Too few draws" in wording(
        quantile_contrast(lambda x: x[:, 0], PAIR, level=0.999, n=256, rng=0).warnings, "small-sample"
    )
