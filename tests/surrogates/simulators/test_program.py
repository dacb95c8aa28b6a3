"""One run of an external program."""

import json
import os
import subprocess
import sys
import time

import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from surrogates.simulators.program.command import Command, check_names, fill
from surrogates.simulators.program.readers import Reader, read_outputs

posix = pytest.mark.skipif(os.name != "posix", reason="the stand-in simulators are sh scripts")
LOG = "step 1 T = 3.5\nstep 2 T = 9.0D+00\nstep 3 T = 4\n"
# A plain child, one in a session of its own, and one whose parent is gone; all ignore a polite signal or not.
FAMILY = """
import os, subprocess, sys, time
sleeper = [sys.executable, "-S", "-c", "import time; time.sleep(600)"]
pids = [os.getpid(), subprocess.Popen(sleeper).pid, subprocess.Popen(sleeper, start_new_session=True).pid]
pids.append(int(subprocess.check_output(["sh", "-c", "sleep 600 >/dev/null & echo $!"])))
open("pids.part", "w").write(" ".join(map(str, pids)))
os.rename("pids.part", "pids")
time.sleep(600)
"""


def eventually(condition):
    deadline = time.monotonic() + 120
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def command(folder, *arguments, **options):
    return Command(arguments, (Reader("y"),), folder, folder / "runs", **options)


@settings(derandomize=True, deadline=None)
@given(st.floats(allow_nan=False))
def test_values_keep_full_precision(value):
    assert float(fill("{a}", {"a": value})) == value


def test_only_known_names_are_filled():
    deck = '{"x": {a}, "n": {"k": {n}}} {a:8.2f} ${a} {{a}} {other} {\n}'
    assert fill(deck, {"a": 0.5, "n": 3}) == '{"x": 0.5, "n": {"k": 3}}     0.50 ${a} {a} {other} {\n}'
    check_names("{uniform} {a}", "deck", ["a", "power"], unused=["power"])
    with pytest.raises(ValueError, match="Did you mean 'power'"):
        check_names("{powr}", "deck", ["a", "power"], unused=["power"])


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("log 1 2\ny1 = -1.5e-3\n\n", {}, -0.0015),
        ("[np.float64(1.5), 2.5]", {"place": (1, 2)}, 2.5),
        (" 1.0E+00-2.5E-01", {"place": (1, 2)}, -0.25),
        ("1\n2\n3\n", {"take": "all"}, [1, 2, 3]),
        (LOG, {"pattern": r"T = (\S+)"}, 4),
        (LOG, {"pattern": r"T = (\S+)", "take": "max"}, 9),
        (LOG, {"pattern": r"T = (\S+)", "take": "all"}, [3.5, 9, 4]),
        ("t,T\n0,5\n1,6\n", {"column": "T"}, 6),
        ("0 5\n1 6\n", {"column": 2, "take": "all"}, [5, 6]),
        ('{"r": {"s": [1, 2.5]}}', {"key": "r.s"}, [1, 2.5]),
        ('starting\n{"r": {"s": [1, 2.5]}}', {"key": "r.s.1"}, 2.5),
        ("", {}, "nothing was printed"),
        ("1 2", {}, "holds 2 numbers and not 1"),
        ("3,14", {}, "holds 2 numbers and not 1"),
        ("*****", {}, "NaN or infinite"),
        ("T = 1\nT = NaN\nT = 0", {"pattern": r"T = (\S+)", "take": "max"}, "NaN or infinite"),
        (LOG, {"pattern": r"P = (\S+)"}, "nothing in stdout.log matches"),
        ("t,Temp\n0,5\n", {"column": "temp"}, "Did you mean 'Temp'"),
        ('{"stress": 1}', {"key": "stres"}, "Did you mean 'stress'"),
        ("1", {"file": "absent"}, "there is no file absent"),
    ],
)
def test_readers(tmp_path, text, options, expected):
    (tmp_path / "stdout.log").write_text(text)
    outputs, faults = read_outputs([Reader("y", **options)], tmp_path)
    assert expected in faults["y"] if isinstance(expected, str) else outputs == {"y": expected}


def test_text_reaches_the_code_as_one_argument(tmp_path):
    label = "a b; $(touch x) > 'y' {run}"
    code = "import json, sys; json.dump(sys.argv[1:], open('seen', 'w')); print(1)"
    outcome = command(tmp_path, "{python}", "-S", "-c", code, "{kind}", "{n}")(7, {"kind": label, "n": 3})
    assert (outcome.outputs, outcome.folder) == ({"y": 1}, "0007")
    assert json.loads((tmp_path / "runs/0007/seen").read_text()) == [label, "3"]


@posix
def test_decks_copies_stdin_and_environment(tmp_path):
    (tmp_path / "mesh").write_text("5")
    deck = b"caf\xe9 {a}\r\n".decode(errors="surrogateescape")
    run = command(
        *(tmp_path, "sh", "-c", "cat > seen; echo $(cat mesh)$SHIFT"),
        templates={"in/deck": (deck, 0o644)},
        copies=("mesh",),
        stdin="in/deck",
        environment={"SHIFT": "{run}"},
    )
    assert run(2, {"a": 0.1}).outputs == {"y": 52}
    assert (tmp_path / "runs/0002/seen").read_bytes() == b"caf\xe9 0.1\r\n"


@posix
def test_failures_have_reasons_and_each_attempt_its_own_logs(tmp_path):
    run = command(tmp_path, "sh", "-c", "echo 1; echo mesh is tangled >&2; exit 3")
    first = run(1, {})
    second = run(1, {})
    assert (first.reason, first.outputs) == ("exit status 3: mesh is tangled", {})
    assert (first.folder, second.folder) == ("0001", "0001-2")
    assert "cannot be started" in command(tmp_path, "./absent")(2, {}).reason


@posix
def test_a_full_disk_is_not_the_fault_of_the_run(tmp_path):
    with pytest.raises(OSError, match="No space left"):
        command(tmp_path, "sh", "-c", "echo write error: No space left on device >&2; exit 1")(1, {})


@posix
def test_a_time_out_ends_the_whole_tree(tmp_path):
    for seconds in (0.5, 4, 30):  # a busy machine may need longer to start the family
        outcome = command(tmp_path, "{python}", "-S", "-c", FAMILY, timeout=seconds)(1, {})
        assert outcome.reason == f"timed out after {seconds} s"
        if (pids := tmp_path / "runs" / outcome.folder / "pids").exists():
            break
    assert all(is_gone(int(pid)) for pid in pids.read_text().split())


@posix
def test_programs_do_not_outlive_a_killed_coordinator(tmp_path):
    code = "import sys; from surrogates.simulators.program.process import *; run_process(sys.argv[1:], '', None)"
    with subprocess.Popen([sys.executable, "-c", code, sys.executable, "-S", "-c", FAMILY], cwd=tmp_path) as parent:
        started = eventually((tmp_path / "pids").exists)
        parent.kill()
    assert started and eventually(lambda: all(is_gone(int(pid)) for pid in (tmp_path / "pids").read_text().split()))
