"""The mechanism by incremental shortest paths: the method that every run uses."""

from dataclasses import dataclass

import numpy as np

from refmatch.mechanism import priority
from refmatch.mechanism.arithmetic import Ints, Mask
from refmatch.mechanism.completion import Completion, copy_of, empty_completion
from refmatch.mechanism.instance import NOWHERE, Instance, Outcome

_SAMPLE_ONE_IN = 8


@dataclass(frozen=True)
class Start:
    """The best assignment, choices aside. Every threshold and every order starts from it."""

    instance: Instance
    completion: Completion
    admitted: Mask
    best_total: int

    @property
    def order(self) -> Ints:
        """The admitted cases, in priority order."""
        return np.flatnonzero(self.admitted)

    @property
    def ranked(self) -> Mask:
        """The admitted cases that ranked something."""
        ranked: Mask = self.admitted & (self.instance.choices[:, :1] != NOWHERE).any(axis=1)
        return ranked


def start(instance: Instance) -> Start:
    seats = np.minimum(instance.capacities, len(instance.scores))
    completion = _first_completion(instance.scores, seats)
    admitted = completion.location_of != NOWHERE
    best_total = instance.scores[admitted, completion.location_of[admitted]].sum()
    return Start(instance, completion, admitted, int(best_total))


def allocate(start: Start, required_total: int, *, with_reasons: bool = False) -> Outcome:
    """Run the mechanism on the admitted cases. `required_total` must not pass the best."""
    completion, outcome = _run(start, start.order, required_total, with_reasons)
    priority.settle_ties(completion, np.flatnonzero(outcome.held))  # moves `outcome.locations`
    return outcome


def explore(start: Start, order: Ints, required_total: int) -> Outcome:
    """The grants and total in any order of the admitted cases; held cases' ties stay open."""
    return _run(start, order, required_total, with_reasons=False)[1]


def _first_completion(scores: Ints, seats: Ints) -> Completion:
    """A sample's prices send most cases straight to their final seat. They affect only speed."""
    cases, locations = scores.shape
    price = np.zeros(locations, np.int64)
    if cases >= _SAMPLE_ONE_IN * locations:
        # Rounding the running total, not each capacity, keeps the sample as tight as the whole.
        sample_seats = np.diff(-(-np.cumsum(seats) // _SAMPLE_ONE_IN), prepend=0)
        price = _first_completion(scores[::_SAMPLE_ONE_IN].copy(), sample_seats).price
    completion = empty_completion(scores, seats, price - price.min())
    priority.admit_in_order(completion)
    return completion


def _run(
    start: Start, order: Ints, required_total: int, with_reasons: bool
) -> tuple[Completion, Outcome]:
    choices = start.instance.choices
    completion = copy_of(start.completion)
    decisions, short_by = np.zeros_like(choices), np.zeros_like(choices)
    slack = start.best_total - required_total
    assert slack >= 0
    slack = priority.grant_choices(
        completion, order, choices, slack, with_reasons, decisions, short_by
    )
    return completion, Outcome(completion.location_of, decisions, short_by, required_total + slack)
