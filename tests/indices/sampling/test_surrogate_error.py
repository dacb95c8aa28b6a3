"""The surrogate's error goes wherever the surrogate goes, and where it cannot, the result warns."""

from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import LinearRegression

import sobolith as sb

CUBE = sb.Inputs(dict.fromkeys("abc", "uniform(0, 1)"))
WIDER = sb.Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 3)", "c": "uniform(0, 1)"})
LIMIT = 2.2


def terms(x):
    return np.column_stack([3 * np.abs(x[:, 0] - 0.4), np.sin(2 * x[:, 1]), 0.5 * x[:, 2]])


def kinked(x):
    return terms(x).sum(axis=1)


def truths(inputs):
    parts = terms(inputs.sample(2**16, method="sobol", rng=0))
    return parts.var(axis=0) / parts.var(axis=0).sum(), parts.sum(axis=1)


def fit(seed, model=kinked, runs=24):
    x = CUBE.sample(runs, rng=seed)
    return sb.analyze(x, model(x), CUBE, surrogate="chaos", rng=seed)


def holds(estimate, truth):
    return np.ravel((estimate.low <= truth) & (truth <= estimate.high)).tolist()


def codes(result):
    return {warning.code for warning in result.warnings}


def answers(model, inputs, shares, y):
    """Each method's estimate, beside the truth."""
    summary = sb.screening.uncertainty(model, inputs, n=20_000, quantiles=[0.1, 0.9], thresholds=[LIMIT], rng=0)
    failure = sb.failure_indices(model, inputs, above=LIMIT, n=2**13, rng=0)
    options = {"cost_ratio": 0.01, "budget": 20_000, "rng": 0}
    return {
        "pick_freeze": (sb.pick_freeze(model, inputs, rng=0).total, shares),
        "efast": (sb.screening.efast(model, inputs, rng=0).first, shares),
        "shapley": (sb.shapley(model, inputs, n=2**12, rng=0).effects, shares),
        "multifidelity": (sb.multifidelity_sobol(model, kinked, inputs, **options).first, shares),
        "moments": (summary.estimate[:2], [y.mean(), y.std()]),
        "quantiles": (summary.estimate[3:], [*np.quantile(y, [0.1, 0.9]), np.mean(y > LIMIT)]),
        "failure": (failure.probability, np.mean(y > LIMIT)),
    }


@pytest.fixture(scope="module")
def fits():
    return [fit(seed) for seed in range(4)]


@pytest.mark.slow
@pytest.mark.parametrize("inputs", [CUBE, WIDER], ids=["own", "wider"])
def test_intervals_cover_only_with_the_surrogates_error(fits, inputs):
    truth = truths(inputs)
    held = defaultdict(list)
    for analysis in fits:
        for name, (estimate, exact) in answers(analysis.surrogate, inputs, *truth).items():
            held[name] += holds(estimate, exact)
    assert {name: np.mean(hits) for name, hits in held.items() if np.mean(hits) < 0.8} == {}
    assert np.mean(np.concatenate(list(held.values()))) >= 0.93
    bare = answers(fits[0].surrogate.predict, inputs, *truth).values()
    assert np.mean(np.concatenate([holds(estimate, exact) for estimate, exact in bare])) < 0.6


def test_wider_distributions_widen_and_warn_in_each_kind_of_method(fits):
    for method, options, name in (
        (sb.pick_freeze, {"n": 1024}, "total"),
        (sb.shapley, {"n": 1024}, "effects"),
        (sb.quantile_contrast, {"n": 128, "level": 0.5}, "contrast"),
        (sb.perturbed_law, {"n": 2**13, "above": LIMIT}, "probability"),
        (sb.screening.uncertainty, {"n": 4096}, "mean"),
    ):
        own, wider = (method(fits[0], inputs, **options, rng=0) for inputs in (CUBE, WIDER))
        assert "beyond-the-runs" in codes(wider) - codes(own)
        assert getattr(wider, name).width.sum() > getattr(own, name).width.sum()


def test_ancova_holds_the_error_where_correlated_inputs_seldom_go(fits):
    joint = sb.Inputs(dict.fromkeys("abc", "uniform(0, 1)"), {("a", "b"): 0.8})
    parts = terms(joint.sample(2**16, method="sobol", rng=0))
    found = sb.ancova(fits[0], joint, n=2**14, rng=0).structural
    assert all(holds(found, parts.var(axis=0) / parts.sum(axis=1).var()))
    assert (found.width > 3 * sb.ancova(fits[0].surrogate.predict, joint, n=2**14, rng=0).structural.width).all()


def test_each_output_pair_and_aggregate_gets_its_own_error():
    analysis = fit(0, lambda x: np.column_stack([x @ [1, 2, 0], kinked(x)]))
    options = {"second": True, "closed": [("a", "b")], "rng": 0}
    wide, bare = sb.pick_freeze(analysis, **options), sb.pick_freeze(analysis.surrogate.predict, CUBE, **options)
    for one, other in ((wide.total, bare.total), (wide.second[0, 1], bare.second[0, 1])):
        gain = (one.width - other.width).reshape(-1, 2)
        assert (gain[:, 0] < 1e-3).all() and (gain[:, 1] > 0.01).all()
    assert wide.closed["a", "b"].width[1] > bare.closed["a", "b"].width[1] + 0.01
    assert (wide.total.width[:, 1] > wide.aggregate.total.width).all()
    assert (wide.aggregate.total.width > bare.aggregate.total.width).all()


def test_the_order_of_the_inputs_and_a_fixed_category_do_not_matter():
    inputs = sb.Inputs({"a": "uniform(0, 1)", "kind": "categorical('p', 'q', 'r')", "b": "uniform(0, 1)"})
    x = inputs.sample(45, rng=0)
    y = pd.Series(np.abs(x["a"] - 0.4) * 3 + x["b"] * np.where(x["kind"] == "r", 2, 1))
    analysis = sb.analyze(x, y, inputs, surrogate="chaos", rng=0)
    orders = [
        sb.Inputs({name: inputs.fix({"kind": "r"})[name] for name in names}) for names in (inputs, ["b", "a", "kind"])
    ]
    one, other = (sb.screening.uncertainty(analysis, order, n=20_000, rng=0).mean for order in orders)
    assert all(holds(one, 0.78 + 1) + holds(other, 0.78 + 1)) and one.width == pytest.approx(other.width, rel=0.05)


def test_an_exact_surrogate_adds_next_to_nothing():
    pair = sb.Inputs({"a": "normal(20, 4)", "b": "normal(60, 8)"})
    x = pair.sample(40, rng=0)
    analysis = sb.analyze(x, x @ [1, 2], pair, surrogate="chaos", rng=0)
    summary = sb.screening.uncertainty(analysis, thresholds=[160], rng=0)
    assert all(holds(summary.exceedance[160], stats.norm.sf(20 / 272**0.5))) and not summary.warnings
    assert summary.mean.width < 0.5 and summary.exceedance[160].width < 0.02


def test_a_surrogate_without_an_estimate_warns(fits):
    x, y = fits[0].x, fits[0].y
    for model in (sb.PolynomialChaos(CUBE).fit(x, y), LinearRegression().fit(x, y)):
        for result in (sb.pick_freeze(model, CUBE, n=256, rng=0), sb.shapley(model, CUBE, n=256, rng=0)):
            assert "surrogate-error-left-out" in codes(result)
    assert "surrogate-error-left-out" in codes(sb.morris(fits[0], rng=0))
    assert "surrogate-error-left-out" not in codes(sb.pick_freeze(fits[0], rng=0)) | codes(
        sb.morris(kinked, CUBE, rng=0)
    )


def test_a_surrogates_own_indices_repeat_its_faults():
    assert "poor-fit" in codes(sb.sobol(fit(0, lambda x: np.sin(40 * x[:, 0]) + 4 * x[:, 1]).surrogate))
    problem = sb.AffineProblem([np.eye(2)], lambda x: 1 + x[:, :1], [np.ones(2)], np.ones(2))
    chaos = sb.galerkin_chaos(problem, CUBE, degree=3)
    for result in (sb.sobol(chaos), sb.shapley(chaos)):
        assert [warning.code for warning in result.warnings] == ["surrogate-error-left-out"]


def test_the_surrogates_part_of_an_interval_shrinks_with_its_error():
    inputs = sb.Inputs(dict.fromkeys("abc", "normal(0, 1)"), {("a", "b"): 0.8})
    x = inputs.sample(60, rng=0)

    def widths(model):
        ancova = sb.ancova(model, inputs, rng=0).structural.width.max()
        shapley = sb.shapley(model, inputs, n=2**14, rng=0).effects.width.max()
        return np.array([ancova, shapley, sb.failure_indices(model, inputs, above=12, n=2**16, rng=0).probability.high])

    sampling_alone = widths(lambda x: x @ [1, 2, 1])
    for ripple in (0, 1e-6):
        result = sb.analyze(x, x @ [1, 2, 1] + ripple * np.sin(9 * x[:, 0]), inputs, surrogate="chaos", rng=0)
        assert (widths(result) < 1.5 * sampling_alone + [1e-4, 1e-4, 0]).all()
