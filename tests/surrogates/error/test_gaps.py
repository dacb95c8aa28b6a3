"""What a design leaves untested is found from the design alone, and a fair sample leaves nothing."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sobolith as sb
from surrogates.error.coverage import Coverage
from surrogates.error.grouping import group_runs

CUBE = sb.Inputs(dict.fromkeys("abc", "uniform(0, 1)"))


def gaps(inputs, x):
    probes = inputs.encode(inputs.sample(512, method="sobol", rng=0))
    found = Coverage(inputs, x, group_runs(inputs, x)).gaps(inputs, probes, inputs.from_unit)
    return {gap.projection.columns: gap for gap in found}


@pytest.mark.parametrize("levels", [3, 4, 6])
def test_the_size_of_a_grids_gap_is_that_of_the_closed_form(levels):
    found = gaps(CUBE, np.array(list(product(np.linspace(0, 1, levels), repeat=3))))
    half_spacing = np.sqrt(12) / (levels - 1) / 2
    assert found[(0,)].size == pytest.approx(half_spacing**4 / 5, rel=0.02)
    assert (found[(0,)].furthest * (levels - 1)) % 1 == pytest.approx(0.5, abs=0.02)
    assert not any(gap.blind for gap in found.values())


@pytest.mark.parametrize("distribution", ["uniform(0, 1)", "lognormal(mu=0, sigma=1)", "integer(1, 6)"])
@pytest.mark.parametrize(("d", "n"), [(2, 12), (4, 40), (6, 100), (3, 600)])
def test_a_fair_sample_seldom_has_a_gap(distribution, d, n):
    inputs = sb.Inputs({f"x{j}": distribution for j in range(d)})
    assert sum(bool(gaps(inputs, inputs.sample(n, method="random", rng=seed))) for seed in range(12)) <= 1


def test_a_category_that_few_of_many_runs_have_is_seen():
    inputs = sb.Inputs({"a": "uniform(0, 1)", "kind": "categorical(x, y, z, weights=[500, 499, 1])"})
    x = inputs.encode(inputs.sample(3000, rng=0))
    assert not gaps(inputs, x)
    assert gaps(inputs, x[x[:, 1] < 2])[(1,)].blind


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.integers(-12, 12), st.permutations(range(3)), st.integers(0, 99))
def test_neither_units_nor_the_order_of_rows_and_columns_matter(power, order, seed):
    x = CUBE.sample(60, rng=1) * [0.5, 1, 1]
    unit = 10.0**power
    scaled = sb.Inputs(dict.fromkeys("abc", f"uniform(0, {unit})"))
    moved = unit * np.random.default_rng(seed).permutation(x)[:, order]
    assert gaps(scaled, moved)[(order.index(0),)].size == pytest.approx(gaps(CUBE, x)[(0,)].size, rel=0.02)
