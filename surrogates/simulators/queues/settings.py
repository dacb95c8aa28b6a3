"""What a study asks of a cluster, and the checks that come before anything is submitted."""

import datetime
import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from surrogates.compute.arguments import suggestion

OWN_KEYS = ("system", "jobs", "runs_per_job", "ranks", "nodes")
_TEXT = "one line of text in quotes"
_TEXT_OR_NUMBER = "one line of text in quotes, or a number"
_LINES = 'a list of text, as in ["first", "second"]'
_COUNT = "a whole number of at least 1"
_SWITCH = "true or false"
_TABLE = "a table, as in {name = value}"
# dask-jobqueue checks no types: it would write a text in place of a list one letter to a line.
_KEYS_BY_KIND = {
    _TEXT: "interface protocol local_directory log_directory shared_temp_directory shebang python worker_command "
    "resource_spec parallel_environment",
    _TEXT_OR_NUMBER: "memory walltime job_mem death_timeout queue account project job_name",
    _LINES: "job_script_prologue job_extra_directives job_directives_skip worker_extra_args "
    "env_extra job_extra header_skip extra",
    _COUNT: "cores job_cpu",
    _SWITCH: "nanny security",
    _TABLE: "scheduler_options",
}
_KIND_OF = {key: kind for kind, keys in _KEYS_BY_KIND.items() for key in keys.split()}
_ONLY_FOR = {
    "job_cpu": ("slurm",),
    "job_mem": ("slurm",),
    "account": ("slurm", "pbs"),
    "resource_spec": ("pbs", "sge"),
    "parallel_environment": ("sge",),
}


@dataclass(frozen=True)
class Cluster:
    """Either `scheduler`, an address, or `system`, the kind of queue, with `options` for dask-jobqueue.

    A run has `ranks` MPI ranks on `nodes` nodes. `folder` takes the jobs' logs and credentials, unless an option
    names another.
    """

    scheduler: str | None = None
    system: str = ""
    jobs: int = 1
    runs_per_job: int = 1
    ranks: int | None = None
    nodes: int = 1
    options: dict[str, Any] = field(default_factory=dict)
    folder: Path = Path()

    @property
    def cores(self) -> int:
        """By default, one for each process that a job must have room for."""
        return int(self.options.get("cores", self.ranks or self.runs_per_job))

    @property
    def log_directory(self) -> Path:
        return Path(self.options.get("log_directory", self.folder)).expanduser().absolute()

    @property
    def walltime(self) -> float:
        """In seconds. A bare number is minutes to SLURM, and seconds to the others."""
        text = str(self.options["walltime"])
        seconds = float(text) if text.isdigit() and self.system != "slurm" else slurm_seconds(text)
        if seconds is None:
            raise ValueError(f'walltime in [cluster] must be hours:minutes:seconds, as in "12:00:00", not {text!r}.')
        return seconds or math.inf


def slurm_seconds(text: str) -> float | None:
    """A time in one of the forms that the manual of sbatch lists under --time."""
    if text.upper() in ("UNLIMITED", "INFINITE"):
        return math.inf
    match = re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+){0,2})", text.strip())
    if match is None:
        return None
    parts = [int(part) for part in match[2].split(":")]
    units = (3600, 60, 1) if match[1] or len(parts) == 3 else (60, 1)
    return 86400.0 * int(match[1] or 0) + sum(part * unit for part, unit in zip(parts, units, strict=False))


def check_queue(cluster: Cluster) -> None:
    for key, value in cluster.options.items():
        if key not in _KIND_OF:
            raise ValueError(f"[cluster] has no key {key!r}.{suggestion(key, [*_KIND_OF, *OWN_KEYS])}")
        if cluster.system not in _ONLY_FOR.get(key, [cluster.system]):
            raise ValueError(f"{key} in [cluster] is only for {' and '.join(_ONLY_FOR[key])}. Remove it.")
        if not _is_of_kind(value, _KIND_OF[key]):
            raise ValueError(f"{key} in [cluster] must be {_KIND_OF[key]}, not {value!r}.")
    if not cluster.options.keys() >= {"memory", "walltime"}:  # the default of half an hour would end every long run
        raise ValueError('[cluster] needs the size of one job, as in memory = "4GB" and walltime = "12:00:00".')
    _ = cluster.walltime  # raises if it cannot be read
    _check_shape(cluster)


def _is_of_kind(value: object, kind: str) -> bool:
    is_line = isinstance(value, str) and "\n" not in value
    if kind == _LINES:
        return isinstance(value, list) and all(isinstance(item, str) or _is_number(item) for item in value)
    if kind == _TEXT_OR_NUMBER:
        return is_line or _is_number(value) or isinstance(value, datetime.time)  # TOML's reading of 12:00:00
    if kind == _COUNT:
        return isinstance(value, int | float) and _is_number(value) and value >= 1 and value % 1 == 0
    return {_TEXT: is_line, _SWITCH: isinstance(value, bool), _TABLE: isinstance(value, dict)}[kind]


def _is_number(value: object) -> bool:
    return type(value) in (int, float)


def _check_shape(cluster: Cluster) -> None:
    if cluster.ranks is None:
        if cluster.nodes > 1:
            raise ValueError("nodes in [cluster] spreads the MPI ranks of a run. Add ranks, or remove it.")
        if cluster.cores < cluster.runs_per_job:
            raise ValueError("[cluster] has more runs_per_job than cores. Give each run at least one core.")
        return
    if cluster.runs_per_job > 1:
        raise ValueError(
            "With ranks in [cluster], a job makes one run at a time: two launchers would take the same cores. "
            "Remove runs_per_job, and raise jobs."
        )
    if cluster.cores % cluster.ranks:
        raise ValueError(
            f"cores in [cluster] are those of a whole job, so give a multiple of the {cluster.ranks} ranks."
        )
    if cluster.ranks % cluster.nodes:
        raise ValueError(f"ranks in [cluster] must be a multiple of the {cluster.nodes} nodes.")
    if cluster.system == "sge" and "parallel_environment" not in cluster.options:
        raise ValueError('On SGE, ranks in [cluster] needs parallel_environment = "name". qconf -spl lists them.')
