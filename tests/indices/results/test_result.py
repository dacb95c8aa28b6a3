import numpy as np

from indices import Estimate, morris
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
