import dataclasses

import numpy as np
import pandas as pd
import pytest

import sobolith as sb
import surrogates

PLAIN = sb.Inputs({"a": "uniform(0, 1)", "b": "uniform(1, 2)", "c": "categorical(oak, 'é')"})
LINKED = sb.Inputs({"a": "normal(0, 1)", "b": "normal(0, 1)"}, {("a", "b"): 0.8})


def scalar():
    x = PLAIN.sample(24, rng=0)
    y = np.abs(x["a"] - 0.3) * x["b"] + (x["c"] == "oak")
    y[3] = np.nan
    return sb.analyze(x, y, PLAIN, surrogate="chaos", groups={"ab": ["a", "b"]}, confidence=0.9, rng=1)


def series():
    x = PLAIN.sample(20, rng=0)
    y = np.outer(x["a"], np.arange(10)) + x[["b"]].to_numpy()
    return sb.analyze(x, y, surrogate="chaos", weights=np.arange(1, 11), rng=1)


def dependent():
    x = LINKED.sample(24, rng=0)
    return sb.analyze(x, pd.DataFrame({"u": x[:, 0], "still": 1.0}), LINKED, surrogate="chaos", rng=1)


@pytest.fixture(scope="module", params=[scalar, series, dependent])
def pair(request, tmp_path_factory):
    result = request.param()
    return result, sb.load(result.save(tmp_path_factory.mktemp("saved") / "analysis"))


def assert_same(one, other):
    """Follows every field, so that one which the format forgets is found."""
    if isinstance(one, sb.Diagnostic):
        assert (one, vars(one)) == (other, vars(other))
    elif isinstance(one, sb.AutoSurrogate):
        assert_same(vars(one), vars(other))
    elif dataclasses.is_dataclass(one):
        assert type(one) is type(other)
        for field in dataclasses.fields(one):
            assert_same(getattr(one, field.name), getattr(other, field.name))
    elif isinstance(one, dict):
        assert one.keys() == other.keys()
        for key in one:
            assert_same(one[key], other[key])
    elif isinstance(one, list | tuple):
        assert type(one) is type(other)
        for items in zip(one, other, strict=True):
            assert_same(*items)
    elif isinstance(one, np.ndarray | float):
        np.testing.assert_array_equal(one, other, strict=True)
    else:
        assert one == other


def test_a_loaded_analysis_is_the_saved_one(pair):
    assert_same(*pair)
    assert repr(pair[0]) == repr(pair[1])


@pytest.mark.slow
def test_it_answers_further_questions_alike_with_no_new_fit(pair, monkeypatch):
    monkeypatch.delattr(sb.AutoSurrogate, "_fit")
    for question in (
        lambda result: sb.next_runs(result, 2, rng=0),
        lambda result: sb.shapley(result, n=256, rng=0),
        lambda result: result.predict(result.inputs.decode(result.x[:3])),
        lambda result: result.second,
        lambda result: result.under({"b": 1.5}),
    ):
        assert repr(question(pair[0])) == repr(question(pair[1]))


def test_the_loader_of_surrogates_points_to_that_of_analyses(tmp_path):
    with pytest.raises(ValueError, match=r"sobolith\.load"):
        surrogates.load(dependent().save(tmp_path / "f"))
