"""Spread work over the cores. Threads suffice, because the kernel and XGBoost release the GIL."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from refmatch.common import progress

Item = TypeVar("Item")
Result = TypeVar("Result")


def map_on_cores(
    work: Callable[[Item], Result], items: Sequence[Item], label: str, workers: int | None = None
) -> list[Result]:
    """Work on every item and return the results in order, reporting progress under `label`."""
    pool = ThreadPoolExecutor(workers or _cores())
    try:
        return list(progress.track(pool.map(work, items), label, len(items)))
    finally:
        pool.shutdown(cancel_futures=True)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
