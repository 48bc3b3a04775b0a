"""How much of a year's remaining capacity one quarter is offered.

Each location offers its remainder divided by the quarters left, rounded up. If the cases do not
fit, further seats are opened, always at the location that would then have offered the smallest
part of its remainder, until they do. Then, last opened first, every seat that is not needed is
closed again.
"""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from refmatch.common.arrays import Ints


def share_of(remainder: Ints, quarters_left: int) -> Ints:
    return -(-remainder // quarters_left)


def widened(offer: Ints, limit: Ints, remainder: Ints, fits: Callable[[Ints], bool]) -> Ints:
    """`offer`, with as few more seats as `fits` needs. It must accept `limit`."""
    if fits(offer):
        return offer
    locations = np.repeat(np.arange(len(offer)), limit - offer)
    numbers = np.concatenate([np.arange(*ends) + 1 for ends in zip(offer, limit, strict=True)])
    seats = locations[np.argsort(numbers / remainder[locations], kind="stable")]

    def with_first(count: int) -> Ints:
        return offer + np.bincount(seats[:count], minlength=len(offer))

    while len(seats):
        # Most rounds end at once, because the last seat is needed too.
        count = len(seats)
        if fits(with_first(count - 1)):
            count = bisect_left(range(count - 1), True, key=lambda first: fits(with_first(first)))
        if count == 0:
            break
        # That location cannot spare a seat, now or when fewer are open elsewhere.
        seats = seats[:count]
        needed = seats == seats[-1]
        offer = offer + np.bincount(seats[needed], minlength=len(offer))
        seats = seats[~needed]
    return offer
