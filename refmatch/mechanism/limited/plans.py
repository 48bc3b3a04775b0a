"""These are the questions about a program, each tried by the cheapest means first.

Every search is limited by nodes and none by the clock, so the same question gets the same answer.
"""

import math

import numpy as np

from refmatch.common import progress
from refmatch.common.arrays import Ints
from refmatch.mechanism.arithmetic import UNLIMITED
from refmatch.mechanism.limited import integers
from refmatch.mechanism.limited.descent import FEW_ROUNDS, MANY_ROUNDS
from refmatch.mechanism.limited.knapsacks import by_maximums
from refmatch.mechanism.limited.program import Program, narrowed
from refmatch.mechanism.limited.relaxation import Bound, Relaxation
from refmatch.mechanism.limited.repair import repaired, weights_of
from refmatch.mechanism.limited.windows import by_windows
from refmatch.mechanism.persons.packing import REFUSED, Answer

# A search starts with each party's best pair, and this many more for each location.
_FIRST_EXTRA_PAIRS = 5
_NODES_ON_A_PART = 100
_LEAST_SHARE = 0.01
_PAIRS_OF_A_LONG_SEARCH = 1000


def any_plan(program: Program, guess: Ints | None, nodes: int) -> Answer:
    """Ask whether some plan keeps every bound. A `guess` is a plan that nearly does."""
    weights = weights_of(program)
    if guess is not None and (plan := repaired(program, guess, None, weights)) is not None:
        return Answer(plan, proven=True)
    if (part := narrowed(program.unscored())) is None:
        return REFUSED
    if not len(part.parties):
        return Answer(part.plan, proven=True)
    if (bound := Relaxation(part.program, weights).bound(part.program)) is None:
        return REFUSED
    if (plan := repaired(part.program, bound.guess, None, weights)) is not None:
        return Answer(part.whole(plan), proven=True)
    return integers.solve(program.unscored(), 0, nodes, best=False)


def plan_reaching(program: Program, bound: Bound, required: int, nodes: int) -> Answer:
    """Ask whether some plan has a total of `required` or more, which `bound` leaves open."""
    if (part := narrowed(program.keeping(bound.ceilings >= required))) is None:
        return REFUSED
    program, required = part.program, required - part.total
    if not len(part.parties):
        return Answer(part.plan, proven=True) if required <= 0 else REFUSED
    bound, weights = bound.of_part(part), weights_of(program)

    def mended(guess: Ints) -> Ints | None:
        plan = repaired(program, guess, required, weights)
        return plan if plan is not None and program.total(plan) >= required else None

    plan, proven = mended(bound.guess), True
    if plan is None:
        bound = tightened(program, bound, required, thorough=program.has_windows)
        if bound.total >= required and (plan := mended(bound.guess)) is None:
            plan, proven = _search(program, bound, required, nodes, best=False)
    return Answer(None if plan is None else part.whole(plan), proven)


def best_plan(program: Program, known: Ints, nodes: int) -> tuple[Ints, int]:
    """Return the best plan found, none worse than `known`, and how much better another may be."""
    part = narrowed(program)
    assert part is not None  # `known` holds
    if not len(part.parties):
        return known, 0
    program, known, weights = part.program, known[part.parties], weights_of(part.program)
    bound = Relaxation(program, weights).bound(program)
    assert bound is not None
    if (plan := repaired(program, bound.guess, UNLIMITED, weights)) is not None:
        known = max(known, plan, key=program.total)
    required = program.next_total(program.total(known) + 1)
    bound = tightened(program, bound, required, thorough=True)
    # Windows leave no room to repair a plan. A better one, from among the pairs that the
    # locations took, lets the bound aim better too.
    while program.has_windows and bound.total >= required:
        pairs = bound.shares > _LEAST_SHARE
        pairs[np.arange(len(known)), known] = True
        limit = min(nodes, _NODES_ON_A_PART)
        if (
            plan := integers.solve(program.keeping(pairs), required, limit, best=True).plan
        ) is None:
            break
        known, required = plan, program.next_total(program.total(plan) + 1)
        bound = tightened(program, bound, required, thorough=True)
    better, proven = _search(program, bound, required, nodes, best=True)
    known = known if better is None else better
    return part.whole(known), 0 if proven else math.floor(bound.total) - program.total(known)


def tightened(program: Program, bound: Bound, required: int, *, thorough: bool) -> Bound:
    """Lower a linear bound by what whole parties cost."""
    tighten = by_windows if program.has_windows else by_maximums
    return tighten(program, bound, required, MANY_ROUNDS if thorough else FEW_ROUNDS)


def _search(program: Program, bound: Bound, required: int, nodes: int, *, best: bool) -> Answer:
    """Look among the pairs that the prices favour, and then among ever more.

    A plan that uses a pair left out cannot pass that pair's ceiling. So once `required` is over
    every such ceiling, a finished search has proven its answer.
    """
    parties, locations = program.scores.shape
    found, extra = None, _FIRST_EXTRA_PAIRS * locations
    while bound.total >= required:
        ceilings = -np.sort(-bound.ceilings[bound.ceilings >= required])
        is_whole = parties + 3 * extra >= len(ceilings)
        lowest = required if is_whole else ceilings[parties + extra]
        limit = nodes if is_whole else min(nodes, _NODES_ON_A_PART)
        part = program.keeping(bound.ceilings >= lowest)
        if (pairs := int(part.allowed.sum()) - parties) > _PAIRS_OF_A_LONG_SEARCH and is_whole:
            progress.note(f"Searching {pairs:,} pairs of a case and a location. This may be slow.")
        plan, finished = integers.solve(part, required, limit, best=best)
        if plan is not None and not best:
            return Answer(plan, proven=True)
        if plan is not None:
            found, required = plan, program.next_total(program.total(plan) + 1)
        if is_whole or (finished and lowest <= required):
            return Answer(found, finished)
        extra *= 3
    return Answer(found, proven=True)
