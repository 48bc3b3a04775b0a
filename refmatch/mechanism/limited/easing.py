"""This eases bounds that cannot all be met, by a rule that ignores scores and lists.

Every bound that may give is first eased by the same amount: the least with which a plan exists.
Then they are drawn back one step at a time, in order, and each stays where it can go no further.
So none could be tighter without another being looser, and no bound bears more than it must of what
several could share.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from refmatch.common import progress
from refmatch.common.arrays import Ints
from refmatch.mechanism.instance import Instance
from refmatch.mechanism.limited.method import place_all
from refmatch.mechanism.limits import Limits

# This marks a bound that may not give.
FIRM = -1


class Eased(NamedTuple):
    limits: Limits
    plan: Ints  # that keeps them
    unproven: int  # bounds that stayed where they are because a search was cut short


def eased(instance: Instance, of_least: Ints, of_most: Ints, plan: Ints, nodes: int) -> Eased:
    """Return the instance's limits, eased until every case can be placed.

    `of_least` and `of_most` number the bounds that may give, in the order in which they are drawn
    back. Those with one number move together. `plan` must keep all the others.
    """
    numbers, given = np.stack([of_least, of_most]), instance.limits
    assert given is not None
    # No search is needed to see that a location cannot have more than all who may go there.
    reach = np.where(of_least == FIRM, given.least, instance.possible.T @ given.amounts)
    wanted = replace(given, least=np.minimum(given.least, reach))
    ease = np.zeros(numbers.max(initial=FIRM) + 2, np.int64)  # FIRM finds the last, which stays 0
    is_free, unproven = np.isin(np.arange(len(ease)), numbers), 0

    def limits_at(ease: Ints) -> Limits:
        least, most = wanted.least - ease[of_least], wanted.most + ease[of_most]
        return replace(wanted, least=np.maximum(least, np.minimum(wanted.least, 0)), most=most)

    def needed() -> Ints:
        """Return how far the plan in hand is outside each bound."""
        load, need = wanted.load(plan), np.zeros_like(ease)
        np.maximum.at(need, numbers, np.stack([wanted.least - load, load - wanted.most]))
        return need

    def is_met(trial: Ints) -> bool | None:
        nonlocal plan
        if (needed() <= trial).all():
            return True
        found, proven = place_all(replace(instance, limits=limits_at(trial)), nodes, plan)
        plan = plan if found is None else found
        return found is not None if proven else None

    if not is_met(ease):
        progress.note("Some bounds cannot be met. Finding how far they must give.")
    while low := int(not is_met(np.where(is_free, 0, ease))):
        while low < (high := int(needed()[is_free].max(initial=0))):
            if not is_met(np.where(is_free, middle := (low + high) // 2, ease)):
                low = middle + 1
        ease[is_free] = high
        for number in np.flatnonzero(is_free & (ease > 0)):
            ease[number] -= 1
            if not (answer := is_met(ease)):
                ease[number], is_free[number] = high, False
                unproven += answer is None
    return Eased(limits_at(np.where(is_free, 0, ease)), plan, unproven)
