"""This is step 1 under the paced rule, for both kinds of capacity.

The priority rule lets the first cases spend all the slack. The paced rule releases it evenly: the
k-th of n cases may take the total down to `best - slack * k // n`. The locations that it could
have within that are its *menu*. A case that is granted no choice is confined to its menu, for
otherwise it could gain by hiding its list and being placed when more slack is free.
"""

from typing import Literal, Protocol

import numpy as np

from refmatch.common.arrays import Ints
from refmatch.mechanism.instance import NOWHERE, Decision
from refmatch.mechanism.priority import Judge

Rule = Literal["priority", "paced"]
RULES: tuple[Rule, ...] = ("priority", "paced")


class PacedJudge(Judge, Protocol):
    def release(self, amount: int) -> None:
        """Lower the total that the open cases must reach."""

    def confine(self, case: int) -> None:
        """Forbid `case`, for good, each location that could not be granted to it now."""


def releases(slack: int, turns: int) -> Ints:
    """Return how much of the slack is released at each turn."""
    whole, rest = divmod(slack, max(turns, 1))  # slack * k itself could overflow
    counts = np.arange(turns + 1, dtype=np.int64)
    return np.diff(whole * counts + rest * counts // max(turns, 1))


def grant_paced(
    judge: PacedJudge, order: Ints, amounts: Ints, choices: Ints, decisions: Ints, short_by: Ints
) -> None:
    """Give each case its first choice on its menu. The judge must start with no slack."""
    for turn in range(len(order)):
        case, is_granted = order[turn], False
        judge.release(amounts[turn])
        for rank in range(choices.shape[1]):
            if is_granted or choices[case, rank] == NOWHERE:
                break
            decisions[case, rank], short_by[case, rank] = judge.decide(case, choices[case, rank])
            is_granted = decisions[case, rank] == Decision.GRANTED.value
        if not is_granted:
            judge.confine(case)
