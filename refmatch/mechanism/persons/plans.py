"""Three questions about a packing, each tried by the cheapest means first.

Every search is limited by nodes and none by the clock, so the same question gets the same answer.
"""

import numpy as np

from refmatch.common.arrays import Ints, Mask
from refmatch.mechanism.arithmetic import NO_THRESHOLD, UNLIMITED
from refmatch.mechanism.persons import branching, highs
from refmatch.mechanism.persons.packing import REFUSED, Answer, Packing
from refmatch.mechanism.persons.prices import Prices, priced
from refmatch.mechanism.persons.repair import repaired

# A search starts with each case's best pair, and this many more for each location.
_FIRST_EXTRA_PAIRS = 5
_NODES_ON_A_PART = 100
_NODES_BEFORE_HIGHS = 1_000


def any_plan(packing: Packing, guess: Ints | None, nodes: int) -> Answer:
    """Can everyone be placed? A `guess` is a plan that nearly fits."""
    if guess is not None and (plan := repaired(packing, guess, NO_THRESHOLD)) is not None:
        return Answer(plan, proven=True)
    packing = packing.unscored()
    if (prices := priced(packing)) is None:
        return REFUSED
    if (plan := repaired(packing, prices.guess, NO_THRESHOLD)) is not None:
        return Answer(plan, proven=True)
    return highs.solve(packing, 0, nodes, best=False)


def plan_reaching(packing: Packing, required: int, nodes: int) -> Answer:
    """Can everyone be placed with a total of `required` or more?"""
    prices, required = priced(packing), packing.next_total(required)
    if prices is None or prices.bound < required:
        return REFUSED
    packing = packing.keeping(prices.ceilings >= required)
    plan = repaired(packing, prices.guess, required)
    if plan is not None and packing.total(plan) >= required:
        return Answer(plan, proven=True)
    return _search(packing, prices, required, nodes, best=False)


def best_plan(packing: Packing, known: Ints, nodes: int) -> tuple[Ints, int]:
    """The best plan found, none worse than `known`, and how much better another may be."""
    if not len(known):
        return known, 0
    prices = priced(packing)
    assert prices is not None  # `known` fits
    if (plan := repaired(packing, prices.guess, UNLIMITED)) is not None:
        known = max(known, plan, key=packing.total)
    better, proven = _search(
        packing, prices, packing.next_total(packing.total(known) + 1), nodes, best=True
    )
    known = known if better is None else better
    return known, 0 if proven else prices.bound - packing.total(known)


def _search(packing: Packing, prices: Prices, required: int, nodes: int, *, best: bool) -> Answer:
    """Look among the pairs that the prices favour, then among ever more, and last ask HiGHS.

    A plan that uses a pair left out cannot pass that pair's ceiling. So once `required` is over
    every such ceiling, a finished search has proven its answer.
    """
    ceilings = -np.sort(-prices.ceilings[prices.ceilings >= required])
    found, extra = None, _FIRST_EXTRA_PAIRS * len(packing.room)
    while True:
        count = len(packing.sizes) + extra
        floor = max(int(ceilings[count]) if count < len(ceilings) else required, required)
        part = packing.keeping(prices.ceilings >= floor)
        whole = floor == required
        limit = min(nodes, _NODES_BEFORE_HIGHS if whole else _NODES_ON_A_PART)
        plan, finished = branching.search(part, prices.worth, required, limit, best=best)
        if plan is not None and not best:
            return Answer(plan, proven=True)
        if plan is not None:
            found, required = plan, packing.next_total(packing.total(plan) + 1)
        if finished and floor <= required:
            return Answer(found, proven=True)
        if whole:
            break
        extra *= 3
    plan, proven = highs.solve(
        packing.keeping(prices.ceilings >= required), required, nodes, best=best
    )
    return Answer(found if plan is None else plan, proven)


def hopeful_pairs(packing: Packing, required: int, *, by_knapsacks: bool) -> Mask:
    """The pairs that the bounds leave possible, in a packing known to reach `required`."""
    prices, required = priced(packing), packing.next_total(required)
    assert prices is not None
    hopeful = prices.ceilings >= required
    if by_knapsacks:
        hopeful &= branching.within_reach(packing.keeping(hopeful), prices.worth, required)
    return hopeful
