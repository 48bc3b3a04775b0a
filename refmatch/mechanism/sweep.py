"""What each threshold gives and costs, in the lottery's order and in others."""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from refmatch.common.arrays import Ints
from refmatch.common.parallel import map_on_cores
from refmatch.mechanism import methods
from refmatch.mechanism.arithmetic import NO_THRESHOLD
from refmatch.mechanism.instance import BestAssignment, Outcome


class Measures(NamedTuple):
    """Shares are among the admitted cases that ranked something, and NaN if none did."""

    total: int
    top1_share: float
    top3_share: float
    held_share: float
    undecided: int


SHARES = ("top1_share", "top3_share", "held_share")

# For each order, the measures at each required total.
Curves = list[list[Measures]]


def measure(start: BestAssignment, outcome: Outcome) -> Measures:
    ranks = outcome.ranks[start.ranked]
    if not (count := len(ranks)):
        return Measures(outcome.total, math.nan, math.nan, math.nan, outcome.undecided)
    held, first, second, third = np.bincount(ranks, minlength=4)[:4].tolist()
    shares = first / count, (first + second + third) / count, held / count
    return Measures(outcome.total, *shares, outcome.undecided)


def unconstrained_total(start: BestAssignment) -> int:
    """The total reached with no threshold. Requiring this or less changes no grant."""
    return methods.explore(start, start.order, NO_THRESHOLD).total


def interval(start: BestAssignment, count: int, points: int, fixed_total: int = 0) -> list[int]:
    """Evenly spaced thresholds from g_low to g_max, in millionths, for a mean over `count`.

    `fixed_total` is what cases outside the lottery add to that mean's total.
    """
    low = (unconstrained_total(start) + fixed_total) // count
    high = (start.best_total + fixed_total) // count
    return [low + (high - low) * step // (points - 1) for step in range(points)]


def sweep(
    start: BestAssignment,
    required_totals: Sequence[int],
    orders: Sequence[Ints],
    workers: int | None = None,
) -> Curves:
    """Each run takes its own copy of `start`, so the number of workers cannot matter."""
    runs = list(product(orders, required_totals))
    results = map_on_cores(
        lambda run: measure(start, methods.explore(start, *run)), runs, "Sweeping g", workers
    )
    points = len(required_totals)
    return [results[order * points : (order + 1) * points] for order in range(len(orders))]
