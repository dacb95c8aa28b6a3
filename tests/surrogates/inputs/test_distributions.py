import copy
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from surrogates import Inputs
from surrogates.chaos.foreign import import_chaospy

LEVELS = np.array([0.001, 0.2, 0.5, 0.9, 0.999])
TEXTS = {
    "uniform(-pi, 2*pi)": stats.uniform(-np.pi, 3 * np.pi),
    "Normal(mean=10, std=2)": stats.norm(10, 2),
    "truncated normal(1, 2, low=0)": stats.truncnorm(-0.5, np.inf, 1, 2),
    "lognormal(mu=1, sigma=0.4)": stats.lognorm(0.4, scale=np.e),
    "loguniform(1e-3, 10)": stats.loguniform(1e-3, 10),
    "triangular(1, 2, 5)": stats.triang(0.25, 1, 4),
    "beta(2, 3, low=20, high=30)": stats.beta(2, 3, 20, 10),
    "gamma(shape=3, scale=2)": stats.gamma(3, scale=2),
    "weibull(shape=20, scale=210)": stats.weibull_min(20, scale=210),
    "gumbel(loc=3, scale=2)": stats.gumbel_r(3, 2),
    "exponential(mean=4)": stats.expon(scale=4),
    "integer(−2, 4)": stats.randint(-2, 5),
    "boolean(p=0.3)": stats.bernoulli(0.3),
}


def distribution(description):
    return Inputs({"k": description})["k"]


@pytest.mark.parametrize(("text", "reference"), TEXTS.items())
def test_text_and_frozen_distributions_match_scipy(text, reference):
    for ours in (distribution(text), distribution(reference)):
        np.testing.assert_allclose(ours.ppf(LEVELS), reference.ppf(LEVELS), rtol=1e-10)
        np.testing.assert_allclose([ours.mean, ours.std], [reference.mean(), reference.std()], rtol=1e-6)


@pytest.mark.parametrize("family", ["lognormal", "gamma", "gumbel"])
def test_distributions_by_moments_have_them(family):
    ours = distribution(f"{family}(mean=250, std=40)")
    assert (ours.mean, ours.std) == pytest.approx((250, 40))


def test_new_style_scipy_distributions_survive_copying():
    cut = stats.truncate(stats.Normal(mu=1, sigma=2), lb=0)
    inputs = copy.deepcopy(Inputs({"a": stats.Normal(mu=10, sigma=2), "b": stats.Uniform(a=1, b=3), "c": cut}))
    assert (inputs["a"].mean, inputs["a"].std) == pytest.approx((10, 2))
    assert inputs["b"].support == (1, 3)
    np.testing.assert_allclose(inputs["c"].ppf(LEVELS), cut.icdf(LEVELS), rtol=1e-5)


def test_chaospy_distributions():
    chaospy = import_chaospy()
    np.testing.assert_allclose(
        distribution(chaospy.Weibull(2, 3)).ppf(LEVELS), stats.weibull_min(2, 0, 3).ppf(LEVELS), 1e-6
    )
    assert distribution(chaospy.Uniform(2, 5)) == distribution("uniform(2, 5)")
    assert distribution(chaospy.DiscreteUniform(1, 4)).values == (1, 2, 3, 4)


@pytest.mark.parametrize("description", ["uniform(2, 2)", "constant(2)", "2", 2, "normal(2, 0)", stats.uniform(2, 0)])
def test_constants(description):
    assert (Inputs({"k": description}).sample(3, rng=0) == 2).all()


@pytest.mark.parametrize(
    ("description", "hint"),
    [
        ("uniform(5518, 5408)", "smaller first"),
        ("loguniform(-1, 10)", "physical bounds"),
        ("lognormal(5, 0.4)", r"mean=, std=.*mu=, sigma="),
        ("lognormal(mean=5, sigma=0.4)", "ambiguous"),
        ("unifrom(0, 1)", "Did you mean 'uniform'"),
        ("normal(0, -1)", "std must be positive"),
        ("uniform(0, inf)", "finite"),
        ("__import__('os').getcwd()", "not a number"),
        (stats.norm(0, -1), "not valid"),
        (stats.norm([0, 1], 1), "several distributions"),
        (float("nan"), "not valid"),
        ((0, 1), "bounds or choices"),
    ],
)
def test_bad_distributions_name_the_input_and_the_remedy(description, hint):
    with pytest.raises(ValueError, match=f"'k'.*{hint}"):
        distribution(description)


WORDS = st.sampled_from([text.split("(")[0] for text in TEXTS] + ["categorical", "discrete", "constant"])
ARGUMENTS = st.sampled_from(["0", "1", "-2", "1e308", "1e-320", "inf", "a", "'b'", "[1]", "std=1", "mean=3", "1/0"])


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=300)
@given(
    st.one_of(st.text(max_size=20), st.builds("{}({})".format, WORDS, st.lists(ARGUMENTS, max_size=4).map(",".join)))
)
def test_any_text_gives_a_usable_distribution_or_a_clear_error(text):
    try:
        values = distribution(text).ppf(LEVELS)
    except ValueError as error:
        assert str(error).startswith("Input 'k'")
    else:
        assert np.isfinite(values).all()


def test_stored_form_round_trips():
    inputs = Inputs(
        {text: text for text in TEXTS} | {"c": "categorical(a, b)", "t": stats.exp(stats.Uniform(a=0, b=1))}
    )
    assert Inputs.from_dict(json.loads(json.dumps(inputs.to_dict()))) == inputs


def test_columns_are_matched_by_name_and_labels_round_trip():
    inputs = Inputs({"a": "uniform(0, 1)", "c": "categorical(oak, 'cast iron')"})
    x = inputs.sample(10, rng=0)
    assert x["c"].value_counts().tolist() == [5, 5]
    pd.testing.assert_frame_equal(inputs.decode(inputs.encode(x[["c", "a"]])), x)
    with pytest.raises(ValueError, match=r"'pine'.*none of its categories"):
        inputs.encode(x.assign(c="pine"))
    with pytest.raises(ValueError, match="no column for the input 'a'"):
        inputs.encode(x.rename(columns={"a": "A"}))
