"""With capacity in cases, one search backward from a case's seat finds its whole menu.

Sending the case to a location loses its own regret there, plus the shortest path from there to the
seat that it leaves. Searching backward from that seat gives every such path at once.
"""

from typing import NamedTuple

import numpy as np

from refmatch.common.arrays import Ints
from refmatch.mechanism.arithmetic import INELIGIBLE, NO_EDGE
from refmatch.mechanism.completion import Completion
from refmatch.mechanism.edges import replace_case
from refmatch.mechanism.instance import NOWHERE
from refmatch.mechanism.jit import compiled
from refmatch.mechanism.search import settle_nearest, start_all


class Menus(NamedTuple):
    """This is the working space for the menus of one completion."""

    cost_into: Ints  # targets by origins: the edges transposed, so that a search reads rows
    spare: Ints  # per location: the longest path from there that the case in hand can afford


def new_menus(locations: int) -> Menus:
    return Menus(np.zeros((locations, locations), np.int64), np.zeros(locations, np.int64))


@compiled
def confine_to_menu(completion: Completion, menus: Menus, case: int, slack: int) -> None:
    """Make `case` ineligible wherever a move would lose more than `slack`.

    This changes the completion's scores, so they must be its own copy. The case stays in its seat
    and edges only get dearer, so the completion is still the best.
    """
    scores, search, home = completion.scores, completion.search, completion.location_of[case]
    net_at_home = scores[case, home] - completion.price[home]
    for location in range(len(menus.spare)):
        # A location with no seat left to give can take nobody, so it needs no ban.
        spare = slack - net_at_home + scores[case, location] - completion.price[location]
        menus.spare[location] = spare if completion.unfixed_seats[location] > 0 else NO_EDGE
    _search_backward(completion, menus, home, slack)
    for location in range(len(menus.spare)):
        is_off_menu = search.distance[location] > menus.spare[location]
        scores[case, location] = INELIGIBLE if is_off_menu else scores[case, location]
    replace_case(completion.edges, scores, completion.edges.seat_of[case], case, home)


@compiled
def _search_backward(completion: Completion, menus: Menus, home: int, slack: int) -> None:
    """Search until each location has a path to `home` within its spare, or can have none."""
    search, price = completion.search, completion.price
    start_all(search, slack + 1, completion.unfixed_seats)
    search.distance[home] = shortest = 0
    longest, doubtful = _most_spare_in_doubt(search.distance, menus.spare)
    if longest >= 0:
        _transpose_changes(completion, menus.cost_into)
    cheapest_arrival = NO_EDGE
    # `longest` can fall only when the location that set it leaves doubt.
    while shortest <= longest:
        target = settle_nearest(search, shortest)
        arrival = shortest + price[target]
        if arrival < cheapest_arrival:  # a free seat moves anywhere for nothing
            cheapest_arrival = arrival
            for origin in range(len(price)):
                through = arrival - price[origin] if completion.free_seats[origin] > 0 else NO_EDGE
                _shorten(search.distance, origin, through)
        costs, shortest = menus.cost_into[target], NO_EDGE
        for origin in range(len(price)):
            known = _shorten(search.distance, origin, arrival + costs[origin] - price[origin])
            shortest = min(shortest, known + search.settled[origin])
        if search.distance[doubtful] <= longest:
            longest, doubtful = _most_spare_in_doubt(search.distance, menus.spare)


@compiled
def _shorten(distance: Ints, location: int, through: int) -> int:
    """Lower a location's distance to `through` if that is less, and return the distance."""
    # A plain minimum would compile to a masked store, which is slow.
    known: int = distance[location]
    excess = through - known
    distance[location] = known = known + (excess & (excess >> 63))
    return known


@compiled
def _most_spare_in_doubt(distance: Ints, spare: Ints) -> tuple[int, int]:
    """Return the longest path that could still put a location on the menu, and that location.

    The length is -1 if no path could.
    """
    longest, doubtful = -1, NOWHERE
    for location in range(len(spare)):
        longest = max(longest, spare[location] if spare[location] < distance[location] else -1)
    if longest >= 0:
        doubtful = 0
        while spare[doubtful] != longest or distance[doubtful] <= longest:
            doubtful += 1
    return longest, doubtful


@compiled
def _transpose_changes(completion: Completion, cost_into: Ints) -> None:
    edges = completion.edges
    for origin in range(len(cost_into)):
        if edges.has_changed[origin]:
            edges.has_changed[origin] = 0
            for target in range(len(cost_into)):
                cost_into[target, origin] = edges.cost[origin, target]
