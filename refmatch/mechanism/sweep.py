"""What each threshold gives and costs, in the lottery's order and in others."""

import math
from collections.abc import Sequence
from itertools import chain, product
from typing import NamedTuple

import numpy as np

from refmatch.common.arrays import Ints
from refmatch.common.parallel import map_on_cores
from refmatch.mechanism import branches, fast, methods
from refmatch.mechanism.arithmetic import NO_THRESHOLD
from refmatch.mechanism.instance import BestAssignment, Outcome
from refmatch.mechanism.paced_runs import amounts_of, run_paced
from refmatch.mechanism.pacing import Rule


class Measures(NamedTuple):
    """Shares are among the admitted cases that ranked something, and NaN if none did."""

    total: int
    top1_share: float
    top3_share: float
    held_share: float
    undecided: int


SHARES = ("top1_share", "top3_share", "held_share")

# Every way of sweeping reports its progress under one name.
_PROGRESS_LABEL = "Sweeping g"

# The paced runs in one piece of work together look at about this many pairs.
_PAIRS_IN_A_PIECE = 1_000_000

# For each order, the measures at each required total.
Curves = list[list[Measures]]


def measure(start: BestAssignment, outcome: Outcome) -> Measures:
    """Sum up one run as a point of a sweep."""
    ranks = outcome.ranks[start.ranked]
    grants = np.bincount(ranks)[1:].tolist()
    return _measures(outcome.total, grants, len(ranks), outcome.undecided)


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
    rule: Rule = "priority",
    workers: int | None = None,
) -> Curves:
    """Measure a run of each order at each required total. Totals may be unsorted or repeated.

    Each piece of work takes its own copy of `start`, so the number of workers cannot matter.
    """
    if isinstance(start, fast.BestInCases) and rule == "priority":
        return _sweep_by_branching(start, required_totals, orders, workers)
    if isinstance(start, fast.BestInCases) and len(start.order):
        return _sweep_paced(start, required_totals, orders, workers)
    return _sweep_afresh(start, required_totals, orders, rule, workers)


def _sweep_by_branching(
    start: fast.BestInCases,
    required_totals: Sequence[int],
    orders: Sequence[Ints],
    workers: int | None,
) -> Curves:
    ranked = int(start.ranked.sum())

    def curve(order: Ints) -> list[Measures]:
        tallies = branches.tallies(start, order, required_totals)
        return [_measures(total, grants, ranked, undecided=0) for total, grants in tallies]

    return map_on_cores(curve, orders, _PROGRESS_LABEL, workers)


def _sweep_paced(
    start: fast.BestInCases,
    required_totals: Sequence[int],
    orders: Sequence[Ints],
    workers: int | None,
) -> Curves:
    ranked, points = int(start.ranked.sum()), len(required_totals)
    slacks = [start.best_total - total for total in required_totals]
    assert min(slacks, default=0) >= 0
    amounts = amounts_of(slacks, len(start.order))
    size = max(_PAIRS_IN_A_PIECE // start.instance.scores.size, 1)

    def piece(order: Ints, first: int) -> list[Measures]:
        part = slice(first, first + size)
        runs = run_paced(start.completion, order, amounts[part], start.instance.choices)
        rows = zip(required_totals[part], runs.unspent.tolist(), runs.grants.tolist(), strict=True)
        return [_measures(total + left, grants, ranked, 0) for total, left, grants in rows]

    pieces = list(product(orders, range(0, points, size)))
    done = map_on_cores(lambda work: piece(*work), pieces, _PROGRESS_LABEL, workers)
    return _by_order(list(chain.from_iterable(done)), len(orders), points)


def _sweep_afresh(
    start: BestAssignment,
    required_totals: Sequence[int],
    orders: Sequence[Ints],
    rule: Rule,
    workers: int | None,
) -> Curves:
    runs = list(product(orders, required_totals))
    results = map_on_cores(
        lambda run: measure(start, methods.explore(start, *run, rule)),
        runs,
        _PROGRESS_LABEL,
        workers,
    )
    return _by_order(results, len(orders), len(required_totals))


def _by_order(results: list[Measures], orders: int, points: int) -> Curves:
    return [results[order * points : (order + 1) * points] for order in range(orders)]


def _measures(total: int, grants: Sequence[int], ranked: int, undecided: int) -> Measures:
    """Turn the number of grants at each rank into shares of the cases that ranked something."""
    if not ranked:
        return Measures(total, math.nan, math.nan, math.nan, undecided)
    first, top_three, held = sum(grants[:1]), sum(grants[:3]), ranked - sum(grants)
    return Measures(total, first / ranked, top_three / ranked, held / ranked, undecided)
