"""Measurements, and the Markdown tables that show them."""

import os
import resource
import subprocess
import sys
import time

QUIET = {"DO_NOT_TRACK": "1", "GX_ANALYTICS_ENABLED": "false"}
# A child starts with its parent's peak memory, so a small process stands between.
MEASURE = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024)"
)


def timed(work):
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


def cost(*command):
    """Seconds, and the process's peak memory."""
    call = [sys.executable, "-c", MEASURE, *map(str, command)]
    seconds, done = timed(
        lambda: subprocess.run(call, capture_output=True, text=True, env=QUIET | os.environ)
    )
    assert done.returncode == 0, done.stderr
    return seconds, int(done.stdout.split()[-1])


def peak_memory():
    """Of this process, in bytes."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def table(title, *header):
    print(f"\n## {title}\n")
    row(*header)
    print("|---" * len(header) + "|")


def row(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)
