"""This works out what each kind of limit costs in the best total, with the same families placed."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from refmatch.mechanism import methods
from refmatch.mechanism.arithmetic import UNLIMITED
from refmatch.mechanism.instance import Instance
from refmatch.mechanism.searching import BestBySearch
from refmatch.placement.placement import Placement
from refmatch.placement.seats import room_after_pins

Dropped = Literal["quotas", "key", "balance", "links", "floors", "all"]


class Cost(NamedTuple):
    dropped: Dropped
    best_total: int  # without it, overrides included
    is_proven: bool


def costs_of(placement: Placement) -> list[Cost]:
    """Drop each kind of limit that is in use, one at a time and, if there are several, all."""
    start, costs = placement.start, []
    if not (placement.batch.has_limits and isinstance(start, BestBySearch)):
        return []
    for dropped, instance in _without_each(placement):
        freed = methods.restart(instance, start.locations[start.admitted], start.nodes)
        best = max(freed.best_total, start.best_total) if freed.admitted.all() else start.best_total
        is_proven = freed.admitted.all() and not (freed.doubts.best_gap or start.doubts.best_gap)
        costs.append(Cost(dropped, best + placement.batch.pinned_total, bool(is_proven)))
    return costs


def _without_each(placement: Placement) -> Iterator[tuple[Dropped, Instance]]:
    batch, start = placement.batch, placement.start
    instance = start.instance.only(start.admitted)
    limits, kinds = instance.limits, [one.kind for one in placement.bounds.measures]
    assert limits is not None
    seats = instance.capacities
    if batch.key:
        seats = room_after_pins(batch).clip(max=instance.seats_needed.sum())

    def without(*dropped: str) -> Instance:
        gone = np.isin(kinds, dropped)
        least, most = np.where(gone, 0, limits.least), np.where(gone, UNLIMITED, limits.most)
        freed = replace(instance, limits=replace(limits, least=least, most=most))
        return replace(freed, capacities=seats) if "key" in dropped else freed

    each: dict[Dropped, Instance] = {}
    if "quota" in kinds:
        each["quotas"] = without("quota")
    if "key" in kinds:
        each["key"] = without("key", "balance")
    if "balance" in kinds:
        each["balance"] = without("balance")
    if len(limits.leaders) < len(limits.party):
        each["links"] = replace(instance, limits=limits.without_links())
    if len(limits.floors):
        each["floors"] = replace(instance, limits=limits.without_floors())
    yield from each.items()
    if len(each.keys() - {"balance"}) > 1:
        yield "all", replace(instance, capacities=seats, limits=None)
