"""A real Dask scheduler and workers, all on loopback."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest

from sobolith.study.campaign import run_study
from surrogates.simulators.queues.scheduler import open_scheduler
from surrogates.simulators.queues.settings import Cluster

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")
pytest.importorskip("dask_jobqueue")

HANG_ONCE = 'if [ $3 = 5 ] && [ ! -e "$4/worker" ]; then echo $PPID > "$4/worker"; sleep 600; fi'
QUEUE = 'jobs = 1\ncores = 4\nruns_per_job = 2\nmemory = "8GB"\nqueue = "long"\nwalltime = "02:00:00"\n'
LOOPBACK = 'scheduler_options = {host = "127.0.0.1"}\nworker_extra_args = ["--host", "127.0.0.1"]\nnanny = false\n'


def run_and_kill_a_worker(project):
    with ThreadPoolExecutor(1) as thread:
        campaign = thread.submit(run_study, project.path)
        os.kill(int(project.wait_for("worker")), 9)
        runs = campaign.result(timeout=300)
    assert not runs.failures and runs.y["u"].equals(runs.x["a"])
    return runs


@pytest.mark.slow
def test_a_worker_killed_mid_run_costs_only_that_run(project):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=0, **options) as cluster, distributed.Client(cluster) as client:
        start = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--host", "127.0.0.1"]
        start += ["--nthreads", "1", "--no-nanny", "--no-dashboard"]
        workers = [subprocess.Popen(start, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=180)
            project.write(12, HANG_ONCE, rest=f'[cluster]\nscheduler = "{cluster.scheduler_address}"')
            run_and_kill_a_worker(project)
            assert sorted(project.calls) == sorted([5, *range(1, 13)])
            assert len(run_study(project.write(14), executor=client)) == 14
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.fixture
def fake_slurm(tmp_path, monkeypatch):
    """sbatch runs the job script here, squeue is out of order, and scancel leaves it to the worker to end."""
    tools = {
        "sbatch": f'cp "$1" "{tmp_path}/job$$"; sh "{tmp_path}/job$$" >/dev/null 2>&1 &\n'
        f'echo $! >> "{tmp_path}/jobs"; echo Submitted batch job $!',
        "squeue": "exit 1",
        "scancel": f'echo "$@" >> "{tmp_path}/cancelled"',
    }
    for name, text in tools.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / name).chmod(0o755)
    (tmp_path / "jobs").touch()
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    yield tmp_path
    for pid in (tmp_path / "jobs").read_text().split():
        with suppress(psutil.Error):
            job = psutil.Process(int(pid))
            for process in [*job.children(), job] if str(tmp_path) in " ".join(job.cmdline()) else []:
                process.kill()


@pytest.mark.slow
def test_a_job_is_replaced_even_while_the_queue_does_not_answer(project, fake_slurm, monkeypatch):
    monkeypatch.setattr("surrogates.simulators.queues.queue_pool._RESTART_SECONDS", 0)
    project.write(8, HANG_ONCE, rest=f'[cluster]\nsystem = "slurm"\n{QUEUE}{LOOPBACK}')
    assert len(run_and_kill_a_worker(project)) == 8
    run_study(project.path)
    jobs = (fake_slurm / "jobs").read_text().split()
    assert len(jobs) == 2 and set((fake_slurm / "cancelled").read_text().split()) == set(jobs)


def test_a_refused_job_is_reported(project, fake_slurm):
    (fake_slurm / "sbatch").write_text("#!/bin/sh\necho invalid partition >&2; exit 1\n")
    with pytest.raises(ValueError, match=r"refused a job.*invalid partition"):
        run_study(project.write(2, rest=f'[cluster]\nsystem = "slurm"\n{QUEUE}{LOOPBACK}'))


def test_the_scheduler_admits_only_holders_of_its_credentials(tmp_path):
    with open_scheduler(
        Cluster(system="slurm", options={"scheduler_options": {"host": "127.0.0.1"}}, folder=tmp_path)
    ) as scheduler:
        (folder,) = tmp_path.iterdir()
        certificate, key = sorted(folder.iterdir())
        assert [path.stat().st_mode & 0o777 for path in (folder, certificate, key)] == [0o700, 0o600, 0o600]
        trusting = {"tls_ca_file": str(certificate), "require_encryption": True}
        owner = distributed.Security(tls_client_cert=str(certificate), tls_client_key=str(key), **trusting)
        with distributed.Client(scheduler.address, security=owner, timeout=120, set_as_default=False) as client:
            assert client.nthreads() == {}
        other = distributed.Security.temporary()
        stranger = distributed.Security(
            tls_client_cert=other.tls_client_cert, tls_client_key=other.tls_client_key, **trusting
        )
        for address, security in ((scheduler.address.replace("tls:", "tcp:"), None), (scheduler.address, stranger)):
            with pytest.raises(OSError):
                distributed.Client(address, security=security, timeout=1, set_as_default=False)
    assert not folder.exists()
