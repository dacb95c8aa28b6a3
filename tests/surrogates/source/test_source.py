import ctypes
import itertools
import json
import runpy
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from sklearn.linear_model import LinearRegression

import sobolith as sb
from surrogates.fitted.coordinates import coordinates
from surrogates.fitted.warp import OutputScale
from surrogates.kriging.gradient_enhanced import gradient_enhanced_process
from surrogates.selection.blend import Blend
from surrogates.selection.candidates import Fits
from surrogates.selection.effort import Effort
from surrogates.selection.portfolio import FAMILIES, portfolio
from surrogates.storage.records import RECORDS

PROMISED = 1e-5  # of the output's spread, in docs/keeping.md
AWKWARD = ['*/ "a" \\', "</script>\n??/\u2028'b'", "c\r# coding: utf-7", "温度 😀 {0}"]
INPUTS = sb.Inputs(
    {
        AWKWARD[0]: "uniform(1e-6, 3e-6)",
        AWKWARD[1]: "lognormal(mu=0, sigma=0.8)",
        AWKWARD[2]: stats.weibull_min(0.7),
        AWKWARD[3]: "categorical(oak, ash, '😀\"</script>')",
        "count": "integer(1, 4)",
        "switch": "categorical(2, 7)",
        "fixed": 3.0,
    }
)


def model(x):
    smooth = np.exp(1e6 * x[:, 0]) * x[:, 1] ** 0.3 + np.log1p(x[:, 2]) * x[:, 4]
    return smooth + 3 * (x[:, 3] == 1) + np.sin(x[:, 5] * x[:, 4])


def in_c(source, x, outputs, folder):
    (folder / "model.c").write_text(source, "ascii")
    flags = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-shared", "-fPIC"]
    subprocess.run(["cc", *flags, "model.c", "-o", "model.so", "-lm"], cwd=folder, check=True)
    predict = ctypes.CDLL(str(folder / "model.so")).predict
    predict.argtypes = [np.ctypeslib.ndpointer(float)] * 2
    y = np.empty((len(x), outputs))
    for point, row in zip(np.ascontiguousarray(x), y, strict=True):
        predict(point, row)
    return y


def in_python(source, x, outputs, folder):
    (folder / "model.py").write_text(source, "ascii")
    return np.array(list(map(runpy.run_path(str(folder / "model.py"))["predict"], x.tolist())))


def in_javascript(source, x, outputs, folder):
    (folder / "model.js").write_text(source, "ascii")
    call = f"console.log(JSON.stringify({json.dumps(x.tolist())}.map(x => require('./model.js').predict(x))))"
    printed = subprocess.run(["node", "-"], input=call, cwd=folder, check=True, capture_output=True, text=True)
    return np.array(json.loads(printed.stdout), dtype=float)


RUNNERS = {"c": (in_c, "cc"), "python": (in_python, None), "javascript": (in_javascript, "node")}


@pytest.fixture(params=RUNNERS)
def run(request, tmp_path):
    runner, program = RUNNERS[request.param]
    if program and not shutil.which(program):
        pytest.skip(f"no {program} on PATH")
    return lambda surrogate, x: runner(surrogate.to_source(request.param), x, len(surrogate.outputs_), tmp_path)


def assert_agrees(run, surrogate, x, tolerance=1e-9):
    expected = surrogate.predict_encoded(x).reshape(len(x), -1)
    spread = np.where(np.ptp(expected, axis=0) > 0, expected.std(axis=0), 1)
    assert (np.abs(run(surrogate, x) - expected) / spread).max() < tolerance


def fresh(inputs, n=60):
    return inputs.encode(inputs.sample(n, method="random", rng=1))


@pytest.fixture(scope="module")
def every_candidate():
    """One output for each candidate of the automatic choice, whether or not it would have won."""
    x = INPUTS.encode(INPUTS.sample(30, rng=0))
    candidates = portfolio(INPUTS, FAMILIES, Effort.for_size(*x.shape))
    fits = Fits(candidates, x, model(x))
    surrogate = sb.AutoSurrogate(INPUTS, families=["chaos"]).fit(x, np.ones((len(x), len(candidates) + 1)))
    members = tuple(fits[name] for name in candidates)
    weights = [*np.eye(len(members)), np.full(len(members), 1 / len(members))]
    surrogate.blends_ = tuple(
        Blend(tuple(members[k] for k in np.flatnonzero(w)), tuple(candidates), np.ones(len(w)), w) for w in weights
    )
    return surrogate


def test_every_candidate_agrees_with_predict_even_beyond_the_runs(run, every_candidate):
    x = fresh(INPUTS)
    x[:4, :3] = [[0, -1, -1], [5e-6, 40, 30], [2e-6, 0, 0], [2e-6, 1, 1e-6]]
    assert_agrees(run, every_candidate, x)


def test_every_candidate_is_saved_whole(every_candidate, tmp_path):
    sb.save(every_candidate, tmp_path / "f")
    assert sb.load(tmp_path / "f").to_source("c") == every_candidate.to_source("c")


def test_every_predictor_that_can_be_saved_has_a_source():
    predictors = [entry.cls for entry in RECORDS if "__call__" in vars(entry.cls) and entry.kind != "coordinate"]
    assert predictors and [kind for kind in predictors if not hasattr(kind, "source")] == []


def test_names_stay_out_of_the_code(every_candidate):
    for language in RUNNERS:
        source = every_candidate.to_source(language)
        assert not any(word in source for word in ("</", "*/", "??", "\r", "\\\n", "# coding"))


def test_an_unusable_point_gives_nan(run, every_candidate):
    x = fresh(INPUTS, 4)
    x[0, 2] = np.nan
    x[1, 3] = 3
    x[2, 5] = 4
    y = run(every_candidate, x)
    assert np.isnan(y[:3]).all() and np.isfinite(y[3]).all()


@pytest.mark.parametrize("language", ["python", "javascript"])
def test_labels_are_taken_as_well_as_their_codes(language, every_candidate, tmp_path):
    runner, program = RUNNERS[language]
    if program and not shutil.which(program):
        pytest.skip(f"no {program} on PATH")
    table = INPUTS.sample(6, rng=2)
    y = runner(every_candidate.to_source(language), table.to_numpy(), None, tmp_path)
    np.testing.assert_allclose(y, every_candidate.predict(table), rtol=1e-8)


def test_a_series_through_its_modes(run):
    inputs = sb.Inputs({"a": "uniform(1, 2)", "b": "normal(0, 1)"})
    x = inputs.sample(20, rng=0)
    y = np.exp(-x[:, :1] * np.linspace(0, 2, 12)) + x[:, 1:] * np.linspace(0, 1, 12)
    surrogate = sb.AutoSurrogate(inputs, families=["chaos"]).fit(x, y)
    assert surrogate.modes_ is not None
    assert_agrees(run, surrogate, fresh(inputs))


@pytest.fixture(scope="module")
def cancelling():
    """Krigings of a smooth output with no nugget, whose weights are large and cancel."""
    inputs = sb.Inputs(dict.fromkeys("abc", "uniform(0, 1)"))
    x = inputs.sample(150, rng=0)
    y = np.exp(x[:, 0] * x[:, 1]) + np.sin(2 * x[:, 2])
    forms = itertools.product(["matern52", "squared_exponential"], ["radial", "product"])
    fits = [sb.Kriging(inputs, kernel=kernel, form=form, nugget=0).fit(x, y) for kernel, form in forms]
    surrogate = sb.Kriging(inputs).fit(x[:5], np.column_stack([y[:5]] * 4))
    surrogate.processes_ = tuple(fit.processes_[0] for fit in fits)
    assert min(np.linalg.norm(process.alpha) for process in surrogate.processes_) > 1e5
    return surrogate


def test_weights_that_cancel_keep_the_promised_digits(run, cancelling):
    assert_agrees(run, cancelling, fresh(cancelling.inputs_), PROMISED)


@pytest.mark.parametrize("size", [1, 7, 2049, 4097])
def test_a_point_gets_the_same_digits_in_a_batch_of_any_size(size, cancelling, every_candidate):
    for surrogate in (cancelling, every_candidate):
        x = fresh(surrogate.inputs_, 9000)
        whole = surrogate.predict_encoded(x)
        np.testing.assert_array_equal(surrogate.predict_encoded(x[-size:], precise=True), whole[-size:])


def test_gradient_enhanced_kriging_keeps_the_promised_digits(tmp_path):
    inputs = sb.Inputs(dict.fromkeys("abc", "uniform(0, 1)"))
    x = inputs.sample(50, rng=0)
    y = 1 / (1 + x @ [1, 2, 0.5])
    scale = OutputScale.of(y)
    slopes = -np.outer(y**2, [1, 2, 0.5]) / np.sqrt(12) / scale.span
    surrogate = sb.Kriging(inputs).fit(x[:5], y[:5])
    surrogate.processes_ = (gradient_enhanced_process(coordinates(inputs), scale, x, scale.forward(y), slopes),)
    points = fresh(inputs, 5)
    assert_agrees(lambda fit, x: in_python(fit.to_source("python"), x, None, tmp_path), surrogate, points, PROMISED)


def test_the_normal_score_of_any_distribution(run):
    given = ["uniform(5e6, 5.001e6)", "triangular(0, 1, 3)", "loguniform(1e-9, 1)", "gamma(shape=0.1, scale=2)"]
    given += ["beta(2, 0.8)", stats.t(3), stats.pareto(2.5), "truncated_normal(0, 1, low=0)"]
    inputs = sb.Inputs({f"x{j}": distribution for j, distribution in enumerate(given)})
    terms = 5 * np.eye(len(given), dtype=int)
    chaos = sb.PolynomialChaos.from_coefficients(inputs, terms, np.eye(len(given)), coordinates="score")
    assert_agrees(run, chaos, fresh(inputs, 300))


@pytest.mark.parametrize("name", ["kriging", "auto"])
def test_a_surrogate_from_a_file_of_version_1(name, tmp_path):
    surrogate = sb.load(Path(__file__).parents[1] / "storage" / "version1" / f"{name}.zip")
    assert_agrees(
        lambda old, x: in_python(old.to_source("python"), x, None, tmp_path), surrogate, fresh(surrogate.inputs_)
    )


def test_what_has_no_source_says_why():
    x = np.random.default_rng(0).random((12, 2))
    own = sb.AutoSurrogate(candidates=[LinearRegression()], families=()).fit(x, x.sum(axis=1))
    with pytest.raises(ValueError, match="your own regressor, LinearRegression"):
        own.to_source("c")
    with pytest.raises(ValueError, match="c, python, javascript"):
        own.to_source("fortran")
    with pytest.raises(ValueError, match="not fitted"):
        sb.Kriging().to_source("c")
