"""Runs on Dask: a scheduler that is already up, or jobs that we submit to a queue."""

import inspect
import shutil
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, InvalidStateError
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any

from surrogates.compute.arguments import suggestion
from surrogates.simulators.execution.pools import Pool
from surrogates.simulators.program.process import stop_campaign
from surrogates.simulators.record.outcome import Outcome

SYSTEMS = {"slurm": "SLURM", "pbs": "PBS", "sge": "SGE"}
_CLUSTER_OPTIONS = ("scheduler_options", "shared_temp_directory")
_OURS = ("self", "scheduler", "name", "processes", "config_name")
_CONNECT_SECONDS = 20
_POLL_SECONDS = 2


@dataclass(frozen=True)
class Cluster:
    """Either `scheduler`, an address, or `system`, a key of SYSTEMS, with `options` for dask-jobqueue."""

    scheduler: str | None = None
    system: str | None = None
    jobs: int = 1
    runs_per_job: int = 1
    options: dict[str, Any] = field(default_factory=dict)


@contextmanager
def cluster_pool(cluster: Cluster, workers: int | None, campaign: str) -> Iterator[Pool]:
    distributed = _library("distributed")
    if cluster.scheduler is not None:
        try:
            client = distributed.Client(cluster.scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError):
            raise ValueError(
                f"No Dask scheduler answers at {cluster.scheduler}. Start it, or correct the address."
            ) from None
        with client:
            yield client_pool(client, workers, campaign)
        return
    kind, options = _queue_kind(cluster)
    if shutil.which(kind.job_cls.submit_command.split()[0]) is None:
        raise ValueError(f"{kind.job_cls.submit_command} was not found. Start on a login node, or use --local.")
    options["scheduler_options"] = {"dashboard_address": None, "dashboard": False} | options.get(
        "scheduler_options", {}
    )
    with kind(**options) as queue, distributed.Client(queue, set_as_default=False) as client:
        size = min(workers or cluster.jobs * cluster.runs_per_job, cluster.jobs * cluster.runs_per_job)

        def keep_jobs() -> int:
            queue.sync(_submit_jobs, queue, -(-size // cluster.runs_per_job))
            return size

        yield replace(client_pool(client, size, campaign, resources={"runs": 1}), slots=_now_and_then(keep_jobs))


async def _submit_jobs(queue: Any, count: int) -> None:
    """Submit jobs, at first and whenever one has ended. A refusal is fatal only if it leaves no job at all."""
    queue.scale(jobs=count)
    refusal = ""
    with suppress(RuntimeError, ValueError):
        await queue._correct_state()  # Dask would only log its error; awaiting each job gives the reason
    for name, job in list(queue.workers.items()):
        try:
            await job
        except (RuntimeError, ValueError) as error:
            refusal = " ".join(str(error).split())[-300:]
            del queue.workers[name], queue.worker_spec[name]
            job.status = _library("distributed").Status.failed
    if refusal and not queue.workers:
        raise ValueError(f"The queue refused a job: {refusal}")


def client_pool(client: Any, workers: int | None, campaign: str, **placement: Any) -> Pool:
    def submit(task: Callable[..., Outcome], number: int, point: Any) -> Future[Outcome]:
        local: Future[Outcome] = Future()
        remote = client.submit(_Opaque(task, number, point), pure=False, **placement)
        remote.add_done_callback(lambda remote: _relay(remote, local))
        local.add_done_callback(lambda _: remote.release())  # or Dask would run it again if its worker were lost
        return local

    def stop() -> None:
        with suppress(Exception):
            client.run(stop_campaign, campaign, on_error="ignore", callback_timeout=10)

    return Pool(submit, _now_and_then(lambda: workers or max(1, sum(client.nthreads().values()))), stop)


class _Opaque:
    """A call that Dask does not look into, since it takes text among the arguments for the keys of other tasks."""

    __name__ = "run"

    def __init__(self, task: Callable[..., Outcome], *arguments: Any) -> None:
        self.task = task
        self.arguments = arguments

    def __call__(self) -> Outcome:
        return self.task(*self.arguments)


def _relay(remote: Any, local: Future[Outcome]) -> None:
    distributed = _library("distributed")
    with suppress(InvalidStateError):
        try:
            local.set_result(remote.result())
        except distributed.KilledWorker:
            local.set_result(
                Outcome(reason="every worker that took this run died; check the job's memory and walltime")
            )
        except BaseException as error:
            lost = remote.status in ("cancelled", "lost")
            local.set_exception(OSError("The Dask scheduler was lost. Repeat the command to go on.") if lost else error)


def _now_and_then(ask: Callable[[], int]) -> Callable[[], int]:
    answer = 1
    asked = -float("inf")

    def cached() -> int:
        nonlocal answer, asked
        if time.monotonic() - asked > _POLL_SECONDS:
            answer = ask()
            asked = time.monotonic()
        return answer

    return cached


def job_script(cluster: Cluster) -> str:
    """What each job would run. Nothing is started."""
    kind, options = _queue_kind(cluster)
    options = {key: value for key, value in options.items() if key not in (*_CLUSTER_OPTIONS, "security")}
    return str(kind.job_cls("tcp://SCHEDULER:PORT", name="0", **options).job_script())


def _queue_kind(cluster: Cluster) -> tuple[Any, dict[str, Any]]:
    """The cluster class of dask-jobqueue, and its options: one worker a job, which takes runs_per_job runs at once."""
    kind = getattr(_library("dask_jobqueue"), f"{SYSTEMS[str(cluster.system)]}Cluster")
    known = {
        name
        for base in kind.job_cls.__mro__
        for name, parameter in inspect.signature(base.__init__).parameters.items()
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD and name not in _OURS
    } | set(_CLUSTER_OPTIONS)
    for key in cluster.options.keys() - known:
        raise ValueError(f"[cluster] has no key {key!r}.{suggestion(key, [*known, 'jobs', 'runs_per_job'])}")
    options: dict[str, Any] = {"job_name": "sobolith", "cores": cluster.runs_per_job, **cluster.options, "processes": 1}
    if not options.keys() >= {"memory", "walltime"}:  # the default of half an hour would end every long run
        raise ValueError('[cluster] needs the size of one job, as in memory = "4GB" and walltime = "12:00:00".')
    if options["cores"] < cluster.runs_per_job:
        raise ValueError("[cluster] has more runs_per_job than cores. Give each run at least one core.")
    extra = [*options.get("worker_extra_args", []), "--no-dashboard", "--resources", f"runs={cluster.runs_per_job}"]
    return kind, options | {"worker_extra_args": extra}


def _library(name: str) -> Any:
    from importlib import import_module

    try:
        return import_module(name)
    except ImportError:
        raise ValueError("Clusters need Dask: pip install 'sobolith[cluster]'. Or run here with --local.") from None
