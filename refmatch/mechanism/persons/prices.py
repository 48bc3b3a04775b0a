"""The linear bound: what could be reached if families could be split.

Charge any price of 0 or more for each seat. No plan's total passes what the seats are worth plus
the most that each case nets after paying for its own. The best prices are those of the problem
with each person placed alone, which the shortest-path kernel solves. The bound holds for any
prices and is worked out in integers, so it is exact.
"""

from typing import NamedTuple

import numpy as np

from refmatch.common.arrays import Ints
from refmatch.mechanism.arithmetic import INELIGIBLE
from refmatch.mechanism.fast import first_completion
from refmatch.mechanism.instance import NOWHERE
from refmatch.mechanism.persons.packing import Packing


class Prices(NamedTuple):
    bound: int
    worth: Ints  # the most that each case nets
    ceilings: Ints  # the bound if that case must go to that location; INELIGIBLE if it may not
    guess: Ints  # where each case's middle member goes


def priced(packing: Packing) -> Prices | None:
    """None if the persons do not fit even one by one."""
    scores, sizes, room = packing
    possible = (scores != INELIGIBLE) & (sizes[:, None] <= room)
    each = np.where(possible, scores // sizes[:, None], INELIGIBLE)
    persons = first_completion(np.repeat(each, sizes, axis=0), room)
    if (persons.location_of == NOWHERE).any():
        return None
    price = persons.price - persons.price.min()
    net = np.where(possible, scores - sizes[:, None] * price, INELIGIBLE)
    worth = net.max(axis=1)
    bound = sum(worth.tolist()) + sum((price * np.minimum(room, sizes.sum())).tolist())
    ceilings = np.where(possible, net - worth[:, None] + bound, INELIGIBLE)
    return Prices(bound, worth, ceilings, persons.location_of[np.cumsum(sizes) - 1 - sizes // 2])
