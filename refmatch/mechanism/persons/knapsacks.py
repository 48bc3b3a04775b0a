"""A tighter bound, which knows that families are whole: a Lagrangian relaxation.

Give each case any *worth*, and let each location on its own take the cases whose scores most pass
their worth, as far as they fit. No plan's total passes the sum of the worths and those profits.
Raising the worth of a case taken twice, and lowering that of one not taken, lowers the bound.

A location's knapsack is solved by what to drop: take every case with a profit, then shed the
excess persons at the least cost. The excess is small, so the tables are narrow.
"""

from typing import NamedTuple

import numpy as np

from refmatch.common.arrays import Floats, Ints
from refmatch.mechanism.arithmetic import INELIGIBLE
from refmatch.mechanism.jit import compiled, entry_point
from refmatch.mechanism.persons.packing import Packing

# These steer the search for good worths. They affect only speed.
_FIRST_PACE, _SLOWING, _PATIENCE, _MOMENTUM, _OVERSHOOT = 0.35, 0.6, 8, 0.7, 0.2


class Work(NamedTuple):
    """One knapsack at a time: its profitable cases, and tables over the first and last of them."""

    cases: Ints
    profits: Floats
    shed: Floats
    shed_after: Floats


def tighten(packing: Packing, worth: Floats, required: int, rounds: int) -> tuple[Floats, Floats]:
    """Improve `worth` in place. Returns each pair's ceiling, and how often it was taken."""
    scores, sizes, room = packing
    by_location = np.ascontiguousarray(scores.T)
    tables = np.empty((2, (len(sizes) + 1) * (sizes.sum() + sizes.max() + 1)))
    work = Work(np.empty_like(sizes), np.empty(len(sizes)), *tables)
    taken, change = np.zeros(scores.shape), np.full(scores.shape, -np.inf)
    times, direction, if_left_out = np.zeros((3, len(sizes)))
    knapsacks = (by_location, sizes, room, worth, work)
    turns = _descend(*knapsacks, required, rounds, worth.copy(), times, direction, taken)
    profit = _changes(*knapsacks, change, if_left_out)
    # More than the doubles can have lost by rounding, so that a ceiling is never too low.
    magnitude = np.abs(worth).sum() + np.maximum(scores - worth[:, None], 0).sum()
    margin = 1e-6 + magnitude * (len(sizes) + len(room)) * 2.0**-49
    ceilings = change + (if_left_out + worth.sum() + profit + margin)[:, None]
    return ceilings, taken / (turns * (turns + 1) / 2)


@entry_point
def _descend(
    by_location: Ints,
    sizes: Ints,
    room: Ints,
    worth: Floats,
    work: Work,
    required: int,
    rounds: int,
    trial: Floats,
    times: Floats,
    direction: Floats,
    taken: Floats,
) -> int:
    """Subgradient steps, which stop once the bound is under `required`. Returns their number."""
    cases, profits, shed, _ = work
    best, pace, stalled = np.inf, _FIRST_PACE, 0
    for turn in range(1, rounds + 1):
        bound = 0.0
        for case in range(len(sizes)):
            bound += trial[case]
            times[case] = 0
        for location in range(len(room)):
            count, size = _profitable(by_location[location], sizes, trial, cases, profits)
            excess = max(size - room[location], 0)
            width = excess + 1
            _fill(shed, width, cases, profits, sizes, count, False)
            for item in range(count - 1, -1, -1):
                if shed[(item + 1) * width + excess] < shed[item * width + excess]:
                    excess = max(excess - sizes[cases[item]], 0)
                else:
                    bound += profits[item]
                    times[cases[item]] += 1
                    taken[cases[item], location] += turn  # later turns count for more

        stalled += 1
        if bound < best:
            best, stalled = bound, 0
            for case in range(len(sizes)):
                worth[case] = trial[case]
        elif stalled % _PATIENCE == 0:
            pace *= _SLOWING
        length, amiss = 1e-9, 0
        for case in range(len(sizes)):
            direction[case] = _MOMENTUM * direction[case] + (1 - _MOMENTUM) * (times[case] - 1)
            length += direction[case] ** 2
            amiss += times[case] != 1
        if best < required - 0.5 or not amiss:
            return turn
        aim = required - 1 - _OVERSHOOT * (best - required)
        for case in range(len(sizes)):
            trial[case] += pace * (bound - aim) / length * direction[case]
    return rounds


@entry_point
def _changes(
    by_location: Ints,
    sizes: Ints,
    room: Ints,
    worth: Floats,
    work: Work,
    change: Floats,
    if_left_out: Floats,
) -> float:
    """To send a case somewhere, that knapsack must take it and every other must do without.

    `if_left_out` gets what all the knapsacks lose without the case, and `change` what one of them
    then gains by taking it. Returns their profit as they stand.
    """
    cases, profits, shed, shed_after = work
    profit = 0.0
    for location in range(len(room)):
        scores = by_location[location]
        count, size = _profitable(scores, sizes, worth, cases, profits)
        excess = size - room[location]
        width = max(excess + _largest(sizes), 0) + 1
        _fill(shed, width, cases, profits, sizes, count, False)
        _fill(shed_after, width, cases, profits, sizes, count, True)
        dropped = shed[count * width + max(excess, 0)]
        profit -= dropped
        for case in range(len(sizes)):
            if scores[case] != INELIGIBLE:
                more = shed[count * width + max(excess + sizes[case], 0)] - dropped
                change[case, location] = scores[case] - worth[case] - more
        for item in range(count):
            case, before, after = cases[item], item * width, (count - 1 - item) * width
            kept = _shed_by_others(shed, before, shed_after, after, excess)
            left = _shed_by_others(shed, before, shed_after, after, excess - sizes[case])
            change[case, location] = left + profits[item] - kept
            if_left_out[case] += dropped - left - profits[item]
            profit += profits[item]
    return profit


@compiled
def _largest(sizes: Ints) -> int:
    found = 0
    for size in sizes:
        found = max(found, size)
    return found


@compiled
def _profitable(
    scores: Ints, sizes: Ints, worth: Floats, cases: Ints, profits: Floats
) -> tuple[int, int]:
    """List the cases that score above their worth. Returns their number, and their persons."""
    count = size = 0
    for case in range(len(sizes)):
        if scores[case] > worth[case]:
            cases[count], profits[count] = case, scores[case] - worth[case]
            count += 1
            size += sizes[case]
    return count, size


@compiled
def _fill(
    shed: Floats, width: int, cases: Ints, profits: Floats, sizes: Ints, count: int, reverse: bool
) -> None:
    """Row r, column p: the least profit lost in dropping p persons or more from r of the cases."""
    for persons in range(width):
        shed[persons] = np.inf if persons else 0.0
    for row in range(count):
        item, above = count - 1 - row if reverse else row, row * width
        size, profit = sizes[cases[item]], profits[item]
        for persons in range(width):
            by_dropping = shed[above + max(persons - size, 0)] + profit
            shed[above + width + persons] = min(shed[above + persons], by_dropping)


@compiled
def _shed_by_others(
    shed: Floats, before: int, shed_after: Floats, after: int, persons: int
) -> float:
    least = np.inf if persons > 0 else 0.0
    for share in range(persons + 1):
        least = min(least, shed[before + share] + shed_after[after + persons - share])
    return least
