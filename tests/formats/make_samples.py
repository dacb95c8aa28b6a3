"""Write a sample of each saved format at its present version: python tests/formats/make_samples.py

Run it when a version is raised. Never remake or delete the samples of a version that was released.
"""

import json
from pathlib import Path

import numpy as np
from scipy import stats

import sobolith as sb
from indices.analysis.records import analysis_format
from indices.analysis.result import Analysis
from surrogates.files.fields.domain import Domain
from surrogates.files.fields.field import Field
from surrogates.files.fields.mesh import Mesh
from surrogates.storage.archive import SURROGATE_FORMAT

MIXED = {"a": "uniform(1, 2)", "b": stats.weibull_min(0.8), "c": "categorical(oak, 'é')", "d": 3.0}
CORRELATED = sb.Inputs({"a": "normal(0, 1)", "b": "lognormal(mu=0, sigma=0.3)"}, {("a", "b"): 0.7})


def samples():
    x = sb.Inputs(MIXED).sample(20, rng=0)
    y = np.exp(np.abs(x["a"] - 1.3)) * (1 + x["b"]) ** 0.3 + (x["c"] == "oak")
    yield "chaos", sb.PolynomialChaos(MIXED).fit(x, y), x
    yield "kriging", sb.Kriging(MIXED, form="product", warp=True).fit(x, y), x
    yield "automatic", sb.AutoSurrogate(MIXED).fit(x, y), x
    yield "scalar", sb.analyze(x, y.mask(x.index == 1), MIXED, groups={"ab": ["a", "b"]}, confidence=0.9, rng=0), x

    positive = sb.Inputs({"a": "lognormal(mu=0, sigma=1)", "b": "uniform(1, 3)"})
    x = positive.frame(positive.sample(20, rng=0))
    yield "powers", sb.AutoSurrogate(positive).fit(x, x["b"] / x["a"] + np.sqrt(x["a"])), x

    x = CORRELATED.frame(CORRELATED.sample(16, rng=0))
    points = np.array([[i, j] for i in range(4) for j in range(3)], dtype=float)
    mesh = Mesh(points, (("triangle", np.array([[k, k + 1, k + 3] for k in range(8)])),))
    field = Field(x.to_numpy() @ points.T, Domain("T", {"point": len(points)}, mesh=mesh))
    yield "field", sb.analyze(x, field, CORRELATED, surrogate="chaos", rng=0), x


def main():
    for name, saved, runs in samples():
        is_analysis = isinstance(saved, Analysis)
        form = analysis_format(Analysis) if is_analysis else SURROGATE_FORMAT
        path = Path(__file__).with_name(f"{form.holds}-{form.version}-{name}.zip")
        x = runs[:3].assign(a=runs["a"][:3] * 0.99)
        surrogate = saved.surrogate if is_analysis else saved
        expected = {"x": x.to_dict("list"), "y": surrogate.predict(x).tolist()}
        if is_analysis:
            saved.save(path)
            expected |= {"total_high": saved.total.high.tolist(), "codes": [each.code for each in saved.warnings]}
        else:
            sb.save(saved, path)
        path.with_suffix(".json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    main()
