from itertools import combinations

import numpy as np
import pytest

from indices.screening import FactorialDesign, factorial, plackett_burman
from indices.screening.two_level import PlackettBurmanDesign
from surrogates import Inputs

DISTRIBUTION = Inputs({"a": "uniform(-1, 1)"})["a"]


def cube(d):
    return Inputs({f"x{i + 1}": DISTRIBUTION for i in range(d)})


def test_a_fraction_from_generators():
    design = FactorialDesign(cube(5), generators={"x4": "x1*x2", "x5": "-x1 * x3"})
    assert design.defining_relation == ["x1*x2*x4", "-x1*x3*x5", "-x2*x3*x4*x5"]
    assert design.resolution == 3 and design.aliases["x2*x3"] == ["x4*x5"]
    result = design.run(lambda x: x[:, 0] * x[:, 1] + 3 * x[:, 1] * x[:, 2])
    np.testing.assert_allclose(result.effect.value, [0, 0, 0, 2, 0], atol=1e-12)
    assert result.interactions["x2*x3 = -x4*x5"].value == pytest.approx(6)
    folded = design.fold_over()
    assert folded.resolution == 4 and (folded.x[:8] == design.x).all()
    np.testing.assert_allclose(folded.run(lambda x: x[:, 0] * x[:, 1]).effect.value, 0, atol=1e-12)


@pytest.mark.parametrize(
    ("d", "asked", "runs"), [(7, 3, 8), (8, 4, 16), (5, 5, 16), (8, 5, 64), (6, 6, 32), (30, 4, 64)]
)
def test_a_requested_resolution(d, asked, runs):
    design = FactorialDesign(cube(d), resolution=asked)
    assert (len(design), design.resolution) == (runs, asked)
    for size in range(1, asked):
        assert all(design.x[:, term].prod(axis=1).sum() == 0 for term in combinations(range(d), size))


def test_plackett_burman_is_orthogonal_and_smallest_up_to_100_inputs():
    for d in range(1, 101):
        x = PlackettBurmanDesign(cube(d)).x
        assert len(x) == 4 * (d // 4 + 1) and (x.T @ x == len(x) * np.eye(d)).all() and not x.sum(axis=0).any()
    assert len(PlackettBurmanDesign(cube(113))) == 120


def test_a_fold_over_frees_main_effects_from_pairs():
    def model(x):
        return 4 * x[:, 2] + x[:, 0] * x[:, 1]

    expected = 8 * np.eye(20)[2]
    assert np.abs(plackett_burman(model, cube(20)).effect.value - expected).max() > 0.5
    np.testing.assert_allclose(plackett_burman(model, cube(20), fold=True).effect.value, expected, atol=1e-12)
    assert [len(PlackettBurmanDesign(cube(d), fold=True)) for d in (30, 60)] == [64, 128]


@pytest.mark.parametrize("fold", [False, True])
def test_an_input_that_only_interacts_is_not_idle(fold):
    result = factorial(lambda x: 5 * x[:, 0] + x[:, :3].prod(axis=1), cube(4), fold=fold)
    assert result.idle() == ["x4"]


@pytest.mark.parametrize("design", [FactorialDesign(cube(3), replicates=2), PlackettBurmanDesign(cube(19))])
def test_intervals_cover_under_noise(design):
    rng = np.random.default_rng(0)
    exact = 6 * np.eye(len(design.names))[0]
    found = [design.run(lambda x: 3 * x[:, 0] + rng.normal(size=len(x))).effect for _ in range(200)]
    assert 0.92 < np.mean([(part.low <= exact) & (exact <= part.high) for part in found]) < 0.99


@pytest.mark.slow
def test_agreement_with_salib():
    peer = pytest.importorskip("SALib.analyze.ff")
    design = FactorialDesign(
        cube(8), generators={"x4": "x1*x2*x3", "x6": "x1*x2*x5", "x7": "x1*x3*x5", "x8": "x2*x3*x5"}
    )
    problem = {"num_vars": 8, "names": list(design.names), "bounds": [[-1, 1]] * 8}
    x = pytest.importorskip("SALib.sample.ff").sample(problem)
    y = np.random.default_rng(0).normal(size=16)
    np.testing.assert_allclose(design.analyze(y, x=x).effect.value, 2 * peer.analyze(problem, x, y)["ME"])


@pytest.mark.parametrize(
    "options",
    [{"resolution": 2}, {"generators": {"x3": "x1"}}, {"generators": {"x3": "x1*x2", "x4": "x2*x1"}},
     {"generators": {"z": "x1*x2"}}, {"generators": {"x3": "x1*x3"}}, {"signs": {"x1": 0}}, {"signs": {"z": 1}},
     {"resolution": 3, "generators": {"x3": "x1*x2"}}],
)  # fmt: skip
def test_bad_options(options):
    with pytest.raises(ValueError):
        FactorialDesign(cube(4), **options)


def test_what_two_levels_cannot_do():
    with pytest.raises(ValueError, match="3 categories"):
        FactorialDesign({"c": "categorical(a, b, c)"})
    with pytest.raises(ValueError, match="1,099,511,627,776 runs"):
        FactorialDesign(cube(40))
    with pytest.raises(ValueError, match="too many"):
        FactorialDesign(cube(60), resolution=12)
