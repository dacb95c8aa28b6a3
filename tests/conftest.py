import pytest
from hypothesis.internal.conjecture import providers

from surrogates.compute.jit import NOTICE

# Hypothesis also draws the literals of whichever of our modules are imported, so that even a derandomised test gets
# other cases after an unrelated edit, or in another order of tests. It has no public setting for that.
providers._get_local_constants = lambda: providers._local_constants


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail a test that lacks a library or a program")


def refuse_skip(report, config):
    if report.skipped and config.getoption("--no-skips") and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"{report.longrepr[2]}. With --no-skips it must run: install what it needs."
    return report


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return refuse_skip((yield), collector.config)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    # A condition that is declared, on the platform or on data outside the project, is nothing that one can install.
    is_declared = any(mark.args[0] for mark in item.iter_markers("skipif"))
    return report if is_declared else refuse_skip(report, item.config)


@pytest.fixture(autouse=True, scope="session")
def no_notice_of_compiling():
    """What a test finds on stderr must not depend on whether an earlier one compiled its kernels."""
    NOTICE.is_given = True
