"""What each threshold gives and costs, in the lottery's order and in others."""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from refmatch.mechanism import fast
from refmatch.mechanism.arithmetic import NO_THRESHOLD, Ints
from refmatch.mechanism.instance import Outcome
from refmatch.parallel import map_on_cores


class Measures(NamedTuple):
    """Shares are among the admitted cases that ranked something, and NaN if none did."""

    total: int
    top1_share: float
    top3_share: float
    held_share: float


SHARES = Measures._fields[1:]

# For each order, the measures at each required total.
Curves = list[list[Measures]]


def measure(start: fast.Start, outcome: Outcome) -> Measures:
    ranks = outcome.ranks[start.ranked]
    if not (count := len(ranks)):
        return Measures(outcome.total, math.nan, math.nan, math.nan)
    held, first, second, third = np.bincount(ranks, minlength=4)[:4].tolist()
    return Measures(outcome.total, first / count, (first + second + third) / count, held / count)


def unconstrained_total(start: fast.Start) -> int:
    """The total reached with no threshold. Requiring this or less changes no grant."""
    return fast.explore(start, start.order, NO_THRESHOLD).total


def interval(start: fast.Start, count: int, points: int) -> list[int]:
    """Evenly spaced thresholds from g_low to g_max, in millionths, for a mean over `count`."""
    low, high = unconstrained_total(start) // count, start.best_total // count
    return [low + (high - low) * step // (points - 1) for step in range(points)]


def sweep(
    start: fast.Start,
    required_totals: Sequence[int],
    orders: Sequence[Ints],
    workers: int | None = None,
) -> Curves:
    """Each run takes its own copy of `start`, so the number of workers cannot matter."""
    runs = list(product(orders, required_totals))
    results = map_on_cores(
        lambda run: measure(start, fast.explore(start, *run)), runs, "Sweeping g", workers
    )
    points = len(required_totals)
    return [results[order * points : (order + 1) * points] for order in range(len(orders))]
