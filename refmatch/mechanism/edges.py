"""The cheapest way to move one open case from each location to each other.

Invariant: `cost[origin, target]` is the least `scores[case, origin] - scores[case, target]` over
the open cases at `origin` that may go to `target`, and `mover[origin, target]` is such a case.
With none, the cost is NO_EDGE.

A location seats its cases in blocks, and each block keeps the same minima for its own cases. So
when an edge loses its mover, one block's seats and one location's blocks are read again, not all
its cases. Blocks are handed out on demand, so spare capacity takes no memory.
"""

import math
from typing import NamedTuple

import numpy as np

from refmatch.mechanism.arithmetic import LARGEST_TOTAL, NO_EDGE, Ints
from refmatch.mechanism.jit import compiled

NONE = -1

# The score of an empty seat: so high that moving its occupant anywhere costs NO_EDGE or more.
_EMPTY = NO_EDGE + LARGEST_TOTAL


class Edges(NamedTuple):
    cost: Ints  # locations by locations
    mover: Ints
    block_cost: Ints  # blocks by locations
    block_mover: Ints
    occupant: Ints  # blocks by seats: a case, or NONE
    occupant_score: Ints  # its score where it sits
    seat_of: Ints  # per case, counting through the blocks
    first_block: Ints  # per location: a linked list of its blocks
    next_block: Ints
    first_empty_seat: Ints  # per location: a linked list of its empty seats
    next_empty_seat: Ints
    blocks_used: Ints  # one number


def no_edges(cases: int, capacities: Ints) -> Edges:
    locations = len(capacities)
    block_size = max(16, math.isqrt(cases // locations))
    # Admitting a case, and later fixing it, each add at most one case to one location's count.
    blocks = min(2 * cases, int(capacities.sum())) // block_size + locations
    return Edges(
        cost=np.full((locations, locations), NO_EDGE),
        mover=np.full((locations, locations), NONE),
        block_cost=np.full((blocks, locations), NO_EDGE),
        block_mover=np.full((blocks, locations), NONE),
        occupant=np.full((blocks, block_size), NONE),
        occupant_score=np.full((blocks, block_size), _EMPTY),
        seat_of=np.full(cases, NONE),
        first_block=np.full(locations, NONE),
        next_block=np.full(blocks, NONE),
        first_empty_seat=np.full(locations, NONE),
        next_empty_seat=np.full(blocks * block_size, NONE),
        blocks_used=np.zeros(1, np.int64),
    )


@compiled
def add_case(edges: Edges, scores: Ints, case: int, origin: int) -> None:
    if edges.first_empty_seat[origin] == NONE:
        _open_block(edges, origin)
    seat = edges.first_empty_seat[origin]
    edges.first_empty_seat[origin] = edges.next_empty_seat[seat]
    edges.seat_of[case] = seat
    block, place = divmod(seat, edges.occupant.shape[1])
    edges.occupant[block, place] = case
    edges.occupant_score[block, place] = scores[case, origin]
    _offer(edges.block_cost[block], edges.block_mover[block], scores[case], case, origin)
    _offer(edges.cost[origin], edges.mover[origin], scores[case], case, origin)


@compiled
def remove_case(edges: Edges, scores: Ints, case: int, origin: int) -> None:
    seat = edges.seat_of[case]
    block, place = divmod(seat, edges.occupant.shape[1])
    edges.occupant_score[block, place] = _EMPTY
    _release_seat(edges, origin, seat)
    for target in range(scores.shape[1]):
        if edges.block_mover[block, target] == case:
            _rescan_block(edges, scores, block, target)
            if edges.mover[origin, target] == case:
                _rescan_location(edges, origin, target)


@compiled
def _offer(costs: Ints, movers: Ints, case_scores: Ints, case: int, origin: int) -> None:
    """Make `case` the mover wherever it is cheaper. Free of branches, so that it vectorises."""
    score_here = case_scores[origin]
    for target in range(len(costs)):
        cost = score_here - case_scores[target]
        movers[target] = case if cost < costs[target] else movers[target]
        costs[target] = min(cost, costs[target])


@compiled
def _rescan_block(edges: Edges, scores: Ints, block: int, target: int) -> None:
    least, mover = NO_EDGE, NONE
    for place in range(edges.occupant.shape[1]):
        case = edges.occupant[block, place]
        cost = edges.occupant_score[block, place] - scores[case, target]
        mover = case if cost < least else mover
        least = min(cost, least)
    edges.block_cost[block, target] = least
    edges.block_mover[block, target] = mover


@compiled
def _rescan_location(edges: Edges, origin: int, target: int) -> None:
    least, mover = NO_EDGE, NONE
    block = edges.first_block[origin]
    while block != NONE:
        cost, case = edges.block_cost[block, target], edges.block_mover[block, target]
        mover = case if cost < least else mover
        least = min(cost, least)
        block = edges.next_block[block]
    edges.cost[origin, target] = least
    edges.mover[origin, target] = mover


@compiled
def _open_block(edges: Edges, origin: int) -> None:
    block = edges.blocks_used[0]
    edges.blocks_used[0] += 1
    edges.next_block[block] = edges.first_block[origin]
    edges.first_block[origin] = block
    block_size = edges.occupant.shape[1]
    for seat in range(block * block_size, (block + 1) * block_size):
        _release_seat(edges, origin, seat)


@compiled
def _release_seat(edges: Edges, origin: int, seat: int) -> None:
    edges.next_empty_seat[seat] = edges.first_empty_seat[origin]
    edges.first_empty_seat[origin] = seat
