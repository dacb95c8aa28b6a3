import numpy as np
import pytest
from scipy import stats

import sobolith as sb
from indices.variance import scheme
from indices.variance.tally import Extremes

SIGMAS = np.array([0.9, 1.0, 0.6, 0.3])
STIFFNESS = sb.Inputs({f"k{j}": f"lognormal(mu=0, sigma={sigma})" for j, sigma in enumerate(SIGMAS)})
VARIANCES = np.exp(SIGMAS**2) * np.expm1(SIGMAS**2)
SHARES = VARIANCES / VARIANCES.sum()


def tip(x):
    return (0.25 / x).sum(axis=1)


def test_the_kernel_keeps_what_sorting_finds():
    y = np.random.default_rng(0).standard_t(4, (500, 5, 2))
    y[::7, 1] = np.nan
    extremes = Extremes(5, 2)
    for block in np.array_split(y, 9):
        extremes.add(np.ascontiguousarray(block))
    independent = y[:, :2].reshape(-1, 2)
    np.testing.assert_allclose(extremes.kurtosis(), stats.kurtosis(independent, fisher=False, nan_policy="omit"))
    distances = np.nanmax(np.abs(y - np.nanmean(independent, axis=0)), axis=1)
    for j in range(2):
        np.testing.assert_array_equal(extremes.ranked()[0][..., j], y[np.argsort(-distances[:, j])[:16], :, j])


@pytest.mark.slow
def test_every_index_of_a_lognormal_bar_is_covered():
    held = []
    for seed in range(100):
        result = sb.pick_freeze(tip, STIFFNESS, n=4096, estimator="janon", rng=seed)
        held.append([(part.low <= SHARES) & (part.high >= SHARES) for part in (result.first, result.total)])
    assert np.mean(held, axis=0).min() >= 0.93  # about 0.8 without the extremes


def test_a_model_a_design_and_a_certificate_share_the_interval():
    options = {"n": 1024, "rng": 3}
    direct = sb.pick_freeze(tip, STIFFNESS, estimator="janon", **options)
    design = sb.PickFreezeDesign(STIFFNESS, estimator="janon", **options).run(tip)
    certified = sb.certified_sobol(lambda x: (tip(x), 0.0), STIFFNESS, **options)
    in_other_units = sb.pick_freeze(lambda x: 5 - 1e9 * tip(x), STIFFNESS, estimator="janon", **options)
    for other in (design, certified, in_other_units):
        np.testing.assert_allclose(other.to_frame(), direct.to_frame(), atol=1e-8)


@pytest.mark.parametrize("example", [sb.models.ishigami(), sb.models.sobol_g()], ids=["ishigami", "g"])
def test_a_light_tail_beside_a_heavy_one_is_not_widened(example, monkeypatch):
    def both(x):
        return np.column_stack([example(x), np.abs(example(x) - example.mean) ** 8])

    widened = sb.pick_freeze(both, example.inputs, n=1024, rng=0).total.width
    monkeypatch.setattr(scheme, "with_unseen_extremes", lambda found, *_: found)
    usual = sb.pick_freeze(both, example.inputs, n=1024, rng=0).total.width
    np.testing.assert_allclose(widened[:, 0], usual[:, 0], rtol=1e-12)
    assert widened[:, 1].sum() > 1.02 * usual[:, 1].sum()
