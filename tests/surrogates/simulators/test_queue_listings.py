import math

import pytest

from surrogates.simulators.queues.settings import Cluster
from surrogates.simulators.queues.systems import Phase, read_pbs_qstat, read_sge_qstat, read_squeue

SQUEUE = """\
7|PENDING|1-00:00:00|N/A|ReqNodeNotAvail, UnavailableNodes:n[1-2]|
8|RUNNING|1:30|N/A|None|
9|RUNNING|INVALID|N/A|None|
10|RUNNING|0:30|2026-12-24T09:53:00|None|
11|FAILED|UNLIMITED|2026-12-24T09:53:00|NonZeroExitCode|
12|SUSPENDED|2:00:00|N/A|None|
"""
PBS = """\
Job id            Name             User              Time Use S Queue
----------------  ---------------- ----------------  -------- - -----
41.server         sobolith         ann               00:00:07 R workq
42.server         sobolith         ann                      0 H workq
"""
SGE = """\
job-ID  prior   name       user         state submit/start at     queue        slots ja-task-ID
-----------------------------------------------------------------------------------------------
     41 0.55500 sobolith   ann          r     12/24/2026 09:53:00 all.q@node1      1
     42 0.00000 sobolith   ann          qw    12/24/2026 09:53:00                  1
     43 0.00000 sobolith   ann          Eqw   12/24/2026 09:53:00                  1
"""


def test_squeue():
    assert read_squeue(SQUEUE) == {
        "7": (Phase.PENDING, "ReqNodeNotAvail, UnavailableNodes:n[1-2]", 86400),
        "8": (Phase.RUNNING, "running", 90),
        "9": (Phase.RUNNING, "running", 0),
        "10": (Phase.ENDING, "running", 30),
        "11": (Phase.CANCELLED, "failed", math.inf),
        "12": (Phase.PENDING, "suspended", 7200),
    }


def test_qstat():
    assert read_pbs_qstat(PBS) == {"41": (Phase.RUNNING, "", None), "42": (Phase.PENDING, "held", None)}
    phases = {number: status.phase for number, status in read_sge_qstat(SGE).items()}
    assert phases == {"41": Phase.RUNNING, "42": Phase.PENDING, "43": Phase.EXITED}


@pytest.mark.parametrize(
    ("system", "walltime", "seconds"),
    [
        ("slurm", 90, 5400),
        ("slurm", "90:30", 5430),
        ("slurm", "2-12", 216_000),
        ("slurm", "1-0:30", 88_200),
        ("slurm", "0", math.inf),
        ("pbs", 90, 90),
        ("sge", "48:00:00", 172_800),
    ],
)
def test_walltimes(system, walltime, seconds):
    assert Cluster(system=system, options={"walltime": walltime}).walltime == seconds
