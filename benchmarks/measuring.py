"""The time and memory of a command."""

import os
import subprocess
import sys
import time
from pathlib import Path

DEMERSUS = (sys.executable, "-m", "demersus")
# A child's peak starts at its parent's size, so a small parent stands between.
_PARENT = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def measure(*command: object, cache: Path | None = None) -> tuple[float, float]:
    """Seconds, and the peak of memory in GB. An empty `cache` makes the run cold."""
    environment = os.environ | ({"DEMERSUS_CACHE": str(cache)} if cache else {})
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", _PARENT, *map(str, command)], env=environment, capture_output=True)
    if done.returncode:
        raise SystemExit(done.stderr.decode())
    return time.perf_counter() - start, int(done.stdout.split()[-1]) / 1e6


def use_one_core() -> None:
    """For this process and its children. Two chains on the threads of one core would each count more CPU time."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
