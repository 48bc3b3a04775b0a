"""These functions break a placement down by rank received, by location and by group."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from refmatch.common.arrays import Ints, Mask
from refmatch.common.wording import natural
from refmatch.mechanism.arithmetic import INELIGIBLE, six_decimals
from refmatch.mechanism.instance import NOWHERE
from refmatch.placement.placement import Placement
from refmatch.placement.seats import seats_taken

# A row about fewer cases could tell a reader how one family fared.
SMALLEST_GROUP = 10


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


@dataclass(frozen=True)
class Group:
    """This is one group's result. Its shares are among placed cases that ranked something."""

    name: str
    cases: int
    deferred: int
    top3_share: float | None
    held_share: float | None
    mean_score: str | None
    mean_at_best: str | None  # were each case at its own best location, capacity aside


def ranks_received(placement: Placement) -> dict[str, int]:
    """Count the placed cases that ranked something, by the rank that they received."""
    received = placement.outcome.ranks[placement.start.ranked]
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
    kinds = (batch.pinned != NOWHERE, placement.ranks > 0, basis["outcome"])
    taken = [seats_taken(batch, placement.locations, cases) for cases in kinds]
    seats = np.column_stack([batch.capacities, batch.used_earlier, placement.offered, *taken])
    uses = [LocationUse(name, *seats[at].tolist()) for at, name in enumerate(batch.locations)]
    return sorted(uses, key=lambda use: natural(use.name))


def by_family_size(placement: Placement) -> list[Group]:
    """Compare the lottery's cases by size, if capacity is in persons and sizes differ."""
    sizes = placement.start.instance.sizes
    if sizes is None:
        return []
    groups = [
        _group(
            placement,
            (sizes >= low) & (sizes <= high),
            str(low) if low == high else f"{low} to {high}",
        )
        for low, high in _size_ranges(sizes)
    ]
    return groups if len(groups) > 1 else []


def _size_ranges(sizes: Ints) -> Iterator[tuple[int, int]]:
    """Yield ranges of neighbouring sizes, joined until each is large enough to show."""
    left = np.sort(sizes)
    while len(left) >= SMALLEST_GROUP:
        rest = left[left > left[SMALLEST_GROUP - 1]]
        rest = rest if len(rest) >= SMALLEST_GROUP else rest[:0]
        yield int(left[0]), int(left[-1 - len(rest)])
        left = rest


def by_column(placement: Placement, column: str) -> tuple[list[Group], int]:
    """Group the lottery's cases by what their members share, and count the hidden groups."""
    members = placement.batch.members
    assert members is not None  # validation asks for arrivals
    stated = members.dropna(subset=column).groupby("case_id")[column]
    shared = stated.first().where(stated.nunique() == 1, "(mixed)")
    names = shared.reindex(placement.batch.cases[placement.order]).fillna("(blank)")
    counts = names.value_counts()
    shown = sorted(counts.index[counts >= SMALLEST_GROUP], key=natural)
    groups = [_group(placement, (names == name).to_numpy(), name) for name in shown]
    return groups, len(counts) - len(shown)


def _group(placement: Placement, members: Mask, name: str) -> Group:
    start, scores = placement.start, placement.scores[placement.order]
    ranks = placement.outcome.ranks[members & start.ranked]
    scored = members & (scores != INELIGIBLE)
    count = int(scored.sum())
    best = np.where(start.instance.possible, start.instance.scores, INELIGIBLE)[scored].max(axis=1)
    return Group(
        name=name,
        cases=int(members.sum()),
        deferred=int((members & ~start.admitted).sum()),
        top3_share=float(np.isin(ranks, (1, 2, 3)).mean()) if len(ranks) else None,
        held_share=float((ranks == 0).mean()) if len(ranks) else None,
        mean_score=six_decimals(int(scores[scored].sum()), count) if count else None,
        mean_at_best=six_decimals(int(best.sum()), count) if count else None,
    )


def restricted_by_needs(placement: Placement) -> int:
    """Count the cases in the lottery that some open location cannot serve."""
    batch = placement.batch
    unserved = ~batch.served[batch.pinned == NOWHERE][:, batch.remainder > 0]
    return int(unserved.any(axis=1).sum())
