from functools import partial

import numpy as np
import pytest
from scipy import optimize
from sklearn.gaussian_process.kernels import RBF, Matern

import sobolith as sb
from surrogates.inputs.groups import resolve_groups
from surrogates.reduced.fields import nystrom

CLOUD = np.random.default_rng(0).random((60, 3))


def exponential_eigenvalues(length, count):
    """On [0, 1] they are 2c/(ω² + c²), where c = 1/length and ω + 2·arctan(ω/c) is a multiple of π."""
    c = 1 / length
    roots = [optimize.brentq(lambda w, k=k: w + 2 * np.arctan(w / c) - k * np.pi, 0, 1e3) for k in range(1, count + 1)]
    return 2 * c / (np.square(roots) + c**2)


def test_the_closed_form_on_a_large_and_graded_mesh(monkeypatch):
    monkeypatch.setattr(nystrom, "_FEWEST_CENTRES", 256)
    edges = np.linspace(0, 1, 5001) ** 3
    points = (edges[1:] + edges[:-1]) / 2
    field = sb.KarhunenLoeve("k", points, weights=np.diff(edges), covariance="exponential", length=0.2, terms=12, std=3)
    exact = exponential_eigenvalues(0.2, 12)
    np.testing.assert_allclose(field.shares, exact, atol=2e-5)
    assert exact.sum() - 2e-4 < field.variance_kept <= exact.sum() + 1e-6
    np.testing.assert_allclose(field.modes * np.diff(edges) @ field.modes.T, np.diag(9 * field.shares), atol=1e-10)
    assert np.square(field.modes).sum(axis=0).max() < 9


def test_a_product_covariance_has_products_of_eigenvalues(monkeypatch):
    monkeypatch.setattr(nystrom, "_FEWEST_CENTRES", 256)
    ticks = (np.arange(50) + 0.5) / 50
    options = {"covariance": "squared-exponential", "terms": 6}
    lines = [sb.KarhunenLoeve("k", ticks, length=length, **options).shares for length in (0.3, 0.6)]
    grid = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
    plane = sb.KarhunenLoeve("k", 1e6 + 1e3 * grid, length=[300, 600], **options)
    np.testing.assert_allclose(plane.shares, np.sort(np.outer(*lines).ravel())[::-1][:6], rtol=1e-4)


@pytest.mark.parametrize(
    ("options", "kernel"),
    [
        ({"covariance": "exponential"}, Matern(0.2, nu=0.5)),
        ({"covariance": "squared-exponential"}, RBF(0.2)),
        ({}, Matern(0.2, nu=1.5)),
        *(({"smoothness": nu}, Matern(0.2, nu=nu)) for nu in (0.25, 1, 2.5, 20)),
    ],
)
def test_all_terms_give_the_covariance_of_scikit_learn(options, kernel):
    field = sb.KarhunenLoeve("k", CLOUD, length=0.2, terms=60, **options)
    np.testing.assert_allclose(field.modes.T @ field.modes, kernel(CLOUD), atol=1e-6)
    assert field.variance_kept == pytest.approx(1)


def test_a_share_of_the_variance_takes_the_fewest_terms():
    field = sb.KarhunenLoeve("k", np.linspace(0, 1, 300), covariance="exponential", length=0.05, variance=0.96)
    assert len(field.names) > 64 and field.shares[:-1].sum() < 0.96 <= field.variance_kept


def test_values_at_repeated_points_and_among_other_inputs():
    mean = np.arange(120) / 50
    field = sb.KarhunenLoeve("k", np.vstack([CLOUD, CLOUD]), length=0.5, terms=3, mean=mean)
    inputs = sb.Inputs({"rock": "categorical(sand, clay)", **field.inputs})
    x = inputs.sample(4, rng=0)
    expected = mean + x[list(field.names)].to_numpy() @ field.modes
    np.testing.assert_allclose(field.modes[:, :60], field.modes[:, 60:])
    np.testing.assert_allclose(field(x), expected)
    np.testing.assert_allclose(field.lognormal(inputs)(x), np.exp(expected))
    with pytest.raises(ValueError, match=r"lack 'k\.term1'"):
        field.lognormal({"a": "uniform(0, 1)"})


def test_the_terms_are_one_group_unless_told_otherwise():
    names = ["q", "k.term1", "k.term2", "n.term1", "k.terminal"]
    assert resolve_groups(names, None) == {"q": [0], "k": [1, 2], "n": [3], "k.terminal": [4]}
    assert resolve_groups(names, {"soil": ["k", "n"]}) == {"soil": [1, 2, 3], "q": [0], "k.terminal": [4]}
    assert list(resolve_groups(names, names)) == names
    assert list(resolve_groups(["k", "k.term1"], None)) == ["k", "k.term1"]


def test_a_method_that_takes_no_groups_shows_each_term():
    inputs = sb.Inputs(dict.fromkeys(["k.term1", "k.term2"], "normal(0, 1)"))
    for method in (sb.screening.fast, sb.screening.efast, partial(sb.perturbed_law, above=0, n=1024)):
        assert method(lambda x: x @ [1, 2], inputs, rng=0).names == inputs.names


def test_a_fit_to_runs_reports_the_field_as_one():
    field = sb.KarhunenLoeve("soil", CLOUD, length=0.5, terms=3)
    inputs = sb.Inputs({**field.inputs, "rain": "normal(0, 1)"})
    x = inputs.sample(24, rng=0)
    result = sb.analyze(x, field(x[:, :3])[:, 0] + x[:, 3], inputs, surrogate="chaos", rng=0)
    variance = np.square(field.modes[:, 0]).sum()
    assert result.names == ("soil", "rain")
    np.testing.assert_allclose(result.first.value, np.array([variance, 1]) / (variance + 1), atol=1e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"points": CLOUD.T}, r"mesh\.p\.T"),
        ({"points": CLOUD * np.nan}, "NaN"),
        ({"length": 0}, "length must be one positive"),
        ({"length": [1, 2]}, r"each dimension \(3\)"),
        ({"weights": np.ones(3)}, "weights"),
        ({"std": -1}, "std"),
        ({"covariance": "gaussian"}, "squared-exponential"),
        ({"covariance": "exponential", "smoothness": 1}, "belongs to"),
        ({"smoothness": 100}, "smoothness must lie"),
        ({"terms": None}, "either terms"),
        ({"terms": None, "variance": 2}, "The scale is std"),
        ({"terms": 61}, "60 terms hold all"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(ValueError, match=message):
        sb.KarhunenLoeve("k", **{"points": CLOUD, "length": 0.3, "terms": 2} | change)
