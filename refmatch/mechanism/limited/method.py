"""These are the mechanism's steps under limits. They take cases, and work on their parties."""

from dataclasses import dataclass, replace

import numpy as np

from refmatch.common import progress
from refmatch.common.arrays import Ints
from refmatch.errors import InfeasibleError
from refmatch.mechanism import searching
from refmatch.mechanism.instance import NOWHERE, BestAssignment, Doubts, Instance, Outcome
from refmatch.mechanism.limited.judge import LimitJudge
from refmatch.mechanism.limited.plans import any_plan, best_plan
from refmatch.mechanism.limited.program import Program, program_of
from refmatch.mechanism.pacing import Rule
from refmatch.mechanism.persons.packing import Answer
from refmatch.mechanism.searching import BestBySearch, NewJudge


@dataclass(frozen=True)
class BestUnderLimits(BestBySearch):
    program: Program  # of the admitted parties
    party_of: Ints  # each admitted case's party there
    floors: int


def place_all(instance: Instance, nodes: int, guess: Ints | None = None) -> Answer:
    """Look for a way to place every case within all the limits. Plans here are by case."""
    limits = instance.limits
    assert limits is not None
    guess = None if guess is None else np.maximum(guess[limits.leaders], 0)
    plan, proven = any_plan(program_of(instance), guess, nodes)
    return Answer(None if plan is None else plan[limits.turns], proven)


def holds(instance: Instance, plan: Ints) -> bool:
    assert instance.limits is not None
    return program_of(instance).holds(plan[instance.limits.leaders])


def admit_in_order(instance: Instance, nodes: int) -> tuple[Ints, tuple[int, ...]]:
    """Admit each party that fits, with all admitted before it, under the maximums alone.

    Return a plan by case, with NOWHERE for the others, and those whose refusal is not proven.
    """
    limits = instance.limits
    assert limits is not None
    program = program_of(replace(instance, limits=limits.maximums_alone()))
    program = program.keeping(program.fitting)
    possible, plan = program.allowed, np.full(len(program.scores), NOWHERE)
    candidates = np.flatnonzero(possible.any(axis=1))
    if (everyone := any_plan(program.only(candidates), None, nodes).plan) is not None:
        plan[candidates] = everyone
        return plan[limits.turns], ()

    refused, undecided = set[bytes](), list[int]()
    for party in progress.track(candidates.tolist(), "Finding who fits", len(candidates)):
        # A party just like one that was refused cannot fit either.
        traits = b"".join(one[party].tobytes() for one in (possible, program.rows, program.uses))
        if traits in refused:
            continue
        parties = np.append(np.flatnonzero(plan != NOWHERE), party)
        answer = any_plan(program.only(parties).unscored(), np.maximum(plan[parties], 0), nodes)
        if answer.plan is not None:
            plan[parties] = answer.plan
        elif answer.proven:
            refused.add(traits)
        else:
            undecided.append(party)
    return plan[limits.turns], tuple(np.flatnonzero(np.isin(limits.turns, undecided)).tolist())


def start(instance: Instance, nodes: int) -> BestUnderLimits:
    """Take step 0, or raise InfeasibleError if the admitted cannot meet a minimum or a floor."""
    plan, undecided = admit_in_order(instance, nodes)
    admitted = plan != NOWHERE
    if (found := place_all(instance.only(admitted), nodes, plan[admitted]).plan) is None:
        raise InfeasibleError("No assignment was found that meets the minimums and the floors.")
    plan[admitted] = found
    return improved(instance, plan, Doubts(deferrals=undecided), nodes)


def improved(instance: Instance, plan: Ints, doubts: Doubts, nodes: int) -> BestUnderLimits:
    """Find the best assignment of the cases that `plan` places within all the limits."""
    admitted = plan != NOWHERE
    among = instance.only(admitted)
    assert among.limits is not None
    program, party_of = program_of(among), among.limits.turns
    best, gap = best_plan(program, plan[admitted][among.limits.leaders], nodes)
    locations, doubts = plan.copy(), replace(doubts, best_gap=gap)
    locations[admitted] = best[party_of]
    floors = len(among.limits.floors)
    return BestUnderLimits(instance, locations, doubts, nodes, program, party_of, floors)


def allocate(
    start: BestUnderLimits,
    required_total: int,
    *,
    with_reasons: bool = False,
    rule: Rule = "priority",
) -> Outcome:
    parties, new_judge = _as_parties(start, with_reasons)
    return _by_case(start, searching.allocate(parties, new_judge, required_total, rule))


def explore(
    start: BestUnderLimits, order: Ints, required_total: int, rule: Rule = "priority"
) -> Outcome:
    """Run the parties in the order in which `order` first names one of their members."""
    parties, new_judge = _as_parties(start, with_reasons=False)
    named = start.party_of[np.searchsorted(start.order, order)]
    turns = named[np.sort(np.unique(named, return_index=True)[1])]
    return _by_case(start, searching.explore(parties, new_judge, turns, required_total, rule))


def _as_parties(start: BestUnderLimits, with_reasons: bool) -> tuple[BestAssignment, NewJudge]:
    leaders = start.order[np.unique(start.party_of, return_index=True)[1]]
    program, plan = start.program, start.locations[leaders]
    instance = Instance(program.scores, start.instance.capacities, start.instance.choices[leaders])

    def new_judge(required: int) -> LimitJudge:
        return LimitJudge(program, start.floors, plan, required, start.nodes, with_reasons)

    return BestAssignment(instance, plan, start.doubts), new_judge


def _by_case(start: BestUnderLimits, outcome: Outcome) -> Outcome:
    locations = np.full(len(start.locations), NOWHERE)
    decisions = np.zeros_like(start.instance.choices)
    locations[start.admitted] = outcome.locations[start.party_of]
    decisions[start.admitted] = outcome.decisions[start.party_of]
    return Outcome(locations, decisions, np.zeros_like(decisions), outcome.total, outcome.doubts)
