"""A verdict claims no more than its intervals, and never contradicts them."""

import re

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from indices import Estimate
from indices.analysis.verdict import NEGLIGIBLE, verdict

NAMES = ("p1", "p2", "p3")
ENDS = st.sampled_from([0, 0.004, 0.009, 0.02, 0.08, 0.3, 0.66, 1])
INTERVALS = st.lists(st.lists(ENDS, min_size=3, max_size=3).map(sorted), min_size=3, max_size=3)


def said(intervals):
    low, value, high = np.array(intervals).T
    total = Estimate(value, low, high)
    return total, verdict(NAMES, total, total, total, lambda: None, 0.95, 60)


def named(line):
    return [NAMES.index(name) for name in re.findall(r"p\d", line)]


@settings(derandomize=True, deadline=None, max_examples=100)
@given(INTERVALS)
def test_every_claim_follows_from_an_end_of_an_interval(intervals):
    total, lines = said(intervals)
    for line in lines:
        if line.startswith("Driven by"):
            assert (total.low[named(line)] > 0).all()
        if line.startswith("Can be fixed"):
            assert (total.high[named(line)] < NEGLIGIBLE).all()
            assert "5% of the cases" in line
        if line.startswith("No input is negligible"):
            assert (total.low >= NEGLIGIBLE).all()
        if line.startswith("No more runs"):
            assert total.width.max() <= float(re.search(r"spans ([\d.]+)", line)[1])


def test_a_wide_interval_is_quoted_whole_and_its_rival_is_named():
    lines = said([[0.3, 0.9, 0.95], [0, 0.05, 0.66], [0, 0, 0.004]])[1]
    assert lines[0].startswith("Driven by p1 (30% to 95%)")
    assert named(lines[1]) == [1]
