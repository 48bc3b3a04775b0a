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
    NONE,
    Edges,
    add_case,
    cheapest_mover,
    copy_edges_into,
    no_edges,
    replace_case,
)
from refmatch.mechanism.instance import NOWHERE
from refmatch.mechanism.jit import compiled, copy_values
from refmatch.mechanism.search import (
    Search,
    extend,
    least,
    new_search,
    settle_nearest,
    shortest_unsettled,
    start_all,
)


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
    """A copy that shares only the scores."""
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
    start_all(completion.search, UNLIMITED, completion.unfixed_seats)
    for location in range(len(completion.price)):
        entry_cost = completion.price[location] - completion.scores[case, location]
        completion.search.distance[location] = min(entry_cost, UNLIMITED)
    end = _nearest_free_seat(completion, priced_above=-1)
    if end != NOWHERE:
        _shift_along_path(completion, end, NONE, case)


@compiled
def move_free_seat_down(completion: Completion) -> bool:
    """Fill a free seat that breaks the second invariant, if there is one, and say whether.

    The seat is admitted as a case that scores 0 would be, so it ends where the price is lowest.
    """
    start_all(completion.search, UNLIMITED, completion.unfixed_seats)
    copy_values(completion.search.distance, completion.price)
    end = _nearest_free_seat(completion, priced_above=least(completion.price))
    if end != NOWHERE:
        _shift_along_path(completion, end, NONE, NONE)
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
    start_all(search, limit + 1, completion.unfixed_seats)
    search.distance[location] = loss = own_loss
    while loss <= limit:
        if loss == search.distance[home]:
            return loss
        loss = _extend(completion, settle_nearest(search, loss))
    return UNLIMITED


@compiled
def fix(completion: Completion, case: int, location: int) -> None:
    """Give `case` a seat at `location` for good, by the path that `loss_of_move` just found."""
    home, seat = completion.location_of[case], completion.edges.seat_of[case]
    if location == home:
        _hand_over(completion, home, seat, NONE)
    else:
        _shift_along_path(completion, home, seat, NONE)
    completion.location_of[case] = location
    completion.free_seats[location] -= 1
    completion.unfixed_seats[location] -= 1


@compiled
def _nearest_free_seat(completion: Completion, priced_above: int) -> int:
    shortest = shortest_unsettled(completion.search)
    while shortest < UNLIMITED:
        nearest = settle_nearest(completion.search, shortest)
        if completion.free_seats[nearest] > 0 and completion.price[nearest] > priced_above:
            return nearest
        shortest = _extend(completion, nearest)
    return NOWHERE


@compiled
def _extend(completion: Completion, origin: int) -> int:
    costs, ceiling = completion.edges.cost[origin], cost_of_moving_a_free_seat(completion, origin)
    return extend(completion.search, origin, costs, ceiling, completion.price)


@compiled
def cost_of_moving_a_free_seat(completion: Completion, origin: int) -> int:
    return 0 if completion.free_seats[origin] > 0 else NO_EDGE


@compiled
def _shift_along_path(completion: Completion, end: int, seat: int, newcomer: int) -> None:
    """Pass a vacancy from `end` back along the path, and give it to `newcomer` at the start.

    The vacancy is the `seat` that a case is leaving, or a free one if that is NONE. Without a
    newcomer, it ends as a free seat.
    """
    distance, _, previous = completion.search
    # Raising the nearer locations' prices makes the path's reduced costs 0 and none negative.
    path_length = distance[end]
    for location in range(len(completion.price)):
        completion.price[location] += max(path_length - distance[location], 0)

    edges, target = completion.edges, end
    for _step in range(len(previous)):
        origin, mover, next_seat = previous[target], NONE, NONE
        if origin == NOWHERE:
            mover = newcomer
        elif edges.cost[origin, target] < cost_of_moving_a_free_seat(completion, origin):
            mover = cheapest_mover(edges, completion.scores, origin, target)
            next_seat = edges.seat_of[mover]
        _hand_over(completion, target, seat, mover)
        if origin == NOWHERE:
            return
        target, seat = origin, next_seat
    raise AssertionError("A path runs in a circle, so a reduced cost was negative.")


@compiled
def _hand_over(completion: Completion, location: int, seat: int, case: int) -> None:
    """Give `case` the `seat` that another is leaving. NONE stands for a free seat, as either."""
    if seat != NONE:
        replace_case(completion.edges, completion.scores, seat, case, location)
        completion.free_seats[location] += 1
    elif case != NONE:
        add_case(completion.edges, completion.scores, case, location)
    if case != NONE:
        completion.location_of[case] = location
        completion.free_seats[location] -= 1
