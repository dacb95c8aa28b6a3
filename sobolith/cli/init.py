"""sobolith init"""

from pathlib import Path

from sobolith.cli import options


def init(study: options.StudyArgument = Path("study.toml")) -> None:
    """Write a starter study, which runs as it is."""
    from importlib.resources import files

    if study.suffix != ".toml":
        raise ValueError(f"The name of a study ends in .toml, as in {study.with_suffix('.toml')}.")
    if study.exists():
        raise ValueError(f"{study} exists already. Choose another name.")
    study.parent.mkdir(parents=True, exist_ok=True)
    study.write_bytes(files("sobolith.study").joinpath("starter.toml").read_bytes())
    print(f"Wrote {study}. Put your inputs and command in it, then: sobolith run {study}")
