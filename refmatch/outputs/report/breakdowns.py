"""These functions break a placement down by rank received and by location."""

from dataclasses import dataclass

import numpy as np

from refmatch.common.wording import natural
from refmatch.placement.placement import Placement
from refmatch.placement.seats import seats_taken


@dataclass(frozen=True)
class LocationUse:
    """This is one location's use of its capacity, in seats."""

    name: str
    capacity: int
    used_earlier: int
    offered: int
    fixed: int
    by_choice: int
    by_score: int

    @property
    def used(self) -> int:
        return self.fixed + self.by_choice + self.by_score


def ranks_received(placement: Placement) -> dict[str, int]:
    """Count the placed cases that ranked something, by the rank that they received."""
    received = placement.ranks_received
    longest = placement.batch.choices.shape[1]
    held, *granted = np.bincount(received, minlength=longest + 1).tolist()
    word = "inferred preference" if placement.batch.inferred else "choice"
    ranks = {
        f"{word.capitalize()} {rank}": count for rank, count in enumerate(granted[:10], start=1)
    }
    if len(granted) > 10:
        ranks[f"A later {word}"] = sum(granted[10:])
    return ranks | {"None: held": held}


def use_of_capacity(placement: Placement) -> list[LocationUse]:
    batch, basis = placement.batch, placement.basis
    kinds = (basis["tie"] | basis["override"], placement.ranks > 0, basis["outcome"])
    taken = [seats_taken(batch, placement.locations, cases) for cases in kinds]
    seats = np.column_stack([placement.capacities, batch.used_earlier, placement.offered, *taken])
    uses = [LocationUse(name, *seats[at].tolist()) for at, name in enumerate(batch.locations)]
    return sorted(uses, key=lambda use: natural(use.name))


def restricted_by_needs(placement: Placement) -> int:
    """Count the cases in the lottery that some open location cannot serve."""
    batch = placement.batch
    unserved = ~batch.served[batch.in_lottery][:, batch.remainder > 0]
    return int(unserved.any(axis=1).sum())
