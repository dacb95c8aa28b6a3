import re
from pathlib import Path

import numpy as np
import pytest

from sobolith.study.launch import build_command
from sobolith.study.study_file import read_study
from surrogates import Inputs

DISTRIBUTIONS = '[inputs]\na = "uniform(0, 1)"\nb = "normal(mean=10, std=2)"\n'
RUNS = DISTRIBUTIONS + '[simulator]\ncommand = ["code", "{a}", "{b}"]\n'


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "study.toml").write_bytes(text.encode(encoding))
        return read_study(tmp_path / "study.toml")

    return read


def test_the_frozen_study_of_version_1():
    study = read_study(Path(__file__).with_name("study_v1.toml"))
    simulator = study.simulator
    assert (study.inputs.names, study.groups) == (("a", "x1", "x2"), {"shape": ["x1", "x2"]})
    assert study.inputs.correlation[1, 2] == pytest.approx(2 * np.sin(np.pi / 12))
    assert (simulator.timeout, simulator.retries, simulator.workers) == (5400, 1, 4)
    assert (simulator.templates, simulator.copies, simulator.stdin) == ({"deck": "deck.template"}, ("mesh",), "deck")
    assert [(reader.name, reader.place, reader.take) for reader in simulator.readers] == [
        ("lift", (0, 2), None), ("drag", (1, 2), None), ("peak", (0, 1), "max"), ("trace", (0, 1), "all"),
        ("mass", (0, 1), None),
    ]  # fmt: skip
    assert (study.plan.runs, study.plan.width, study.plan.batch, study.plan.max_runs) == (60, 0.05, 20, 200)
    assert (study.cluster.system, study.cluster.jobs, study.cluster.options["memory"]) == ("slurm", 3, "8GB")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_people_save_it(read, encoding):
    text = "# Höhe\n" + DISTRIBUTIONS.replace('"uniform(0, 1)"', "“uniform(0, 1)”").replace("\n", "\r\n")
    assert read(text, encoding).inputs == read(DISTRIBUTIONS).inputs


def test_forms_of_correlation(read):
    expected = Inputs({"a": "uniform(0, 1)", "b": "normal(10, 2)"}, [[1, 0.5], [0.5, 1]])
    for form in ('pairs = [["b", "a", 0.5]]', "matrix = [[1, 0.5], [0.5, 1]]"):
        assert read(f"{DISTRIBUTIONS}[correlation]\n{form}").inputs == expected
    normal = read('[correlation]\nnames = ["u", "v"]\nmean = [0, 1]\ncovariance = [[4, 1], [1, 1]]').inputs
    assert normal == Inputs.multivariate_normal([0, 1], [[4, 1], [1, 1]], names=["u", "v"])


def test_a_correlation_fitted_to_a_table(read, tmp_path):
    z = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 2000)
    np.savetxt(tmp_path / "site.txt", np.exp(z), header="B A")
    text = f'{DISTRIBUTIONS}c = "uniform(0, 1)"\n[correlation]\ntable = "site.txt"\n'
    study = read(text)
    assert study.inputs.correlation[0] == pytest.approx([1, 0.7, 0], abs=0.03)
    (said,) = [each for each in study.notes if each.code == "correlation-from-table"]
    assert "2,000 rows" in said
    with pytest.raises(ValueError, match="needs columns for a, c"):
        read(text + 'names = ["a", "c"]')
    np.savetxt(tmp_path / "site.txt", z[:5], header="a b")
    with pytest.raises(ValueError, match="5 complete rows"):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "there are no inputs"),
        ("version = 3\n" + DISTRIBUTIONS, "Upgrade sobolith"),
        ('[input]\na = "uniform(0, 1)"', "Did you mean 'inputs'"),
        ("[inputs]\na = uniform(0, 1)", "line 2: 'a = uniform(0, 1)' is not valid TOML"),
        (DISTRIBUTIONS + 'a = "normal(0, 1)"\n', "only once"),
        ('[inputs]\na = "uniform(5518, 5408)"', "Input 'a'"),
        (DISTRIBUTIONS + "[design]\nrnus = 5", "Did you mean 'runs'"),
        (DISTRIBUTIONS + "[design]\nruns = 2.5", "whole number"),
        (DISTRIBUTIONS + "[design]\nruns = true", "whole number"),
        (DISTRIBUTIONS + "[design]\nwidth = 5", "between 0 and 1"),
        (DISTRIBUTIONS + '[groups]\ng = ["a", "c"]', "matches 'c'"),
        (DISTRIBUTIONS + '[correlation]\npairs = [["a", "c", 0.5]]', "names 'c'"),
        (DISTRIBUTIONS + "[correlation]\nmatrix = [[1, 0.5], [0.4, 1]]", "not symmetric"),
        (DISTRIBUTIONS + "[correlation]\nmatrix = [[1]]", "2 × 2"),
        (DISTRIBUTIONS + '[simulator]\ncommand = "code {a}"', "must be a list"),
        (RUNS + "time_out = 5", "Did you mean 'timeout'"),
        (RUNS + 'timeout = "soon"', "positive seconds"),
        (RUNS + 'outputs = ["a"]', "both an input and an output"),
        (RUNS + '[outputs.y]\npattern = "(\\d+)"\n', "single quotes"),
        (RUNS + "[outputs.y]\npattern = '('", "not a regular expression"),
        (RUNS + '[outputs.y]\nfile = "../shared.txt"', "inside the run's own folder"),
        (RUNS + 'templates = {"/deck" = "t"}', "inside the run's own folder"),
        (RUNS + 'templates = ["absent"]', "There is no file"),
        (RUNS.replace("{b}", "{B}"), "Did you mean 'b'"),
        (RUNS.replace("{b}", "{b:d}"), "does not suit"),
        (RUNS.replace("{b}", ">"), "no shell"),
        (RUNS + '[cluster]\nsystem = "slurn"', "Did you mean 'slurm'"),
        (RUNS + '[cluster]\nsheduler = "x"', "Did you mean 'scheduler'"),
    ],
)
def test_mistakes_are_named_before_any_run(read, text, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        build_command(read(text))


def test_warnings_about_the_command(read, tmp_path):
    (tmp_path / "code").touch()
    relative, unused = build_command(read(RUNS.replace(', "{b}"', "")))[1]
    assert "{study}/code" in relative and "uses b" in unused
