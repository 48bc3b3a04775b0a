"""Mend a plan by small changes. Failing proves nothing."""

import numpy as np

from refmatch.common.arrays import Ints
from refmatch.mechanism.arithmetic import INELIGIBLE
from refmatch.mechanism.instance import NOWHERE
from refmatch.mechanism.jit import compiled, entry_point
from refmatch.mechanism.persons.packing import Packing


def repaired(packing: Packing, guess: Ints, required: int) -> Ints | None:
    """A plan near `guess` that fits, improved if it is under `required`. It may still be under."""
    plan = guess.copy()
    astray = packing.scores[np.arange(len(plan)), plan] == INELIGIBLE
    plan[astray] = packing.scores[astray].argmax(axis=1)
    free = packing.room - packing.load(plan)
    return plan if _repair(packing.scores, packing.sizes, plan, free, required) else None


@entry_point
def _repair(scores: Ints, sizes: Ints, plan: Ints, free: Ints, required: int) -> bool:
    for case in range(len(plan)):
        if scores[case, plan[case]] == INELIGIBLE:
            return False
    for crowded in range(len(free)):
        while free[crowded] < 0:
            if not _relieve(scores, sizes, plan, free, crowded):
                return False
    total = 0
    for case in range(len(plan)):
        total += scores[case, plan[case]]
    while total < required:
        gain = _improve(scores, sizes, plan, free)
        if gain == 0:
            break
        total += gain
    return True


@compiled
def _relieve(scores: Ints, sizes: Ints, plan: Ints, free: Ints, crowded: int) -> bool:
    """Move a case out, or swap it for a smaller, at the least loss for each seat that is won."""
    least, mover, target, partner = np.inf, NOWHERE, NOWHERE, NOWHERE
    for case in range(len(plan)):
        if plan[case] != crowded:
            continue
        for there in range(len(free)):
            if free[there] >= sizes[case] and scores[case, there] != INELIGIBLE:
                loss = scores[case, crowded] - scores[case, there]
                rate = loss / min(sizes[case], -free[crowded])
                if rate < least:
                    least, mover, target, partner = rate, case, there, NOWHERE
        for other in range(len(plan) if sizes[case] > 1 else 0):
            won = sizes[case] - sizes[other]
            if 0 < won <= free[plan[other]] and _may_swap(scores, plan, case, other):
                loss = -_gain_of_swap(scores, plan, case, other)
                rate = loss / min(won, -free[crowded])
                if rate < least:
                    least, mover, target, partner = rate, case, plan[other], other
    if mover != NOWHERE:
        _move(sizes, plan, free, mover, target)
    if partner != NOWHERE:
        _move(sizes, plan, free, partner, crowded)
    return mover != NOWHERE


@compiled
def _improve(scores: Ints, sizes: Ints, plan: Ints, free: Ints) -> int:
    """One pass of every move and swap that raises the total. Returns by how much."""
    gained = 0
    for case in range(len(plan)):
        for there in range(len(free)):
            gain = scores[case, there] - scores[case, plan[case]]
            if gain > 0 and free[there] >= sizes[case]:
                _move(sizes, plan, free, case, there)
                gained += gain
        for other in range(case):
            here, there, larger_by = plan[case], plan[other], sizes[case] - sizes[other]
            if -free[here] <= larger_by <= free[there] and _may_swap(scores, plan, case, other):
                gain = _gain_of_swap(scores, plan, case, other)
                if gain > 0:
                    _move(sizes, plan, free, case, there)
                    _move(sizes, plan, free, other, here)
                    gained += gain
    return gained


@compiled
def _may_swap(scores: Ints, plan: Ints, case: int, other: int) -> bool:
    return bool(min(scores[case, plan[other]], scores[other, plan[case]]) != INELIGIBLE)


@compiled
def _gain_of_swap(scores: Ints, plan: Ints, case: int, other: int) -> int:
    here, there = plan[case], plan[other]
    gain: int = scores[case, there] - scores[case, here]
    others_gain: int = scores[other, here] - scores[other, there]
    return gain + others_gain


@compiled
def _move(sizes: Ints, plan: Ints, free: Ints, case: int, target: int) -> None:
    free[plan[case]] += sizes[case]
    free[target] -= sizes[case]
    plan[case] = target
