"""The lottery has the seats that earlier quarters, later quarters and pins leave to it."""

from dataclasses import replace

import numpy as np

from refmatch.common.arrays import Ints, Mask
from refmatch.common.wording import counted, listed
from refmatch.domain.batch import Batch
from refmatch.errors import InfeasibleError
from refmatch.mechanism import methods
from refmatch.mechanism.instance import NOWHERE, Instance
from refmatch.mechanism.rationing import share_of, widened


def seats_taken(batch: Batch, locations: Ints, cases: Mask | None = None) -> Ints:
    """Count the seats used at each location by those of `cases` that `locations` places."""
    placed = (locations != NOWHERE) & (True if cases is None else cases)
    taken = np.bincount(locations[placed], batch.seats_needed[placed], len(batch.locations))
    return taken.astype(np.int64)


def room_after_pins(batch: Batch) -> Ints:
    """Return what ties and overrides leave of the remainder, or raise if they overfill it."""
    taken = seats_taken(batch, batch.pinned)
    if over := np.flatnonzero(taken > batch.remainder).tolist():
        places = [
            f"{batch.locations[at]} ({counted(taken[at], 'seat')} needed, "
            f"{batch.remainder[at]:,} available)"
            for at in over
        ]
        fixed = "Ties, overrides and links" if batch.parties else "Ties and overrides"
        if batch.round and batch.round.taken_up:
            fixed = "Ties, overrides and any case that a later quarter withdrew"
        fix = "Give a share" if batch.key else "Raise the capacity"
        raise InfeasibleError(
            f"{fixed} overfill {listed(places)}. {fix} there, or change them.",
            [f"{batch.locations[at]}: {listed(batch.cases[batch.pinned == at])}" for at in over],
        )
    return batch.remainder - taken


def first_share(batch: Batch, taken: Ints, remainder: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """Return the quarter's even part of a remainder, and the most that it could have use for."""
    quarters_left = 1 + len(batch.carryover.period.after)
    share = np.maximum(share_of(remainder, quarters_left), taken)
    return share, np.clip(taken + wanted, share, remainder)


def quarters_share(batch: Batch, admitted: Instance, max_nodes: int) -> Ints:
    """Return the lottery's part of a yearly capacity, which is enough for the `admitted`."""
    taken, remainder = seats_taken(batch, batch.pinned), batch.remainder
    share, limit = first_share(batch, taken, remainder, admitted.seats_needed.sum())

    def fits(seats: Ints) -> bool:
        return methods.everyone_fits(replace(admitted, capacities=seats - taken), max_nodes)

    return widened(share, limit, remainder, fits) - taken
