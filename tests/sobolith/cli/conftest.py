import json

import pytest

from sobolith.cli import main


class Shell:
    """Calls the command in this process, in an empty folder."""

    def __init__(self, capsys):
        self._capsys = capsys

    def _call(self, arguments):
        with pytest.raises(SystemExit) as ending:
            main([str(word) for word in arguments])
        return ending.value.code, *self._capsys.readouterr()

    def __call__(self, *arguments):
        status, out, err = self._call(arguments)
        assert status == 0, err
        return out

    def json(self, *arguments):
        return json.loads(self(*arguments, "--json"), parse_constant=pytest.fail)

    @staticmethod
    def said(answer, code):
        """The one warning or note with this code in a JSON answer."""
        (text,) = [item["text"] for item in answer["diagnostics"] if item["code"] == code]
        return text

    def stderr(self, *arguments):
        status, _, err = self._call(arguments)
        assert status == 0, err
        return err

    def error(self, *arguments):
        status, out, err = self._call(arguments)
        assert status != 0 and not out and err.count("\n") == 1 and "Unexpected" not in err, err
        return err


@pytest.fixture
def sobolith(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Shell(capsys)
