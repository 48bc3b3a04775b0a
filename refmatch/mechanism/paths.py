"""The mechanism's steps with capacity in cases, on a completion that is optimal throughout.

The *slack* is the completion's total less the required total. A choice can be granted exactly
when forcing it loses no more than the slack.
"""

from typing import NamedTuple

from refmatch.common.arrays import Ints
from refmatch.mechanism.arithmetic import INELIGIBLE, UNLIMITED
from refmatch.mechanism.completion import (
    Completion,
    admit,
    fix,
    loss_of_move,
    move_free_seat_down,
    regret,
)
from refmatch.mechanism.instance import Decision
from refmatch.mechanism.jit import compiled, compiled_method, entry_point
from refmatch.mechanism.menus import Menus, confine_to_menu


@entry_point
def admit_in_order(completion: Completion) -> None:
    """Step 0: build the best assignment, leaving out each case that cannot join the earlier."""
    for case in range(len(completion.location_of)):
        admit(completion, case)
    while move_free_seat_down(completion):
        pass


class PathJudge(NamedTuple):
    """Step 1's judge. A held case stays open, so the completion that remains is step 2's answer.

    Without reasons a search stops as soon as it passes the slack, and refusals go unrecorded.
    """

    completion: Completion
    slack: Ints  # a single number, which each grant lowers
    with_reasons: bool
    menus: Menus

    def decide(self, case: int, location: int) -> tuple[int, int]:
        completion, slack = self.completion, self.slack[0]
        limit = UNLIMITED - 1 if self.with_reasons else slack
        loss = loss_of_choice(completion, case, location, limit)
        if loss <= slack:
            fix(completion, case, location)
            self.slack[0] -= loss
            return Decision.GRANTED.value, 0
        if not self.with_reasons:
            return Decision.NOT_CONSIDERED.value, 0
        return _reason(completion, case, location, loss), 0 if loss == UNLIMITED else loss - slack

    def release(self, amount: int) -> None:
        self.slack[0] += amount

    def confine(self, case: int) -> None:
        confine_to_menu(self.completion, self.menus, case, self.slack[0])


for _method in ("decide", "release", "confine"):
    compiled_method(PathJudge, _method)


@entry_point
def settle_equals(completion: Completion, held: Ints) -> None:
    """In turn order, each held case takes the first location that keeps the total."""
    for case in held:
        if _has_equal_places(completion, case):
            for location in range(len(completion.price)):
                if loss_of_choice(completion, case, location, 0) == 0:
                    fix(completion, case, location)
                    break


@compiled
def loss_of_choice(completion: Completion, case: int, location: int, limit: int) -> int:
    """Return what granting a choice loses: UNLIMITED if it is impossible or passes `limit`."""
    if completion.scores[case, location] == INELIGIBLE or completion.unfixed_seats[location] == 0:
        return UNLIMITED
    return loss_of_move(completion, case, location, limit)


@compiled
def _reason(completion: Completion, case: int, location: int, loss: int) -> int:
    if completion.scores[case, location] == INELIGIBLE:
        return Decision.INELIGIBLE.value
    if completion.unfixed_seats[location] == 0:
        return Decision.FULL.value
    if loss == UNLIMITED:
        return Decision.NEEDED_BY_OTHERS.value
    return Decision.BELOW_THRESHOLD.value


@compiled
def _has_equal_places(completion: Completion, case: int) -> bool:
    """A case with regret everywhere else is in the same place in every best completion."""
    without_regret = 0
    for location in range(len(completion.price)):
        without_regret += regret(completion, case, location) == 0
    return without_regret > 1
