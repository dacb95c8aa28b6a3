"""What a campaign adds to each run, beside a bare loop that starts the same program.

python -m benchmarks.campaign [RUNS ...]
"""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from sobolith.study.campaign import run_study

STUDY = """
inputs = {{a = "uniform(0, 1)", b = "normal(10, 2)", c = "uniform(1, 2)"}}
design = {{runs = {runs}}}
[simulator]
command = ['{echo}', "{{a}}", "{{b}}", "{{c}}"]
outputs = ["u", "v", "w"]
templates = ["deck"]
timeout = 60
"""
ECHO = shutil.which("echo") or "echo"
BARE_RUNS = 1000


def bare_loop() -> float:
    start = time.perf_counter()
    for _ in range(BARE_RUNS):
        subprocess.run([ECHO, "0.1", "0.2", "0.3"], stdout=subprocess.DEVNULL, check=True)
    return (time.perf_counter() - start) / BARE_RUNS


def typical_late_run(folders: Path) -> float:
    """The median gap between the ends of the last 500 runs. Unlike a mean, it ignores stalls of a busy machine."""
    last = sorted(folders.iterdir(), key=lambda folder: int(folder.name))[-500:]
    ends = [(folder / "command.json").stat().st_mtime_ns for folder in last]
    return float(np.median(np.diff(ends[::10]))) / 10e9  # in tens, since file times are coarse


def campaign(runs: int) -> tuple[float, float, float, float]:
    """Seconds a run (mean, late median, our own CPU), and the seconds of a repeat with nothing to do."""
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder, "study.toml")
        study.write_text(STUDY.format(echo=ECHO, runs=runs))
        study.with_name("deck").write_text("A {a}\nB {b}\nC {c}\n")
        start = time.perf_counter()
        cpu = time.process_time()
        done = run_study(study)
        end = time.perf_counter()
        cpu = time.process_time() - cpu
        if len(done) != runs or (done.x.to_numpy() != done.y.to_numpy()).any():
            raise RuntimeError("The outputs are not the inputs that were echoed.")
        run_study(study)
        repeat = time.perf_counter() - end
        return (end - start) / runs, typical_late_run(study.with_suffix(".runs")), cpu / runs, repeat


def main() -> None:
    campaign(20)  # imports and compilation
    print("| runs | bare loop, ms | campaign, ms | overhead, ms | late median, ms | our CPU, ms | idle repeat, s |")
    print("|---|---|---|---|---|---|---|")
    for runs in map(int, sys.argv[1:] or (1000, 10_000)):
        bare = bare_loop()
        (each, late, cpu, repeat) = campaign(runs)
        times = " | ".join(f"{1e3 * seconds:.1f}" for seconds in (bare, each, each - bare, late, cpu))
        print(f"| {runs:,} | {times} | {repeat:.2f} |", flush=True)


if __name__ == "__main__":
    main()
