import os
import subprocess
import sys
import threading

import numba
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from surrogates.compute.exponential import half_power
from surrogates.compute.threads import map_nested, map_threads, serial_blas, thread_count


@numba.njit
def compiled_half_power(u):
    return half_power(u)


def test_half_power_matches_numpy_to_a_few_ulps():
    u = np.concatenate([[0, 1e-300, 432], np.random.default_rng(0).uniform(0, 432, 5000)])
    np.testing.assert_allclose([compiled_half_power(value) for value in u], np.exp2(-u), rtol=1e-15)


def test_half_power_at_the_edges():
    assert np.isnan(compiled_half_power(np.nan))
    assert 0 <= compiled_half_power(np.inf) < 1e-130


def test_items_too_few_for_the_cores_use_them_within(monkeypatch):
    monkeypatch.setenv("SOBOLITH_THREADS", "2")
    assert list(map_nested(lambda k: (k, thread_count()), range(3))) == [(0, 1), (1, 1), (2, 2)]


def test_threads_keep_the_order_and_do_not_nest(monkeypatch):
    monkeypatch.setenv("SOBOLITH_THREADS", "3")
    assert list(map_threads(lambda k: (k, thread_count()), range(40))) == [(k, 1) for k in range(40)]


def test_a_workers_thread_limit_is_respected(monkeypatch):
    monkeypatch.delenv("SOBOLITH_THREADS", raising=False)
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert set(map_threads(lambda _: threading.get_ident(), range(8))) == {threading.get_ident()}


def test_an_error_in_a_thread_reaches_the_caller(monkeypatch):
    monkeypatch.setenv("SOBOLITH_THREADS", "2")
    with pytest.raises(ZeroDivisionError):
        list(map_threads(lambda k: 1 / k, [2, 1, 0, 3]))


def test_the_blas_limit_is_lifted_afterwards():
    def counts():
        return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]

    with serial_blas():
        pass
    with threadpool_limits(2, user_api="blas"):
        before = counts()
        with serial_blas(), serial_blas():
            assert min(counts()) == 1
        assert counts() == before


KERNELS = """
import numba, sys
from surrogates.compute.jit import lean_kernel

@lean_kernel
def twice(a):
    return 2 * a

if sys.argv[1:]:
    sys.stderr = None
print(numba.njit(lambda a: a)(1), twice(1), twice(1.5))
"""


def test_compiling_is_announced_once_on_stderr_and_only_when_it_happens(tmp_path):
    (tmp_path / "script.py").write_text(KERNELS)

    def said(cache, *arguments):
        command = [sys.executable, "-W", "error", tmp_path / "script.py", *arguments]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / cache)}
        finished = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
        assert finished.stdout == "1 2 3.0\n"
        return finished.stderr.splitlines()

    assert len(said("cache")) == 1
    assert said("cache") == []
    assert said("another", "without stderr") == []
