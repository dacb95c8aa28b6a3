import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sobolith as sb
from indices.analysis.records import analysis_format
from indices.analysis.result import Analysis
from surrogates.storage.archive import SURROGATE_FORMAT

HERE = Path(__file__).parent


@pytest.mark.parametrize("form", [SURROGATE_FORMAT, analysis_format(Analysis)], ids=lambda form: form.holds)
def test_the_present_version_has_a_sample(form):
    assert list(HERE.glob(f"{form.holds}-{form.version}-*.zip"))


@pytest.mark.parametrize("path", sorted(HERE.glob("*.zip")), ids=lambda path: path.stem)
def test_a_frozen_sample_gives_its_numbers(path):
    expected = json.loads(path.with_suffix(".json").read_text("utf-8"))
    saved = sb.load(path)
    np.testing.assert_allclose(saved.predict(pd.DataFrame(expected["x"])), expected["y"], rtol=1e-6, atol=1e-9)
    if isinstance(saved, Analysis):
        np.testing.assert_array_equal(saved.total.high, expected["total_high"])
        assert [warning.code for warning in saved.warnings] == expected["codes"]
        assert np.nanmax(saved.under({"b": 1.0}).total.value) > 0.4 and saved.verdict[0] in " ".join(
            repr(saved).split()
        )
