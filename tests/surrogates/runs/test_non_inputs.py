"""Seeds, counters and further outputs among the inputs, and the true inputs that resemble them."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from surrogates.files.tables.table import Table
from surrogates.runs.preparation import check_runs
from surrogates.runs.roles import choose_columns

SEEDS = [5642, 1799, 9864, 6730, 7451]


def inputs_of(columns, **options):
    table = Table("runs.csv", {name: np.asarray(column, dtype=float) for name, column in columns.items()})
    return set(choose_columns(table, (), ["y"], **options)[0])


def plain(rng, n=60, names="abc"):
    return dict(zip(names, rng.random((len(names), n)), strict=True))


def with_output(columns, rng, noise=0.0):
    a, b = columns["a"], columns["b"]
    return columns | {"y": np.exp(a) + 2 * b + noise * rng.normal(size=len(a))}


def repeated(rng, **labels):
    settings = {name: np.tile(column, 5) for name, column in plain(rng, 20).items()}
    return with_output(settings | labels, rng, 0.1)


def derived(rng, n=60, **formulas):
    columns = plain(rng, n)
    return with_output(columns | {name: formula(*columns.values()) for name, formula in formulas.items()}, rng)


def shifted(columns, by):
    return columns | {"y": columns["y"] + by(columns)}


def swept(rng, name, levels, effect, noise=0.05):
    columns = {name: np.repeat(column, len(levels)) for name, column in plain(rng, 15).items()}
    step = np.tile(np.arange(len(levels)), 15)
    columns = with_output(columns | {name: np.asarray(levels)[step]}, rng, noise)
    return shifted(columns, lambda c: effect(step, c["a"]))


def factorial(rng, **formulas):
    columns = dict(zip("abc", np.array(list(product([0, 0.3, 0.6, 1], repeat=3))).T, strict=True))
    return with_output(columns | {name: formula(*columns.values()) for name, formula in formulas.items()}, rng)


def correlated(rng, rho, n=80, names="abc"):
    d = len(names)
    return dict(zip(names, rng.multivariate_normal(np.zeros(d), rho + (1 - rho) * np.eye(d), n).T, strict=True))


def fractions(rng, names="abc"):
    return dict(zip(names, rng.dirichlet(np.full(len(names), 2), 50).round(4).T, strict=True))


def reversed_columns(columns):
    return dict(reversed(columns.items()))


def also(columns, **formulas):
    return columns | {name: formula(columns) for name, formula in formulas.items()}


GROWTH = {
    "mean": lambda a, b, c: (np.exp(2 * a) + b) / 7,
    "soil": lambda a, b, c: (np.exp(2 * a) + b) * (1 + c),
}
SERIES = {f"T{k}": lambda a, b, c, k=k: (1 + b) * np.exp(-a * k / 5) + c * k / 20 for k in range(1, 9)}
ONLY_ABC = {
    "named seed": lambda rng: repeated(rng, randomSeed=np.repeat(np.arange(5), 20)),
    "seed of each run": lambda rng: with_output(plain(rng) | {"rng_seed": rng.integers(10**6, size=60)}, rng, 0.1),
    "arbitrary numbers": lambda rng: repeated(rng, s=np.repeat(SEEDS, 20)),
    "common random numbers": lambda rng: shifted(repeated(rng, s=np.repeat(SEEDS, 20)), lambda c: c["s"] % 7 / 9),
    "a new seed in each row": lambda rng: repeated(rng, s=rng.integers(2**31, size=100)),
    "replicate counter": lambda rng: repeated(rng, k=np.repeat(np.arange(1, 6), 20)),
    "counter, seed and id": lambda rng: repeated(
        rng, k=np.repeat(np.arange(5), 20), s=rng.integers(2**31, size=100), n=np.arange(100) + 500
    ),
    "number of the setting": lambda rng: repeated(rng, scenario=np.tile(np.arange(20), 5)),
    "counter": lambda rng: with_output(plain(rng) | {"n": np.arange(60) + 101}, rng),
    "two ids": lambda rng: with_output(plain(rng) | {"p": rng.permutation(60), "q": np.arange(60)}, rng),
    "job numbers": lambda rng: with_output(plain(rng) | {"slurm": 4e6 + rng.integers(1, 90, 60).cumsum()}, rng),
    "restarted counter": lambda rng: with_output(plain(rng) | {"n": np.r_[0:35, 0:25]}, rng),
    "counter of a grid": lambda rng: factorial(rng, n=lambda a, b, c: np.arange(64)),
    "outputs": lambda rng: derived(rng, **GROWTH),
    "outputs first": lambda rng: reversed_columns(derived(rng, **GROWTH)),
    "outputs in between": lambda rng: dict(sorted(derived(rng, aa=GROWTH["mean"], bb=GROWTH["soil"]).items())),
    "outputs of few runs": lambda rng: derived(rng, 25, **GROWTH),
    "outputs of a grid": lambda rng: factorial(rng, soil=GROWTH["soil"]),
    "sum": lambda rng: derived(rng, s=lambda a, b, c: a + b),
    "sum first": lambda rng: reversed_columns(derived(rng, s=lambda a, b, c: a + b + c)),
    "ratio": lambda rng: derived(rng, s=lambda a, b, c: a / (b + 0.01)),
    "other units": lambda rng: derived(rng, s=lambda a, b, c: 273.15 + 100 * a),
    "square": lambda rng: derived(rng, s=lambda a, b, c: np.pi * a**2),
    "interaction": lambda rng: derived(rng, s=lambda a, b, c: (a - 0.5) * (b - 0.5)),
    "wavy": lambda rng: derived(rng, 100, s=lambda a, b, c: np.sin(6 * a) * (1 + c) + np.sin(4 * b) ** 2),
    "kinked": lambda rng: derived(rng, s=lambda a, b, c: abs(a - b)),
    "small count": lambda rng: derived(rng, s=lambda a, b, c: np.round(4 * a + 3 * b)),
    "shares the output's noise": lambda rng: (lambda c: {"s": c["y"] / 7} | c)(with_output(plain(rng), rng, 0.5)),
    "typed seeds": lambda rng: repeated(rng, s=np.repeat([7, 13, 42, 77, 99], 20)),
    "of correlated inputs": lambda rng: with_output(also(correlated(rng, 0.6), s=lambda c: c["a"] + 2 * c["b"]), rng),
    "clipped": lambda rng: derived(rng, 100, s=lambda a, b, c: np.maximum(0, a + b * c - 0.5)),
    "noisy": lambda rng: derived(rng, s=lambda a, b, c: a + b * c + rng.normal(0, 0.03, 60)),
    "noisy after the output": lambda rng: also(
        derived(rng, 150), s=lambda c: c["a"] + c["c"] + rng.normal(0, 0.3, 150)
    ),
    "series": lambda rng: derived(rng, **SERIES),
    "flag": lambda rng: also(derived(rng), high=lambda c: c["y"] > 2.7),
    "with markers": lambda rng: derived(rng, s=lambda a, b, c: np.where(np.arange(60) < 4, -9999, a * b + c)),
    "blank with the output": lambda rng: also(
        shifted(derived(rng), lambda c: np.where(c["a"] > 0.85, np.nan, 0)), s=lambda c: 0 * c["y"] + rng.random(60)
    ),
}
ALL_INPUTS = {
    "plain": lambda rng: with_output(plain(rng, 30, "abcdefgh"), rng),
    "few runs": lambda rng: with_output(plain(rng, 12, "abcdef"), rng),
    "seed rate": lambda rng: with_output(plain(rng) | {"seed_rate": rng.integers(50, 400, 60)}, rng),
    "stepped input": lambda rng: shifted(with_output(plain(rng) | {"k": np.arange(60)}, rng), lambda c: c["k"] / 50),
    "whole numbers": lambda rng: with_output(plain(rng) | {"k": rng.integers(1, 12, 60)}, rng),
    "large whole numbers": lambda rng: with_output(plain(rng) | {"k": rng.integers(10**4, 10**6, 60)}, rng),
    "swept count": lambda rng: swept(rng, "layers", [1, 2, 3, 4, 5], lambda k, a: 0.05 * k),
    "swept interaction": lambda rng: swept(rng, "layers", [1, 2, 3, 4], lambda k, a: k * (a - 0.5)),
    "swept codes": lambda rng: swept(rng, "metal", [1, 2, 3, 4], lambda k, a: 0.3 * (k % 2)),
    "swept sizes": lambda rng: swept(rng, "cells", [127, 513, 2049, 4097], lambda k, a: 0.2 * k),
    "inert sweep": lambda rng: swept(rng, "layers", np.arange(12), lambda k, a: 0, noise=0),
    "switch": lambda rng: shifted(with_output(plain(rng) | {"s": rng.random(60) > 0.5}, rng), lambda c: 9 * c["s"]),
    "correlated": lambda rng: with_output(correlated(rng, 0.95), rng),
    "correlated, skewed": lambda rng: with_output({k: np.exp(v / 2) for k, v in correlated(rng, 0.9).items()}, rng),
    "correlated after the output": lambda rng: reversed_columns(with_output(correlated(rng, 0.8, 200, "abcde"), rng)),
    "correlated, few runs": lambda rng: with_output(correlated(rng, 0.85, 18, "abcd"), rng),
    "correlated count": lambda rng: with_output(also(correlated(rng, 0.8), c=lambda c: c["c"].round()), rng),
    "budget": lambda rng: with_output(also(fractions(rng), a=lambda c: 7 * c["a"], b=lambda c: c["b"] / 3), rng),
    "fractions": lambda rng: with_output(fractions(rng), rng),
    "many fractions": lambda rng: with_output(fractions(rng, "abcdefg"), rng),
    "remainder": lambda rng: derived(rng, s=lambda a, b, c: 3 - a - b),
    "ordered pair": lambda rng: derived(rng, 200, s=lambda a, b, c: a * rng.random(200)),
    "ring": lambda rng: with_output(dict(zip("ab", np.exp(9j * rng.random((80, 1))).view(float).T, strict=True)), rng),
    "fraction of a factorial": lambda rng: factorial(rng, s=lambda a, b, c: (a > 0.5) ^ (b > 0.5) ^ (c > 0.5)),
}


@pytest.mark.parametrize("table", ONLY_ABC)
def test_columns_that_are_no_inputs_are_set_aside(table):
    for rng in np.random.default_rng(0).spawn(2):
        assert inputs_of(ONLY_ABC[table](rng)) == set("abc")


@pytest.mark.parametrize("table", ALL_INPUTS)
def test_true_inputs_stay(table):
    for rng in np.random.default_rng(0).spawn(2):
        columns = ALL_INPUTS[table](rng)
        assert inputs_of(columns) == columns.keys() - {"y"}


def test_an_output_goes_and_the_fractions_that_it_follows_stay():
    rng = np.random.default_rng(0)
    assert inputs_of(with_output(also(fractions(rng), s=lambda c: c["a"] * np.exp(3 * c["b"])), rng)) == set("abc")


@pytest.mark.parametrize("first", [True, False])
def test_an_output_of_many_inputs_is_found_though_it_follows_none_closely(first):
    rng = np.random.default_rng(0)
    columns = plain(rng, 50, "abcdefghijklmnop")
    total = {"sum": sum(columns.values())}
    assert inputs_of(with_output(total | columns if first else columns | total, rng)) == columns.keys()


def test_a_switch_is_not_taken_for_a_flag_of_the_output_that_it_rules():
    rng = np.random.default_rng(0)
    columns = also(plain(rng) | {"on": rng.random(60) > 0.5}, s=lambda c: 9 * c["on"] + c["a"])
    assert inputs_of(with_output(columns, rng)) == {*"abc", "on"}


def test_a_grouped_column_is_never_set_aside():
    assert inputs_of(derived(np.random.default_rng(0), **GROWTH), grouped_words=["a", "me*"]) == {*"abc", "mean"}


@pytest.mark.parametrize(
    ("table", "code", "name"),
    [
        ("arbitrary numbers", "seed-among-inputs", "s"),
        ("counter", "counter-among-inputs", "n"),
        ("sum", "output-among-inputs", "s"),
    ],
)
def test_in_python_they_stay_and_earn_a_warning(table, code, name):
    x = pd.DataFrame(ONLY_ABC[table](np.random.default_rng(0)))
    y = x.pop("y")
    runs = check_runs(x, y)
    assert runs.inputs.names == tuple(x.columns)
    assert [(warning.code, warning.inputs) for warning in runs.warnings] == [(code, (name,))]
    assert not check_runs(x, y, runs.inputs).warnings


@pytest.mark.parametrize(
    ("names", "output"),
    [("a b q", "q"), ("a b q", "Q"), ("a q1 q2", "q2"), ("a b T0", "T"), ("a b q", "q2")],
)
def test_an_output_may_be_named_after_an_input(names, output):
    x = pd.DataFrame(np.random.default_rng(0).random((60, 3)), columns=names.split())
    y = (x.iloc[:, 2] * np.exp(3 * x["a"]) + x.iloc[:, 1]).rename(output)
    assert check_runs(x, y).warnings == []


def test_outputs_may_keep_the_names_of_correlated_inputs():
    a, b, noise = np.random.default_rng(0).normal(size=(3, 200))
    x = pd.DataFrame({"a": a, "b": b, "q": 0.5 * (a + b) + 0.7 * noise})
    assert check_runs(x, np.exp(x.cumsum(axis=1) + 1)).warnings == []


def test_the_output_itself_among_the_inputs_still_earns_a_warning():
    x = pd.DataFrame(np.random.default_rng(0).random((60, 3)), columns=["a", "b", "q"])
    assert [(warning.code, warning.inputs) for warning in check_runs(x, x["q"]).warnings] == [
        ("output-among-inputs", ("q",))
    ]


def test_the_scatter_among_repeats_is_reported():
    rng = np.random.default_rng(0)
    x = pd.DataFrame({"a": np.tile(np.linspace(0, 1, 400), 10), "seed": np.repeat(np.arange(10), 400)})
    runs = check_runs(x, 6 * x["a"] + rng.normal(size=4000))  # variances of 3 and 1
    assert runs.settings.max() == 399
    (note,) = runs.notes
    assert note.code == "noise" and "4,000 runs repeat 400 settings" in note
    assert int(note.split(": ")[1].split("%")[0]) == pytest.approx(25, abs=1)
