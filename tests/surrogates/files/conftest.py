import re
from contextlib import contextmanager

import pytest


@pytest.fixture
def warns():
    """As `pytest.warns`, for the warning with this code."""

    @contextmanager
    def expect(code, match):
        with pytest.warns(UserWarning) as caught:
            yield
        texts = [each.message.args[0] for each in caught]
        (text,) = [text for text in texts if getattr(text, "code", None) == code]
        assert re.search(match, text)

    return expect
