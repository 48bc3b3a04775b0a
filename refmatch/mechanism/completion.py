"""A best placement of the open cases, kept best by shortest paths between locations.

Each location has a price. Two invariants make the completion optimal, by duality:

1. Every open case sits where its score less the price is highest.
2. Free seats, which count as cases that score 0 everywhere, are where the price is lowest.

So no edge's reduced cost, `cost - price[origin] + price[target]`, is negative, and Dijkstra's
search applies. To make room at a location, one of its occupants moves on, displacing another, and
so on until the chain ends at a vacancy. The cheapest such chain is a shortest path.
"""

from typing import NamedTuple

import numpy as np

from refmatch.common.arrays import Ints
from refmatch.mechanism.arithmetic import NO_EDGE, UNLIMITED
from refmatch.mechanism.edges import (
    Edges,
    add_case,
    cheapest_mover,
    copy_edges_into,
    no_edges,
    remove_case,
)
from refmatch.mechanism.instance import NOWHERE
from refmatch.mechanism.jit import compiled, copy_values
from refmatch.mechanism.search import Search, least, nearest_unsettled, new_search, settle, start_at


class Completion(NamedTuple):
    scores: Ints
    edges: Edges
    search: Search  # the latest
    location_of: Ints  # per case; the rest are per location
    unfixed_seats: Ints  # not yet given away for good
    free_seats: Ints  # of those, not used by an open case
    price: Ints


def empty_completion(scores: Ints, seats: Ints, price: Ints) -> Completion:
    """With no case in it, any prices meet the first invariant."""
    cases, locations = scores.shape
    return Completion(
        scores=scores,
        edges=no_edges(cases, seats),
        search=new_search(locations),
        location_of=np.full(cases, NOWHERE),
        unfixed_seats=seats.copy(),
        free_seats=seats.copy(),
        price=price.copy(),
    )


def copy_of(completion: Completion) -> Completion:
    """A copy that shares only the scores, which nothing changes."""
    scores, edges, _, *arrays = completion
    search = new_search(scores.shape[1])
    return Completion(scores, Edges(*map(np.copy, edges)), search, *map(np.copy, arrays))


@compiled
def copy_into(target: Completion, source: Completion) -> None:
    """Make `target`, an earlier copy of the same problem, equal to `source` without allocating."""
    copy_edges_into(target.edges, source.edges)
    copy_values(target.location_of, source.location_of)
    copy_values(target.unfixed_seats, source.unfixed_seats)
    copy_values(target.free_seats, source.free_seats)
    copy_values(target.price, source.price)


@compiled
def admit(completion: Completion, case: int) -> None:
    """Add `case` by the cheapest chain that ends at a free seat. With none, it stays NOWHERE.

    This keeps the first invariant only. `move_free_seat_down` brings about the second.
    """
    for location in range(len(completion.price)):
        entry_cost = completion.price[location] - completion.scores[case, location]
        start_at(completion.search, location, min(entry_cost, UNLIMITED))
    end = _nearest_free_seat(completion, priced_above=-1)
    if end != NOWHERE:
        _seat(completion, case, _shift_along_path(completion, end))


@compiled
def move_free_seat_down(completion: Completion) -> bool:
    """Fill a free seat that breaks the second invariant, if there is one, and say whether.

    The seat is admitted as a case that scores 0 would be, so it ends where the price is lowest.
    """
    for location in range(len(completion.price)):
        start_at(completion.search, location, completion.price[location])
    end = _nearest_free_seat(completion, priced_above=least(completion.price))
    if end != NOWHERE:
        _shift_along_path(completion, end)
    return end != NOWHERE


@compiled
def regret(completion: Completion, case: int, location: int) -> int:
    """How much less `case` nets at `location` than where it sits: the least that a move loses."""
    home = completion.location_of[case]
    net_at_home: int = completion.scores[case, home] - completion.price[home]
    net_there: int = completion.scores[case, location] - completion.price[location]
    return net_at_home - net_there


@compiled
def loss_of_move(completion: Completion, case: int, location: int, limit: int) -> int:
    """What the best total loses if `case` must go to `location`, and a chain fill its old seat.

    The answer is UNLIMITED if the loss passes `limit`, or the others could not all be placed.
    """
    search, home = completion.search, completion.location_of[case]
    own_loss = regret(completion, case, location)
    if own_loss > limit:
        return UNLIMITED
    if location == home:
        return 0
    for other in range(len(completion.price)):
        start_at(search, other, limit + 1)
    start_at(search, location, own_loss)
    while True:
        nearest = nearest_unsettled(search)
        loss: int = search.frontier[nearest]
        if loss > limit:
            return UNLIMITED
        if loss == search.distance[home]:
            return loss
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
def _nearest_free_seat(completion: Completion, priced_above: int) -> int:
    while True:
        nearest = nearest_unsettled(completion.search)
        if completion.search.frontier[nearest] >= UNLIMITED:
            return NOWHERE
        if completion.free_seats[nearest] > 0 and completion.price[nearest] > priced_above:
            return nearest
        _settle(completion, nearest)


@compiled
def _settle(completion: Completion, origin: int) -> None:
    ceiling = cost_of_moving_a_free_seat(completion, origin)
    settle(completion.search, origin, completion.edges.cost[origin], ceiling, completion.price)


@compiled
def cost_of_moving_a_free_seat(completion: Completion, origin: int) -> int:
    return 0 if completion.free_seats[origin] > 0 else NO_EDGE


@compiled
def _shift_along_path(completion: Completion, end: int) -> int:
    """Pass the vacancy at `end` back along the path, and return the start, which then has it."""
    distance, _, previous = completion.search
    # Raising the nearer locations' prices makes the path's reduced costs 0 and none negative.
    path_length = distance[end]
    for location in range(len(completion.price)):
        completion.price[location] += max(path_length - distance[location], 0)

    target = end
    for _step in range(len(previous)):
        origin = previous[target]
        if origin == NOWHERE:
            return target
        if completion.edges.cost[origin, target] < cost_of_moving_a_free_seat(completion, origin):
            mover = cheapest_mover(completion.edges, completion.scores, origin, target)
            _unseat(completion, mover)
            _seat(completion, mover, target)
        target = origin
    raise AssertionError("A path runs in a circle, so a reduced cost was negative.")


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
