"""The time and memory of a command."""

import os
import subprocess
import sys
import time
from pathlib import Path

DEMERSUS = (sys.executable, "-m", "demersus")


def measure(*command: object, cache: Path | None = None) -> tuple[float, float]:
    """Seconds, and the peak of memory in GB. An empty `cache` makes the run cold."""
    environment = os.environ | ({"DEMERSUS_CACHE": str(cache)} if cache else {})
    start = time.perf_counter()
    quiet = subprocess.DEVNULL
    _, status, usage = os.wait4(
        (process := subprocess.Popen(list(map(str, command)), stdout=quiet, stderr=quiet, env=environment)).pid, 0
    )
    process.returncode = status
    if status:
        raise SystemExit(f"This failed: {' '.join(map(str, command))}")
    return time.perf_counter() - start, usage.ru_maxrss / 1e6
