import runpy

import numpy as np
import pandas as pd
import pytest

import sobolith as sb
from surrogates.kriging.gradient_enhanced import _likelihood, _trend_rows

CUBE = sb.Inputs(dict.fromkeys("abc", "uniform(0, 1)"))
X = CUBE.sample(12, rng=0)
MANY = CUBE.sample(70, rng=1)
FRESH = CUBE.sample(500, rng=2)


def fine(x):
    return np.sin(6 * x[:, 0]) * (1 + x[:, 1]) + 2 * x[:, 2] ** 2


def rough(x):
    return 0.7 * fine(x) + 0.5 * x[:, 1] - 3


def slopes(x):
    a, b, c = x.T
    return np.column_stack([6 * np.cos(6 * a) * (1 + b), np.sin(6 * a), 4 * c])


EXACT = sb.pick_freeze(fine, CUBE, n=2**13, rng=0).total.value


def holds(estimate, truth=EXACT):
    return ((estimate.low - 2e-3 <= truth) & (truth <= estimate.high + 2e-3)).all()


def missed(result):
    return 1 - result.surrogate.score(FRESH, fine(FRESH))


def remark(result, code):
    return next(text for text in result.warnings + result.notes if text.code == code)


@pytest.fixture(scope="module")
def alone():
    return sb.analyze(X, fine(X), CUBE, rng=0)


@pytest.fixture(scope="module", params=["coarse", "gradients"])
def helped(request):
    side = {"coarse": (MANY, rough(MANY)), "gradients": slopes(X)}[request.param]
    return sb.analyze(X, fine(X), CUBE, rng=0, **{request.param: side})


def test_side_information_lowers_the_error_and_says_so(alone, helped):
    assert missed(helped) < 0.05 * missed(alone)
    assert holds(helped.total)
    assert helped.total.width.max() < 0.3 * alone.total.width.max()
    assert helped.warnings == []
    assert "lowered the held-out error" in remark(helped, "coarse-runs" if "coarse" in helped.settings else "gradients")


def test_such_an_analysis_is_kept_and_handed_on(helped, tmp_path):
    expected = helped.predict(FRESH[:5])
    np.testing.assert_array_equal(sb.load(helped.save(tmp_path / "a.zip")).predict(FRESH[:5]).high, expected.high)
    (tmp_path / "code.py").write_text(helped.surrogate.to_source("python"))
    predict = runpy.run_path(str(tmp_path / "code.py"))["predict"]
    np.testing.assert_allclose([predict(point)[0] for point in FRESH[:5].tolist()], expected.value, atol=1e-9)


@pytest.mark.slow
def test_an_unrelated_coarse_model_does_no_harm(alone):
    result = sb.analyze(X, fine(X), CUBE, coarse=(MANY, np.cos(9 * MANY[:, 1] * MANY[:, 2])), rng=0)
    assert missed(result) <= 1.2 * missed(alone)


def test_coarse_runs_at_only_the_same_points_prove_nothing(alone):
    result = sb.analyze(X, fine(X), CUBE, coarse=(X, rough(X)), rng=0)
    assert holds(result.total)
    assert 1 - result.q2 > 0.2 * missed(result)


def test_two_levels_with_failed_runs_and_reordered_columns():
    middle = CUBE.frame(MANY[:20])[["c", "a", "b"]]
    values = np.where(np.arange(20) == 3, np.nan, 0.9 * fine(MANY[:20]))
    result = sb.analyze(X, fine(X), CUBE, coarse=[(MANY, rough(MANY)), (middle, values)], surrogate="chaos", rng=0)
    assert missed(result) < 0.01
    assert remark(result, "failed-runs").startswith("Coarse level 2")


@pytest.mark.slow
def test_a_field_from_a_coarser_grid_and_from_gradients():
    def field(model, x, steps):
        t = np.linspace(0, 1, steps)
        return model(x)[:, None] * (1 + t) + x[:, 1:2] * t**2

    t = np.linspace(0, 1, 31)
    gradients = slopes(X)[..., None] * (1 + t) + np.outer([0, 1, 0], t**2)
    for side in ({"coarse": (MANY, field(rough, MANY, 11))}, {"gradients": gradients}):
        result = sb.analyze(X, field(fine, X, 31), CUBE, surrogate="chaos", rng=0, **side)
        assert np.abs(result.predict(FRESH).value - field(fine, FRESH, 31)).std() < 0.1
        assert holds(result.total[:, 0])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spoil", "named"),
    [(lambda g: g * [1, 1, -1], {"c"}), (lambda g: g * [1, 1000, 1], {"b"}), (lambda g: g[:, [0, 2, 1]], {"b", "c"})],
    ids=["sign", "units", "order"],
)
def test_a_wrong_gradient_is_named_and_does_no_harm(spoil, named):
    x = CUBE.sample(36, rng=0)
    result = sb.analyze(x, fine(x), CUBE, gradients=spoil(slopes(x)), surrogate="chaos", rng=0)
    assert set(remark(result, "gradient-mismatch").inputs) & named
    assert "a" not in remark(result, "gradient-mismatch").inputs
    assert holds(result.total)


def test_gradients_by_name_with_gaps_a_category_and_a_failed_run():
    inputs = sb.Inputs({**dict.fromkeys("abc", "uniform(0, 1)"), "wood": "categorical(ash, oak)"})
    table = inputs.sample(20, rng=0)
    x = table[list("abc")].to_numpy()
    y = np.where(np.arange(20) == 5, np.nan, fine(x) + (table["wood"] == "oak"))
    gradients = pd.DataFrame(slopes(x), columns=["dy/da", "dy/db", "dy/dc"]).iloc[:, ::-1].copy()
    gradients.iloc[::3, 1] = np.nan
    result = sb.analyze(table, y, inputs, gradients=gradients, surrogate="kriging", rng=0)
    assert result.q2 > 0.99
    assert [warning.code for warning in result.warnings] == ["failed-runs"]


def test_the_likelihood_of_gradient_kriging_has_the_slope_of_its_differences():
    rng = np.random.default_rng(0)
    t = rng.normal(size=(5, 2))
    known = np.arange(15) != 4
    fixed = known, _trend_rows(t)[known], rng.normal(size=14)

    def cost(logs):
        return _likelihood(t, np.exp(logs[:2]), np.exp(logs[2]), *fixed)

    logs = np.array([-0.3, 0.4, -4])
    differences = [(cost(logs + step)[0] - cost(logs - step)[0]) / 2e-6 for step in 1e-6 * np.eye(3)]
    np.testing.assert_allclose(cost(logs)[1], differences, rtol=1e-5)


@pytest.mark.parametrize(
    ("side", "hint"),
    [
        ({"coarse": MANY}, r"as \(x, y\)"),
        ({"coarse": (MANY[:, :2], rough(MANY))}, "coarse runs cannot be used"),
        ({"coarse": (MANY[:3], rough(MANY[:3]))}, "at least 5"),
        ({"coarse": (MANY, MANY)}, "but the fine runs give"),
        ({"gradients": slopes(X).T}, r"needs \(12, 3\)"),
    ],
)
def test_side_information_of_the_wrong_shape_says_why(side, hint):
    with pytest.raises(ValueError, match=hint):
        sb.analyze(X, fine(X), CUBE, **side)
