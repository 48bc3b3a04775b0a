"""This finds a few limits that cannot be met together, where all of them cannot."""

from collections.abc import Collection
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from refmatch.mechanism.arithmetic import UNLIMITED
from refmatch.mechanism.instance import Instance
from refmatch.mechanism.limited.method import place_all


class Limit(NamedTuple):
    kind: Literal["minimum", "maximum", "seats", "link", "floor"]
    at: int  # the location; for a link its party, and for a floor its group
    measure: int = 0


def limits_in(instance: Instance) -> list[Limit]:
    """List every limit, with those that an agency can most easily change first."""
    limits = instance.limits
    assert limits is not None
    parties, members = np.unique(limits.party, return_counts=True)
    return [
        *(Limit("floor", group) for group in range(len(limits.floors))),
        *(Limit("minimum", *at) for at in np.argwhere(limits.least > 0).tolist()),
        *(Limit("maximum", *at) for at in np.argwhere(limits.most < UNLIMITED).tolist()),
        *(Limit("seats", location) for location in range(len(instance.capacities))),
        *(Limit("link", party) for party in parties[members > 1].tolist()),
    ]


def with_only(instance: Instance, kept: Collection[Limit]) -> Instance:
    """Return the instance with every other limit dropped. Eligibility stays."""
    full = instance.limits
    assert full is not None
    bare = full.without_quotas()
    seats = np.full_like(instance.capacities, instance.seats_needed.sum())
    for kind, at, measure in kept:
        if kind == "minimum":
            bare.least[at, measure] = full.least[at, measure]
        elif kind == "maximum":
            bare.most[at, measure] = full.most[at, measure]
        elif kind == "seats":
            seats[at] = instance.capacities[at]
    floors = [one.at for one in kept if one.kind == "floor"]
    is_linked = np.isin(full.party, [one.at for one in kept if one.kind == "link"])
    party = np.where(
        is_linked, full.party, full.party.max(initial=0) + 1 + np.arange(len(is_linked))
    )
    limits = replace(bare, party=party, groups=full.groups[:, floors], floors=full.floors[floors])
    return replace(instance, capacities=seats, limits=limits)


def conflict_in(instance: Instance, nodes: int) -> list[Limit]:
    """Drop limits, in ever smaller batches, for as long as those left surely cannot be met.

    Unless a search is cut short, the result is in conflict only as a whole.
    """
    kept = limits_in(instance)
    batch = len(kept)
    while batch > 1:
        batch, end = (batch + 1) // 2, len(kept)
        while end > 0:
            first = max(end - batch, 0)
            trial = kept[:first] + kept[end:]
            plan, proven = place_all(with_only(instance, trial), nodes)
            kept, end = trial if proven and plan is None else kept, first
    return kept
