import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ("sobolith", "surrogates", "indices")


@pytest.mark.slow
def test_a_wheel_holds_every_file_of_the_packages(tmp_path):
    """The other tests run on the source tree, and would not miss a template or a stub that a wheel left out."""
    pytest.importorskip("hatchling")
    command = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(command, cwd=ROOT, check=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    files = [path.relative_to(ROOT) for package in PACKAGES for path in (ROOT / package).rglob("*") if path.is_file()]
    assert packed == {path.as_posix() for path in files if "__pycache__" not in path.parts}
