"""This eases bounds that cannot all be met, by a rule that ignores scores and lists.

Every bound that may give is first eased alike, by the least with which a plan exists. Then they are
drawn back one step at a time, in order, and each stays where it can go no further. So none could be
tighter without another being looser, and no bound bears more than it must of what several could
share.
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


def eased(
    instance: Instance,
    of_least: Ints,
    of_most: Ints,
    plan: Ints,
    nodes: int,
    *,
    in_proportion: bool = False,
) -> Eased:
    """Return the instance's limits, eased until every case can be placed.

    `of_least` and `of_most` number the bounds that may give, in the order in which they are drawn
    back, and `plan` must keep all the others. They give by equal amounts, unless `in_proportion`
    has each minimum give the same part of itself.
    """
    numbers, given = np.stack([of_least, of_most]), instance.limits
    assert given is not None
    # No search is needed to see that a location cannot have more than all who may go there.
    reach = np.where(of_least == FIRM, given.least, instance.possible.T @ given.amounts)
    wanted = replace(given, least=np.minimum(given.least, reach))
    ease = np.zeros(numbers.max(initial=FIRM) + 2, np.int64)  # FIRM finds the last, which stays 0
    is_free, unproven = np.isin(np.arange(len(ease)), numbers), 0
    sizes = np.ones(len(ease), object)  # as Python's integers, whose products cannot overflow
    if in_proportion:
        sizes[of_least] = wanted.least.clip(min=1).astype(object)
    largest = max(sizes[is_free], default=1)

    def limits_at(ease: Ints) -> Limits:
        least, most = wanted.least - ease[of_least], wanted.most + ease[of_most]
        return replace(wanted, least=np.maximum(least, np.minimum(wanted.least, 0)), most=most)

    def at_level(level: int) -> Ints:
        """Return each bound's ease once the largest that is still free has given this much."""
        return np.where(is_free, sizes * level // largest, ease).astype(np.int64)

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

    def level_needed() -> int:
        return int(max(-(-needed().astype(object) * largest // sizes)[is_free], default=0))

    if not is_met(ease):
        progress.note("Some bounds cannot be met. Finding how far they must give.")
    while low := int(not is_met(at_level(0))):
        while low < (high := level_needed()):
            if not is_met(at_level(middle := (low + high) // 2)):
                low = middle + 1
        ease[:], lower = at_level(high), at_level(high - 1)
        for number in np.flatnonzero(ease > lower):
            ease[number] -= 1
            if not (answer := is_met(ease)):
                ease[number], is_free[number] = ease[number] + 1, False
                unproven += answer is None
    return Eased(limits_at(at_level(0)), plan, unproven)
