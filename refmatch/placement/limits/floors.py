"""A group's floor is the total that its families would score if chance placed them."""

import numpy as np

from refmatch.common.arrays import Ints, Mask
from refmatch.domain.batch import Batch
from refmatch.intake.measures import groups_in
from refmatch.placement.limits.bounds import Floor


def floors_of(batch: Batch, drawn: Mask, seats: Ints) -> tuple[Floor, ...]:
    """Return each group's floor, given who is placed by the lottery and the seats that it has.

    An override counts, as it does in the mean. An amendment answers only for its own lottery.
    """
    counting = (drawn if batch.round else drawn | batch.pinned_by("override")) & batch.in_mean
    chances = _by_chance(batch, counting, seats)
    groups = groups_in(batch.members, batch.floors) if batch.floors else {}
    members = {group: counting & batch.cases.isin(cases) for group, cases in groups.items()}
    return tuple(
        Floor(group, rows, int(chances[rows].sum()))
        for group, rows in members.items()
        if rows.any()
    )


def _by_chance(batch: Batch, counting: Mask, seats: Ints) -> Ints:
    chances = np.zeros(len(counting), np.int64)
    for row in np.flatnonzero(counting).tolist():
        weights = (seats * batch.eligible[row]).tolist()
        # Python's integers cannot overflow. Only a pinned family can have no seat open to it.
        total = sum(map(int.__mul__, weights, batch.scores[row].tolist()))
        chances[row] = total // sum(weights) if any(weights) else batch.pinned_scores[row]
    return chances
