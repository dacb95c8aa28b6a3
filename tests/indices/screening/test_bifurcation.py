import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from indices.screening import BifurcationDesign, GroupScreeningDesign, group_screening
from indices.screening.bifurcation import sequential_bifurcation as bifurcation

INPUTS = {f"x{i}": "uniform(0, 1)" for i in range(1, 17)}


def sparse(x):
    return 5 * x[:, 2] + 3 * x[:, 11]


def test_the_worked_example():
    seen = []
    result = bifurcation(lambda x: seen.extend(x.sum(axis=1)) or sparse(x), INPUTS, threshold=1)
    assert sorted(seen) == [0, 2, 3, 4, 8, 10, 11, 12, 16]
    assert result.effect.value[[2, 11]].tolist() == [5, 3] and not result.warnings
    assert [name for name in INPUTS if not result.reduced()[name].is_constant] == ["x3", "x12"]


@pytest.mark.parametrize("method", [bifurcation, group_screening])
@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.lists(st.sampled_from([0, 0, 0, 0.1, -0.3, 2, -5]), min_size=1, max_size=30).filter(any))
def test_every_effect_above_the_threshold_is_found_and_the_rest_are_bounded(method, slopes):
    names = [f"x{i}" for i in range(len(slopes))]
    slopes = np.array(slopes)
    signs = {name: -1 for name, slope in zip(names, slopes, strict=True) if slope < 0}
    result = method(lambda x: x @ slopes, dict.fromkeys(names, "uniform(0, 1)"), threshold=1, signs=signs)
    assert result.active == [name for name, slope in zip(names, slopes, strict=True) if abs(slope) > 1]
    assert (result.effect.low - 1e-9 <= abs(slopes)).all() and (abs(slopes) <= result.effect.high + 1e-9).all()


@pytest.mark.parametrize("method", [bifurcation, group_screening])
def test_contradicted_signs_warn_even_when_they_cancel_overall(method, wording):
    result = method(lambda x: 5 * x[:, 2] - 5 * x[:, 11], INPUTS)
    assert result.active == ["x3", "x12"] and "contradicted among x12" in wording(result.warnings, "signs-contradicted")


def test_a_failed_run_is_worked_around(wording):
    result = bifurcation(lambda x: np.where(x.sum(axis=1) == 8, np.nan, sparse(x)), INPUTS)
    assert result.active == ["x3", "x12"] and "1 of" in wording(result.warnings, "failed-runs")


def test_groups_and_vector_outputs():
    def model(x):
        return np.column_stack([sparse(x), 1e-9 * x[:, 15]])

    assert bifurcation(model, INPUTS, groups={"g": ["x3", "x12"]}).active == ["g", "x16"]
    result = group_screening(model, INPUTS, groups=[["x12", "x16", "x3"], [f"x{i}" for i in range(4, 12)]])
    assert result.active == ["x3", "x12", "x16"] and result.names == tuple(INPUTS)
    assert result.effect.value[[2, 11], 0].tolist() == [5, 3]


def test_many_small_effects_warn(wording):
    assert "Lower it" in wording(
        bifurcation(lambda x: x.sum(axis=1), INPUTS, threshold=3).warnings, "threshold-too-high"
    )


@pytest.mark.parametrize(("kind", "runs"), [(BifurcationDesign, 9), (GroupScreeningDesign, 11)])
def test_a_search_is_rebuilt_from_the_outputs_so_far_in_any_order(kind, runs):
    design = kind(INPUTS, threshold=1)
    ids = []
    y = []
    while len(waiting := design.to_frame()):
        with pytest.raises(ValueError, match="runs are waiting"):
            design.analyze()
        ids = [waiting["id"].iloc[-1], *ids]
        y = [sparse(waiting[list(INPUTS)].to_numpy())[-1], *y]
        design = kind(INPUTS, threshold=1)
        design.record(y, ids=ids)
    result = design.analyze()
    assert result.runs == len(ids) == runs and result.active == ["x3", "x12"]
    assert result.effect.value[[2, 11]].tolist() == [5, 3]
    with pytest.raises(ValueError, match="not in this design"):
        design.record([1.0], ids=[18])
    with pytest.raises(ValueError, match="another shape"):
        design.record([[1.0, 2.0]], ids=[1])
