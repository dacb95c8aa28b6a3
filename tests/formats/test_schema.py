import dataclasses
import re
from pathlib import Path

import pytest

from indices.analysis.records import analysis_format
from indices.analysis.result import Analysis
from surrogates.inputs.distributions import Distribution
from surrogates.reduced.records import PARTS

RECORDS = analysis_format(Analysis).schema


@pytest.mark.parametrize("entry", (*RECORDS, *PARTS), ids=lambda entry: entry.kind)
def test_a_record_keeps_every_field_and_is_in_the_manual(entry):
    if dataclasses.is_dataclass(entry.cls):
        assert set(entry.keys.values()) == {field.name for field in dataclasses.fields(entry.cls) if field.init}
    page = (Path(__file__).parents[2] / "docs/formats.md").read_text("utf-8")
    row = re.findall(rf"^\| `{entry.kind}` \|(.*?)\|", page, re.MULTILINE)[-1]  # a key may share a kind's name
    shared = "".join(re.findall(rf"^.*`{entry.kind}`.* also have these keys.*\n\n((?:\|.*\n)+)", page, re.MULTILINE))
    assert [key for key in entry.keys if f"`{key}`" not in row + shared] == []


def test_every_kind_of_distribution_has_a_record():
    assert set(Distribution.__subclasses__()) <= {entry.cls for entry in RECORDS}
