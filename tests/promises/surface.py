"""Describe what a program can rely on. Run with the Python of a release, it prints that release's description:

python tests/promises/surface.py > tests/promises/release-COMMIT.json
"""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import typer

import indices
import surrogates
from indices import screening
from indices.cli import main
from sobolith.cli.app import app

PACKAGES = ["surrogates", "surrogates.models", "indices", "indices.screening", "indices.plots"]
STUDY = """
inputs = {a = "uniform(0, 1)", b = "normal(0, 1)"}
simulator = {command = ["unused", "{a}", "{b}"]}
design = {runs = 4, seed = 1}
"""


def parameters(function):
    """Each parameter's name, kind and default."""
    found = inspect.signature(function).parameters.values()
    return [f"{p.name} {p.kind.name} {'required' if p.default is p.empty else repr(p.default)}" for p in found]


def is_ours(value):
    return (getattr(value, "__module__", None) or "").partition(".")[0] in ("surrogates", "indices", "sobolith")


def methods(value):
    """Of a class or an object. The class is asked for their names, since an object's `dir` may leave some out."""
    kind = value if inspect.isclass(value) else type(value)
    members = {name: getattr(value, name, None) for name in dir(kind) if name[0] != "_"}
    return {
        name: parameters(method) for name, method in members.items() if inspect.isroutine(method) and is_ours(method)
    }


def signatures():
    found = {}
    for package in PACKAGES:
        module = importlib.import_module(package)
        for name in module.__all__:
            value = getattr(module, name)
            found[f"{package}.{name}"] = parameters(value) if callable(value) else []
            if inspect.isclass(value):
                found |= {f"{package}.{name}.{method}": own for method, own in methods(value).items()}
    return found


def flags():
    """Every spelling of the options of each command."""
    commands = typer.main.get_command(app).commands
    return {
        name: [word for p in command.params if p.param_type_name == "option" for word in p.opts + p.secondary_opts]
        for name, command in commands.items()
    }


def model(x):
    return x[:, 0] + 2 * x[:, 1] + x[:, 0] * x[:, 1]


def objects():
    """One of each kind of object that public calls return."""
    inputs = surrogates.Inputs({"a": "uniform(0, 1)", "b": "normal(0, 1)"})
    x = inputs.sample(200, method="random", rng=0)
    y = model(x)
    grid = np.indices((3, 3)).reshape(2, -1).T.astype(float)
    diffusion = surrogates.models.random_diffusion(10)
    basis = surrogates.ReducedBasis(diffusion.problem, diffusion.inputs, size=2, training=8).fit()
    chaos = surrogates.PolynomialChaos(inputs, degree=2, sparse=False).fit(x, y)
    analysis = indices.analyze(x[:16], y[:16], inputs, rng=0)
    return {
        "inputs": inputs,
        "distribution": inputs["a"],
        "example": diffusion,
        "problem": diffusion.problem,
        "basis": basis,
        "history": basis.history_,
        "chaos": chaos,
        "kriging": surrogates.Kriging(inputs).fit(x[:12], y[:12]),
        "galerkin": surrogates.galerkin_chaos(diffusion.problem, diffusion.inputs),
        "runs": surrogates.run_function(lambda a, b: a + b, inputs, 3, rng=0),
        "analyze": analysis,
        "prediction": analysis.predict(x[:2]),
        "if_known": analysis.if_known(),
        "validate": indices.validate(analysis, x[100:], y[100:]),
        "sobol": indices.sobol(chaos),
        "design": indices.PickFreezeDesign(inputs, n=64, rng=0),
        "pick_freeze": indices.pick_freeze(model, inputs, n=256, rng=0),
        "certified": indices.certified_sobol(basis, n=256, rng=0),
        "multifidelity": indices.multifidelity_sobol(model, model, inputs, cost_ratio=0.1, budget=2000, rng=0),
        "ancova": indices.ancova(model, inputs, n=1024, rng=0),
        "shapley": indices.linear_shapley([1, 2], [[1, 0.5], [0.5, 1]]),
        "delta": indices.delta_from_runs(x, y, rng=0),
        "failure": indices.failure_indices(model, inputs, above=1, n=1024, rng=0),
        "perturbed": indices.perturbed_law(model, inputs, above=1, n=1024, rng=0),
        "quantile": indices.quantile_contrast(model, inputs, level=0.7, n=1024, rng=0),
        "compare": indices.compare(model, inputs, budgets=[400], methods=["direct"], rng=0),
        "morris": indices.morris(model, inputs, trajectories=4, rng=0),
        "advise": screening.advise(50, 300),
        "anova": screening.anova(grid, model(grid)),
        "dgsm": screening.dgsm(model, inputs, n=32, rng=0),
        "efast": screening.efast(model, inputs, rng=0),
        "factorial": screening.factorial(model, inputs),
        "taylor": screening.taylor(model, inputs),
        "bifurcation": screening.sequential_bifurcation(model, inputs, threshold=0.1),
        "regression": screening.regression(x, y, resamples=100, rng=0),
        "uncertainty": screening.uncertainty(model, inputs, n=1000, rng=0),
    }


def attributes(value):
    names = set(dir(value)) - set(dir(tuple))
    if dataclasses.is_dataclass(value):
        names |= {field.name for field in dataclasses.fields(value)}
    return sorted(name for name in names if name[0] != "_" and not name.endswith("_request"))


def answers(made):
    """Numbers that a seed or an exact formula fixes, so that no gain in accuracy moves them."""
    found = {
        "latin hypercube": made["inputs"].sample(4, rng=0),
        "sobol points": made["inputs"].sample(4, method="sobol", rng=0),
        "design": made["design"].x[:4],
        "chaos": made["sobol"].total.value,
        "galerkin": made["galerkin"].coefficients_,
        "pick_freeze": made["pick_freeze"].total.value,
        "certificate": made["certified"].certificate.first.low,
        "shapley": made["shapley"].effects.value,
        "morris": made["morris"].mu_star.value,
        "efast": made["efast"].total.value,
        "regression": made["regression"].src.value,
    }
    return {name: np.ravel(value).tolist() for name, value in found.items()}


def key_paths(document, above=""):
    if isinstance(document, list):
        return {path for item in document for path in key_paths(item, above)}
    if not isinstance(document, dict):
        return set()
    return {path for key, item in document.items() for path in (above + key, *key_paths(item, f"{above}{key}/"))}


def json_keys():
    x = surrogates.Inputs({"a": "uniform(0, 1)", "b": "normal(0, 1)"}).sample(60, method="random", rng=0)
    table = "runs.csv --study study.toml --surrogate chaos"
    commands = [
        f"analyze {table} --output y --output z",
        f"measure sobol {table} --output y --input a --input b",
        "measure linear-shapley runs.csv --output y --input a --input b",
        "measure regression runs.csv --output y --input a --input b",
        "measure uncertainty runs.csv --output y --input a --input b",
        "status study.toml",
    ]
    found = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("study.toml").write_text(STUDY)
        pd.DataFrame({"a": x[:, 0], "b": x[:, 1], "y": model(x), "z": x[:, 1] ** 2}).to_csv("runs.csv", index=False)
        for command in commands:
            printed = io.StringIO()
            with contextlib.redirect_stdout(printed), contextlib.suppress(SystemExit):
                main([*command.split(), "--json"])
            found[command] = sorted(key_paths(json.loads(printed.getvalue())))
    return found


def describe(made):
    return {
        "signatures": signatures()
        | {f"{name} result.{key}": own for name, value in made.items() for key, own in methods(value).items()},
        "attributes": {name: attributes(value) for name, value in made.items()},
        "flags": flags(),
        "json": json_keys(),
        "answers": answers(made),
    }


if __name__ == "__main__":
    sections = []
    for title, entries in describe(objects()).items():
        lines = ",\n".join(f"  {json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
        sections.append(f'"{title}": {{\n{lines}\n}}')
    print("{\n" + ",\n".join(sections) + "\n}")
