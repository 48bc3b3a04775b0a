"""The mechanism with capacity in cases, by incremental shortest paths."""

from dataclasses import dataclass

import numpy as np

from refmatch.common.arrays import Ints
from refmatch.mechanism import paths, priority
from refmatch.mechanism.completion import Completion, copy_of, empty_completion
from refmatch.mechanism.instance import BestAssignment, Doubts, Instance, Outcome
from refmatch.mechanism.jit import entry_point
from refmatch.mechanism.menus import new_menus
from refmatch.mechanism.paced_runs import amounts_of, run_paced
from refmatch.mechanism.pacing import Rule

_SAMPLE_ONE_IN = 8

_grant_choices = entry_point(priority.grant_choices)


@dataclass(frozen=True)
class BestInCases(BestAssignment):
    completion: Completion


def start(instance: Instance) -> BestInCases:
    completion = first_completion(instance.scores, instance.capacities)
    return BestInCases(instance, completion.location_of, Doubts(), completion)


def allocate(
    start: BestInCases, required_total: int, *, with_reasons: bool = False, rule: Rule = "priority"
) -> Outcome:
    completion, outcome = _run(start, start.order, required_total, with_reasons, rule)
    paths.settle_equals(completion, np.flatnonzero(outcome.held))  # moves `outcome.locations`
    return outcome


def explore(
    start: BestInCases, order: Ints, required_total: int, rule: Rule = "priority"
) -> Outcome:
    return _run(start, order, required_total, with_reasons=False, rule=rule)[1]


def first_completion(scores: Ints, capacities: Ints) -> Completion:
    """A sample's prices send most cases straight to their final seat. They affect only speed."""
    cases, locations = scores.shape
    seats, price = np.minimum(capacities, cases), np.zeros(locations, np.int64)
    if cases >= _SAMPLE_ONE_IN * locations:
        # Rounding the running total, not each capacity, keeps the sample as tight as the whole.
        sample_seats = np.diff(-(-np.cumsum(seats) // _SAMPLE_ONE_IN), prepend=0)
        price = first_completion(scores[::_SAMPLE_ONE_IN].copy(), sample_seats).price
    completion = empty_completion(scores, seats, price - price.min())
    paths.admit_in_order(completion)
    return completion


def _run(
    start: BestInCases, order: Ints, required_total: int, with_reasons: bool, rule: Rule
) -> tuple[Completion, Outcome]:
    choices, slack = start.instance.choices, start.best_total - required_total
    assert slack >= 0
    if rule == "paced" and len(order):
        amounts = amounts_of([slack], len(order))
        unspent, _, completion, decisions, short_by = run_paced(
            start.completion, order, amounts, choices, with_reasons
        )
    else:
        completion, unspent = copy_of(start.completion), np.array([slack])
        decisions, short_by = np.zeros_like(choices), np.zeros_like(choices)
        judge = paths.PathJudge(completion, unspent, with_reasons, new_menus(0))
        _grant_choices(judge, order, choices, decisions, short_by)
    total = required_total + int(unspent[0])
    return completion, Outcome(completion.location_of, decisions, short_by, total)
