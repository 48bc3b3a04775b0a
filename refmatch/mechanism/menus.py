"""With capacity in cases, one search backward from a case's seat finds its whole menu.

Sending the case to a location loses its own regret there, plus the shortest path from there to the
seat that it leaves. Searching backward from that seat gives every such path at once.
"""

from refmatch.mechanism.arithmetic import INELIGIBLE, NO_EDGE
from refmatch.mechanism.completion import Completion, cost_of_moving_a_free_seat, regret
from refmatch.mechanism.edges import add_case, remove_case
from refmatch.mechanism.jit import compiled
from refmatch.mechanism.search import nearest_unsettled, start_at


@compiled
def confine_to_menu(completion: Completion, case: int, slack: int) -> None:
    """Make `case` ineligible wherever a move would lose more than `slack`.

    This changes the completion's scores, so they must be its own copy. The case stays in its seat
    and edges only get dearer, so the completion is still the best.
    """
    scores, search, home = completion.scores, completion.search, completion.location_of[case]
    for location in range(len(completion.price)):
        start_at(search, location, slack + 1)
    start_at(search, home, 0)
    while True:
        nearest = nearest_unsettled(search)
        if search.frontier[nearest] > _longest_useful_path(completion, case, slack):
            break
        _settle_backward(completion, nearest)

    is_seated = True
    for location in range(len(completion.price)):
        is_off_menu = regret(completion, case, location) + search.distance[location] > slack
        # A location with no seat left to give can take nobody, so it needs no ban.
        is_possible = (
            scores[case, location] != INELIGIBLE and completion.unfixed_seats[location] > 0
        )
        if is_off_menu and is_possible:
            if is_seated:
                remove_case(completion.edges, scores, case, home)
                is_seated = False
            scores[case, location] = INELIGIBLE
    if not is_seated:
        add_case(completion.edges, scores, case, home)


@compiled
def _longest_useful_path(completion: Completion, case: int, slack: int) -> int:
    """Return the longest path that could still put a location on the menu, or -1 if none could."""
    longest = -1
    for location in range(len(completion.price)):
        spare = slack - regret(completion, case, location)
        is_in_doubt = (spare < completion.search.distance[location]) & (
            completion.unfixed_seats[location] > 0
        )
        longest = max(longest, spare if is_in_doubt else -1)
    return longest


@compiled
def _settle_backward(completion: Completion, target: int) -> None:
    """Extend the paths from `target` by each edge that leads into it."""
    distance, frontier, _ = completion.search
    frontier[target] = NO_EDGE
    so_far = distance[target] + completion.price[target]
    for origin in range(len(distance)):
        ceiling = cost_of_moving_a_free_seat(completion, origin)
        through = so_far + min(completion.edges.cost[origin, target], ceiling)
        saving = max(distance[origin] - (through - completion.price[origin]), 0)
        distance[origin] -= saving
        frontier[origin] -= saving
