import numpy as np
import pytest
from scipy.stats import f_oneway

from indices.screening import FactorialDesign, anova
from indices.screening.analysis_of_variance import AnovaDesign

CUBE = dict.fromkeys("abc", "uniform(-1, 1)")


def model(x):
    return x[:, 0] * (x[:, 1] - x[:, 0]) + x[:, 2]


def test_the_worked_example():
    result = AnovaDesign(CUBE).run(model)
    np.testing.assert_allclose(result.table()["sum_squares"], [6, 0, 18, 12, 0, 0, 0], atol=1e-12)
    assert result.terms[3] == "a*b" and result.freedom.tolist() == [2, 2, 2, 4, 4, 4, 8] and np.isnan(result.f).all()


def test_total_includes_interactions_beyond_the_order():
    result = AnovaDesign(CUBE).run(lambda x: x.prod(axis=1))
    np.testing.assert_allclose([result.main.value, result.total.value], [[0] * 3, [1] * 3], atol=1e-12)


def test_an_unbalanced_f_test_matches_scipy():
    x = np.repeat([0, 1, 5], [4, 7, 5])
    y = np.random.default_rng(0).normal(size=16)
    result = anova(x[:, None], y)
    np.testing.assert_allclose([result.f[0], result.p[0]], f_oneway(*(y[x == level] for level in (0, 1, 5))))


def test_f_tests_hold_their_level_and_intervals_cover():
    design = AnovaDesign(CUBE, replicates=2)
    rng = np.random.default_rng(0)
    results = [design.analyze(model(design.x) + 0.3 * rng.normal(size=54), ids=design.ids) for _ in range(150)]
    assert 0.025 < np.mean([result.p[[1, 4, 5]] < 0.05 for result in results]) < 0.08
    exact = np.array([6, 0, 18]) / (36 + 27 * 0.09)
    assert np.mean([(r.main.low <= exact) & (exact <= r.main.high) for r in results]) > 0.92


def test_a_fraction_gives_main_shares_and_a_warning(wording):
    x = FactorialDesign(dict.fromkeys("abcde", "uniform(0, 1)"), resolution=3).x
    result = anova(x, x[:, 0] + 2 * x[:, 1])
    np.testing.assert_allclose(result.main.value, [0.2, 0.8, 0, 0, 0], atol=1e-12)
    assert "missing" in wording(result.warnings, "missing-cells")


def test_categories_take_all_their_values():
    design = AnovaDesign({"c": "categorical(a, b, c, d, e)", "x": "uniform(0, 1)"}, levels={"x": 2})
    assert len(design) == 10 and design.run(lambda x: x["c"] == "d").idle() == ["x"]


def test_a_continuous_sample_is_refused():
    x = np.random.default_rng(0).random((30, 2))
    for columns in (x, x[:, :1]):
        with pytest.raises(ValueError, match="no factorial design"):
            anova(columns, x[:, 0])
