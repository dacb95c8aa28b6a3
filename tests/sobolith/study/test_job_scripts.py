import re
import shlex
import subprocess

import pytest

from sobolith.study.campaign import Placement, run_study
from sobolith.study.study_file import read_study
from surrogates.simulators.queues.job_script import job_script
from surrogates.simulators.queues.scheduler import tls_arguments

pytest.importorskip("dask_jobqueue")

SIZE = {"memory": '"8GiB"', "walltime": '"02:00:00"', "interface": '"lo"'}
SHARED = {"cores": 4, "runs_per_job": 2, "queue": '"long"'}
MPI = {"ranks": 8, "nodes": 2, "cores": 16}


def write(project, system="slurm", **keys):
    lines = "\n".join(f"{key} = {value}" for key, value in (SIZE | keys).items())
    return project.write(rest=f'[cluster]\nsystem = "{system}"\n{lines}')


@pytest.mark.parametrize(
    ("system", "keys", "lines"),
    [
        ("slurm", SHARED, ["#SBATCH -p long", "#SBATCH --cpus-per-task=4", "#SBATCH --mem=8G", "#SBATCH -t 02:00:00"]),
        ("pbs", SHARED, ["#PBS -q long", "#PBS -l select=1:ncpus=4:mem=8192MB", "#PBS -l walltime=02:00:00"]),
        ("sge", SHARED, ["#$ -q long", "#$ -l h_rt=02:00:00"]),
        ("slurm", MPI, ["#SBATCH --ntasks=8", "#SBATCH --nodes=2", "#SBATCH --cpus-per-task=2", "#SBATCH --mem=4096M"]),
        ("pbs", MPI, ["#PBS -l select=2:ncpus=8:mpiprocs=4:mem=4096MB"]),
        ("sge", MPI | {"parallel_environment": '"orte"'}, ["#$ -pe orte 16"]),
        ("slurm", {"walltime": "12:00:00", "account": 1234}, ["#SBATCH -t 12:00:00", "#SBATCH -A 1234"]),
    ],
)
def test_directives(project, system, keys, lines):
    cluster = read_study(write(project, system, job_script_prologue='["module load solver"]', **keys)).cluster
    script = job_script(cluster, "tls://127.0.0.1:1", "job1", tls_arguments(cluster.folder))
    assert {*lines, "module load solver"} <= set(script.splitlines())
    assert str(project.folder / "study.jobs/key.pem") in shlex.split(script.splitlines()[-1])
    subprocess.run(["sh", "-n"], input=script, text=True, check=True)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"job_script_prologue": '"module load solver"'}, "job_script_prologue in [cluster] must be a list"),
        ({"job_extra_directives": '[["--exclusive"]]'}, "job_extra_directives in [cluster] must be a list"),
        ({"queue": '["long"]'}, "queue in [cluster] must be one line"),
        ({"queue": '"long\\nshort"'}, "queue in [cluster] must be one line"),
        ({"nanny": '"false"'}, "nanny in [cluster] must be true or false"),
        ({"cores": '"8"'}, "cores in [cluster] must be a whole number"),
        ({"scheduler_options": '"host"'}, "scheduler_options in [cluster] must be a table"),
        ({"walltime": '"2 hours"'}, "walltime in [cluster] must be hours:minutes:seconds"),
        ({"memory": 4}, "memory in [cluster] must be a size with its unit"),
        ({"memory": '"lots"'}, "memory in [cluster] must be a size with its unit"),
        ({"wall_time": 5}, "Did you mean 'walltime'"),
        ({"resource_spec": '"x"'}, "only for pbs and sge"),
        ({"nodes": 2}, "Add ranks"),
        ({"ranks": 3, "nodes": 2}, "multiple of the 2 nodes"),
        ({"ranks": 4, "cores": 2}, "multiple of the 4 ranks"),
        ({"ranks": 2, "runs_per_job": 2}, "one run at a time"),
    ],
)
def test_mistakes_are_named_before_anything_is_submitted(project, monkeypatch, keys, message):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(ValueError, match=re.escape(message)):
        run_study(write(project, **keys))


@pytest.mark.parametrize(
    ("keys", "codes"),
    [({}, []), ({"protocol": '"tcp://"'}, []), ({"security": "false"}, ["open-scheduler"])],
)
def test_a_scheduler_without_tls_earns_a_warning(project, keys, codes):
    cluster = read_study(write(project, **keys)).cluster
    assert [warning.code for warning in Placement(None, None, cluster).check()] == codes
