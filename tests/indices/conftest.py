import pytest


@pytest.fixture(scope="session")
def wording():
    """The text of the warnings or notes that have a code: empty if there is none."""
    return lambda remarks, code: " ".join(remark for remark in remarks if remark.code == code)
