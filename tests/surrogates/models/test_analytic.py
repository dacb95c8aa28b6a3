import pickle

import numpy as np
import pytest
from scipy import stats

from surrogates.models.analytic import ishigami, linear, morris_function, sobol_g


@pytest.mark.parametrize("example", [ishigami(), ishigami(6, 0.05), sobol_g(), linear([1, -3, 0]), morris_function()])
def test_exact_values_match_sampling(example):
    example = pickle.loads(pickle.dumps(example))  # noqa: S301  (as a cluster's workers receive it)
    y = example(example.inputs.sample(2**13, method="sobol", rng=0))
    np.testing.assert_allclose([y.mean(), y.var()], [example.mean, example.variance], rtol=0.01)
    distributions = [
        stats.uniform(distribution.support[0], np.ptp(distribution.support))
        for distribution in example.inputs.distributions
    ]
    found = stats.sobol_indices(func=lambda x: example(x.T), n=2**14, dists=distributions, rng=0)
    np.testing.assert_allclose([found.first_order, found.total_order], [example.first, example.total], atol=0.02)


def test_bad_parameters():
    for build in (lambda: sobol_g([-1]), lambda: sobol_g([]), lambda: linear([0, 0])):
        with pytest.raises(ValueError):
            build()
