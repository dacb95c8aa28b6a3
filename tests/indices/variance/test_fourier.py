from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
import pytest

from indices import shapley_from_runs
from indices.screening import efast, fast, rank_index, rbd_fast
from indices.variance.fourier import EfastDesign, free_frequencies
from surrogates.models.analytic import ishigami, sobol_g

ISHIGAMI = ishigami()
PROBLEM = {"num_vars": 3, "names": list("abc"), "bounds": [[-np.pi, np.pi]] * 3}


def covered(estimates, exact):
    return np.mean([(part.low <= exact) & (exact <= part.high) for part in estimates])


def test_frequencies_are_free_of_interference():
    frequencies = free_frequencies(8).tolist()
    for size in range(2, 6):
        for terms in combinations_with_replacement(frequencies + [-f for f in frequencies], size):
            assert sum(terms) != 0 or sorted(terms) == sorted(-f for f in terms)


@pytest.mark.slow
@pytest.mark.parametrize("example", [ISHIGAMI, sobol_g([0, 1, 4.5, 9])])
def test_fast_and_efast_are_close_and_their_intervals_cover_their_bias(example):
    classical, extended = ([method(example, rng=seed) for seed in range(20)] for method in (fast, efast))
    for results, kind in ((classical, "first"), (extended, "first"), (extended, "total")):
        estimates = [getattr(result, kind) for result in results]
        exact = getattr(example, kind)
        np.testing.assert_allclose(np.mean([part.value for part in estimates], axis=0), exact, atol=0.04)
        assert covered(estimates, exact) > 0.9 and np.mean([part.width for part in estimates]) < 0.12


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_efast_agrees_with_salib():
    design = EfastDesign(ISHIGAMI.inputs, n=513, replicates=1, rng=0)
    theirs = pytest.importorskip("SALib.analyze.fast").analyze(PROBLEM, ISHIGAMI(design.x), num_resamples=2)
    ours = design.run(ISHIGAMI)
    np.testing.assert_allclose([ours.first.value, ours.total.value], [theirs["S1"], theirs["ST"]], atol=1e-10)


def test_efast_aggregates_vector_outputs():
    t = np.arange(3)
    result = efast(lambda x: x[:, :1] * t + x[:, 1:] * t**2, dict.fromkeys("ab", "uniform(0, 1)"), rng=0)
    assert result.aggregate.first.value[0] == pytest.approx(5 / 22, abs=0.005)


@pytest.mark.slow
def test_rbd_fast_agrees_with_salib():
    x = ISHIGAMI.inputs.sample(1001, method="random", rng=0)
    theirs = pytest.importorskip("SALib.analyze.rbd_fast").analyze(PROBLEM, x, ISHIGAMI(x), num_resamples=2)
    np.testing.assert_allclose(rbd_fast(x, ISHIGAMI(x)).first.value, theirs["S1"], atol=1e-10)


@pytest.mark.slow
def test_rank_index_agrees_with_openturns():
    ot = pytest.importorskip("openturns")
    algorithm = getattr(ot, "RankSobolSensitivityAlgorithm", None)
    algorithm = algorithm or pytest.importorskip("openturns.experimental").RankSobolSensitivityAlgorithm
    x = ISHIGAMI.inputs.sample(1000, method="random", rng=0)
    theirs = algorithm(ot.Sample(x), ot.Sample(ISHIGAMI(x)[:, None])).getFirstOrderIndices()
    np.testing.assert_allclose(rank_index(x, ISHIGAMI(x)).first.value, theirs, atol=0.003)


@pytest.mark.slow
@pytest.mark.parametrize("method", [rbd_fast, rank_index])
def test_intervals_of_given_samples_cover(method):
    samples = (ISHIGAMI.inputs.sample(600, method="random", rng=seed) for seed in range(100))
    assert 0.91 < covered([method(x, ISHIGAMI(x)).first for x in samples], ISHIGAMI.first) < 0.985


@pytest.mark.parametrize("method", [rbd_fast, rank_index])
def test_ties_in_a_sorted_table_do_not_leak(method):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"c": rng.choice(list("abc"), 3000), "x": rng.random(3000), "on": rng.random(3000) > 0.5})
    y = (table["c"].map({"a": 0, "b": 3, "c": 1}) + table["x"]).sort_values()
    np.testing.assert_allclose(method(table.loc[y.index], y, rng=0).first.value, [0.949, 0.051, 0], atol=0.04)
    np.testing.assert_allclose(method(table, y, rng=0).first.value, [0.949, 0.051, 0], atol=0.04)  # matched by index


def test_correlated_columns_are_named(wording):
    x = np.random.default_rng(0).random((500, 3))
    x[:, 1] += x[:, 0]
    assert "x1, x2 are correlated" in wording(rbd_fast(x, x[:, 0]).warnings, "correlated-inputs")


@pytest.mark.parametrize("method", [rbd_fast, rank_index, shapley_from_runs])
@pytest.mark.parametrize("points", ["lhs", "sobol", "random"])
def test_a_space_filling_design_is_noticed(method, points, wording):
    x = ISHIGAMI.inputs.sample(256, method=points, rng=0)
    warnings = method(x, ISHIGAMI(x), ISHIGAMI.inputs, rng=0).warnings
    assert ("more evenly" in wording(warnings, "space-filling-sample")) == (points != "random")
