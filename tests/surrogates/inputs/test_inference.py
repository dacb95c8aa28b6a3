import numpy as np
import pandas as pd
import pytest

from surrogates import Inputs


@pytest.mark.parametrize(
    ("text", "n"),
    [("uniform(3, 7)", 30), ("normal(0, 2)", 150), ("loguniform(0.01, 10)", 80), ("lognormal(mu=0, sigma=1)", 150)],
)
@pytest.mark.parametrize("method", ["lhs", "random"])
def test_the_family_is_recognised_in_most_columns(text, n, method):
    guess = Inputs.infer(Inputs({f"x{j}": text for j in range(20)}).sample(n, method=method, rng=0))
    assert sum(distribution.text.split("(")[0] == text.split("(")[0] for distribution in guess.distributions) >= 18


def test_a_latin_hypercube_gives_its_bounds_closely():
    guess = Inputs.infer(Inputs({"a": "uniform(1e-18, 1e-14)"}).sample(100, rng=0))["x1"]
    assert guess.support == pytest.approx((1e-18, 1e-14), abs=3e-17, rel=0)


def test_two_humps_fall_back_to_the_empirical_distribution():
    values = np.random.default_rng(0).normal(np.repeat([0, 10], 100))
    guess = Inputs.infer(values[:, None])["x1"]
    assert guess.text.startswith("empirical")
    assert guess.std == pytest.approx(values.std(), rel=0.02)


def test_levels_labels_switches_and_constants():
    table = pd.DataFrame({"n": [1, 2, 4] * 10, "c": list("cab") * 10, "on": [True, False] * 15, "g": 9.81})
    texts = [distribution.text for distribution in Inputs.infer(table).distributions]
    assert texts == ["discrete(1, 2, 4)", "categorical('a', 'b', 'c')", "discrete(0, 1)", "constant(9.81)"]


def test_a_typo_among_numbers_is_not_taken_for_a_category():
    with pytest.raises(ValueError, match="'1O'"):
        Inputs.infer(pd.DataFrame({"a": [*np.linspace(0, 1, 20), "1O"]}))
