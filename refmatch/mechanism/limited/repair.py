"""This mends a plan by small changes. Failing proves nothing."""

from typing import NamedTuple

import numpy as np

from refmatch.common.arrays import Floats, Ints
from refmatch.mechanism.arithmetic import INELIGIBLE, NO_THRESHOLD
from refmatch.mechanism.instance import NOWHERE
from refmatch.mechanism.jit import compiled, entry_point
from refmatch.mechanism.limited.program import Program

# A change must mend at least this much, in typical uses, so that rounding cannot make a circle.
_LEAST_MENDED = 1e-9


class _Draft(NamedTuple):
    program: Program
    plan: Ints
    load: Ints
    weights: Floats  # these make the rows' units comparable
    is_hasty: bool
    # These chain the parties of each location together.
    first: Ints
    following: Ints


def weights_of(program: Program) -> Floats:
    """Give each row the inverse of what a pair typically uses of it."""
    rows, count = program.rows.ravel(), len(program.most)
    pairs = np.bincount(rows, minlength=count)
    weights: Floats = (pairs + 1) / (np.bincount(rows, program.uses.ravel(), count) + 1)
    return weights


def repaired(program: Program, guess: Ints, required: int | None, weights: Floats) -> Ints | None:
    """Return a plan near `guess` that holds, improved if it is under `required`, or else None.

    The plan may still be under. With None required its total is of no account, which is quicker.
    """
    plan = guess.copy()
    load, first = np.zeros(len(program.most), np.int64), np.empty(program.scores.shape[1], np.int64)
    draft = _Draft(program, plan, load, weights, required is None, first, np.empty_like(plan))
    return plan if _repair(draft, NO_THRESHOLD if required is None else required) else None


@entry_point
def _repair(draft: _Draft, required: int) -> bool:
    program, plan, load = draft.program, draft.plan, draft.load
    scores = program.scores
    for party in range(len(plan)):
        if scores[party, plan[party]] == INELIGIBLE:
            for location in range(scores.shape[1]):
                if scores[party, location] > scores[party, plan[party]]:
                    plan[party] = location
        if scores[party, plan[party]] == INELIGIBLE:
            return False
        _add(draft, party, plan[party], 1)
    row = changes = 0
    while row < len(load):
        if program.least[row] <= load[row] <= program.most[row]:
            row += 1
        elif changes <= 2 * len(plan) and _relieve(draft, row):
            row, changes = 0, changes + 1
        else:
            return False
    total = 0
    for party in range(len(plan)):
        total += scores[party, plan[party]]
    while total < required:
        gain = _improve(draft)
        if gain == 0:
            break
        total += gain
    return True


@compiled
def _relieve(draft: _Draft, row: int) -> bool:
    """Make the move or swap that helps this row at the least loss for what it mends in all."""
    program, plan, load = draft.program, draft.plan, draft.load
    scores, way = program.scores, 1 if load[row] < program.least[row] else -1
    lowest, mover, target, partner = np.inf, NOWHERE, NOWHERE, NOWHERE
    _chain(draft)
    to_mend = _LEAST_MENDED
    for each in range(len(load)):
        outside = max(load[each] - program.most[each], program.least[each] - load[each], 0)
        to_mend += draft.weights[each] * outside
    for party in range(len(plan)):
        here = plan[party]
        used = _use(program, party, here, row)
        for there in range(scores.shape[1] if used or way > 0 else 0):
            if scores[party, there] == INELIGIBLE:
                continue
            if way * (_use(program, party, there, row) - used) <= 0:
                continue
            loss = scores[party, here] - scores[party, there]
            worse = _add(draft, party, here, -1)
            broken = _add(draft, party, there, 1)
            mended = -(worse + broken)
            if mended > _LEAST_MENDED and loss / mended < lowest:
                lowest, mover, target, partner = loss / mended, party, there, NOWHERE
            other = draft.first[there] if max(worse, broken) > 0 else NOWHERE
            while other != NOWHERE:
                lost = loss + scores[other, there] - scores[other, here]
                # Most swaps lose too much even if they mend everything.
                if scores[other, here] != INELIGIBLE and (lost < 0 or lost < lowest * to_mend):
                    both = mended - _add(draft, other, there, -1) - _add(draft, other, here, 1)
                    _shift(draft, other, here, there)
                    if both > _LEAST_MENDED and lost / both < lowest:
                        lowest, mover, target, partner = lost / both, party, there, other
                other = draft.following[other]
            _shift(draft, party, there, here)
        if draft.is_hasty and mover != NOWHERE:
            break
    if partner != NOWHERE:
        _move(draft, partner, plan[mover])
    if mover != NOWHERE:
        _move(draft, mover, target)
    return mover != NOWHERE


@compiled
def _chain(draft: _Draft) -> None:
    for location in range(len(draft.first)):
        draft.first[location] = NOWHERE
    for party in range(len(draft.plan) - 1, -1, -1):
        draft.following[party] = draft.first[draft.plan[party]]
        draft.first[draft.plan[party]] = party


@compiled
def _improve(draft: _Draft) -> int:
    """Make one pass of every move and swap that raises the total. Return by how much."""
    scores, plan, gained = draft.program.scores, draft.plan, 0
    for party in range(len(plan)):
        for there in range(scores.shape[1]):
            here = plan[party]
            if scores[party, there] > scores[party, here]:
                _move(draft, party, there)
                if _keeps(draft, party, here) and _keeps(draft, party, there):
                    gained += scores[party, there] - scores[party, here]
                else:
                    _move(draft, party, here)
        for other in range(party):
            here, there = plan[party], plan[other]
            if min(scores[party, there], scores[other, here]) == INELIGIBLE:
                continue
            gain = scores[party, there] - scores[party, here]
            gain += scores[other, here] - scores[other, there]
            if gain > 0:
                _move(draft, party, there)
                _move(draft, other, here)
                fits = _keeps(draft, party, there) and _keeps(draft, other, here)
                if fits and _keeps(draft, party, here) and _keeps(draft, other, there):
                    gained += gain
                else:
                    _move(draft, party, here)
                    _move(draft, other, there)
    return gained


@compiled
def _use(program: Program, party: int, location: int, row: int) -> int:
    for entry in range(program.rows.shape[2]):
        if program.rows[party, location, entry] == row:
            return int(program.uses[party, location, entry])
    return 0


@compiled
def _add(draft: _Draft, party: int, location: int, times: int) -> float:
    """Add a pair to the loads, or take it off. Return how much further out of bounds they are."""
    program, load, weights = draft.program, draft.load, draft.weights
    change = 0.0
    for entry in range(program.rows.shape[2]):
        row = program.rows[party, location, entry]
        before = max(load[row] - program.most[row], program.least[row] - load[row], 0)
        load[row] += times * program.uses[party, location, entry]
        after = max(load[row] - program.most[row], program.least[row] - load[row], 0)
        change += weights[row] * (after - before)
    return change


@compiled
def _keeps(draft: _Draft, party: int, location: int) -> bool:
    """Say whether every row that this pair uses is within its bounds."""
    program, load = draft.program, draft.load
    for entry in range(program.rows.shape[2]):
        row = program.rows[party, location, entry]
        if not program.least[row] <= load[row] <= program.most[row]:
            return False
    return True


@compiled
def _shift(draft: _Draft, party: int, source: int, target: int) -> None:
    program, load = draft.program, draft.load
    for entry in range(program.rows.shape[2]):
        load[program.rows[party, source, entry]] -= program.uses[party, source, entry]
        load[program.rows[party, target, entry]] += program.uses[party, target, entry]


@compiled
def _move(draft: _Draft, party: int, target: int) -> None:
    _shift(draft, party, draft.plan[party], target)
    draft.plan[party] = target
