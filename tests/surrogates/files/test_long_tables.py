import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sobolith as sb

A, B = np.random.default_rng(0).random((2, 8))
TIMES = np.arange(12) / 2


def series(times):
    return A[:, None] * np.sin(times) + B[:, None]


def long_table(times=lambda run: TIMES):
    rows = [(k + 1, A[k], B[k], t, A[k] * np.sin(t) + B[k]) for k in range(8) for t in times(k)]
    return pd.DataFrame(rows, columns=["run", "a", "b", "time", "h"])


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("long") / "runs.csv"

    def read(table, **options):
        table.to_csv(path, index=False)
        return sb.read_ensemble(path, **options)

    return read


def codes(x):
    return {note.code for note in x.attrs["notes"]}


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.permutations(range(96)), st.permutations(["run", "a", "b", "time", "h"]))
def test_neither_the_order_of_rows_nor_of_columns_matters(read, rows, columns):
    x, y = read(long_table().iloc[rows][columns])
    np.testing.assert_allclose(x[["a", "b"]], np.c_[A, B])
    np.testing.assert_allclose(y.values, series(TIMES))
    assert x.shape == (8, 2) and y.columns[:2] == ["h[0]", "h[0.5]"] and "long-table" in codes(x)


def test_netlogo(tmp_path):
    head = [
        '"BehaviorSpace results (NetLogo 6.4.0)"', '"Fire.nlogo"', '"sweep"', '"01/02/2025 10:00:00:000 -0500"',
        '"min-pxcor","max-pxcor","min-pycor","max-pycor"', '"-125","125","-125","125"',
        '"[run number]","density","wind?","[step]","ticks","count trees"',
    ]  # fmt: skip
    rows = [f'"{k + 1}","{50 + k}","true","{t}","{t}","{k * t}"' for t in range(5) for k in range(8)]
    (tmp_path / "table.csv").write_text("\n".join(head + rows))
    x, y = sb.read_ensemble(tmp_path / "table.csv")
    assert list(x) == ["density"] and y.domain.sizes == {"[step]": 5}
    np.testing.assert_array_equal(y.values, np.outer(range(8), range(5)))


def test_runs_are_told_by_their_inputs_without_an_id(read):
    x, y = read(long_table().drop(columns="run"))
    np.testing.assert_allclose(y.values, series(TIMES)[np.argsort(A)])
    np.testing.assert_allclose(x["a"], np.sort(A))


def test_a_step_of_any_name_is_found_or_asked_for(read):
    table = long_table().rename(columns={"time": "depth"})
    assert read(table)[1].domain.sizes == {"depth": 12}
    table.insert(3, "layer", -table["depth"])
    with pytest.raises(ValueError, match=r"layer or depth.*--step-column"):
        read(table)
    table = table.rename(columns={"run": "who"})
    np.testing.assert_allclose(read(table, run_column="who", step_column="depth")[1].values, series(TIMES))


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame([(a, t, a * t) for a in A for t in (10, 20, 30)], columns=["a", "time", "y"]),
        pd.DataFrame(
            [(k, A[k], s, A[k] + s * B[k]) for k in range(8) for s in range(7)], columns=["case", "a", "seed", "y"]
        ),
        pd.DataFrame(
            [(k, A[k], B[k] + B[s], A[s] * k) for k in range(8) for s in range(4)], columns=["case", "a", "time", "y"]
        ),
    ],
    ids=["factorial", "seeds", "run times"],
)
def test_other_tables_with_repeats_are_not_long(read, table):
    assert len(read(table, output="y")[1]) == len(table)


def test_one_design_run_for_each_case_is_not_long(read):
    rows = [(k, B[k], a, b, a * b + k) for k in range(6) for a, b in zip(A, B, strict=True)]
    assert read(pd.DataFrame(rows, columns=["case", "c", "a", "b", "out"]))[0].shape[0] == 48


def test_a_first_column_of_any_name_may_count_the_runs(read):
    x, y = read(long_table().rename(columns={"run": "who", "time": "t"}))
    assert list(x) == ["a", "b"] and y.shape == (8, 12)


def test_a_mistyped_input_costs_its_run_and_not_the_input(read):
    table = long_table()
    table.loc[13, "a"] = 7
    np.testing.assert_allclose(read(table)[0]["a"], np.where(np.arange(8) == 1, np.nan, A))


def test_scattered_points(read):
    rows = [(k, A[k], *place, A[k] * place[0]) for k in range(8) for place in zip(A, B, strict=True)]
    _, y = read(pd.DataFrame(rows, columns=["run", "load", "x", "y", "u"]))
    np.testing.assert_allclose(y, np.outer(A, y.domain.mesh.points[:, 0]))


def test_a_named_input_is_never_the_step(read):
    assert len(read(long_table(), input=["a", "b", "time"])[0]) == 96


def test_unequal_steps_are_interpolated_over_the_shared_span(read):
    x, y = read(long_table(lambda run: np.linspace(0, 1, 25 + 3 * run) ** 1.3 * (5 + run / 8)))
    times = y.domain.coordinates["time"].values
    assert (times[0], times[-1]) == (0, 5) and "interpolated-series" in codes(x)
    np.testing.assert_allclose(y.values, series(times), atol=0.01)


def test_a_run_that_crashed_does_not_shorten_the_rest(read, warns):
    with warns("stopped-early", "count as failed: 3"):
        _, y = read(long_table(lambda run: TIMES[:3] if run == 2 else TIMES))
    assert y.shape == (8, 12) and np.isnan(y.values).any(axis=1).tolist() == [run == 2 for run in range(8)]


def test_runs_that_share_little_or_nothing(read, warns):
    with warns("short-span", "shortest is run 1"):
        read(long_table(lambda run: TIMES[: 3 + run]))
    with pytest.raises(ValueError, match="run 1 ends before run 8 starts"):
        read(long_table(lambda run: TIMES + run))


def test_dates_and_several_outputs(read):
    table = long_table()
    table["time"] = pd.Timestamp("2030-01-01") + pd.to_timedelta(2 * table["time"], "D")
    table["g"] = 2 * table["h"]
    _, y = read(table, output=["h", "g"])
    assert y.columns[:3] == ["h[2030-01-01]", "g[2030-01-01]", "h[2030-01-02]"]
    np.testing.assert_allclose(y.values[:, 1::2], 2 * series(TIMES))
    assert read(table)[1].domain.name == "g"


def test_two_step_columns_span_a_grid(read):
    rows = [(k, A[k], i, j, A[k] * i + j) for k in range(8) for i in range(3) for j in range(4) if (i, j) != (0, 0)]
    _, y = read(pd.DataFrame(rows, columns=["run", "a", "x", "y", "u"]))
    assert y.domain.sizes == {"x": 3, "y": 4} and np.isnan(y.values[:, 0]).all()
    np.testing.assert_allclose(y.values[:, -1], 2 * A + 3)


def test_long_outputs_beside_a_design(tmp_path):
    table = long_table()
    table.drop_duplicates("run")[["run", "a", "b"]][::-1].to_csv(tmp_path / "design.csv", index=False)
    table[table["run"] != 8][["run", "time", "h"]].to_csv(tmp_path / "out.csv", index=False)
    x, y = sb.read_ensemble(tmp_path / "design.csv", tmp_path / "out.csv")
    assert list(x) == ["a", "b"] and np.isnan(y.values[0]).all()
    np.testing.assert_allclose(y.values[1:], series(TIMES)[-2::-1])
