"""The mechanism's steps with capacity in persons."""

from dataclasses import dataclass, replace

import numpy as np

from refmatch.common import progress
from refmatch.common.arrays import Ints
from refmatch.mechanism.instance import NOWHERE, BestAssignment, Decision, Doubts, Instance, Outcome
from refmatch.mechanism.pacing import Rule, grant_paced, releases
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


def allocate(
    start: BestInPersons,
    required_total: int,
    *,
    with_reasons: bool = False,
    rule: Rule = "priority",
) -> Outcome:
    judge, outcome = _run(
        start, start.order, required_total, rule, with_reasons, "Granting choices"
    )

    # In turn order, each held case takes the first location that keeps the total.
    scores = start.instance.scores
    everywhere = np.broadcast_to(np.arange(scores.shape[1]), scores.shape)
    decisions, _ = _grant(judge, np.flatnonzero(outcome.held), everywhere, "Placing held cases")
    equals = int(np.count_nonzero(decisions == Decision.UNDECIDED.value))
    return replace(
        outcome, total=_total(start, judge), doubts=replace(outcome.doubts, equals=equals)
    )


def explore(
    start: BestInPersons, order: Ints, required_total: int, rule: Rule = "priority"
) -> Outcome:
    return _run(start, order, required_total, rule, with_reasons=False, label=None)[1]


def _run(
    start: BestInPersons,
    order: Ints,
    required_total: int,
    rule: Rule,
    with_reasons: bool,
    label: str | None,
) -> tuple[WitnessJudge, Outcome]:
    amounts = releases(start.best_total - required_total, len(order)) if rule == "paced" else None
    first_total = required_total if amounts is None else start.best_total
    judge = WitnessJudge(start, first_total, start.nodes, with_reasons)
    decisions, short_by = _grant(judge, order, start.instance.choices, label, amounts)
    doubts = replace(start.doubts, held_gap=judge.place_held(), menus=judge.left_off_menus)
    return judge, Outcome(judge.witness, decisions, short_by, _total(start, judge), doubts)


def _grant(
    judge: WitnessJudge, order: Ints, choices: Ints, label: str | None, amounts: Ints | None = None
) -> tuple[Ints, Ints]:
    """Take the turns one at a time, to show progress. With `amounts` to release, they are paced."""
    decisions, short_by = np.zeros((2, *choices.shape), np.int64)
    turns = [slice(turn, turn + 1) for turn in range(len(order))]
    for turn in progress.track(turns, label, len(turns)) if label else turns:
        if amounts is None:
            grant_choices(judge, order[turn], choices, decisions, short_by)
        else:
            grant_paced(judge, order[turn], amounts[turn], choices, decisions, short_by)
    return decisions, short_by


def _total(start: BestAssignment, judge: WitnessJudge) -> int:
    return int(start.instance.scores[start.admitted, judge.witness[start.admitted]].sum())
