"""The cheapest way to move one open case from each location to each other.

Moving a case costs its score where it sits less its score at the target. Each location seats its
open cases in a balanced tree of small blocks, and block number `location` is that tree's root.

Invariant: `cost[block, target]` is the least cost of moving a case from that block, or one below
it, to `target`; NO_EDGE if none may go there. So `cost[origin, target]` is the edge between two
locations, and a case's coming or going changes only the blocks between its own and the root.

Blocks are handed out on demand, so spare capacity takes no memory. Loops over targets are free of
branches, so that they vectorise.
"""

from typing import NamedTuple

import numpy as np

from refmatch.common.arrays import Ints
from refmatch.mechanism.arithmetic import NO_EDGE, UNLIMITED
from refmatch.mechanism.jit import compiled, copy_values, count_bits

NONE = -1
SEATS_PER_BLOCK = 4
CHILDREN_PER_BLOCK = 4  # `_sources` and `_update` spell out all four of each, to vectorise

# An empty seat counts as a case that scores so well there that moving it costs over NO_EDGE.
_EMPTY_SEAT = NO_EDGE + UNLIMITED

_WORD = 32
_EVERY_TARGET = 2**_WORD - 1
_FEW_TARGETS = 6

# A block's occupants as `_occupant` gives them, its children's costs, and whether it has children.
_Sources = tuple[tuple[tuple[int, Ints], ...], tuple[Ints, ...], bool]


class Edges(NamedTuple):
    cost: Ints  # blocks by locations
    parent: Ints  # per block
    children: Ints
    occupants: Ints  # per block: cases, or NONE
    score_here: Ints  # beside each occupant, which spares a look into its row
    seat_of: Ints  # per case, counting through the blocks
    block_count: Ints  # per location: how many of its blocks have seats
    first_empty_seat: Ints  # per location: a linked list of its empty seats
    next_empty_seat: Ints
    next_block: Ints  # one number: the first that no location has
    has_changed: Ints  # per location: 1 if its edges may have changed since a reader set this to 0


def no_edges(cases: int, capacities: Ints) -> Edges:
    locations = len(capacities)
    # Admitting a case, and later fixing it, each add at most one case to one location's count.
    blocks = locations + min(2 * cases, int(capacities.sum())) // SEATS_PER_BLOCK
    return Edges(
        cost=np.full((blocks, locations), NO_EDGE),
        parent=np.full(blocks, NONE),
        children=np.full((blocks, CHILDREN_PER_BLOCK), NONE),
        occupants=np.full((blocks, SEATS_PER_BLOCK), NONE),
        score_here=np.full((blocks, SEATS_PER_BLOCK), _EMPTY_SEAT),
        seat_of=np.full(cases, NONE),
        block_count=np.zeros(locations, np.int64),
        first_empty_seat=np.full(locations, NONE),
        next_empty_seat=np.full(blocks * SEATS_PER_BLOCK, NONE),
        next_block=np.full(1, locations),
        has_changed=np.ones(locations, np.int64),
    )


@compiled
def copy_edges_into(target: Edges, source: Edges) -> None:
    """Overwrite `target` with `source`, whose arrays must have the same shapes."""
    copy_values(target.cost, source.cost)
    copy_values(target.parent, source.parent)
    copy_values(target.children, source.children)
    copy_values(target.occupants, source.occupants)
    copy_values(target.score_here, source.score_here)
    copy_values(target.seat_of, source.seat_of)
    copy_values(target.block_count, source.block_count)
    copy_values(target.first_empty_seat, source.first_empty_seat)
    copy_values(target.next_empty_seat, source.next_empty_seat)
    copy_values(target.next_block, source.next_block)
    for origin in range(len(target.has_changed)):
        target.has_changed[origin] = 1


@compiled
def add_case(edges: Edges, scores: Ints, case: int, origin: int) -> None:
    if edges.first_empty_seat[origin] == NONE:
        _open_block(edges, origin)
    seat = edges.first_empty_seat[origin]
    edges.first_empty_seat[origin] = edges.next_empty_seat[seat]
    block = _occupy(edges, scores, seat, case, origin)
    while block != NONE and _count_case(edges.cost[block], scores[case], origin):
        block = edges.parent[block]


@compiled
def replace_case(edges: Edges, scores: Ints, seat: int, case: int, origin: int) -> None:
    """Put `case` in a seat in place of its occupant, or empty the seat if `case` is NONE."""
    if case == NONE:
        _release_seat(edges, origin, seat)
    block, changed = _occupy(edges, scores, seat, case, origin), _EVERY_TARGET
    while block != NONE and changed:
        changed = _recount(edges, scores, block, changed)
        block = edges.parent[block]


@compiled
def cheapest_mover(edges: Edges, scores: Ints, origin: int, target: int) -> int:
    """Return the case that gives an edge its cost: of several, the first on the way down."""
    cost, block = edges.cost[origin, target], origin
    while block != NONE:
        # Neither loop branches, so that the waits for memory overlap.
        mover, below = NONE, NONE
        for place in range(SEATS_PER_BLOCK - 1, -1, -1):
            here, there = _occupant(edges, scores, block, place)
            mover = edges.occupants[block, place] if here - there[target] == cost else mover
        for place in range(CHILDREN_PER_BLOCK - 1, -1, -1):
            child = edges.children[block, place]
            below = child if (child != NONE) & (edges.cost[child, target] == cost) else below
        if mover != NONE:
            return mover
        block = below
    raise AssertionError("An edge's cost belongs to no case.")


@compiled
def _occupy(edges: Edges, scores: Ints, seat: int, case: int, origin: int) -> int:
    """Record who has a seat, and return its block, whose costs are then out of date."""
    block, place = divmod(seat, SEATS_PER_BLOCK)
    edges.occupants[block, place] = case
    edges.score_here[block, place] = _EMPTY_SEAT if case == NONE else scores[case, origin]
    if case != NONE:
        edges.seat_of[case] = seat
    edges.has_changed[origin] = 1
    return block


@compiled
def _count_case(costs: Ints, case_scores: Ints, origin: int) -> bool:
    """Lower a block's costs to a new case's, and say whether any changed."""
    score_here, changes = case_scores[origin], 0
    for target in range(len(costs)):
        cost = min(costs[target], score_here - case_scores[target])
        changes |= cost ^ costs[target]
        costs[target] = cost
    return changes != 0


@compiled
def _recount(edges: Edges, scores: Ints, block: int, stale: int) -> int:
    """Work out a block's costs afresh for the `stale` targets, and return those that changed.

    A set of targets is a word, in which bit b stands for b, b + 32, and so on. High in a tree few
    are stale, so they are picked out. Otherwise it is quicker to go through them all.
    """
    sources, costs, changed = _sources(edges, scores, block), edges.cost[block], 0
    if count_bits(stale) > _FEW_TARGETS:
        for target in range(len(costs)):
            changed |= _update(costs, sources, target)
        return changed
    while stale:
        for target in range(count_bits(~stale & (stale - 1)), len(costs), _WORD):
            changed |= _update(costs, sources, target)
        stale &= stale - 1
    return changed


@compiled
def _sources(edges: Edges, scores: Ints, block: int) -> _Sources:
    children = edges.children[block]
    # Counting a child twice does no harm, so one stands in for those that are missing.
    some_child = max(children[0], children[1], children[2], children[3])
    return (
        (
            _occupant(edges, scores, block, 0),
            _occupant(edges, scores, block, 1),
            _occupant(edges, scores, block, 2),
            _occupant(edges, scores, block, 3),
        ),
        (
            edges.cost[some_child if children[0] == NONE else children[0]],
            edges.cost[some_child if children[1] == NONE else children[1]],
            edges.cost[some_child if children[2] == NONE else children[2]],
            edges.cost[some_child if children[3] == NONE else children[3]],
        ),
        some_child != NONE,
    )


@compiled
def _update(costs: Ints, sources: _Sources, target: int) -> int:
    """Set one cost from a block's occupants and children. Return the target's bit if it changed."""
    (a, b, c, d), below, has_children = sources
    to = np.uint64(target)  # which spares each look-up a test for a negative index
    cost = min(min(a[0] - a[1][to], b[0] - b[1][to]), min(c[0] - c[1][to], d[0] - d[1][to]))
    if has_children:
        cost = min(cost, min(min(below[0][to], below[1][to]), min(below[2][to], below[3][to])))
    else:
        cost = min(cost, NO_EDGE)
    has_changed = cost != costs[to]
    costs[to] = cost
    return int(has_changed) << (target & (_WORD - 1))


@compiled
def _occupant(edges: Edges, scores: Ints, block: int, place: int) -> tuple[int, Ints]:
    """Return a case's score where it sits, and all its scores. An empty seat borrows a row."""
    return edges.score_here[block, place], scores[max(edges.occupants[block, place], 0)]


@compiled
def _open_block(edges: Edges, origin: int) -> None:
    block = origin if edges.block_count[origin] == 0 else _add_leaf(edges, origin)
    edges.block_count[origin] += 1
    for seat in range(block * SEATS_PER_BLOCK, (block + 1) * SEATS_PER_BLOCK):
        _release_seat(edges, origin, seat)


@compiled
def _add_leaf(edges: Edges, origin: int) -> int:
    """The digits of the tree's size pick the way down, which fills its branches evenly."""
    parent = origin
    digits, branch = divmod(edges.block_count[origin], CHILDREN_PER_BLOCK)
    while edges.children[parent, branch] != NONE:
        parent = edges.children[parent, branch]
        digits, branch = divmod(digits, CHILDREN_PER_BLOCK)
    leaf: int = edges.next_block[0]
    edges.next_block[0] += 1
    edges.children[parent, branch] = leaf
    edges.parent[leaf] = parent
    return leaf


@compiled
def _release_seat(edges: Edges, origin: int, seat: int) -> None:
    edges.next_empty_seat[seat] = edges.first_empty_seat[origin]
    edges.first_empty_seat[origin] = seat
