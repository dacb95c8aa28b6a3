import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from indices import multifidelity_sobol
from indices.certified.multifidelity import corrected, influence
from indices.certified.two_models import Allocation
from surrogates import PolynomialChaos
from surrogates.models.analytic import ishigami
from surrogates.models.heston import heston

FINE = ishigami()
COARSE = ishigami(a=6)
INPUTS = FINE.inputs
EXACT = np.append(FINE.first, FINE.total)


class Counted:
    def __init__(self, model):
        self.model = model
        self.runs = 0

    def __call__(self, x):
        self.runs += len(x)
        return self.model(x)


def ends(result):
    return np.array([np.append(result.first.low, result.total.low), np.append(result.first.high, result.total.high)])


def runs(model, n, seed):
    a, b = np.random.default_rng(seed).uniform(-np.pi, np.pi, (2, n, 3))
    return np.stack([model(x) for x in (a, b, np.c_[b[:, 0], a[:, 1:]])], axis=1)[..., None]


def test_reference_deviations():
    fine = influence(runs(FINE, 100_000, 0))
    coarse = influence(runs(COARSE, 100_000, 0))
    variances = coarse.variance[0, 0], np.square(fine.errors - coarse.errors).sum(axis=0)[0, 0]
    np.testing.assert_allclose(np.sqrt(100_000 * np.array(variances)), [0.8129, 0.0941], rtol=0.02)
    nested = [corrected(runs(FINE, 200, k), runs(COARSE, 200, k), runs(COARSE, 3800, 99 + k)) for k in range(20)]
    assert np.sqrt(np.mean([part.variance[0] for part in nested])) == pytest.approx(0.0150, rel=0.03)


def test_the_split_follows_the_closed_form():
    allocation = Allocation(np.array([0.853**2]), np.array([0.0941**2]), 1.05, 0.05, 10, 10**9)
    best = 0.0941 * np.sqrt(0.05 / (0.853**2 - 0.0941**2))
    for split in (allocation.for_budget(1e5), allocation.for_variance(1e-6)):
        assert split.shared / sum(split) == pytest.approx(best, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("coarse", [COARSE, ishigami(b=0.05)], ids=["close", "rough"])
def test_intervals_cover_and_the_saving_is_real(coarse):
    results = [multifidelity_sobol(FINE, coarse, cost_ratio=0.05, budget=2000, rng=seed) for seed in range(100)]
    low, high = np.stack([ends(result) for result in results], axis=1)
    assert 0.925 < np.mean((low <= EXACT) & (high >= EXACT)) < 0.98
    alone = influence(runs(FINE, 50_000, 0)).variance[1, 0] * 50_000 / (2000 / 5)  # about the widest of the six
    spread = ((low + high) / 2).var(axis=0).max()
    assert 1 - np.mean([result.saving for result in results]) == pytest.approx(spread / alone, rel=0.5)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.floats(0.01, 2), st.integers(150, 3000), st.booleans(), st.floats(0, 7))
def test_the_budget_is_spent_and_never_exceeded(ratio, budget, hierarchical, a):
    fine = Counted(FINE)
    coarse = Counted(ishigami(a=a))
    model = (lambda x: (fine(x), coarse.model(x))) if hierarchical else fine
    result = multifidelity_sobol(
        model, coarse, INPUTS, cost_ratio=ratio, budget=budget, hierarchical=hierarchical, rng=0
    )
    assert (result.fine_runs, result.coarse_runs) == (fine.runs, coarse.runs)
    assert result.cost == pytest.approx(fine.runs + ratio * coarse.runs)
    assert budget - 5 - 1e-9 <= result.cost <= budget + 1e-9


def test_a_target_width_is_met_without_much_to_spare():
    result = multifidelity_sobol(FINE, COARSE, cost_ratio=0.05, width=0.05, rng=0)
    assert 0.04 < np.ptp(ends(result), axis=0).max() <= 0.05
    assert result.saving > 0.8


@pytest.mark.parametrize(
    ("coarse", "ratio"), [(lambda x: x[:, 2], 0.3), (lambda x: 0 * x[:, 0], 0.01), (COARSE, 0.95), (COARSE, 2)]
)
def test_a_coarse_model_that_does_not_pay_is_left_out(coarse, ratio):
    result = multifidelity_sobol(FINE, coarse, cost_ratio=ratio, budget=5000, rng=0)
    assert not result.uses_coarse
    assert result.saving <= 0
    assert "does not pay" in str(result)
    assert (np.abs(ends(result).mean(axis=0) - EXACT) < np.ptp(ends(result), axis=0)).all()


def test_half_of_hestons_paths_save_at_most_half():
    example = heston(1000)
    result = multifidelity_sobol(
        example.both, example.coarse, example.inputs, cost_ratio=0.5, budget=3000, hierarchical=True, rng=0
    )
    assert 0.2 < result.saving < 0.55


def test_a_surrogate_as_the_coarse_model_with_groups_and_two_outputs():
    def fine(x):
        return np.c_[FINE(x), x[:, 1] + 0.1 * np.sin(x[:, 0])]

    x = INPUTS.sample(300, rng=0)
    chaos = PolynomialChaos(INPUTS, degree=7, sparse=False).fit(x, fine(x))
    result = multifidelity_sobol(fine, chaos, cost_ratio=0.005, budget=1000, groups={"pair": ["x1", "x3"]}, rng=0)
    assert result.uses_coarse
    np.testing.assert_allclose(result.total.value[result.names.index("pair")], [FINE.total[0], 0.0015], atol=0.03)


@pytest.mark.slow
def test_an_infinite_variance_is_noticed(wording):
    result = multifidelity_sobol(lambda x: 1 / x[:, 0], COARSE, cost_ratio=0.1, budget=5000, rng=0)
    assert "A few extreme runs" in wording(result.warnings, "heavy-tails")


def test_failed_runs_are_left_out_and_reported():
    def failing(model):
        return lambda x: np.where(np.sin(1e4 * x.sum(axis=1)) > 0.995, np.nan, model(x))

    result = multifidelity_sobol(failing(FINE), failing(COARSE), INPUTS, cost_ratio=0.05, budget=4000, rng=0)
    assert (np.abs(ends(result).mean(axis=0) - EXACT) < np.ptp(ends(result), axis=0)).all()
    assert sum(warning.code == "failed-runs" for warning in result.warnings) >= 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"budget": None}, "either budget"),
        ({"width": 0.1}, "either budget"),
        ({"cost_ratio": 0}, "cost_ratio must be a positive"),
        ({"budget": 20}, "needs a budget of 55"),
        ({"budget": None, "width": 1e-4}, "too many"),
        ({"coarse": lambda x: x}, "same outputs"),
        ({"fine": lambda x: (FINE(x), COARSE(x))}, "hierarchical=True"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        multifidelity_sobol(**{"fine": FINE, "coarse": COARSE, "cost_ratio": 0.1, "budget": 500, "rng": 0} | change)
