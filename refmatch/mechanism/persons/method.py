"""The mechanism's steps with capacity in persons."""

from dataclasses import dataclass, replace

import numpy as np

from refmatch.common import progress
from refmatch.common.arrays import Ints
from refmatch.mechanism.instance import NOWHERE, BestAssignment, Decision, Doubts, Instance, Outcome
from refmatch.mechanism.persons.admission import admit_in_order
from refmatch.mechanism.persons.packing import Packing
from refmatch.mechanism.persons.plans import best_plan
from refmatch.mechanism.persons.witness import WitnessJudge
from refmatch.mechanism.priority import grant_choices


@dataclass(frozen=True)
class BestInPersons(BestAssignment):
    nodes: int  # the most that any one search may visit


def start(instance: Instance, nodes: int) -> BestInPersons:
    plan, undecided = admit_in_order(instance, nodes)
    admitted = plan != NOWHERE
    packing = Packing(
        instance.scores[admitted], instance.seats_needed[admitted], instance.capacities
    )
    plan[admitted], gap = best_plan(packing, plan[admitted], nodes)
    return BestInPersons(instance, plan, Doubts(deferrals=undecided, best_gap=gap), nodes)


def allocate(start: BestInPersons, required_total: int, *, with_reasons: bool = False) -> Outcome:
    judge = WitnessJudge(start, required_total, start.nodes, with_reasons)
    outcome = _run(start, judge, start.order, "Granting choices")

    # In turn order, each held case takes the first location that keeps the total.
    scores = start.instance.scores
    everywhere = np.broadcast_to(np.arange(scores.shape[1]), scores.shape)
    decisions, _ = _grant(judge, np.flatnonzero(outcome.held), everywhere, "Placing held cases")
    equals = int(np.count_nonzero(decisions == Decision.UNDECIDED.value))
    return replace(
        outcome, total=_total(start, judge), doubts=replace(outcome.doubts, equals=equals)
    )


def explore(start: BestInPersons, order: Ints, required_total: int) -> Outcome:
    judge = WitnessJudge(start, required_total, start.nodes, with_reasons=False)
    return _run(start, judge, order, label=None)


def _run(start: BestAssignment, judge: WitnessJudge, order: Ints, label: str | None) -> Outcome:
    decisions, short_by = _grant(judge, order, start.instance.choices, label)
    doubts = replace(start.doubts, held_gap=judge.place_held())
    return Outcome(judge.witness, decisions, short_by, _total(start, judge), doubts)


def _grant(judge: WitnessJudge, order: Ints, choices: Ints, label: str | None) -> tuple[Ints, Ints]:
    decisions, short_by = np.zeros((2, *choices.shape), np.int64)
    turns = order[:, None]
    for turn in progress.track(turns, label, len(turns)) if label else turns:
        grant_choices(judge, turn, choices, decisions, short_by)
    return decisions, short_by


def _total(start: BestAssignment, judge: WitnessJudge) -> int:
    return int(start.instance.scores[start.admitted, judge.witness[start.admitted]].sum())
