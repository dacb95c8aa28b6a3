import copy

import numpy as np
import pandas as pd
import pytest

from indices import Estimate, morris, pick_freeze
from indices.results.sobol_indices import SobolIndices
from indices.screening import uncertainty


def result(value, outputs=("y",)):
    estimate = Estimate.around(value, 0.1)
    return SobolIndices(
        names=("<b>a</b>", "b\x1b[2J"), outputs=outputs, first=estimate, total=estimate, warnings=["<i>"]
    )


def test_the_table_is_ranked_and_names_stay_text():
    text = str(result([0.2, 0.8]))
    html = result([0.2, 0.8])._repr_html_()
    assert text.index("0.800 [0.700, 0.900]") < text.index("0.200 [")
    assert "\x1b" not in text
    assert "&lt;b&gt;a" in html
    assert "<i>" not in html


def test_the_frame_has_a_row_for_each_output_and_input():
    frame = result(np.array([[0.1, 0.2], [0.3, 0.4]]), ("u", "v")).to_frame()
    assert frame.loc[("v", "<b>a</b>"), "first"] == 0.2
    assert frame.loc[("u", "b\x1b[2J"), "total_high"] == 0.4


def test_effects_in_tiny_units_keep_their_digits():
    inputs = {"a": "uniform(0, 1)", "b": "uniform(0, 1)"}
    assert "0.00250" in str(morris(lambda x: x @ [2.5e-3, 1e-3], inputs, rng=0))
    assert "2.5e-09" in str(morris(lambda x: x @ [2.5e-9, 1e-9], inputs, rng=0))
    summary = uncertainty(np.linspace(1e-5, 2e-5, 101))
    assert "1.5e-05" in str(summary)
    assert str(summary).splitlines()[1].startswith("statistic")


def test_an_estimate_takes_a_format():
    assert f"{Estimate(-0.001, -0.1, 0.1):.1f}" == "0.0 [-0.1, 0.1]"


def test_a_printed_result_leads_with_its_answer():
    assert str(result([0.2, 0.8])).splitlines()[0].startswith("Most influential, by total: b")
    assert "not surely the first" in str(result([0.4, 0.5])).splitlines()[1]
    assert "Read the warning below" in str(result([0.2, 0.8])).split("\n\n")[0]
    assert str(result([np.nan, np.nan])).startswith("This output has no indices.")


@pytest.fixture(scope="module")
def two_by_two():
    """As many outputs as groups, so that no shape tells the two axes apart."""
    inputs = dict.fromkeys("abc", "uniform(-1, 1)")

    def model(x):
        return pd.DataFrame({"drag": x[:, 0] + 2 * x[:, 1], "lift": x[:, 0] * x[:, 2]})

    return pick_freeze(model, inputs, groups={"wing": ["b", "c"]}, closed=[["a", "wing"]], second=True, n=64, rng=0)


def test_estimates_take_names_on_every_axis(two_by_two):
    total = two_by_two.total
    i = two_by_two.names.index("wing")
    for picked, expected in [
        (total["wing"], total.value[i]),
        (total["wing", "lift"], total.value[i, 1]),
        (total["wing"]["lift"], total.value[i, 1]),
        (total[i, "lift"], total.value[i, 1]),
        (total[..., "lift"]["wing"], total.value[i, 1]),
        (total["lift"], total.value[:, 1]),
        (total[::-1]["wing"], total.value[i]),
        (total[[1, 0]]["wing"], total.value[i]),
        (total[["wing", "a"], ["lift", "drag"]], total.value[[i, 1 - i], ::-1]),
        (total[pd.Index(["wing"])], total.value[[i]]),
        (two_by_two.second["a", "wing", "lift"], two_by_two.second.value[0, 1, 1]),
        (two_by_two.aggregate.total["wing"], two_by_two.aggregate.total.value[i]),
        (two_by_two.closed["a", "wing"]["lift"], two_by_two.closed["a", "wing"].value[1]),
        (copy.deepcopy(total)["wing"], total.value[i]),
    ]:
        np.testing.assert_array_equal(picked.value, expected, strict=True)
    assert (total["wing", "lift"].low, total["wing", "lift"].high) == (total.low[i, 1], total.high[i, 1])


@pytest.mark.parametrize(
    "key",
    [
        0,
        (),
        (..., 1),
        ([0, 1], [1, 0]),
        (0, ..., [1, 0]),
        None,
        True,
        np.eye(2, dtype=bool),
        [],
        np.array([True, False]),
    ],
)
def test_positions_keep_the_meaning_that_numpy_gives_them(two_by_two, key):
    np.testing.assert_array_equal(two_by_two.second[key].high, two_by_two.second.high[key], strict=True)


def test_a_wrong_name_gets_the_right_ones(two_by_two):
    for key, message in [("wnig", "Unknown input 'wnig'. Did you mean 'wing'"), (("a", "a"), "output 'a'.*drag, lift")]:
        with pytest.raises(KeyError, match=message):
            two_by_two.total[key]
    with pytest.raises(IndexError, match=r"takes \[input, output\]"):
        two_by_two.total["a", "drag", 0]
    with pytest.raises(KeyError, match="by position"):
        Estimate.exact([1, 2])["a"]
    assert len(list(two_by_two.total)) == 2


def test_the_leading_sentence_keeps_a_bracket_out_and_the_digits_in():
    inputs = {"a [m]": "uniform(0, 1)", "b": "uniform(0, 1)"}
    found = morris(lambda x: x**2 @ [2.5e-3, 1e-3], inputs, rng=0)
    assert str(found).startswith(f"Most influential, by mu star: a [m] ({found.mu_star.value[0]:.5f}), then b (0.00")
