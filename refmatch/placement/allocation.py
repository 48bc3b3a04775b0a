"""Seat the ties and overrides, then run the lottery and the mechanism on the other cases."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from refmatch.archive.runs import Totals
from refmatch.common.arrays import Ints
from refmatch.common.wording import counted
from refmatch.errors import InfeasibleError
from refmatch.mechanism import methods
from refmatch.mechanism.arithmetic import required_total
from refmatch.mechanism.instance import NOWHERE, BestAssignment, Outcome
from refmatch.mechanism.lottery import priority_order
from refmatch.mechanism.shortfall import bottlenecks
from refmatch.placement.placement import Placement
from refmatch.placement.quarter import Quarter
from refmatch.placement.seats import quarters_share, room_after_fixed, seats_taken
from refmatch.settings import CapacitySettings, Settings


def place(quarter: Quarter, settings: Settings, seed: str) -> Placement:
    free = np.flatnonzero(quarter.fixed == NOWHERE)
    order = free[priority_order(seed, quarter.cases[free], quarter.tiers[free])]
    start = _start(quarter, order, settings.capacity)

    overridden = np.flatnonzero(quarter.overridden != NOWHERE)
    placed = np.concatenate([order[start.admitted], overridden])
    count, fixed_total = int(quarter.in_mean[placed].sum()), quarter.total_of_overrides
    best_total, threshold = start.best_total + fixed_total, settings.threshold
    required = 0  # with no mean, there is no threshold to meet
    if count:
        required = required_total(
            best_total, count, g=threshold.g, share_of_max=threshold.share_of_max
        )
    outcome = methods.allocate(start, required - fixed_total, with_reasons=True)

    unhindered = None
    if len(overridden):
        seats = start.instance.capacities + seats_taken(quarter, quarter.overridden)
        freed = methods.start(quarter.instance(placed, seats), settings.capacity.max_nodes)
        # Only a search cut short can miss the plan that we already have.
        unhindered = max(freed.best_total, best_total) if freed.admitted.all() else best_total
    totals = Totals(
        cases_in_mean=count,
        best_total=best_total,
        required_total=required,
        total=outcome.total + fixed_total,
        best_total_without_overrides=unhindered,
    )
    warnings = (*quarter.warnings, *_warnings(start, outcome))
    return Placement(quarter, seed, order, start, outcome, totals, warnings)


def _start(quarter: Quarter, order: Ints, settings: CapacitySettings) -> BestAssignment:
    """Who can be placed is settled on all that remains, before later quarters keep their share."""
    instance = quarter.instance(order, room_after_fixed(quarter))
    whole = methods.start(instance, settings.max_nodes)
    if settings.shortfall == "stop" and not whole.admitted.all():
        raise _shortfall(quarter, order, whole)
    if not quarter.carried.earlier.quarters_after:
        return whole
    seats = quarters_share(quarter, instance.only(whole.admitted), settings.max_nodes)
    start = methods.start(replace(instance, capacities=seats), settings.max_nodes)
    unproven = {case for one in (whole, start) for case in one.doubts.deferrals}
    deferrals = tuple(sorted(unproven - set(start.order.tolist())))
    return replace(start, doubts=replace(start.doubts, deferrals=deferrals))


def _shortfall(quarter: Quarter, order: Ints, start: BestAssignment) -> InfeasibleError:
    cases, locations = quarter.cases[order].tolist(), quarter.locations.tolist()
    left_out = np.count_nonzero(~start.admitted)
    message = (
        f"There is a shortfall: {left_out:,} of {counted(len(cases), 'case')} cannot be placed"
    )
    if (start.instance.capacities < quarter.capacities).any():
        message += " in the seats that ties, overrides and earlier quarters leave"
    message += '. Add capacity or widen eligibility, or set shortfall = "defer" under [capacity].'
    if start.doubts.deferrals:
        message += " The search stopped at capacity.max_nodes; raising that may find a way."
    causes = [group.describe(cases, locations) for group in bottlenecks(start)]
    return InfeasibleError(message, [*causes, *quarter.unmet_needs])


def _warnings(start: BestAssignment, outcome: Outcome) -> Iterator[str]:
    if deferred := np.count_nonzero(~start.admitted):
        yield (
            f"{counted(int(deferred), 'case')} deferred for lack of an eligible seat. A deferred "
            "case comes first in the next quarter's run."
        )
    if outcome.undecided:
        yield (
            f"{counted(outcome.undecided, 'question')} left undecided at capacity.max_nodes. "
            "Capacity and g hold, but a better result is not ruled out. Raise it to search longer."
        )
