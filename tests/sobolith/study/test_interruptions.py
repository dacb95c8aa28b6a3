"""Real processes, really killed."""

import json
import shutil
import signal
import subprocess
import sys

import pytest

from sobolith.study.campaign import run_study

# Imports once and forks for each life, which keeps twenty lives cheap. Each is killed after a random number of calls
# and a random delay, so the kills fall in planning, starting, running and committing alike.
KILLER = """
import json, os, random, signal, sys, time
from pathlib import Path
import pandas
from sobolith.study.campaign import run_study
from surrogates import Inputs
Inputs({"a": "uniform(0, 1)", "b": "uniform(0, 1)"}).sample(3)
study, rng, killed = Path(sys.argv[1]), random.Random(0), 0
calls = lambda: study.with_name("calls").read_text().count("\\n") if study.with_name("calls").exists() else 0
for life in range(20):
    goal = calls() + (rng.randint(1, 8) if life > 2 else 0)
    if not (pid := os.fork()):
        run_study(study, workers=2)
        os._exit(1)
    while calls() < goal:
        time.sleep(0.001)
    time.sleep(rng.uniform(0, 0.01 if life > 2 else 0.1))
    os.kill(pid, signal.SIGKILL)
    killed += os.WIFSIGNALED(os.waitpid(pid, 0)[1])
print(json.dumps(killed))
"""
LIMITED = """
import resource, signal, sys
from sobolith.cli import main
import sobolith.study.campaign
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[2]),) * 2)
main(["run", sys.argv[1]])
"""


@pytest.mark.slow
def test_200_runs_killed_20_times_end_as_an_undisturbed_campaign(project, tmp_path):
    # The last runs wait for a go-ahead, so that no life can finish early on a machine that is slow to kill it.
    project.write(200, 'while [ $3 -gt 198 ] && [ ! -e "$4/go" ]; do sleep 0.05; done')
    calm = shutil.copytree(project.folder, tmp_path / "calm")
    (calm / "go").touch()
    killer = subprocess.run([sys.executable, "-c", KILLER, project.path], capture_output=True, check=True, timeout=600)
    assert json.loads(killer.stdout) == 20
    (project.folder / "go").touch()
    run_study(project.path, workers=2).export(tmp_path / "killed.csv")
    run_study(calm / "study.toml").export(tmp_path / "calm.csv")
    assert (tmp_path / "killed.csv").read_bytes() == (tmp_path / "calm.csv").read_bytes()
    assert len(project.calls) <= 200 + 2 * 20


@pytest.mark.slow
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_20_runs_stopped_after_7_need_the_other_13(project, name):
    # On a polite signal this code prints a half-converged answer and claims success.
    script = 'if [ $3 = 8 ] && [ ! -e "$4/hung" ]; then trap "echo 0 0; exit 0" TERM; echo 1 > "$4/hung"; sleep 600; fi'
    code = "import signal, sobolith.cli; signal.signal(2, signal.default_int_handler); sobolith.cli.main()"
    with subprocess.Popen(
        [sys.executable, "-c", code, "run", project.write(20, script)], stderr=subprocess.PIPE
    ) as first:
        project.wait_for("hung")
        first.send_signal(getattr(signal, name))
        said = first.communicate()[1].decode()
    assert (first.returncode, said.count("\n")) == ((130, 1) if name == "SIGINT" else (-9, 0))
    runs = run_study(project.path)
    assert project.calls == [*range(1, 9), *range(8, 21)]
    assert runs.y["u"].equals(runs.x["a"])


@pytest.mark.slow
def test_a_store_that_cannot_grow_loses_nothing(project):
    run_study(project.write(1))
    limit = (project.folder / "study.sqlite").stat().st_size + 3 * 4096
    full = subprocess.run(
        [sys.executable, "-c", LIMITED, project.write(70), str(limit)], capture_output=True, text=True
    )
    assert full.returncode == 1 and full.stderr.count("\n") == 1 and "No recorded run is lost" in full.stderr
    assert 1 < len(project.calls) < 70
    runs = run_study(project.path)
    assert runs.y["u"].equals(runs.x["a"]) and sorted(project.calls) == list(range(1, 71))
