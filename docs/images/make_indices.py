"""Draw indices.png, beside this file, from the runs of the heat example."""

import tomllib
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import sobolith as sb

HERE = Path(__file__).parent
EXAMPLE = HERE.parents[1] / "examples" / "heat"

distributions = tomllib.loads((EXAMPLE / "study.toml").read_text("utf-8"))["inputs"]
runs = pd.read_csv(EXAMPLE / "runs.csv")
result = sb.analyze(runs[list(distributions)], runs["temperature"], distributions, rng=0)

figure = Figure(figsize=(9.6, 3.4), layout="constrained")
left, right = figure.subplots(1, 2)
result.plot(ax=left)
sb.plots.main_effects(result, top=4, ax=right)
figure.savefig(HERE / "indices.png", dpi=150)
