import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from indices.certified.certificate import certificate
from indices.certified.janon import janon_range

Y = np.arange(1.0, 7)
OTHER = np.array([2.0, 1, 4, 3, 6, 4])
BOUND = np.full(6, 0.05)


def estimator(y, other):
    mean = (y + other).mean(axis=-1, keepdims=True) / 2
    return 2 * ((y - mean) * (other - mean)).sum(axis=-1) / ((y - mean) ** 2 + (other - mean) ** 2).sum(axis=-1)


def sample(n, index, size, seed=0):
    rng = np.random.default_rng(seed)
    y, noise = rng.standard_normal((2, n))
    return y, 2 * size * rng.random(n), index * y + np.sqrt(1 - index**2) * noise, 2 * size * rng.random(n)


def twin(y, bound, other, other_bound):
    """The roots of the two row-wise extremes of q, each found by a search along the edges of its rectangle."""
    line = np.linspace(-1, 1, 401)[:, None]
    ones = np.ones((401, 1))
    a = np.vstack([line, line, ones, -ones]) * bound
    b = np.vstack([ones, -ones, line, line]) * other_bound
    u = (y + other - (y + other).mean()) / 2
    vv = (y + a - other - b) ** 2 / 4

    def margin(s, side):
        uu = (u + (a + b) / 2) ** 2 if side > 0 else u * (u + a + b)
        return (side * ((1 - s) * uu - (1 + s) * vv)).max(axis=0).sum()

    value = estimator(y, other)
    edge = 1 - 1e-13
    return [brentq(margin, side * edge, value, (side,)) if margin(side * edge, side) < 0 else side for side in (-1, 1)]


def by_norms(y, bound, other, other_bound):
    """A simpler certificate, which bounds the linear and the quadratic part of q apart."""
    u = (y + other - (y + other).mean()) / 2
    v = (y - other) / 2
    energy = (bound @ bound + other_bound @ other_bound) / 2

    def margin(s, side):
        first_order = bound @ abs((1 - s) * u - (1 + s) * v) + other_bound @ abs((1 - s) * u + (1 + s) * v)
        return (1 - s) * u @ u - (1 + s) * v @ v + side * (first_order + (1 - side * s) * energy)

    value = estimator(y, other)
    return [
        brentq(margin, side * (1 - 1e-13), value, (side,)) if side * margin(side * (1 - 1e-13), side) < 0 else side
        for side in (-1, 1)
    ]


def attained(y, bound, other, other_bound):
    """The estimator at the two corners of the box that its gradient points to."""
    ends = []
    for side in (-1, 1):
        a = y
        b = other
        for _ in range(5):
            s = estimator(a, b)
            mean = (a + b).mean() / 2
            up, other_up = np.sign([b - mean - s * (a - mean), a - mean - s * (b - mean)])
            a = y + side * up * bound
            b = other + side * other_up * other_bound
        ends.append(estimator(a, b))
    return ends


def test_reference_values():
    np.testing.assert_allclose(by_norms(Y, BOUND, OTHER, BOUND), [0.689122, 0.764317], atol=1e-6)
    np.testing.assert_allclose(certificate(Y, BOUND, OTHER, BOUND), [0.689122, 0.762456], atol=2e-5)  # attained
    found = janon_range(Y, BOUND, OTHER, BOUND, np.ones(6))
    np.testing.assert_allclose(found, [0.685714, 0.582373, 0.769694], atol=1e-6)


@pytest.mark.parametrize("n", [2, 3, 37])
@pytest.mark.parametrize("index", [-0.9, 0, 0.5, 0.999])
@pytest.mark.parametrize("size", [1e-9, 0.01, 0.3, 10])
def test_against_a_root_finder(n, index, size):
    pair = sample(n, index, size)
    (low, high) = certificate(*pair)
    (simple_low, simple_high) = by_norms(*pair)
    np.testing.assert_allclose([low, high], twin(*pair), atol=1e-10 + 2e-5 * min(size, 1) ** 2)
    assert simple_low - 1e-10 <= low <= high <= simple_high + 1e-10


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.integers(2, 5), st.floats(-1, 1), st.floats(0, 1), st.integers(0, 2**32))
def test_no_outputs_within_the_bounds_escape(n, index, size, seed):
    y, bound, other, other_bound = pair = sample(n, index, size**3, seed)
    corners = 2 * ((np.arange(4**n)[:, None] >> np.arange(2 * n)) & 1) - 1
    shares = np.vstack([corners, np.random.default_rng(seed).uniform(-1, 1, (200, 2 * n))])
    values = estimator(y + shares[:, :n] * bound, other + shares[:, n:] * other_bound)
    (low, high) = certificate(*pair)
    assert low - 1e-15 <= values.min() <= values.max() <= high + 1e-15


@pytest.mark.parametrize("index", [0.05, 0.5, 0.9, 0.99])
def test_it_is_sharp_and_narrower_than_janons(index):
    pair = sample(2000, index, 0.01)
    width = np.ptp(certificate(*pair))
    assert 1 <= width / np.ptp(attained(*pair)) < 1.02
    assert np.ptp(janon_range(*pair, np.ones(2000))) > 1.5 * width


def test_janons_bounds_against_numpy_on_a_resample():
    pair = sample(50, 0.6, 0.02)
    counts = np.random.default_rng(1).integers(3, size=50)
    y, bound, other, other_bound = (np.repeat(part, counts) for part in pair)
    slopes = np.array([[0.25], [0.5], [1]])
    ends = []
    for mean in y.mean() + bound.mean() * np.arange(-1, 2):
        for other_mean in other.mean() + other_bound.mean() * np.arange(-1, 2):
            miss = abs(other - other_mean - slopes * (y - mean))
            room = other_bound + slopes * bound
            below, above = (np.polyfit(slopes[:, 0], (r**2).sum(1), 2) for r in ((miss - room).clip(0), miss + room))
            delta = 2 * np.sqrt((above - below)[::2].prod())
            ends.append([-(below[1] + delta) / (2 * below[0]), -(above[1] - delta) / (2 * above[0])])
    expected = np.polyfit(y, other, 1)[0], np.min(ends, axis=0)[0], np.max(ends, axis=0)[1]
    np.testing.assert_allclose(janon_range(*pair, counts.astype(float)), expected)


def test_bounds_that_say_nothing_give_the_whole_range():
    assert janon_range(Y, 100 * BOUND, OTHER, 100 * BOUND, np.ones(6))[1:] == (-1, 1)
    assert certificate(Y, 100 * BOUND, OTHER, 100 * BOUND) == (-1, 1)
    assert certificate(Y * np.nan, BOUND, OTHER, BOUND) == (-1, 1)
