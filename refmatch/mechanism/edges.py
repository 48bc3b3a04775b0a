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
from refmatch.mechanism.arithmetic import NO_EDGE
from refmatch.mechanism.jit import compiled, copy_values

NONE = -1
SEATS_PER_BLOCK = 4
CHILDREN_PER_BLOCK = 4


class Edges(NamedTuple):
    cost: Ints  # blocks by locations
    parent: Ints  # per block
    children: Ints
    occupants: Ints  # per block: cases, or NONE
    seat_of: Ints  # per case, counting through the blocks
    block_count: Ints  # per location: how many of its blocks have seats
    first_empty_seat: Ints  # per location: a linked list of its empty seats
    next_empty_seat: Ints
    next_block: Ints  # one number: the first that no location has


def no_edges(cases: int, capacities: Ints) -> Edges:
    locations = len(capacities)
    # Admitting a case, and later fixing it, each add at most one case to one location's count.
    blocks = locations + min(2 * cases, int(capacities.sum())) // SEATS_PER_BLOCK
    return Edges(
        cost=np.full((blocks, locations), NO_EDGE),
        parent=np.full(blocks, NONE),
        children=np.full((blocks, CHILDREN_PER_BLOCK), NONE),
        occupants=np.full((blocks, SEATS_PER_BLOCK), NONE),
        seat_of=np.full(cases, NONE),
        block_count=np.zeros(locations, np.int64),
        first_empty_seat=np.full(locations, NONE),
        next_empty_seat=np.full(blocks * SEATS_PER_BLOCK, NONE),
        next_block=np.full(1, locations),
    )


@compiled
def copy_edges_into(target: Edges, source: Edges) -> None:
    """Overwrite `target` with `source`, whose arrays must have the same shapes."""
    copy_values(target.cost, source.cost)
    copy_values(target.parent, source.parent)
    copy_values(target.children, source.children)
    copy_values(target.occupants, source.occupants)
    copy_values(target.seat_of, source.seat_of)
    copy_values(target.block_count, source.block_count)
    copy_values(target.first_empty_seat, source.first_empty_seat)
    copy_values(target.next_empty_seat, source.next_empty_seat)
    copy_values(target.next_block, source.next_block)


@compiled
def add_case(edges: Edges, scores: Ints, case: int, origin: int) -> None:
    if edges.first_empty_seat[origin] == NONE:
        _open_block(edges, origin)
    seat = edges.first_empty_seat[origin]
    edges.first_empty_seat[origin] = edges.next_empty_seat[seat]
    edges.seat_of[case] = seat
    block, place = divmod(seat, SEATS_PER_BLOCK)
    edges.occupants[block, place] = case
    while block != NONE:
        _count_case(edges.cost[block], scores[case], origin)
        block = edges.parent[block]


@compiled
def remove_case(edges: Edges, scores: Ints, case: int, origin: int) -> None:
    seat = edges.seat_of[case]
    _release_seat(edges, origin, seat)
    block, place = divmod(seat, SEATS_PER_BLOCK)
    edges.occupants[block, place] = NONE
    while block != NONE and _sets_a_cost(edges.cost[block], scores[case], origin):
        _recount(edges, scores, block, origin)
        block = edges.parent[block]


@compiled
def cheapest_mover(edges: Edges, scores: Ints, origin: int, target: int) -> int:
    """The case that gives an edge its cost."""
    cost, block = edges.cost[origin, target], origin
    while True:
        for case in edges.occupants[block]:
            if case != NONE and scores[case, origin] - scores[case, target] == cost:
                return int(case)
        for child in edges.children[block]:
            if child != NONE and edges.cost[child, target] == cost:
                block = child
                break
        else:
            raise AssertionError("An edge's cost belongs to no case.")


@compiled
def _sets_a_cost(costs: Ints, case_scores: Ints, origin: int) -> bool:
    score_here, matches = case_scores[origin], 0
    for target in range(len(costs)):
        matches += score_here - case_scores[target] == costs[target]
    return matches > 1  # staying at `origin` costs every case 0


@compiled
def _count_case(costs: Ints, case_scores: Ints, origin: int) -> None:
    score_here = case_scores[origin]
    for target in range(len(costs)):
        costs[target] = min(costs[target], score_here - case_scores[target])


@compiled
def _recount(edges: Edges, scores: Ints, block: int, origin: int) -> None:
    costs = edges.cost[block]
    for target in range(len(costs)):
        costs[target] = NO_EDGE
    for case in edges.occupants[block]:
        if case != NONE:
            _count_case(costs, scores[case], origin)
    for child in edges.children[block]:
        if child != NONE:
            below = edges.cost[child]
            for target in range(len(costs)):
                costs[target] = min(costs[target], below[target])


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
