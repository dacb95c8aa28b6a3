import gc
import json
import os
import subprocess
import sys

import pytest

from surrogates.compute import ahead
from surrogates.selection.first_fit import ELSEWHERE, HERE

FIRST_CALL = """
import gc, json, numpy as np, sobolith as sb
x = np.random.default_rng(0).random((40, 3))
result = sb.analyze(x, np.abs(x[:, 0] - x[:, 1]) + np.sin(5 * x[:, 2]), dict.fromkeys("abc", "uniform(0, 1)"), rng=0)
kernels = [k for k in gc.get_objects() if type(k).__name__ == "CPUDispatcher" and k.signatures]
used = {k.__name__: [str(signature) for signature in k.signatures] for k in kernels}
compiled = [k.__name__ for k in kernels if k.stats.cache_misses]
print(json.dumps([used, compiled, result.total.high.tolist(), gc.isenabled()]))
"""


def first_call(folder, **settings):
    command = [sys.executable, "-P", "-c", FIRST_CALL]
    finished = subprocess.run(command, cwd=folder, env=os.environ | settings, capture_output=True, check=True)
    return json.loads(finished.stdout)


def test_a_second_process_compiles_its_half_and_the_answer_is_the_same(tmp_path):
    (tmp_path / "numba.py").write_text("raise SystemExit('a script of the user must not be imported')")
    used, compiled, answer, collecting = first_call(tmp_path, NUMBA_CACHE_DIR="cache", SOBOLITH_THREADS="2")
    assert used == {call.name: [str(call.signature)] for call in HERE + ELSEWHERE}
    assert sorted(compiled) == sorted(call.name for call in HERE)
    assert collecting
    assert first_call(tmp_path, SOBOLITH_THREADS="1")[2] == answer


@pytest.fixture
def started(monkeypatch):
    """The commands that were started, each of which fails."""
    commands = []

    def refuse(command, **_):
        commands.append(command)
        raise OSError("no more processes")

    monkeypatch.setenv("SOBOLITH_THREADS", "2")
    monkeypatch.setattr(subprocess, "Popen", refuse)
    return commands


def test_a_process_that_cannot_start_is_no_error(started, monkeypatch):
    monkeypatch.setattr(ahead, "_looks_cached", lambda _: False)
    ahead.compile_together(HERE, ELSEWHERE)
    assert len(started) == 1
    assert gc.isenabled()


@pytest.mark.parametrize(("program", "threads"), [("/opt/viewer/bin/viewer", "2"), ("", "2"), (sys.executable, "1")])
def test_no_process_starts_from_an_embedding_program_or_on_one_thread(started, monkeypatch, program, threads):
    monkeypatch.setattr(ahead, "_looks_cached", lambda _: False)
    monkeypatch.setattr(sys, "executable", program)
    monkeypatch.setenv("SOBOLITH_THREADS", threads)
    ahead.compile_together(HERE, ELSEWHERE)
    assert started == []


def test_no_process_starts_once_the_cache_is_full(started):
    for call in ELSEWHERE:
        call.kernel.compile(call.signature)
    ahead.compile_together(HERE, ELSEWHERE)
    assert started == []
