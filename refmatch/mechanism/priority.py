"""Step 1, the priority loop, for both kinds of capacity.

It runs compiled with the shortest-path judge, and as plain Python with the judge for persons.
"""

from typing import Protocol

from refmatch.common.arrays import Ints
from refmatch.mechanism.instance import NOWHERE, Decision


class Judge(Protocol):
    def decide(self, case: int, location: int) -> tuple[int, int]:
        """Give `case` the location for good if the open cases can still complete an acceptable
        assignment. Returns the Decision and, where known, how far the total would fall short.
        """


def grant_choices(
    judge: Judge, order: Ints, choices: Ints, decisions: Ints, short_by: Ints
) -> None:
    """Each case in turn gets its first choice that the judge allows. With none, it is held."""
    for case in order:
        for rank in range(choices.shape[1]):
            if choices[case, rank] == NOWHERE:
                break
            decisions[case, rank], short_by[case, rank] = judge.decide(case, choices[case, rank])
            if decisions[case, rank] == Decision.GRANTED.value:
                break
