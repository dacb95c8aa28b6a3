"""The script of one job. dask-jobqueue writes most of it; its jobs are one task on one node, and it quotes no path."""

import math
import shlex
import sys
from collections.abc import Sequence
from typing import Any

from surrogates.simulators.borrowed_pools import cluster_library
from surrogates.simulators.queues.settings import Cluster, check_queue
from surrogates.simulators.queues.systems import SYSTEMS

_NOT_FOR_THE_JOB = ("scheduler_options", "shared_temp_directory", "security", "protocol", "log_directory")
_MEBIBYTE = 2**20
# The queue enforces the job's memory, and nobody else needs the worker's unencrypted web pages.
_WORKER_ARGUMENTS = ("--memory-limit", "0", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def job_script(cluster: Cluster, address: str, name: str, tls_arguments: Sequence[str] = ()) -> str:
    """A job whose one worker, called `name`, joins the scheduler at `address`."""
    check_queue(cluster)
    options = _job_options(cluster)
    protocol = address.partition("://")[0]
    own = [*_WORKER_ARGUMENTS, "--resources", f"runs={cluster.runs_per_job}", "--protocol", protocol, *tls_arguments]
    options["worker_extra_args"] = [*map(shlex.quote, own), *options.get("worker_extra_args", [])]
    module = cluster_library("dask_jobqueue")
    job = getattr(module, f"{SYSTEMS[cluster.system].name}Cluster").job_cls(address, name=name, **options)
    directives = job.job_header.splitlines()
    if cluster.ranks is not None and cluster.system == "slurm":
        directives = [line for line in directives if line != "#SBATCH -n 1"]
    # The user's directives come last, so that they prevail.
    header = [*_log_directives(cluster, job.job_name), *_mpi_directives(cluster), *directives]
    if cluster.ranks is not None and cluster.system == "slurm":
        header.append('export SRUN_CPUS_PER_TASK="$SLURM_CPUS_PER_TASK"')  # srun 22.05 does not inherit it
    job.job_header = "\n".join(header)
    return str(job.job_script())


def _job_options(cluster: Cluster) -> dict[str, Any]:
    options: dict[str, Any] = {"job_name": "sobolith", "python": _python(cluster)}
    for key, value in cluster.options.items():
        if key not in (*_NOT_FOR_THE_JOB, "parallel_environment"):
            options[key] = [str(item) for item in value] if isinstance(value, list) else value
    options |= {"cores": cluster.cores, "processes": 1}
    memory = _mebibytes(cluster)
    if cluster.ranks is None:
        return options
    memory_of_node = math.ceil(memory / cluster.nodes)
    if cluster.system == "slurm":
        return {"job_cpu": cluster.cores // cluster.ranks, "job_mem": f"{memory_of_node}M"} | options
    if cluster.system == "pbs":
        node = f"ncpus={cluster.cores // cluster.nodes}:mpiprocs={cluster.ranks // cluster.nodes}"
        return {"resource_spec": f"select={cluster.nodes}:{node}:mem={memory_of_node}MB"} | options
    return options


def _python(cluster: Cluster) -> str:
    configured = cluster_library("dask").config.get(f"jobqueue.{cluster.system}.python", None)
    return str(configured or shlex.quote(sys.executable))


def _mebibytes(cluster: Cluster) -> float:
    given = cluster.options["memory"]
    parse_bytes = cluster_library("dask.utils").parse_bytes
    try:
        size = parse_bytes(str(given))
    except ValueError:
        size = 0
    if size < _MEBIBYTE:
        raise ValueError(f'memory in [cluster] must be a size with its unit, as in "4GB", not {given!r}.')
    return float(size / _MEBIBYTE)


def _log_directives(cluster: Cluster, job_name: str) -> list[str]:
    if cluster.system == "slurm":
        stem = f"{cluster.log_directory}/{job_name}".replace("%", "%%")
        return [f'#SBATCH -e "{stem}-%j.err"', f'#SBATCH -o "{stem}-%j.out"']
    prefix = "#PBS" if cluster.system == "pbs" else "#$"
    return [f"{prefix} {stream} {shlex.quote(f'{cluster.log_directory}/')}" for stream in ("-e", "-o")]


def _mpi_directives(cluster: Cluster) -> list[str]:
    """One task a rank, since mpirun and srun start as many ranks as the job has tasks."""
    if cluster.ranks is None or cluster.system == "pbs":
        return []
    if cluster.system == "sge":
        return [f"#$ -pe {cluster.options['parallel_environment']} {cluster.cores}"]
    return [
        f"#SBATCH --nodes={cluster.nodes}",
        f"#SBATCH --ntasks={cluster.ranks}",
        f"#SBATCH --ntasks-per-node={cluster.ranks // cluster.nodes}",
    ]
