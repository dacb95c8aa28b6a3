"""Runs against the declared distributions, and runs from which none can be inferred."""

from itertools import product

import numpy as np
import pytest
from numpy.polynomial import chebyshev, hermite_e, laguerre, legendre
from scipy import stats

from surrogates.runs.preparation import prepare

U = (np.random.default_rng(0).permutation(60) + 0.5) / 60
EDGES = np.sin(np.pi * U / 2) ** 2


def codes(x, inputs=None):
    return [warning.code for warning in prepare(x, x.sum(axis=1), inputs, failed="none").warnings]


@pytest.mark.parametrize(
    ("declared", "values"),
    [
        ("uniform(0, 1)", np.r_[EDGES, np.random.default_rng(0).beta(0.5, 0.5, 2000)]),
        ("uniform(0, 1)", np.r_[U, np.zeros(30), np.ones(30)]),
        ("uniform(0, 1)", np.r_[np.linspace(0, 1, 31), np.full(120, 0.5)]),
        ("normal(0, 1)", stats.norm.ppf(EDGES)),
        ("normal(0, 1)", np.r_[stats.norm.ppf(U), 6 * U - 3]),
        ("normal(0, 1)", np.random.default_rng(0).normal(size=5000).round(1)),
        ("boolean(p=0.1)", 1.0 * (U > 0.5)),
    ],
)
def test_runs_that_lean_outwards_or_repeat_are_harmless(declared, values):
    x = np.c_[values, np.random.default_rng(1).random(len(values))]
    assert codes(x, {"a": declared, "b": "uniform(0, 1)"}) == []


@pytest.mark.parametrize(
    ("declared", "values"),
    [
        ("uniform(0, 1)", 0.6 * U),
        ("uniform(0, 1)", 0.2 + 0.6 * U),
        ("uniform(0, 1)", 0.5 + 0.1 * stats.norm.ppf(U)),
        ("uniform(0.01, 10)", 10 ** (3 * U - 2)),
        ("uniform(0, 1)", np.where(U > 0.5, 0.6 + 0.4 * U, 0.4 * U)),
        ("normal(0, 1)", 1 + stats.norm.ppf(U)),
        ("normal(0, 1)", 0.4 * stats.norm.ppf(U)),
        ("normal(0, 1)", 2.45 * stats.norm.ppf(U)),
        ("integer(1, 10)", np.ceil(5 * U)),
        ("categorical(1, 2, 3, 4, 5)", 2 * np.ceil(3 * U) - 1),
    ],
)
def test_runs_that_leave_much_out_or_contradict_the_declaration(declared, values):
    x = np.c_[values, values[::-1]]
    (warning,) = prepare(x, x.sum(axis=1) + U, {"a": declared, "b": declared}).warnings
    assert (warning.code, warning.inputs) == ("distribution-mismatch", ("a", "b"))


@pytest.mark.parametrize(
    "nodes",
    [
        hermite_e.hermegauss(5)[0],
        200 + 10 * hermite_e.hermegauss(3)[0],
        np.exp(0.4 * hermite_e.hermegauss(6)[0]),
        legendre.leggauss(3)[0],
        legendre.leggauss(4)[0].round(4),
        1e-9 * (2 + legendre.leggauss(24)[0]),
        laguerre.laggauss(4)[0],
        chebyshev.chebpts2(9),
    ],
)
def test_quadrature_nodes_ask_for_the_distributions(nodes):
    x = np.array(list(product(nodes, [1, 2, 3])))
    (warning,) = [w for w in prepare(x, x.sum(axis=1), None).warnings if w.code == "quadrature-nodes"]
    assert warning.inputs == ("x1",)
    assert "quadrature-nodes" not in codes(x, {"a": "normal(0, 1)", "b": "integer(1, 3)"})


@pytest.mark.parametrize(
    "levels",
    [
        np.linspace(0, 1, 7),
        np.linspace(-np.pi, np.pi, 3),
        np.geomspace(1, 50, 6),
        [0.01, 0.02, 0.5, 10],
        [-5, -1, 1, 5],
    ],
)
def test_ordinary_grids_are_no_nodes(levels):
    assert codes(np.array(list(product(levels, [1.0, 2, 3])))) == []


def test_a_few_swept_settings_are_no_nodes():
    settings = np.random.default_rng(0).random((8, 2))
    assert codes(np.array([[*setting, t] for setting in settings for t in range(6)])) == []
