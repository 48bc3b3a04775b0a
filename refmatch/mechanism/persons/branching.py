"""Split a question in two until the knapsack bound, or a repair, answers each part."""

from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

import numpy as np

from refmatch.common.arrays import Floats, Ints, Mask
from refmatch.mechanism.arithmetic import INELIGIBLE
from refmatch.mechanism.persons.knapsacks import tighten
from refmatch.mechanism.persons.packing import Answer, Packing
from refmatch.mechanism.persons.repair import repaired

_FIRST_ROUNDS, _LATER_ROUNDS = 150, 40

# A knapsack's time and memory grow with cases times persons, so a large node counts as several.
_CELLS_PER_NODE = 30_000
_HEAVIEST_SINGLE_BOUND = 40


class Node(NamedTuple):
    packing: Packing  # of the cases that still have a choice of location
    cases: Ints
    worth: Floats
    plan: Ints  # for every case; only the others' entries count
    total: int  # of the others


def search(packing: Packing, worth: Ints, required: int, nodes: int, *, best: bool) -> Answer:
    """The first plan found that reaches `required` or, with `best`, the highest."""
    everyone = np.arange(len(worth))
    root = Node(packing, everyone, worth.astype(np.float64), everyone, 0)
    # The highest bound comes first and, among equals, the newest.
    waiting, newest, found = [(-np.inf, 0, root)], count(-1, -1), None
    rounds = _FIRST_ROUNDS
    while waiting and -waiting[0][0] >= required:
        node = _narrowed(heappop(waiting)[-1])
        if node is None:
            continue
        part, guess = node.packing, node.cases
        if (nodes := nodes - _weight(part)) < 0:
            return Answer(found, proven=False)
        if len(node.cases):
            ceilings, taken = tighten(part, node.worth, required - node.total, rounds)
            kept, rounds = ceilings >= required - node.total, _LATER_ROUNDS
            if not kept.any(axis=1).all():
                continue
            part, taken = part.keeping(kept), np.where(kept, taken, -1)
            guess = taken.argmax(axis=1)
            for half in _halves(part, taken):
                reach = np.where(half.scores != INELIGIBLE, ceilings, -np.inf).max(axis=1).min()
                heappush(waiting, (-reach - node.total, next(newest), node._replace(packing=half)))

        mended = repaired(part, guess, required - node.total)
        if mended is not None and (total := node.total + part.total(mended)) >= required:
            found = node.plan.copy()
            found[node.cases] = mended
            if not best:
                return Answer(found, proven=True)
            required = packing.next_total(total + 1)
    return Answer(found, proven=True)


def _weight(packing: Packing) -> int:
    return 1 + len(packing.sizes) * int(packing.sizes.sum()) // _CELLS_PER_NODE


def _narrowed(node: Node) -> Node | None:
    """Seat each case that has one location left. None if some case has none, or cannot fit."""
    (scores, sizes, room), cases, worth, plan, total = node
    allowed = (scores != INELIGIBLE) & (sizes[:, None] <= room)
    options = allowed.sum(axis=1)
    forced, free = options == 1, options > 1
    seated, locations = Packing(scores[forced], sizes[forced], room), allowed[forced].argmax(axis=1)
    room = room - seated.load(locations)
    if not options.all() or room.min() < 0:
        return None
    plan = plan.copy()
    plan[cases[forced]] = locations
    rest = Packing(scores[free], sizes[free], room)
    return Node(rest, cases[free], worth[free], plan, total + seated.total(locations))


def _halves(packing: Packing, taken: Floats) -> list[Packing]:
    """Split on the largest undecided case.

    One half sends it to its likeliest location and is searched first. The other forbids that.
    """
    scores, sizes, _ = packing
    doubt = np.minimum(1 - taken.max(axis=1), 0.5) + 1e-3
    case = (doubt * sizes**3).argmax()
    likeliest = taken[case].argmax()
    elsewhere, there = scores.copy(), scores.copy()
    # If a case just like it went there, the two could swap, and the other half has that plan.
    elsewhere[(scores == scores[case]).all(axis=1) & (sizes == sizes[case]), likeliest] = INELIGIBLE
    there[case, np.arange(scores.shape[1]) != likeliest] = INELIGIBLE
    return [packing._replace(scores=elsewhere), packing._replace(scores=there)]


def within_reach(packing: Packing, worth: Ints, required: int) -> Mask:
    """The pairs that the knapsack bound leaves, without branching. Some plan must exist."""
    everyone = np.arange(len(worth))
    node = _narrowed(Node(packing, everyone, worth.astype(np.float64), everyone, 0))
    assert node is not None
    kept = np.ones(packing.scores.shape, bool)
    if len(node.cases) and _weight(node.packing) <= _HEAVIEST_SINGLE_BOUND:
        ceilings, _ = tighten(node.packing, node.worth, required - node.total, _FIRST_ROUNDS)
        kept[node.cases] = ceilings >= required - node.total
    return kept
