"""The seats that the lottery has: what earlier quarters, later ones, ties and overrides leave."""

from dataclasses import replace

import numpy as np

from refmatch.common.arrays import Ints, Mask
from refmatch.common.wording import counted, listed
from refmatch.errors import InfeasibleError
from refmatch.mechanism import methods
from refmatch.mechanism.instance import NOWHERE, Instance
from refmatch.mechanism.rationing import share_of, widened
from refmatch.placement.quarter import Quarter


def seats_taken(quarter: Quarter, locations: Ints, cases: Mask | None = None) -> Ints:
    """At each location, by those of `cases` that `locations` places."""
    placed = (locations != NOWHERE) & (True if cases is None else cases)
    taken = np.bincount(locations[placed], quarter.seats_needed[placed], len(quarter.locations))
    return taken.astype(np.int64)


def room_after_fixed(quarter: Quarter) -> Ints:
    """What ties and overrides leave of the remainder."""
    taken = seats_taken(quarter, quarter.fixed)
    if over := np.flatnonzero(taken > quarter.remainder).tolist():
        places = [
            f"{quarter.locations[at]} ({counted(taken[at], 'seat')} needed, "
            f"{quarter.remainder[at]:,} available)"
            for at in over
        ]
        raise InfeasibleError(
            f"Ties and overrides overfill {listed(places)}. Raise the capacity there, or change "
            "them.",
            [
                f"{quarter.locations[at]}: {listed(quarter.cases[quarter.fixed == at])}"
                for at in over
            ],
        )
    return quarter.remainder - taken


def quarters_share(quarter: Quarter, admitted: Instance, max_nodes: int) -> Ints:
    """The lottery's part of a yearly capacity: enough for the `admitted`, who fit in the whole."""
    taken, remainder = seats_taken(quarter, quarter.fixed), quarter.remainder
    quarters_left = 1 + len(quarter.carried.earlier.quarters_after)
    share = np.maximum(share_of(remainder, quarters_left), taken)
    limit = np.clip(taken + admitted.seats_needed.sum(), share, remainder)

    def fits(seats: Ints) -> bool:
        return methods.everyone_fits(replace(admitted, capacities=seats - taken), max_nodes)

    return widened(share, limit, remainder, fits) - taken
