"""What each threshold gives and costs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from refmatch import progress
from refmatch.mechanism import fast
from refmatch.mechanism.arithmetic import NO_THRESHOLD
from refmatch.mechanism.instance import NOWHERE, Outcome


class Measures(NamedTuple):
    """Shares are among the admitted cases that ranked something, and NaN if none did."""

    total: int
    top1_share: float
    top3_share: float
    held_share: float


def measure(start: fast.Start, outcome: Outcome) -> Measures:
    ranked = start.admitted & (start.instance.choices[:, :1] != NOWHERE).any(axis=1)
    if not ranked.any():
        return Measures(outcome.total, math.nan, math.nan, math.nan)
    shares = np.bincount(outcome.ranks[ranked], minlength=4)
    count = int(shares.sum())
    held, first, second, third = shares[:4].tolist()
    return Measures(outcome.total, first / count, (first + second + third) / count, held / count)


def unconstrained_total(start: fast.Start) -> int:
    """The total reached with no threshold. Requiring this or less changes no grant."""
    return fast.explore(start, np.flatnonzero(start.admitted), NO_THRESHOLD).total


def sweep(start: fast.Start, required_totals: Sequence[int]) -> list[Measures]:
    order = np.flatnonzero(start.admitted)
    return [
        measure(start, fast.explore(start, order, required))
        for required in progress.track(required_totals, "Sweeping g", len(required_totals))
    ]
