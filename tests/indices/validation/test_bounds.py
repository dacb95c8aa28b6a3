"""The bounds against exact projections, on functions that are vectors of orthonormal coefficients."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from indices.display.estimate import Estimate
from indices.validation import bounds
from indices.validation.bounds import mean_of_squares, signed_mean


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.integers(0, 2**32), st.floats(-4, 1), st.floats(0, 1))
def test_any_moments_that_hold_the_truth_bound_the_index(seed, log_error, slack):
    rng = np.random.default_rng(seed)
    g, e = rng.normal(size=(2, 6))
    g /= np.linalg.norm(g)
    e *= 10**log_error
    kept = rng.random(6) < 0.5
    f = g + e
    truth = f[kept] @ f[kept] / (f @ f)
    own = Estimate.exact(g[kept] @ g[kept])

    def loosely(value):
        return Estimate(value, value - slack * rng.random() * abs(value), value + slack * rng.random() * abs(value))

    moments = bounds.ErrorMoments(loosely(e @ e), loosely(g @ e), loosely(0.1))
    alignment = loosely((kept * g - own.value * g) @ e)
    for found in (bounds.by_angle(own, bounds.largest_angle(moments)), bounds.by_floodgate(own, alignment, moments)):
        assert found.low - 1e-7 <= truth <= found.high + 1e-7
    q2 = bounds.q_squared(moments)
    assert q2.value == pytest.approx(1 - (e @ e + 0.1) / (f @ f)) and q2.low - 1e-9 <= q2.value <= q2.high + 1e-9


def test_means_of_skewed_errors_are_covered():
    errors = np.random.default_rng(0).laplace(size=(100, 2000))
    for found, truth in ((mean_of_squares(errors**2, 0.05), 2), (signed_mean(errors**2 - 2, 0.05), 0)):
        assert np.mean((found.low <= truth) & (truth <= found.high)) > 0.95
