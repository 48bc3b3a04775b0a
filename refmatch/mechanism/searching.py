"""These are steps 1 and 2 for the judges that search: in persons, and under further limits."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from refmatch.common import progress
from refmatch.common.arrays import Ints
from refmatch.mechanism.instance import BestAssignment, Decision, Outcome
from refmatch.mechanism.pacing import PacedJudge, Rule, grant_paced, releases
from refmatch.mechanism.priority import grant_choices


@dataclass(frozen=True)
class BestBySearch(BestAssignment):
    nodes: int  # the most that any one search may visit


class SearchingJudge(PacedJudge, Protocol):
    witness: Ints  # one acceptable way to place every case
    left_off_menus: int  # without proof

    def place_held(self) -> int:
        """Take step 2, and return how much more the held cases might score, or 0 if nothing.

        From here on, only a move that keeps this total is granted.
        """


# This makes a judge, given the total that it must first require.
NewJudge = Callable[[int], SearchingJudge]


def allocate(
    start: BestAssignment, new_judge: NewJudge, required_total: int, rule: Rule
) -> Outcome:
    judge, outcome = _run(start, new_judge, start.order, required_total, rule, "Granting choices")

    # In turn order, each held case takes the first location that keeps the total.
    scores = start.instance.scores
    everywhere = np.broadcast_to(np.arange(scores.shape[1]), scores.shape)
    decisions, _ = _grant(judge, np.flatnonzero(outcome.held), everywhere, "Placing held cases")
    equals = int(np.count_nonzero(decisions == Decision.UNDECIDED.value))
    return replace(
        outcome, total=_total(start, judge), doubts=replace(outcome.doubts, equals=equals)
    )


def explore(
    start: BestAssignment, new_judge: NewJudge, order: Ints, required_total: int, rule: Rule
) -> Outcome:
    return _run(start, new_judge, order, required_total, rule, label=None)[1]


def _run(
    start: BestAssignment,
    new_judge: NewJudge,
    order: Ints,
    required_total: int,
    rule: Rule,
    label: str | None,
) -> tuple[SearchingJudge, Outcome]:
    amounts = releases(start.best_total - required_total, len(order)) if rule == "paced" else None
    judge = new_judge(required_total if amounts is None else start.best_total)
    decisions, short_by = _grant(judge, order, start.instance.choices, label, amounts)
    doubts = replace(start.doubts, held_gap=judge.place_held(), menus=judge.left_off_menus)
    return judge, Outcome(judge.witness, decisions, short_by, _total(start, judge), doubts)


def _grant(
    judge: SearchingJudge,
    order: Ints,
    choices: Ints,
    label: str | None,
    amounts: Ints | None = None,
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


def _total(start: BestAssignment, judge: SearchingJudge) -> int:
    return int(start.instance.scores[start.admitted, judge.witness[start.admitted]].sum())
