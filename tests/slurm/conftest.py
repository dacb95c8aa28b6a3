"""These tests cancel and pre-empt jobs, so they run only on the SLURM that `make test-slurm` starts for them.

They wait for events and never for a time, so a slow machine only makes them slow.
"""

import json
import os
import subprocess
import sys
import time
import uuid

import pytest

PATIENCE_SECONDS = 600
# The arguments are the run's id, its input and the study's folder. A stopped solver claims a wrong answer.
SOLVER = """
run=$1; home=$3
echo "$run ${SLURM_JOB_ID:-0}" >> "$home/starts"
attempt=$(grep -c "^$run " "$home/starts")
trap 'echo -1; exit 0' TERM
wait_for() { until [ -e "$home/$1" ]; do sleep 0.2; done; }
%s
echo $2
"""


class Campaign:
    """A study whose output is its input, and the command that runs it."""

    def __init__(self, folder):
        self.folder = folder
        self.path = folder / "study.toml"
        self.name = f"test-{uuid.uuid4().hex[:8]}"
        self.process = None

    def write(self, runs, script="", command=("sh", "{study}/solver", "{run}", "{a}", "{study}"), **cluster):
        (self.folder / "solver").write_text(SOLVER % script)
        defaults = {"system": "slurm", "memory": "500MB", "walltime": "01:00:00", "interface": "lo", "nanny": False}
        lines = [f"{key} = {json.dumps(value)}" for key, value in (defaults | cluster).items()]
        self.path.write_text(
            f'inputs = {{a = "uniform(0, 1)"}}\ndesign = {{runs = {runs}}}\n'
            f'simulator = {{command = {json.dumps(command)}}}\n[cluster]\njob_name = "{self.name}"\n' + "\n".join(lines)
        )

    def start(self, *options):
        with (self.folder / "said").open("w") as said:
            command = [sys.executable, "-m", "sobolith.cli", "run", self.path, *options]
            self.process = subprocess.Popen(command, stdout=said, stderr=said)

    def finish(self):
        """The exit status. However the command ends, it must leave no job behind."""
        status = self.process.wait(PATIENCE_SECONDS)
        assert self.jobs() == [], self.said
        return status

    def run(self, *options):
        self.start(*options)
        assert self.finish() == 0, self.said

    def wait_until(self, condition):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not condition():
            assert time.monotonic() < deadline and self.process.returncode in (None, -9), self.said
            self.process.poll()
            time.sleep(0.3)

    def jobs(self, states="PENDING,RUNNING,COMPLETING"):
        command = ["squeue", "--noheader", "--format=%i", f"--name={self.name}", f"--states={states}"]
        return subprocess.check_output(command, text=True).split()

    def results(self):
        """The runs in the store, each checked against its input."""
        from surrogates.simulators.record.store import open_store

        with open_store(self.folder / "study.sqlite") as store:
            runs = store.runs()
        assert all(run.outcome.outputs == {"y": run.point["a"]} for run in runs if run.status == "done")
        return {run.id: run.outcome.reason or run.status for run in runs}

    @property
    def said(self):
        return (self.folder / "said").read_text()

    @property
    def starts(self):
        """The run and the job of each attempt."""
        path = self.folder / "starts"
        return [tuple(map(int, line.split())) for line in path.read_text().splitlines()] if path.exists() else []

    @property
    def started(self):
        return [run for run, _ in self.starts]


@pytest.fixture
def campaign(tmp_path):
    if not os.environ.get("SOBOLITH_TEST_SLURM"):
        pytest.skip("needs the SLURM of `make test-slurm`")
    (tmp_path / "my study").mkdir()
    campaign = Campaign(tmp_path / "my study")
    yield campaign
    if campaign.process is not None:
        campaign.process.kill()
        campaign.process.wait()
    subprocess.run(["scancel", f"--name={campaign.name}"], check=True)
