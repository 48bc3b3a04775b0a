"""This says how much of each quota and of the key a placement uses, and how each group fares."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from refmatch.common.wording import counted, listed
from refmatch.domain.quotas import Counts, amount_text
from refmatch.mechanism.arithmetic import UNLIMITED
from refmatch.mechanism.instance import NOWHERE
from refmatch.placement.limits.bounds import Kind
from refmatch.placement.placement import Placement

_MOST_NAMED = 6


class Use(NamedTuple):
    """The amounts are in millionths, for the period so far. A maximum of None is no bound."""

    kind: Kind
    counts: str
    location: str
    minimum: int  # as much as is due by now
    maximum: int | None
    least: int  # the minimum, as far as it could be met
    most: int | None  # the maximum, less what is kept for later quarters, or widened
    elsewhere: int  # by the families of other quarters
    used: int  # by those too
    at_least: bool  # whether it could not spare even the smallest family
    at_most: bool  # whether it could not take even the smallest
    families: int  # that this quarter places and the measure counts, at any location

    @property
    def binds(self) -> bool:
        return self.at_least or self.at_most

    @property
    def is_outside(self) -> bool:
        return self.used < self.minimum or (self.maximum is not None and self.used > self.maximum)


class FloorUse(NamedTuple):
    group: str
    cases: int
    floor: int  # a total, in millionths
    total: int


def uses_of(placement: Placement) -> Iterator[Use]:
    locations, placed = placement.batch.locations, placement.locations != NOWHERE
    for one in placement.bounds.measures:
        load, amounts = one.load(placement.locations), one.amounts[placed]
        smallest = amounts[amounts > 0].min(initial=UNLIMITED)
        least, most, used = map(one.total, (one.least, one.most, load))
        for at in np.flatnonzero(one.is_bounded).tolist():
            has_maximum = one.maximum[at] < UNLIMITED
            yield Use(
                one.kind,
                one.counts,
                locations[at],
                int(one.minimum[at]),
                int(one.maximum[at]) if has_maximum else None,
                int(min(least[at], one.minimum[at])),
                int(most[at]) if has_maximum else None,
                int(one.elsewhere[at]),
                int(used[at]),
                bool(one.least[at] > 0 and load[at] - one.least[at] < smallest),
                bool(has_maximum and one.most[at] - load[at] < smallest < UNLIMITED),
                int(np.count_nonzero(amounts)),
            )


def floor_uses(placement: Placement) -> list[FloorUse]:
    bounds, scores = placement.bounds, placement.scores
    return sorted(
        FloorUse(group, int(members.sum()), floor, int(scores[members].sum()))
        for group, members, floor in (*bounds.floors, *bounds.dropped)
    )


def limit_warnings(placement: Placement) -> Iterator[str]:
    """Say which bounds had to give. These lines may be logged, so they name no group."""
    outside = [use for use in uses_of(placement) if use.is_outside]

    def named(uses: list[Use]) -> str:
        return listed((_outside_text(use) for use in uses), _MOST_NAMED)

    quotas = [use for use in outside if use.kind == "quota"]
    if under := [use for use in quotas if use.used < use.minimum]:
        yield f"{counted(len(under), 'minimum')} could not be met, and had to give: {named(under)}."
    if over := [use for use in quotas if use.used >= use.minimum]:
        yield f"Families placed before exceed {counted(len(over), 'maximum')}: {named(over)}."
    if key := [use for use in outside if use.kind == "key"]:
        yield f"The key cannot be met everywhere, so its bounds were widened: {named(key)}."
    if groups := {use.counts for use in outside if use.kind == "balance"}:
        yield (
            f"The key cannot be met everywhere within {counted(len(groups), 'group')}, so those "
            "bounds were widened."
        )
    if missed := [use for use in floor_uses(placement) if use.total < use.floor]:
        yield f"This round cannot reach the floor of {counted(len(missed), 'group')}."


def _outside_text(use: Use) -> str:
    column, group = Counts.of(use.counts)
    if group is not None:
        return f"{use.location} (a group of {column})"
    bound = use.minimum if use.used < use.minimum else use.maximum or 0
    return f"{use.location} ({amount_text(use.used)} {column}, for {amount_text(bound)})"
