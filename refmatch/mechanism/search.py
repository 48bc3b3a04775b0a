"""Dijkstra's search over the locations, one step at a time.

There are few locations and an edge between most pairs, so plain arrays beat a heap.
"""

from typing import NamedTuple

import numpy as np

from refmatch.common.arrays import Ints
from refmatch.mechanism.arithmetic import NO_EDGE
from refmatch.mechanism.instance import NOWHERE
from refmatch.mechanism.jit import compiled


class Search(NamedTuple):
    distance: Ints  # of the shortest path found so far
    settled: Ints  # NO_EDGE once the location is settled, and 0 until then
    previous: Ints  # the location before on that path; NOWHERE at its start


def new_search(locations: int) -> Search:
    return Search(*np.zeros((3, locations), np.int64))


@compiled
def start_all(search: Search, distance: int, seats: Ints) -> None:
    """Begin a search. No path leads through a location without `seats`, so it counts as settled."""
    for location in range(len(seats)):
        search.distance[location] = distance
        search.settled[location] = 0 if seats[location] > 0 else NO_EDGE
        search.previous[location] = NOWHERE


@compiled
def shortest_unsettled(search: Search) -> int:
    """Return the least distance of a location that is not settled."""
    shortest = NO_EDGE
    for location in range(len(search.distance)):
        shortest = min(shortest, search.distance[location] + search.settled[location])
    return shortest


@compiled
def settle_nearest(search: Search, shortest: int) -> int:
    """Settle and return the first location at `shortest`, the least unsettled distance."""
    # Finding it takes a pass of its own, because a plain minimum vectorises and an argmin does not.
    nearest = 0
    while search.distance[nearest] + search.settled[nearest] != shortest:
        nearest += 1
    search.settled[nearest] = NO_EDGE
    return nearest


@compiled
def extend(search: Search, origin: int, costs: Ints, ceiling: int, price: Ints) -> int:
    """Extend paths from `origin` by each edge's reduced cost. No edge costs over `ceiling`.

    Return what `shortest_unsettled` now would.
    """
    distance, settled, previous = search
    so_far, shortest = distance[origin] - price[origin], NO_EDGE
    for target in range(len(costs)):
        through_origin = so_far + min(costs[target], ceiling) + price[target]
        known, before = distance[target], previous[target]
        is_shorter = through_origin < known  # never for a settled target
        distance[target] = known = through_origin if is_shorter else known
        previous[target] = origin if is_shorter else before
        shortest = min(shortest, known + settled[target])
    return shortest


@compiled
def least(values: Ints) -> int:
    found = NO_EDGE
    for index in range(len(values)):
        found = min(found, values[index])
    return found
