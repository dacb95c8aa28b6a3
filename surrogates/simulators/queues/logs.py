"""The end of a job's own log, for a message."""

import re
from pathlib import Path

_MOST_LINES = 12
_MOST_BYTES = 1500


def log_excerpt(folder: Path, job_id: str) -> str:
    """Each queue names its logs in its own way, but all put the job's id in the name."""
    has_id = re.compile(rf"(?<!\d){job_id}(?!\d)")
    logs = [path for path in sorted(folder.iterdir()) if path.is_file() and has_id.search(path.name)]
    excerpts = []
    for path in logs:
        lines = [line.strip() for line in _tail(path).splitlines() if line.strip()]
        if lines:
            excerpts.append(f"{path} ends with: {' | '.join(lines[-_MOST_LINES:])}")
    if excerpts:
        return " And ".join(excerpts)
    if logs:
        return f"The log {logs[0]} is empty."
    return f"Job {job_id} left no log in {folder}: check that the nodes can write there."


def _tail(path: Path) -> str:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _MOST_BYTES))
        return file.read().decode(errors="replace")
