import pickle

import numpy as np
import pandas as pd
import pytest

from indices import pick_freeze
from surrogates import AffineProblem, Inputs, ReducedBasis
from surrogates.models.example import linear_elements
from surrogates.models.thermal_block import thermal_block
from surrogates.reduced.inner_product import InnerProduct

BLOCK = thermal_block(8)


def test_pod_is_the_best_basis_in_the_inner_product():
    stiffness = linear_elements(20)[0]
    snapshots = np.random.default_rng(0).standard_normal((6, 19))
    inner = InnerProduct(stiffness, "")
    modes, values = inner.pod(snapshots)
    squares = np.linalg.eigvalsh(snapshots @ stiffness @ snapshots.T)[::-1]
    np.testing.assert_allclose(modes @ stiffness @ modes.T, np.eye(6), atol=1e-12)
    np.testing.assert_allclose(values**2, squares)
    assert np.square(inner.norms(inner.remainder(snapshots, modes[:2]))).sum() == pytest.approx(squares[2:].sum())


@pytest.mark.parametrize("method", ["greedy", "pod"])
def test_a_tolerance_stops_at_the_first_size_that_meets_it(method):
    reduced = ReducedBasis(BLOCK.problem, BLOCK.inputs, tolerance=1e-3, method=method).fit()
    history = reduced.history_
    assert history.size.tolist() == list(range(1, reduced.size_ + 1))
    assert history.output_bound[-1] <= 1e-3 < history.output_bound[:-1].min()
    value, bound = reduced.predict(BLOCK.inputs.sample(1000, rng=5), return_bound=True)
    assert bound.max() < 2e-3 * value.std()
    assert reduced.warnings_ == []


def test_an_exact_basis_stops_growing(fitted):
    assert fitted("reaction")[1].size_ == 1


@pytest.mark.parametrize("name", ["convection", "transient", "burgers"])
def test_truncating_equals_fitting_less(fitted, name):
    example, small = fitted(name, 3)
    x = example.inputs.sample(5, rng=0)
    found = fitted(name)[1].truncated(3).predict(x, return_bound=True)
    np.testing.assert_allclose(found, small.predict(x, return_bound=True), rtol=1e-6)


def test_only_the_span_grows_with_the_mesh():
    def entries(value):
        parts = value.values() if isinstance(value, dict) else value if isinstance(value, tuple) else None
        return np.size(value) if parts is None else sum(map(entries, parts))

    coarse, fine = (ReducedBasis(e.problem, e.inputs, size=3, training=16).fit() for e in map(thermal_block, (8, 32)))
    assert entries(fine.to_state()["online"] | {"modes": 0}) == entries(coarse.to_state()["online"] | {"modes": 0})


def test_primal_and_duals_mostly_share_their_factorisations(monkeypatch):
    calls = []
    solver = AffineProblem.solver
    monkeypatch.setattr(AffineProblem, "solver", lambda *given: calls.append(1) or solver(*given))
    ReducedBasis(BLOCK.problem, BLOCK.inputs, size=8).fit()
    assert 8 <= len(calls) <= 10


def test_columns_are_matched_by_name(fitted):
    reduced = fitted("block")[1]
    x = BLOCK.inputs.sample(4, rng=0)
    frame = pd.DataFrame(x, columns=BLOCK.inputs.names).iloc[:, ::-1]
    np.testing.assert_array_equal(reduced.predict(frame), reduced.predict(x))


def test_a_categorical_input_reaches_the_weights_by_its_label():
    stiffness, mass, nodes = linear_elements(10)
    inputs = Inputs({"metal": "categorical(steel, copper)", "h": "uniform(1, 2)"})

    def weights(x):
        return np.column_stack([np.where(x["metal"] == "steel", 1.0, 8.0), x["h"]])

    problem = AffineProblem([stiffness, mass], weights, [nodes], nodes)
    x = pd.DataFrame({"metal": ["steel", "copper"], "h": [1.2, 1.7]})
    np.testing.assert_allclose(ReducedBasis(problem, inputs, size=4).fit().predict(x), problem(x))


def test_it_serves_as_any_other_surrogate(fitted):
    example, reduced = fitted("diffusion")
    np.testing.assert_allclose(pick_freeze(reduced, n=4096, rng=0).first.value, example.first, atol=0.01)
    assert pickle.loads(pickle.dumps(reduced)).predict([[0, 1]]) == reduced.predict([[0, 1]])  # noqa: S301


def test_threads_do_not_change_the_answer(fitted, monkeypatch):
    x = BLOCK.inputs.sample(10_000, method="random", rng=0)
    answers = []
    for threads in "12":
        monkeypatch.setenv("SOBOLITH_THREADS", threads)
        answers.append(fitted("block")[1].predict(x, return_bound=True))
    np.testing.assert_array_equal(*answers)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": 0}, "size"),
        ({"tolerance": -1}, "tolerance must be a positive"),
        ({"method": "svd"}, "method"),
        ({"snapshots": 5}, "belongs to method='pod'"),
        ({"training": [[0.5] * 4]}, "at least 2 points"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        ReducedBasis(BLOCK.problem, BLOCK.inputs, **options).fit()


def test_bad_calls(fitted):
    for call in (lambda basis: basis.predict([[1] * 4]), lambda basis: basis.truncated(1)):
        with pytest.raises(ValueError, match="not fitted"):
            call(ReducedBasis(BLOCK.problem, BLOCK.inputs))
    with pytest.raises(ValueError, match="NaN"):
        fitted("block")[1].predict([[1, 1, np.nan, 1]])
    with pytest.raises(ValueError, match="fewer than 99"):
        fitted("block")[1].truncated(99)
    with pytest.raises(TypeError, match="AffineProblem"):
        ReducedBasis(np.sin, BLOCK.inputs)
