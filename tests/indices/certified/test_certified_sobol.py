import numpy as np
import pytest

from indices import certified_sobol, pick_freeze
from surrogates import Inputs, PolynomialChaos, ReducedBasis, load, save
from surrogates.models.analytic import ishigami
from surrogates.models.burgers import burgers
from surrogates.models.thermal_block import thermal_block

ISHIGAMI = ishigami()
BLOCK = thermal_block(8)
BURGERS = burgers()
INPUTS = ISHIGAMI.inputs


def biased(x):
    """Its error moves the indices, and always uses up the bound."""
    error = 0.4 * np.sin(x[:, 1]) ** 2 - 0.2
    return ISHIGAMI(x) + error, np.abs(error)


def holds(estimate, value):
    return (estimate.low <= value) & (value <= estimate.high)


def widest(result):
    return max(result.first.width.max(), result.total.width.max())


@pytest.mark.parametrize("method", ["sobol", "random"])
def test_the_certificate_holds_the_full_models_estimate(method):
    options = {"n": 300, "method": method, "closed": [("x1", "x3")], "rng": 3}
    result = certified_sobol(biased, INPUTS, **options)
    full = pick_freeze(ISHIGAMI, estimator="janon", **options)
    plain = pick_freeze(lambda x: biased(x)[0], INPUTS, estimator="janon", **options)
    for part in (lambda r: r.first, lambda r: r.total, lambda r: r.closed["x1", "x3"]):
        assert holds(part(result.certificate), part(full).value).all()
        np.testing.assert_allclose(part(result.sampling).low, part(plain).low, atol=1e-10)
        np.testing.assert_allclose(part(result).width, part(result.certificate).width + part(plain).width)


@pytest.mark.slow
@pytest.mark.parametrize("example", [BLOCK, BURGERS], ids=["block", "burgers"])
def test_so_it_does_at_every_size_of_a_basis(example):
    reduced = ReducedBasis(example.problem, example.inputs, size=10, training=64).fit()
    full = pick_freeze(example, n=100, method="random", estimator="janon", rng=0)
    for size in range(1, 11):
        proven = certified_sobol(reduced.truncated(size), n=100, method="random", rng=0).certificate
        assert holds(proven.first, full.first.value).all()
        assert holds(proven.total, full.total.value).all()
    assert widest(proven) < 1e-4


def test_intervals_cover_where_sampling_alone_does_not():
    results = [certified_sobol(biased, INPUTS, n=8192, rng=seed) for seed in range(8)]
    assert all(holds(r.first, ISHIGAMI.first).all() and holds(r.total, ISHIGAMI.total).all() for r in results)
    assert np.mean([holds(r.sampling.first, ISHIGAMI.first)[1] for r in results]) < 0.5


def test_an_exact_model_gets_the_nominal_coverage():
    options = {"n": 300, "method": "random"}
    results = [certified_sobol(lambda x: (ISHIGAMI(x), 0), INPUTS, **options, rng=seed) for seed in range(150)]
    assert 0.925 < np.mean([[holds(r.first, ISHIGAMI.first), holds(r.total, ISHIGAMI.total)] for r in results]) < 0.975


def test_janons_baseline_is_wider_and_says_what_it_is():
    options = {"n": 1000, "method": "random", "resamples": 50, "rng": 0}
    ours, his = (certified_sobol(biased, INPUTS, bounds=bounds, **options) for bounds in ("certificate", "janon"))
    assert (his.certificate.first.width > 1.2 * ours.certificate.first.width).all()
    assert holds(his.first, ISHIGAMI.first).all()
    assert holds(his.total, ISHIGAMI.total).all()
    assert "no guarantee" in str(his)


@pytest.mark.parametrize(("scale", "shift"), [(1e-150, 0), (-1e150, 0), (1, 1e6)])
def test_units_do_not_matter(scale, shift):
    def scaled(x):
        value, bound = biased(x)
        return scale * value + shift, abs(scale) * bound

    plain, other = (certified_sobol(model, INPUTS, n=256, rng=0) for model in (biased, scaled))
    np.testing.assert_allclose([other.total.low, other.first.high], [plain.total.low, plain.first.high], atol=1e-8)


def test_groups_several_outputs_and_a_constant_one(wording):
    def model(x):
        value, bound = biased(x)
        return np.c_[value, x[:, 1], np.ones(len(x))], np.c_[bound, 0 * bound, 0 * bound]

    result = certified_sobol(model, INPUTS, n=1024, groups={"pair": ["x1", "x3"]}, rng=0)
    pair = result.names.index("pair")
    assert holds(result.first[pair, 0], ISHIGAMI.total[0])
    assert result.total.value[1 - pair, 1] == pytest.approx(1, abs=0.02)
    assert np.isnan(result.first.value[:, 2]).all()
    assert "y3" in wording(result.warnings, "constant-output")
    assert "The surrogate's error adds up to" in str(result)


@pytest.mark.parametrize("method", ["sobol", "random"])
def test_a_target_width_chooses_both_sizes(method, tmp_path):
    unfitted = ReducedBasis(BURGERS.problem, BURGERS.inputs)
    loose, tight = (certified_sobol(unfitted, width=width, method=method, rng=0) for width in (0.2, 0.02))
    assert widest(tight) <= 0.02 < widest(loose) <= 0.2
    assert loose.size <= tight.size < 8
    assert loose.n < tight.n
    assert holds(tight.first, BURGERS.first).all()
    save(tight.basis, tmp_path / "basis.zip")
    again = certified_sobol(load(tmp_path / "basis.zip"), n=tight.n, method=method, rng=0)
    np.testing.assert_allclose(again.total.low, tight.total.low)


def test_the_chosen_size_is_about_the_cheapest():
    reduced = ReducedBasis(BLOCK.problem, BLOCK.inputs, size=12).fit()
    chosen = certified_sobol(reduced, width=0.05, method="random", rng=0)
    costs = []
    for basis in map(reduced.truncated, range(1, 13)):
        trial = certified_sobol(basis, n=4096, method="random", rng=1)
        proven, sampling = (np.append(r.first.width, r.total.width) for r in (trial.certificate, trial.sampling))
        n = 4096 * (sampling / (0.05 - proven)).max() ** 2 if proven.max() < 0.05 else np.inf
        costs.append(n * (basis._online.work + 2000))
    assert costs[chosen.size - 1] < 1.15 * min(costs)


@pytest.mark.slow
def test_an_infinite_variance_is_noticed(wording):
    touching = dict.fromkeys(BLOCK.inputs.names, "uniform(0, 1)")
    reduced = ReducedBasis(BLOCK.problem, touching, size=10, training=64).fit()
    assert "A few extreme runs" in wording(certified_sobol(reduced, n=4096, rng=0).warnings, "heavy-tails")
    assert certified_sobol(reduced, BLOCK.inputs, n=4096, rng=0).warnings == []


def test_a_small_sample_is_warned_of_once():
    assert [text.code for text in certified_sobol(biased, INPUTS, n=16, rng=0).warnings].count("small-sample") == 1


def test_a_width_out_of_reach_says_why(wording):
    assert "more accurate surrogate" in wording(
        certified_sobol(biased, INPUTS, width=0.05, rng=0).warnings, "wide-intervals"
    )
    small = ReducedBasis(BLOCK.problem, BLOCK.inputs, size=3, training=64).fit()
    assert "fit a larger basis" in wording(certified_sobol(small, width=0.05, rng=0).warnings, "wide-intervals")


def test_inputs_may_come_in_another_order_than_the_basis_has():
    reduced = ReducedBasis(BURGERS.problem, BURGERS.inputs, size=5, training=64).fit()
    result = certified_sobol(reduced, Inputs({"m": "uniform(-0.3, 0.3)", "nu": "uniform(1, 20)"}), n=2048, rng=0)
    assert holds(result.first, BURGERS.first[::-1]).all()


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (lambda x: (x[:, 0], x[:, 1]), {}, r"the bound is -.* at x = \(x1=.*not negative"),
        (lambda x: (x[:, 0], np.nan), {}, "the bound is nan"),
        (lambda x: (np.where(x[:, 0] > 3, np.nan, x[:, 0]), 0.1), {}, r"the value is nan at x = \(x1=3"),
        (lambda x: (x[:, 0], x), {}, "The bound has shape"),
        (lambda x: x[:, 0], {}, r"pair \(value, bound\)"),
        (biased, {"n": 10, "width": 0.1}, "either n or width"),
        (biased, {"n": 4}, "16"),
        (biased, {"width": 2}, "width must lie between"),
        (biased, {"width": 0.1, "bounds": "janon"}, "give n"),
        (biased, {"n": 10**9}, "Lower n"),
    ],
)
def test_bad_input(model, options, message):
    with pytest.raises(ValueError, match=message):
        certified_sobol(model, INPUTS, rng=0, **options)


def test_models_without_a_bound():
    with pytest.raises(TypeError, match="gives no bound"):
        certified_sobol(PolynomialChaos(INPUTS), INPUTS)
    with pytest.raises(ValueError, match="not fitted"):
        certified_sobol(ReducedBasis(BLOCK.problem, BLOCK.inputs), n=64)
