import numpy as np
import pandas as pd
import pytest
from scipy.stats import rankdata
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import LeaveOneOut, cross_val_predict

from indices.screening import regression
from indices.screening.regression_coefficients import _reranking
from surrogates.models.analytic import ishigami


def runs(n, seed=0):
    x = np.random.default_rng(seed).random((n, 3))
    return x, x[:, 0] - 2 * x[:, 1] ** 3 + 0.3 * np.sin(9 * x[:, 2])


@pytest.mark.slow
def test_agreement_with_openturns():
    ot = pytest.importorskip("openturns")
    x, y = runs(80)
    theirs = ot.CorrelationAnalysis(ot.Sample(x), ot.Sample(y[:, None]))
    ours = regression(x, y, resamples=20)
    for name, estimate in ours.estimates().items():
        np.testing.assert_allclose(estimate.value, getattr(theirs, f"compute{name.upper()}")(), atol=1e-7)


def test_r2_and_q2_match_refitting():
    x, y = runs(30)
    result = regression(x, y, resamples=20)
    left_out = cross_val_predict(LinearRegression(), x, y, cv=LeaveOneOut())
    assert result.r2 == pytest.approx(LinearRegression().fit(x, y).score(x, y))
    assert result.q2 == pytest.approx(1 - ((y - left_out) ** 2).mean() / y.var())


def test_ranks_within_a_resample():
    rows = np.array([[1, 3.0], [1, 1], [1, 3], [1, 2], [1, 9]])
    counts = np.array([2, 1, 1, 0, 1])
    found = np.repeat(_reranking(rows)(counts[None])[0, :, 1], counts)
    np.testing.assert_allclose((found + 1) * 2.5 + 0.5, rankdata(np.repeat(rows[:, 1], counts)))


@pytest.mark.slow
def test_intervals_cover():
    exact = regression(*runs(100_000, 999), resamples=20).to_frame().to_numpy()[:, ::3]
    found = np.array([regression(*runs(80, seed), resamples=150, rng=0).to_frame() for seed in range(60)])
    assert 0.89 < np.mean((found[..., 1::3] <= exact) & (exact <= found[..., 2::3])) < 0.985


def test_intervals_of_a_long_table_shrink_with_its_length():
    short, long = (regression(*runs(n), resamples=300, rng=0).prcc.width for n in (2000, 18_000))
    np.testing.assert_allclose(short / long, 3, rtol=0.25)


def test_a_poor_fit_warns_and_fixes_nothing(wording):
    example = ishigami()
    x = example.inputs.sample(300, rng=0)
    result = regression(x, example(x), example.inputs, rng=0)
    assert "too poor" in wording(result.warnings, "poor-linear-fit") and result.reduced() == example.inputs
    assert "only srrc and prcc" in wording(regression(x, np.exp(3 * x[:, 0]), rng=0).warnings, "poor-linear-fit")


def test_dependent_columns_are_named_unless_grouped(wording):
    x = np.random.default_rng(0).dirichlet([1, 1, 1], 100)
    x = np.c_[x, np.random.default_rng(1).random(100)]
    result = regression(x, x[:, 0] + x[:, 3], rng=0)
    assert "x1, x2, x3 depend" in wording(result.warnings, "collinear-columns") and np.isfinite(result.to_frame()).all(
        axis=None
    )
    assert not regression(x, x[:, 0] + x[:, 3], groups=[["x1", "x2", "x3"]], rng=0).warnings


def test_categories_and_blank_cells():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"c": rng.choice(list("abc"), 3000), "x": rng.random(3000)})
    y = table["c"].map({"a": 0, "b": 3, "c": 1}) + table["x"]
    table.loc[0, "x"] = np.nan
    result = regression(table, y, resamples=20)
    np.testing.assert_allclose(result.src.value**2, [0.949, 0.051], atol=0.01)
    assert result.warnings[0].code == "missing-inputs"


def test_too_few_runs():
    with pytest.raises(ValueError, match="at least 5 runs"):
        regression(*runs(4))
