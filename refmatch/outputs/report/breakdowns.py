"""These functions break a placement down by rank received, by location and by group."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from refmatch.common.arrays import Ints, Mask
from refmatch.common.wording import natural
from refmatch.mechanism.arithmetic import INELIGIBLE, six_decimals
from refmatch.outputs.report.privacy import SMALLEST_GROUP, showable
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


@dataclass(frozen=True)
class Group:
    """This is one group's result. Its shares are among placed cases that ranked something.

    A figure is None if too few families lie behind it.
    """

    name: str
    cases: int
    deferred: int | None
    top3_share: float | None = None
    held_share: float | None = None
    mean_score: str | None = None
    mean_at_best: str | None = None  # were each case at its own best location, capacity aside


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
    seats = np.column_stack([batch.capacities, batch.used_earlier, placement.offered, *taken])
    uses = [LocationUse(name, *seats[at].tolist()) for at, name in enumerate(batch.locations)]
    return sorted(uses, key=lambda use: natural(use.name))


def by_family_size(placement: Placement) -> list[Group]:
    """Compare the lottery's cases by size, if capacity is in persons and sizes differ."""
    sizes = placement.start.instance.sizes
    if sizes is None or len(ranges := list(_size_ranges(sizes))) < 2:
        return []
    names = [str(low) if low == high else f"{low} to {high}" for low, high in ranges]
    return _groups(placement, np.searchsorted([high for _, high in ranges], sizes), names)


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
    distinct = sorted(set(names), key=lambda name: (natural(name), name))
    groups = _groups(placement, pd.Index(distinct).get_indexer(pd.Index(names)), distinct)
    return groups, len(distinct) - len(groups)


def _groups(placement: Placement, parts: Ints, names: Sequence[str]) -> list[Group]:
    """Give the result of each group that may be shown. `parts` has each case's index in `names`.

    Each figure is judged by the families that it rests on, which may be few in a large group.
    """
    start, scores = placement.start, placement.scores[placement.order]
    ranks, scored = placement.outcome.ranks, scores != INELIGIBLE
    best = np.where(start.instance.possible, start.instance.scores, INELIGIBLE).max(axis=1)

    def count(cases: Mask) -> list[int]:
        return [int(number) for number in np.bincount(parts[cases], minlength=len(names))]

    sizes, deferred = count(np.ones(len(parts), bool)), count(~start.admitted)
    with_shares, with_means = showable(count(start.ranked)), showable(count(scored))
    with_deferred, groups = showable(sizes), []
    for at in np.flatnonzero(np.array(sizes) >= SMALLEST_GROUP).tolist():
        shows_deferred = with_deferred[at] or not any(deferred)
        group = Group(names[at], sizes[at], deferred[at] if shows_deferred else None)
        if with_shares[at]:
            received = ranks[(parts == at) & start.ranked]
            top3, held = np.isin(received, (1, 2, 3)).mean(), (received == 0).mean()
            group = replace(group, top3_share=float(top3), held_share=float(held))
        if with_means[at]:
            ours = (parts == at) & scored
            mean, at_best = (six_decimals(one[ours].sum(), ours.sum()) for one in (scores, best))
            group = replace(group, mean_score=mean, mean_at_best=at_best)
        groups.append(group)
    return groups


def restricted_by_needs(placement: Placement) -> int:
    """Count the cases in the lottery that some open location cannot serve."""
    batch = placement.batch
    unserved = ~batch.served[batch.in_lottery][:, batch.remainder > 0]
    return int(unserved.any(axis=1).sum())
