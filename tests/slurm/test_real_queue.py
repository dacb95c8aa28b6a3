import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

ONE_AT_A_TIME = ["--dependency=singleton"]
MPI_PROGRAM = ("{python}", "-S", str(Path(__file__).with_name("mpi_gather.py")), "{a}")


def all_done(count):
    return dict.fromkeys(range(1, count + 1), "done")


def test_a_run_cut_off_gets_a_whole_job_and_then_fails_with_the_reason(campaign):
    campaign.write(3, "if [ $run = 2 ]; then scontrol update JobId=$SLURM_JOB_ID EndTime=now+2; wait_for never; fi")
    campaign.run()
    reason = "it outlasted a whole walltime of 01:00:00; raise walltime in [cluster]"
    assert campaign.results() == {1: "done", 2: reason, 3: "done"}
    assert campaign.started == [1, 2, 2, 3]


def test_a_job_takes_no_run_that_it_cannot_expect_to_finish(campaign):
    campaign.write(2, "if [ $run = 1 ]; then sleep 30; fi", walltime="00:01:00", queue="lenient")
    campaign.run()
    (_, first_job), (_, second_job) = campaign.starts
    assert campaign.results() == all_done(2) and first_job != second_job


def test_eight_jobs_that_start_one_at_a_time_and_are_cancelled(campaign):
    cancel = "sleep 1; scancel $SLURM_JOB_ID; wait_for never"
    script = f"wait_for go; if [ $run = 2 ] && [ $attempt -le 4 ]; then {cancel}; fi"
    campaign.write(10, script, jobs=8, job_extra_directives=ONE_AT_A_TIME)
    campaign.start()
    campaign.wait_until(lambda: campaign.started and "jobs: 1 running, 7 pending (Dependency)" in campaign.said)
    status = [sys.executable, "-m", "sobolith.cli", "status", campaign.path]
    assert "Jobs: 1 running, 7 pending (Dependency)." in subprocess.check_output(status, text=True)
    jobs = json.loads(subprocess.check_output([*status, "--json"]))["jobs"]
    assert jobs == {"running": 1, "pending": 7, "reasons": ["Dependency"]}
    (campaign.folder / "go").touch()
    assert campaign.finish() == 0, campaign.said
    assert campaign.results() == all_done(10)
    assert sorted(campaign.started) == sorted([*range(1, 11), 2, 2, 2, 2])


def test_a_pre_empted_job_is_not_the_failure_of_its_run(campaign):
    # Only steps get the first signal, so srun fails while the job is still running.
    script = 'if [ $attempt = 1 ]; then srun sh -c \'touch "$0/in-step"; exec sleep 3000\' "$home"; exit 1; fi'
    campaign.write(1, script, queue="cheap")
    campaign.start()
    campaign.wait_until((campaign.folder / "in-step").exists)
    subprocess.run(["sbatch", "--partition=urgent", "--output=/dev/null", "--wrap=true"], check=True)
    assert campaign.finish() == 0, campaign.said
    assert campaign.results() == all_done(1) and campaign.started == [1, 1]


def test_a_run_that_keeps_killing_its_worker_fails_alone(campaign):
    campaign.write(3, "if [ $run = 2 ]; then kill -9 $PPID; wait_for never; fi")
    campaign.run()
    results = campaign.results()
    assert "its worker died in three attempts" in results.pop(2) and set(results.values()) == {"done"}
    assert campaign.started == [1, 2, 2, 2, 3]


def test_a_job_that_dies_before_it_connects_is_replaced(campaign):
    once = f'mkdir "{campaign.folder}/died" && exit 1'
    campaign.write(4, "[ $run != 3 ] || exit 7", job_script_prologue=[once], runs_per_job=2, nanny=True)
    campaign.run()
    assert campaign.results() == all_done(4) | {3: "exit status 7"}
    assert "ended before its worker connected" in campaign.said


def test_jobs_that_keep_dying_stop_the_command_with_their_log(campaign):
    campaign.write(2, job_script_prologue=["echo no module named solver >&2", "exit 1"])
    campaign.start()
    assert campaign.finish() == 1
    assert "3 jobs in a row" in campaign.said and "no module named solver" in campaign.said
    assert set(campaign.results().values()) == {"pending"}


@pytest.mark.parametrize(
    ("launcher", "nodes"),
    [
        (("mpirun", "-n", "{ranks}"), 1),
        (("mpirun",), 2),
        (("srun", "--mpi=pmix"), 2),
    ],
    ids=["mpirun-one-node", "mpirun-two-nodes", "srun-two-nodes"],
)
def test_mpi_ranks(campaign, launcher, nodes):
    campaign.write(2, command=(*launcher, *MPI_PROGRAM), ranks=4, nodes=nodes)
    campaign.run()
    assert campaign.results() == all_done(2)
    hosts = (campaign.folder / "study.runs/0002/nodes").read_text().split()
    assert (len(hosts), len(set(hosts))) == (4, nodes)


def test_an_interrupted_command_leaves_no_job(campaign):
    campaign.write(3, "[ $run = 1 ] || wait_for never", jobs=2, job_extra_directives=ONE_AT_A_TIME)
    campaign.start()
    campaign.wait_until(lambda: campaign.started == [1, 2])
    campaign.process.terminate()
    assert campaign.finish() == 130
    assert campaign.results() == {1: "done", 2: "pending", 3: "pending"}
    assert not list(campaign.folder.glob("study.jobs/credentials-*"))


def test_a_killed_command_leaves_no_job_and_loses_no_finished_run(campaign):
    campaign.write(2, "wait_for go", jobs=2, job_extra_directives=ONE_AT_A_TIME)
    campaign.start()
    campaign.wait_until(lambda: campaign.started == [1] and len(campaign.jobs()) == 2)
    campaign.process.send_signal(signal.SIGSTOP)
    (campaign.folder / "go").touch()
    summary = campaign.folder / "study.runs/0001/command.json"
    campaign.wait_until(lambda: summary.exists() and summary.stat().st_size)
    campaign.process.kill()
    campaign.wait_until(lambda: not campaign.jobs())
    assert campaign.results() == {1: "pending", 2: "pending"}
    campaign.run("--local")
    assert campaign.results() == all_done(2) and campaign.started == [1, 2]


def test_a_refusal_is_shown_in_the_words_of_the_queue(campaign):
    campaign.write(2, queue="absent")
    campaign.start()
    assert campaign.finish() == 1
    assert "refused a job" in campaign.said and "invalid partition" in campaign.said
