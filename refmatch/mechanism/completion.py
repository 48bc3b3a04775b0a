"""A best placement of the open cases, kept best by shortest paths between locations.

Invariant: each location has a price, and every open case sits where its score less the price is
highest. A free seat counts as a case that scores 0 everywhere. By duality the completion is then
optimal, and no edge's reduced cost, `cost - price[origin] + price[target]`, is negative, so
Dijkstra's search applies.

To make room at a location, one of its occupants moves on, displacing another, and so on until
the chain ends at a vacancy. The cheapest such chain is a shortest path.
"""

from typing import NamedTuple

import numpy as np

from refmatch.mechanism.arithmetic import NO_EDGE, UNLIMITED, Ints
from refmatch.mechanism.edges import Edges, add_case, no_edges, remove_case
from refmatch.mechanism.instance import NOWHERE
from refmatch.mechanism.jit import compiled


class Completion(NamedTuple):
    scores: Ints
    edges: Edges
    location_of: Ints  # per case; the rest are per location
    unfixed_seats: Ints  # not yet given away for good
    free_seats: Ints  # of those, not used by an open case
    price: Ints
    distance: Ints  # of the latest search
    frontier: Ints  # the distance, or NO_EDGE once settled
    previous: Ints  # the location before this one on its path


def empty_completion(scores: Ints, capacities: Ints) -> Completion:
    cases, locations = scores.shape
    seats = np.minimum(capacities, cases)
    return Completion(
        scores=scores,
        edges=no_edges(cases, seats),
        location_of=np.full(cases, NOWHERE),
        unfixed_seats=seats,
        free_seats=seats.copy(),
        price=np.zeros(locations, np.int64),
        distance=np.zeros(locations, np.int64),
        frontier=np.zeros(locations, np.int64),
        previous=np.zeros(locations, np.int64),
    )


def copy_of(completion: Completion) -> Completion:
    """A copy that shares only the scores, which nothing changes."""
    scores, edges, *arrays = completion
    return Completion(scores, Edges(*map(np.copy, edges)), *map(np.copy, arrays))


@compiled
def admit(completion: Completion, case: int) -> None:
    """Add `case` by the cheapest chain that ends at a free seat. With none, it stays NOWHERE."""
    _clear_search(completion, UNLIMITED)
    for location in range(len(completion.price)):
        entry_cost = completion.price[location] - completion.scores[case, location]
        _start_at(completion, location, min(entry_cost, UNLIMITED))
    while True:
        nearest = _nearest(completion)
        if completion.frontier[nearest] >= UNLIMITED:
            return
        if completion.free_seats[nearest] > 0:
            _seat(completion, case, _shift_along_path(completion, nearest))
            return
        _settle(completion, nearest)


@compiled
def regret(completion: Completion, case: int, location: int) -> int:
    """How much less `case` nets at `location` than where it sits: the least that a move loses."""
    home = completion.location_of[case]
    net_at_home: int = completion.scores[case, home] - completion.price[home]
    net_there: int = completion.scores[case, location] - completion.price[location]
    return net_at_home - net_there


@compiled
def loss_of_move(completion: Completion, case: int, location: int, limit: int) -> int:
    """What the best total loses if `case` must go to `location`.

    The answer is UNLIMITED if the loss passes `limit`, or the others could not all be placed.
    """
    at_least = regret(completion, case, location)
    if at_least > limit:
        return UNLIMITED
    home = completion.location_of[case]
    if location == home:
        return 0
    too_far = limit - at_least + 1
    _clear_search(completion, too_far)
    _start_at(completion, location, 0)
    while True:
        nearest = _nearest(completion)
        if completion.frontier[nearest] >= too_far:
            return UNLIMITED
        path_length: int = completion.distance[home]
        if completion.frontier[nearest] == path_length:
            return at_least + path_length
        _settle(completion, nearest)


@compiled
def fix(completion: Completion, case: int, location: int) -> None:
    """Give `case` a seat at `location` for good, by the path that `loss_of_move` just found."""
    home = completion.location_of[case]
    _unseat(completion, case)
    if location != home:
        _shift_along_path(completion, home)
    completion.location_of[case] = location
    completion.free_seats[location] -= 1
    completion.unfixed_seats[location] -= 1


@compiled
def _clear_search(completion: Completion, too_far: int) -> None:
    for location in range(len(completion.price)):
        _start_at(completion, location, too_far)


@compiled
def _start_at(completion: Completion, location: int, distance: int) -> None:
    completion.distance[location] = distance
    completion.frontier[location] = distance
    completion.previous[location] = NOWHERE


@compiled
def _nearest(completion: Completion) -> int:
    # Two passes, because a plain minimum vectorises and an argmin does not.
    frontier = completion.frontier
    least = NO_EDGE
    for location in range(len(frontier)):
        least = min(least, frontier[location])
    nearest = len(frontier)
    for location in range(len(frontier)):
        nearest = min(nearest, location if frontier[location] == least else len(frontier))
    return nearest


@compiled
def _settle(completion: Completion, origin: int) -> None:
    """Extend the search by every edge out of `origin`. Free of branches, so that it vectorises."""
    distance, frontier, previous = completion.distance, completion.frontier, completion.previous
    costs, price = completion.edges.cost[origin], completion.price
    frontier[origin] = NO_EDGE
    so_far = distance[origin] - price[origin]
    free_seat_cost = 0 if completion.free_seats[origin] > 0 else NO_EDGE
    for target in range(len(price)):
        through_origin = so_far + min(costs[target], free_seat_cost) + price[target]
        shorter = through_origin < distance[target]
        distance[target] = through_origin if shorter else distance[target]
        frontier[target] = through_origin if shorter else frontier[target]
        previous[target] = origin if shorter else previous[target]


@compiled
def _shift_along_path(completion: Completion, end: int) -> int:
    """Pass the vacancy at `end` back along the path, and return the start, which then has it."""
    # Raising the nearer locations' prices makes the path's reduced costs 0 and none negative.
    path_length = completion.distance[end]
    for location in range(len(completion.price)):
        completion.price[location] += max(path_length - completion.distance[location], 0)

    target = end
    while completion.previous[target] != NOWHERE:
        origin = completion.previous[target]
        has_free_seat = completion.free_seats[origin] > 0
        if not has_free_seat or completion.edges.cost[origin, target] < 0:
            mover = completion.edges.mover[origin, target]
            _unseat(completion, mover)
            _seat(completion, mover, target)
        target = origin
    return target


@compiled
def _seat(completion: Completion, case: int, location: int) -> None:
    add_case(completion.edges, completion.scores, case, location)
    completion.location_of[case] = location
    completion.free_seats[location] -= 1


@compiled
def _unseat(completion: Completion, case: int) -> None:
    location = completion.location_of[case]
    remove_case(completion.edges, completion.scores, case, location)
    completion.free_seats[location] += 1
