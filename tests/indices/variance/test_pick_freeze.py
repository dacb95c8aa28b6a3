import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.linear_model import LinearRegression

from indices import PickFreezeDesign, analyze, pick_freeze
from indices.variance.estimators import ESTIMATORS, accumulate
from surrogates import Inputs
from surrogates.compute import progress
from surrogates.fitted.model import Model
from surrogates.models.analytic import ishigami, linear, sobol_g

LIN = linear()
ISHIGAMI = ishigami()


def test_kernel_matches_numpy():
    rng = np.random.default_rng(0)
    y = rng.normal(size=(37, 4, 2))
    batch = rng.integers(3, size=37)
    triples = np.array([[0, 1, 2], [3, 0, 1]])
    y[3, 0, 0] = np.nan
    y[5, 2, 1] = np.inf
    y[36, 3] = np.nan
    sums, expected = np.zeros((2, 4, 2, 2, 10))
    accumulate(y[:0], triples, batch[:0], sums)
    accumulate(y, triples, batch, sums)
    a, b, c = (y[:, triples[:, k]] for k in range(3))
    d = c - a
    terms = np.stack([np.ones_like(a), a, b, a * a, b * b, a * b, d, d * d, a * d, b * d], axis=-1)
    np.add.at(expected, batch, np.where(np.isfinite(a + b + c)[..., None], terms, 0))
    np.testing.assert_allclose(sums, expected, atol=1e-12)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_estimators_follow_their_formulas(estimator):
    design = PickFreezeDesign(ISHIGAMI.inputs, n=50, estimator=estimator, rng=0)
    y = ISHIGAMI(design.x).reshape(50, 5)
    a, b, c = np.split(y - y[:, :2].mean(), [1, 2], axis=1)
    v = (a**2 + b**2).mean() / 2

    def slope(u):
        return ((u * c).mean(0) - u.mean() * c.mean(0)) / u.var()

    def pooled(u):
        m = (u + c).mean(0) / 2
        return ((u * c).mean(0) - m**2) / ((u**2 + c**2).mean(0) / 2 - m**2)

    first, total = {
        "saltelli": ((b * (c - a)).mean(0) / v, ((a - c) ** 2).mean(0) / 2 / v),
        "sobol2007": ((b * (c - a)).mean(0) / v, (a * (a - c)).mean(0) / v),
        "jansen": (1 - ((b - c) ** 2).mean(0) / 2 / v, ((a - c) ** 2).mean(0) / 2 / v),
        "sobol": (slope(b), 1 - slope(a)),
        "janon": (pooled(b), 1 - pooled(a)),
    }[estimator]
    result = design.analyze(y.ravel())
    np.testing.assert_allclose([result.first.value, result.total.value], [first, total], atol=1e-12)


def test_second_closed_and_total_indices_of_ishigami():
    result = pick_freeze(ISHIGAMI, n=2**15, second=True, closed=[("x1", "x3"), ("x1", "x2")], rng=0)
    np.testing.assert_allclose([result.first.value, result.total.value], [ISHIGAMI.first, ISHIGAMI.total], atol=0.005)
    nan = np.nan
    np.testing.assert_allclose(result.second.value, [[nan, 0, 0.2437], [0, nan, 0], [0.2437, 0, nan]], atol=0.01)
    np.testing.assert_allclose([part.value for part in result.closed.values()], [0.5576, 0.7563], atol=0.005)
    assert "Interaction of x1 and x3" in str(result)


@pytest.mark.parametrize(("estimator", "sigma"), [("sobol", [0.918, 0.933, 1.358]), ("janon", [0.853, 0.796, 1.358])])
def test_asymptotic_widths_match_the_theory(estimator, sigma):
    result = pick_freeze(ISHIGAMI, n=40_000, method="random", estimator=estimator, rng=0)
    np.testing.assert_allclose(result.first.width / 2 / 1.96 * 200, sigma, rtol=0.07)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "interval"),
    [("random", "asymptotic"), ("random", "bootstrap"), ("sobol", "replicates"), ("lhs", "replicates")],
)
def test_intervals_cover(method, interval):
    hits = []
    for seed in range(80):
        found = pick_freeze(ISHIGAMI, n=256, method=method, interval=interval, resamples=200, rng=seed)
        for estimate, exact in ((found.first, ISHIGAMI.first), (found.total, ISHIGAMI.total)):
            hits.append((estimate.low <= exact) & (exact <= estimate.high))
    assert 0.91 < np.mean(hits) < 0.985


def test_bootstrap_on_one_sobol_sequence_is_that_of_its_rows():
    widths = [
        pick_freeze(ISHIGAMI, n=2**14, method=m, interval="bootstrap", rng=0).total.width for m in ("sobol", "random")
    ]
    np.testing.assert_allclose(*widths, rtol=0.2)


def test_failed_runs_are_counted_and_their_cause_named(wording):
    def flaky(x):
        y = LIN(x)
        y[::97] = np.nan
        y[5::211] = np.inf
        return y

    result = pick_freeze(flaky, LIN.inputs, rng=0)
    np.testing.assert_allclose(result.total.value, [0.2, 0.8], atol=0.02)
    assert len(result.warnings) == 1 and "of 16,384 runs failed" in wording(result.warnings, "failed-runs")
    result = pick_freeze(lambda x: np.where(x[:, 1] > 0.9, np.nan, LIN(x)), LIN.inputs, rng=0)
    assert "Failure depends on x2," in wording(result.warnings, "failure-depends-on-input")
    with pytest.raises(ValueError, match="Every run failed"):
        pick_freeze(lambda x: x[:, 0] * np.nan, LIN.inputs)


@pytest.mark.parametrize("model", [lambda x: 192.53 + 0 * x[:, 0], lambda x: (1000 * x[:, 0] + 0.1) - 1000 * x[:, 0]])
def test_a_constant_output_is_refused(model):
    with pytest.raises(ValueError, match="does not vary"):
        pick_freeze(model, LIN.inputs, rng=0)


def test_an_event_that_the_first_block_misses_still_counts():
    result = pick_freeze(lambda x: x[:, 0] > 0.9999, LIN.inputs, n=2**17, rng=0)
    np.testing.assert_allclose(result.total.value, [1, 0], atol=0.01)


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.integers(-200, 200), st.integers(-18, 18), st.sampled_from([0, 1e9]))
def test_units_never_matter(y_power, x_power, offset):
    inputs = {"a": f"uniform(0, 1e{x_power})", "b": "uniform(0, 1)"}
    result = pick_freeze(lambda x: (offset + LIN(x / [10.0**x_power, 1])) * 10.0**y_power, inputs, n=99, rng=0)
    np.testing.assert_allclose(result.to_frame(), pick_freeze(LIN, n=99, rng=0).to_frame(), atol=1e-5)


def test_fifty_inputs():
    np.testing.assert_allclose(pick_freeze(linear([1] * 50), rng=0).total.value, 0.02, atol=0.002)


def test_constants_and_categories():
    inputs = {"c": "categorical(a, b, c)", "x": "uniform(0, 1)", "k": "uniform(2, 2)"}
    result = pick_freeze(lambda x: x["c"].map({"a": 0, "b": 3, "c": 1}) + x["x"] * x["k"] / 2, inputs, rng=0)
    np.testing.assert_allclose(result.first.value, [0.949, 0.051, 0], atol=0.01)
    assert result.total.high[2] == 0


def test_correlated_inputs_warn_unless_grouped(wording):
    inputs = Inputs(dict.fromkeys("abc", "normal(0, 1)"), {("a", "b"): 0.5})
    assert "a with b" in wording(pick_freeze(lambda x: x.sum(1), inputs, rng=0).warnings, "correlation-ignored")
    grouped = pick_freeze(lambda x: x.sum(1), inputs, groups=[["a", "b"]], rng=0)
    np.testing.assert_allclose(grouped.total.value, [0.75, 0.25], atol=0.01)
    assert not grouped.warnings


def test_a_negative_estimate_is_kept_and_marked(wording):
    result = next(r for r in (pick_freeze(ISHIGAMI, n=64, rng=s) for s in range(20)) if r.first.value[2] < 0)
    assert "Not distinguishable from zero: the first index of" in str(result)
    assert "A width of 0.1 needs about" in wording(result.warnings, "wide-intervals")
    small = pick_freeze(ISHIGAMI, n=1000, method="random", rng=0)
    assert pick_freeze(ISHIGAMI, runs=small.runs_needed(0.05), method="random", rng=1).widest == pytest.approx(
        0.05, 0.2
    )


def test_groups():
    result = pick_freeze(linear([1, 1, 1]), groups=[["x1", "x2"]], rng=0)
    assert result.names == ("x1+x2", "x3")
    np.testing.assert_allclose([result.first.value, result.total.value], [[2 / 3, 1 / 3]] * 2, atol=0.01)


def test_vector_outputs_and_their_aggregate():
    t = np.arange(3)
    result = pick_freeze(lambda x: x[:, :1] * t + x[:, 1:] * t**2, LIN.inputs, second=True, rng=0)
    np.testing.assert_allclose(result.first.value[0], [np.nan, 0.5, 0.2], atol=0.01)
    assert result.aggregate.first.value[0] == pytest.approx(5 / 22, abs=0.005)
    assert result.second.value.shape == (2, 2, 3) and "does not vary in y1" in str(result)


def test_results_do_not_depend_on_threads_or_touch_the_global_generator(monkeypatch):
    frames, state = [], np.random.get_state()[1].copy()  # noqa: NPY002
    for threads in "14":
        monkeypatch.setenv("SOBOLITH_THREADS", threads)
        model = Model(ISHIGAMI.model, ISHIGAMI.inputs, thread_safe=True)
        frames.append(pick_freeze(model, ISHIGAMI.inputs, n=30_001, interval="bootstrap", rng=0).to_frame())
    assert frames[0].equals(frames[1])
    assert (np.random.get_state()[1] == state).all()  # noqa: NPY002


def test_long_work_reports_progress_in_constant_memory():
    reports = []
    pick_freeze(LIN, n=16, rng=0)
    token = progress._listener.set(lambda label, done, total: reports.append(done / total))
    tracemalloc.start()
    pick_freeze(LIN, n=10**6, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    progress._listener.reset(token)
    assert peak < 16e6 and len(reports) > 100 and reports[-1] == 1


def test_regressors_and_analyses_are_models():
    x = LIN.inputs.sample(10, rng=0)
    analysis = analyze(x, LIN(x), LIN.inputs, surrogate="chaos", rng=0)
    for result in (pick_freeze(LinearRegression().fit(x, LIN(x)), LIN.inputs, rng=0), pick_freeze(analysis, rng=0)):
        np.testing.assert_allclose(result.total.value, [0.2, 0.8], atol=0.01)
    assert "few-runs" in [warning.code for warning in result.warnings]


@pytest.mark.parametrize("n", [2, 3, 9, 1000])
def test_any_size(n):
    result = pick_freeze(sobol_g(), n=n, rng=0)
    assert result.runs == 10 * n and np.isfinite(result.to_frame()).all(axis=None)


@pytest.mark.parametrize(
    "options",
    [{"n": 1}, {"n": 8, "runs": 80}, {"runs": 7}, {"estimator": "janson"}, {"method": "halton"}, {"interval": "bca"},
     {"closed": ["x1"]}, {"closed": [("x1", "z")]}, {"confidence": 95}, {"resamples": 1}, {"n": 10**12}],
)  # fmt: skip
def test_bad_options(options):
    with pytest.raises(ValueError):
        pick_freeze(LIN, **options)


@pytest.mark.slow
@pytest.mark.parametrize(("power", "warned"), [(-1.0, True), (2.0, False)])
def test_an_infinite_variance_is_noticed(power, warned, wording):
    distributions = dict.fromkeys("ab", "uniform(0, 1)")
    results = [pick_freeze(lambda x: x[:, 0] ** power + x[:, 1], distributions, n=1024, rng=seed) for seed in range(10)]
    rate = np.mean(["extreme runs" in wording(result.warnings, "heavy-tails") for result in results])
    assert rate >= 0.5 if warned else rate == 0
