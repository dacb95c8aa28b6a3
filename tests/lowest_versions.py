"""Print pip constraints that hold every library that a user installs to its lower bound in pyproject.toml."""

import re
import tomllib
from pathlib import Path

FOR_DEVELOPERS = ("test", "peers", "bench")


def lowest_versions():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
    requirements = list(project["dependencies"])
    for name, extra in project["optional-dependencies"].items():
        if name not in FOR_DEVELOPERS:
            requirements += extra
    for requirement in requirements:
        bound = re.match(r"([\w-]+)>=([\d.]+)", requirement)
        if bound is None:
            raise SystemExit(f"{requirement} has no lower bound in pyproject.toml.")
        yield f"{bound[1]}=={bound[2]}"


if __name__ == "__main__":
    print("\n".join(lowest_versions()))
