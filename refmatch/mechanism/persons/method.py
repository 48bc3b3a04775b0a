"""These are the mechanism's steps with capacity in persons."""

from dataclasses import dataclass
from functools import partial

from refmatch.common.arrays import Ints
from refmatch.mechanism import searching
from refmatch.mechanism.instance import NOWHERE, Doubts, Instance, Outcome
from refmatch.mechanism.pacing import Rule
from refmatch.mechanism.persons.admission import admit_in_order
from refmatch.mechanism.persons.packing import Packing
from refmatch.mechanism.persons.plans import best_plan
from refmatch.mechanism.persons.witness import WitnessJudge
from refmatch.mechanism.searching import BestBySearch


@dataclass(frozen=True)
class BestInPersons(BestBySearch):
    pass


def start(instance: Instance, nodes: int) -> BestInPersons:
    plan, undecided = admit_in_order(instance, nodes)
    admitted = plan != NOWHERE
    packing = Packing(
        instance.scores[admitted], instance.seats_needed[admitted], instance.capacities
    )
    plan[admitted], gap = best_plan(packing, plan[admitted], nodes)
    return BestInPersons(instance, plan, Doubts(deferrals=undecided, best_gap=gap), nodes)


def allocate(
    start: BestInPersons,
    required_total: int,
    *,
    with_reasons: bool = False,
    rule: Rule = "priority",
) -> Outcome:
    new_judge = partial(WitnessJudge, start, nodes=start.nodes, with_reasons=with_reasons)
    return searching.allocate(start, new_judge, required_total, rule)


def explore(
    start: BestInPersons, order: Ints, required_total: int, rule: Rule = "priority"
) -> Outcome:
    new_judge = partial(WitnessJudge, start, nodes=start.nodes, with_reasons=False)
    return searching.explore(start, new_judge, order, required_total, rule)
