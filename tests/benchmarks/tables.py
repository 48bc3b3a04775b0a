"""Measurements, and the Markdown tables that show them."""

import resource
import sys
import time


def timed(work):
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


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
