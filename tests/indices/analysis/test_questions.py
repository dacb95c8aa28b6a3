"""What an analysis answers with no new fit: predictions, pairs, and other distributions."""

import numpy as np
import pytest

import sobolith as sb

CUBE = sb.Inputs(dict.fromkeys("abc", "uniform(0, 1)"))
KINKED = sb.models.sobol_g([0, 1, 5])


def holds(estimate, truth):
    return bool(np.all((estimate.low - 1e-6 <= truth) & (truth <= estimate.high + 1e-6)))


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.fixture(scope="module")
def linear():
    x = CUBE.sample(30, rng=0)
    return sb.analyze(x, x @ [1, 2, 0], CUBE, rng=0)


@pytest.fixture(scope="module")
def kinked():
    designs = [KINKED.inputs.sample(50, method="random", rng=seed) for seed in range(4)]
    return [sb.analyze(x, KINKED(x), KINKED.inputs, rng=0) for x in designs]


@pytest.mark.slow
def test_prediction_intervals_cover_and_are_not_vacuous(kinked):
    fresh = KINKED.inputs.sample(1000, method="random", rng=99)
    exact = KINKED(fresh)
    found = [result.predict(fresh) for result in kinked]
    held = [np.mean((each.low <= exact) & (exact <= each.high)) for each in found]
    assert np.mean(held) >= 0.92
    assert min(held) >= 0.7  # the level holds over designs; one whose runs flatter the fit falls below it
    assert np.median([each.width.mean() / np.sqrt(np.mean((each.value - exact) ** 2)) for each in found]) <= 6


def test_a_prediction_is_less_sure_away_from_the_runs_and_warns_beyond_them(kinked):
    result = kinked[0]
    inside = result.predict(np.vstack([result.x, KINKED.inputs.sample(50, rng=1)]))
    assert inside.warnings == []
    assert inside.width[:50].mean() < 0.8 * inside.width[50:].mean()
    with pytest.warns(UserWarning, match="outside the reach"):
        outside = result.predict([[0.5, 0.5, 0.5], [0.5, 1.4, 0.5]])
    assert outside.beyond_reach.tolist() == [False, True]
    assert [(each.code, each.inputs) for each in outside.warnings] == [("extrapolation", (KINKED.inputs.names[1],))]
    assert outside.width[1] > 5 * outside.width[0]


def test_one_point_may_be_a_mapping_and_a_series_keeps_its_shape():
    x = CUBE.sample(20, rng=0)
    t = np.linspace(1, 2, 12)
    result = sb.analyze(x, x[:, :1] * t + x[:, 1:2], CUBE, rng=0)
    found = result.predict({"c": 0, "b": 0.25, "a": 0.5})
    np.testing.assert_allclose(found.value, [0.5 * t + 0.25])
    assert result.second.value.shape == (3, 3, 12)
    assert result.under({"b": 0.5}).first.value[0] == pytest.approx(1, abs=1e-3)
    assert result.if_known().fall.value.shape == (3, 12)


def test_pairs_hold_their_exact_values_and_the_text_names_one(kinked):
    parts = 1 / (3 * (1 + np.array([0, 1, 5])) ** 2)
    exact = np.outer(parts, parts) / (np.prod(1 + parts) - 1)
    pairs = np.triu_indices(3, 1)
    assert all(holds(result.second[pairs], exact[pairs]) for result in kinked)
    assert np.isnan(kinked[0].second.value.diagonal()).all()
    ishigami = sb.models.ishigami()
    x = ishigami.inputs.sample(100, rng=0)
    result = sb.analyze(x, ishigami(x), ishigami.inputs, rng=0)
    assert result.second.value[0, 2] == pytest.approx(0.2437, abs=2e-3)
    assert "x1 with x3 (24%)" in str(result)


def test_what_if_an_input_were_known_narrower_or_correlated(linear):
    known = linear.under({"b": 0.3})
    assert holds(known.total, [1, 0, 0])
    halved = linear.under(sb.Inputs({"c": "uniform(0, 1)", "b": "uniform(0.25, 0.75)", "a": "uniform(0, 1)"}))
    np.testing.assert_allclose(halved.first.value, [0.5, 0.5, 0], atol=1e-3)
    assert halved.warnings == []
    assert halved.first.width.max() < 0.005
    assert halved.surrogate is linear.surrogate
    correlated = linear.under(sb.Inputs(dict.fromkeys("abc", "uniform(0, 1)"), {("a", "c"): 0.8}))
    assert correlated.shapley.effects.low[2] > 0.03
    assert "dependent-inputs" in codes(correlated)
    assert correlated.under(CUBE).warnings == []


def test_the_distributions_that_were_guessed_stay_guesses(linear):
    guessed = sb.analyze(linear.x, linear.y, rng=0)
    np.testing.assert_allclose(guessed.under({"x3": 0.5}).total.width[:2], guessed.total.width[:2], rtol=0.05)


def test_wider_distributions_widen_the_intervals_and_warn(linear):
    widths = []
    for high in (1.07, 1.15, 3):
        wider = linear.under({"c": f"uniform(0, {high})"})
        assert codes(wider) == {"beyond-the-runs"}
        widths.append(wider.total.width.max())
    assert linear.total.width.max() < widths[0] < widths[1] < 0.9 < widths[2]
    assert "beyond-the-runs" in codes(linear.under({"a": 2.0}))


def test_what_if_intervals_cover(kinked):
    name = KINKED.inputs.names[0]
    narrow = sb.Inputs({each: "uniform(0.5, 0.8)" if each == name else "uniform(0, 1)" for each in KINKED.inputs.names})
    exact = sb.pick_freeze(KINKED, narrow, n=2**13, rng=0).total.value
    assert sum(holds(result.under(narrow).total, exact) for result in kinked) >= 3


def test_a_category_may_be_fixed_or_restricted():
    inputs = sb.Inputs({"a": "uniform(0, 1)", "wood": "categorical(ash, elm, oak)"})
    x = inputs.sample(30, rng=0)
    result = sb.analyze(x, x["a"] + x["wood"].map({"ash": 5, "elm": 0, "oak": 1}), inputs, rng=0)
    np.testing.assert_allclose(result.under({"wood": "categorical(oak, elm)"}).first.value, [0.25, 0.75], atol=2e-3)
    np.testing.assert_allclose(result.under({"wood": "oak"}).first.value, [1, 0], atol=2e-3)


@pytest.mark.parametrize(
    ("other", "hint"), [({"d": 1}, "no input 'd'"), (dict.fromkeys("abc", 0.5), "constant"), ({"a": 0, "b": 0}, "vary")]
)
def test_an_impossible_what_if_says_why(linear, other, hint):
    with pytest.raises(ValueError, match=hint):
        linear.under(other)


def test_the_spread_that_knowing_an_input_would_leave(linear):
    table = linear.if_known()
    np.testing.assert_allclose(table.std_left.value, np.sqrt(np.array([4, 1, 5]) / 12), atol=1e-6)
    np.testing.assert_allclose(table.fall.value, 1 - np.sqrt([0.8, 0.2, 1]), atol=1e-6)


def test_knowing_a_correlated_input_tells_of_its_partner():
    inputs = sb.Inputs(dict.fromkeys("ab", "normal(0, 1)"), {("a", "b"): 0.6})
    x = inputs.sample(30, rng=0)
    table = sb.analyze(x, x[:, 0], inputs, rng=0).if_known()
    np.testing.assert_allclose(table.std_left.value[1], 0.8, atol=0.01)
    assert holds(table.fall[1], 0.2)


def test_an_input_that_is_held_constant_is_not_advised_to_be_fixed(linear):
    advice = [line for line in linear.under({"b": 0.5}).verdict if line.startswith("Can be fixed")]
    assert advice[0].startswith("Can be fixed: c (")


def test_tied_inputs_lead_the_warnings_that_they_cause():
    shares = np.random.default_rng(0).dirichlet([2, 2, 2], 60)
    result = sb.analyze(shares, np.sin(3 * shares[:, 0]) + shares[:, 1], rng=0)
    assert str(result).split("Warning: ")[1].startswith("The other inputs all but fix")


@pytest.mark.parametrize("y", ["y", None])
def test_a_file_name_in_place_of_the_runs_gets_the_remedy(y):
    with pytest.raises(TypeError, match="read_ensemble"):
        sb.analyze("runs.csv", y)
