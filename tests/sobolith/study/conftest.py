import os
import time

import pytest


class Project:
    """A study whose simulator is a small sh script that logs each call and prints its two arguments."""

    def __init__(self, folder):
        self.folder = folder
        self.path = folder / "study.toml"

    def write(self, runs=20, script="", simulator='outputs = ["u", "v"]', rest="", distribution="uniform(0, 1)"):
        (self.folder / "code").write_text(f'echo $3 >> "$4/calls"\n{script}\necho "sum of squares 5"\necho $1 $2\n')
        self.path.write_text(
            f'[inputs]\na = "{distribution}"\nb = "normal(10, 2)"\n'
            f'[simulator]\ncommand = ["sh", "{{study}}/code", "{{a}}", "{{b}}", "{{run}}", "{{study}}"]\n{simulator}\n'
            f"[design]\nruns = {runs}\nseed = 1\n{rest}\n"
        )
        return self.path

    @property
    def calls(self):
        path = self.folder / "calls"
        return [int(word) for word in path.read_text().split()] if path.exists() else []

    def wait_for(self, name):
        deadline = time.monotonic() + 180
        while not ((self.folder / name).exists() and (self.folder / name).read_text()):
            assert time.monotonic() < deadline, f"{name} never appeared"
            time.sleep(0.02)
        return (self.folder / name).read_text()


@pytest.fixture
def project(tmp_path):
    if os.name != "posix":
        pytest.skip("the stand-in simulator is an sh script")
    (tmp_path / "my study").mkdir()
    return Project(tmp_path / "my study")
