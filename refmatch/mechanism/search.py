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
    frontier: Ints  # the same, but NO_EDGE once the location is settled
    previous: Ints  # the location before on that path; NOWHERE at its start


def new_search(locations: int) -> Search:
    return Search(*np.zeros((3, locations), np.int64))


@compiled
def start_at(search: Search, location: int, distance: int) -> None:
    search.distance[location] = distance
    search.frontier[location] = distance
    search.previous[location] = NOWHERE


@compiled
def nearest_unsettled(search: Search) -> int:
    # Two passes, because a plain minimum vectorises and an argmin does not.
    frontier, shortest = search.frontier, least(search.frontier)
    nearest = len(frontier)
    for location in range(len(frontier)):
        nearest = min(nearest, location if frontier[location] == shortest else len(frontier))
    return nearest


@compiled
def settle(search: Search, origin: int, costs: Ints, ceiling: int, price: Ints) -> None:
    """Extend paths from `origin` by each edge's reduced cost. No edge costs over `ceiling`."""
    distance, frontier, previous = search
    frontier[origin] = NO_EDGE
    so_far = distance[origin] - price[origin]
    for target in range(len(costs)):
        through_origin = so_far + min(costs[target], ceiling) + price[target]
        saving = max(distance[target] - through_origin, 0)  # always 0 for a settled target
        distance[target] -= saving
        frontier[target] -= saving
        previous[target] += (origin - previous[target]) * (saving > 0)


@compiled
def least(values: Ints) -> int:
    found = NO_EDGE
    for index in range(len(values)):
        found = min(found, values[index])
    return found
