"""These functions show who pays for the threshold: by group, by size and by place in the order."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from refmatch.common.arrays import Ints, Mask
from refmatch.common.wording import natural
from refmatch.domain.families import SMALLEST_GROUP
from refmatch.mechanism.arithmetic import INELIGIBLE, six_decimals
from refmatch.mechanism.instance import Outcome
from refmatch.outputs.report.privacy import showable
from refmatch.placement.placement import Placement

# The order is cut into the most parts that leave each large enough to show.
_PARTS_OF_ORDER = (
    ("First 25%", "Second 25%", "Third 25%", "Last 25%"),
    ("First third", "Middle third", "Last third"),
    ("First half", "Second half"),
)


class Shares(NamedTuple):
    """These are among a group's placed cases that ranked something."""

    any: float
    top3: float
    first: float


@dataclass(frozen=True)
class Group:
    """This is one group's result. A figure is None if too few families lie behind it."""

    name: str
    cases: int
    deferred: int | None
    shares: Shares | None = None
    free_shares: Shares | None = None  # with no threshold
    mean_score: str | None = None
    free_mean: str | None = None  # with no threshold
    mean_at_best: str | None = None  # were each case at its own best location, capacity aside


class Turns(NamedTuple):
    """This is what one part of the order gets: here, with no threshold, and by the other rule."""

    name: str
    cases: int
    shares: Shares
    free_shares: Shares
    other_shares: Shares | None


def by_turn(placement: Placement, free: Outcome, other: Outcome | None) -> list[Turns]:
    """Cut the placed cases that ranked something into equal parts, in the order of their turns."""
    ranked = np.flatnonzero(placement.start.ranked)
    for names in _PARTS_OF_ORDER:
        if len(ranked) >= SMALLEST_GROUP * len(names):
            return [
                Turns(
                    name,
                    len(cases),
                    _shares(placement.outcome, cases),
                    _shares(free, cases),
                    _shares(other, cases) if other else None,
                )
                for name, cases in zip(names, np.array_split(ranked, len(names)), strict=True)
            ]
    return []


def by_family_size(placement: Placement, free: Outcome) -> list[Group]:
    """Compare the lottery's cases by size, if capacity is in persons and sizes differ."""
    sizes = placement.start.instance.sizes
    if sizes is None or len(ranges := list(_size_ranges(sizes))) < 2:
        return []
    names = [str(low) if low == high else f"{low} to {high}" for low, high in ranges]
    return _groups(placement, free, np.searchsorted([high for _, high in ranges], sizes), names)


def _size_ranges(sizes: Ints) -> Iterator[tuple[int, int]]:
    """Yield ranges of neighbouring sizes, joined until each is large enough to show."""
    left = np.sort(sizes)
    while len(left) >= SMALLEST_GROUP:
        rest = left[left > left[SMALLEST_GROUP - 1]]
        rest = rest if len(rest) >= SMALLEST_GROUP else rest[:0]
        yield int(left[0]), int(left[-1 - len(rest)])
        left = rest


def by_column(placement: Placement, free: Outcome, column: str) -> tuple[list[Group], int]:
    """Group the lottery's cases by what their members share, and count the hidden groups."""
    members = placement.batch.members
    assert members is not None  # validation asks for arrivals
    stated = members.dropna(subset=column).groupby("case_id")[column]
    shared = stated.first().where(stated.nunique() == 1, "(mixed)")
    names = shared.reindex(placement.batch.cases[placement.order]).fillna("(blank)")
    distinct = sorted(set(names), key=lambda name: (natural(name), name))
    groups = _groups(placement, free, pd.Index(distinct).get_indexer(pd.Index(names)), distinct)
    return groups, len(distinct) - len(groups)


def _groups(placement: Placement, free: Outcome, parts: Ints, names: Sequence[str]) -> list[Group]:
    """Give the result of each group that may be shown. `parts` has each case's index in `names`.

    Each figure is judged by the families that it rests on, which may be few in a large group.
    """
    start, scores = placement.start, placement.scores[placement.order]
    scored = scores != INELIGIBLE
    free_scores = start.instance.scores[np.arange(len(parts)), free.locations]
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
            ours = (parts == at) & start.ranked
            shares = _shares(placement.outcome, ours)
            group = replace(group, shares=shares, free_shares=_shares(free, ours))
        if with_means[at]:
            ours = (parts == at) & scored
            mean, free_mean, at_best = (
                six_decimals(one[ours].sum(), ours.sum()) for one in (scores, free_scores, best)
            )
            group = replace(group, mean_score=mean, free_mean=free_mean, mean_at_best=at_best)
        groups.append(group)
    return groups


def _shares(outcome: Outcome, cases: Ints | Mask) -> Shares:
    ranks = outcome.ranks[cases]
    kinds = ranks > 0, np.isin(ranks, (1, 2, 3)), ranks == 1
    return Shares(*(float(kind.mean()) for kind in kinds))
