"""A result owns its data: the caller may use the same arrays again."""

import numpy as np
import pandas as pd
import pytest

import sobolith as sb
from indices.analysis.analyze import gather_runs

SQUARE = sb.Inputs(dict.fromkeys("ab", "uniform(0, 1)"))
MIXING = np.array([[1.0, 2, 3], [3, 1, 0.5]])
KINDS = {
    "array": lambda y: y,
    "column": lambda y: y[:, 0],
    "frame": lambda y: pd.DataFrame(y, columns=list("uvw"), copy=False),
    "series": lambda y: pd.Series(y[:, 0], copy=False),
    "field": lambda y: sb.Field(y, sb.Domain("T", {"step": 3})),
    "masked": np.ma.masked_array,
}


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
@pytest.mark.parametrize("table", [np.asarray, lambda x: pd.DataFrame(x, columns=["a", "b"], copy=False)])
def test_runs_share_no_memory_with_what_was_given(kind, table):
    x = SQUARE.sample(12, rng=0)
    y = x @ MIXING
    coarse_x = SQUARE.sample(20, rng=1)
    coarse_y = coarse_x @ MIXING
    gradients = np.tile(MIXING, (12, 1, 1))[..., : 3 if np.ndim(kind(y)) == 2 else 1]
    runs, _ = gather_runs(table(x), kind(y), SQUARE, (table(coarse_x), kind(coarse_y)), gradients, None)
    for kept in (runs.x, runs.y, *runs.coarse[0], runs.gradients):
        assert not any(np.shares_memory(kept, given) for given in (x, y, coarse_x, coarse_y, gradients))


def test_an_analysis_outlives_the_callers_arrays():
    x = SQUARE.sample(12, rng=0)
    y = x @ MIXING
    weights = np.array([1.0, 2, 5])
    sizes = {"step": 3}
    result = sb.analyze(x, sb.Field(y, sb.Domain("T", sizes)), SQUARE, weights=weights, surrogate="chaos", rng=0)

    def answers():
        narrowed = result.under({"a": "uniform(0, 0.5)"})
        parts = result.x, result.y, result.domain.shape, result.predict([[0.3, 0.6]]).high
        return np.concatenate([np.ravel(part) for part in (*parts, narrowed.aggregate.first.value)])

    before = answers()
    x[:] = 0.5
    y[:] = 0
    weights[:] = [9, 1, 1]
    sizes["step"] = 7
    np.testing.assert_array_equal(answers(), before)


def test_a_domain_keeps_its_own_coordinates():
    xarray = pytest.importorskip("xarray")
    x = SQUARE.sample(12, rng=0)
    depth = np.array([0.0, 1, 3])
    y = xarray.DataArray(x @ MIXING, dims=("run", "layer"), coords={"depth": ("layer", depth)}, name="T")
    _, field = gather_runs(x, y, SQUARE, None, None, None)
    assert not np.shares_memory(field.domain.coordinates["depth"].values, y["depth"].to_numpy())
