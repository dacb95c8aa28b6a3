"""Runs on an executor that the user owns, and that is left open."""

from concurrent.futures import Executor

from surrogates.simulators.execution.dask_pool import DaskPool
from surrogates.simulators.execution.pools import ExecutorPool, Pool

_UNKNOWN_SIZE = 256  # enough to fill most executors, and few enough to cancel quickly


def executor_pool(executor: Executor, workers: int | None, campaign: str = "") -> Pool:
    if hasattr(executor, "get_executor"):  # a Dask client, known without importing Dask
        return DaskPool(executor, workers, campaign)
    if not hasattr(executor, "submit"):
        raise TypeError(
            f"executor must be a concurrent.futures executor or a Dask client, not {type(executor).__name__}."
        )
    size: int = workers or getattr(executor, "_max_workers", _UNKNOWN_SIZE)
    return ExecutorPool(executor, size, campaign)
