"""SALib's problems and SciPy's discrete distributions, against those libraries."""

import numpy as np
import pytest
from scipy import stats

import sobolith as sb

PROBLEM = {
    "num_vars": 8,
    "names": list("abcdefgh"),
    "bounds": [[-1, 3], [0.1, 10], [5, 2], [0.3, 0.4], [0, 4, 1, 2], [1, 3, 0.25], [2, 3], [2, 3, 1]],
    "dists": ["unif", "logunif", "norm", "lognorm", "truncnorm", "triang", "weibull", "weibull"],
}


@pytest.mark.slow
def test_a_problem_has_the_quantiles_that_salib_gives_it():
    util = pytest.importorskip("SALib.util")
    u = np.random.default_rng(0).random((50, 8))
    np.testing.assert_allclose(sb.Inputs(PROBLEM).from_unit(u), util.scale_samples(u.copy(), dict(PROBLEM)))


def test_a_problem_is_taken_directly_with_its_groups():
    problem = {"names": ["a", "b", "c"], "bounds": np.array([[0, 1]] * 3), "groups": ["pair", "pair", "c"]}
    x = sb.Inputs(problem).sample(20, rng=0)
    result = sb.analyze(x, x.sum(axis=1), problem, surrogate="chaos", rng=0)
    assert result.names == ("pair", "c")
    np.testing.assert_allclose(result.first.value, [2 / 3, 1 / 3], atol=1e-3)


def test_inputs_may_have_the_names_of_its_keys():
    assert sb.Inputs({"names": "uniform(0, 1)", "bounds": 2}).names == ("names", "bounds")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"num_vars": 3}, "num_vars = 3, but 8 names"),
        ({"bounds": [[0, 1]]}, "'bounds' with one entry for each"),
        ({"bounds": [[0, 1]] * 8}, "Input 'b', logunif"),
        ({"bounds": [[1, 2]] * 8}, r"'e'.*\[low, high, mean, std\]"),
        ({"dists": ["uniform"] * 8}, "Did you mean 'unif'"),
        ({"names": ["a"] * 8}, "8 inputs called 'a'"),
    ],
)
def test_a_faulty_problem_says_what_is_wrong(change, message):
    with pytest.raises(ValueError, match=message):
        sb.Inputs(PROBLEM | change)


LISTED = stats.rv_discrete(values=([0.3, 0.9, 1.7], [0.2, 0.3, 0.5]))


@pytest.mark.parametrize(
    ("foreign", "mean", "count"),
    [
        (LISTED, 1.18, 3),
        (LISTED(loc=0.1), 1.28, 3),
        (LISTED(-0.7), 0.48, 3),
        (stats.rv_discrete(values=([1e-9, 7e-9, 1e9], [0.5, 0.5, 0])), 4e-9, 2),
        (stats.binom(9, 0.5, loc=0.1), 4.6, 10),
        (stats.binom(9, 0.5, 0.3), 4.8, 10),
        (stats.randint(low=-3, high=4, loc=1 / 3), 1 / 3, 7),
    ],
)
def test_no_value_of_a_discrete_distribution_is_lost(foreign, mean, count):
    ours = sb.Inputs({"a": foreign})["a"]
    assert (ours.mean, len(ours.values)) == (pytest.approx(mean), count)
