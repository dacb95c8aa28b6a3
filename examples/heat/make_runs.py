"""Write runs.csv: the solver's answers on the Latin hypercube that study.toml describes."""

import tomllib
from pathlib import Path

from solver import solve

import sobolith as sb

folder = Path(__file__).parent
study = tomllib.loads((folder / "study.toml").read_text(encoding="utf-8"))
inputs = sb.Inputs(study["inputs"])
runs = inputs.frame(inputs.sample(study["design"]["runs"], rng=study["design"]["seed"]))
runs["temperature"] = [solve(**values) for values in runs.to_dict("records")]
runs.to_csv(folder / "runs.csv", index=False, float_format="%.10g")
