"""This seats the pinned families, and runs the lottery and the mechanism on the others."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from refmatch.archive.manifests import Totals
from refmatch.common.arrays import Ints
from refmatch.common.wording import counted
from refmatch.domain.batch import Batch
from refmatch.errors import InfeasibleError
from refmatch.mechanism import methods
from refmatch.mechanism.arithmetic import required_total
from refmatch.mechanism.instance import NOWHERE, BestAssignment, Outcome
from refmatch.mechanism.lottery import turn_order
from refmatch.mechanism.shortfall import bottlenecks
from refmatch.placement.placement import Placement
from refmatch.placement.seats import quarters_share, room_after_pins, seats_taken
from refmatch.settings import CapacitySettings, Settings


def place(batch: Batch, settings: Settings, seed: str, *, with_reasons: bool = True) -> Placement:
    """Decide where every family of the batch goes, or that it is deferred.

    Finding the reason for each refusal changes no place, but can take longer than all the rest.
    """
    free = np.flatnonzero(batch.pinned == NOWHERE)
    order = free[turn_order(seed, batch.cases[free], batch.tiers[free])]
    start = _start(batch, order, settings.capacity)

    is_override = batch.pinned_by("override")
    overridden = np.flatnonzero(is_override)
    placed = np.concatenate([order[start.admitted], overridden])
    count, pinned_total = int(batch.in_mean[placed].sum()), batch.pinned_total
    best_total, threshold = start.best_total + pinned_total, settings.threshold
    required = 0  # with no mean, there is no threshold to meet
    if count:
        g, share, gap = threshold.g, threshold.share_of_max, start.doubts.best_gap
        required = required_total(best_total, count, g=g, share_of_max=share, gap=gap)
    outcome = methods.allocate(start, required - pinned_total, with_reasons=with_reasons)

    unhindered, cost_is_proven = None, True
    if len(overridden):
        seats = start.instance.capacities + seats_taken(batch, batch.pinned, is_override)
        freed = methods.start(batch.instance(placed, seats), settings.capacity.max_nodes)
        # Only a search cut short can miss the plan that we already have.
        unhindered = max(freed.best_total, best_total) if freed.admitted.all() else best_total
        cost_is_proven = bool(freed.admitted.all()) and not (
            freed.doubts.best_gap or start.doubts.best_gap
        )
    totals = Totals(
        cases_in_mean=count,
        best_total=best_total,
        required_total=required,
        total=outcome.total + pinned_total,
        best_total_without_overrides=unhindered,
    )
    warnings = (*batch.warnings, *_warnings(start, outcome))
    return Placement(batch, seed, order, start, outcome, totals, warnings, cost_is_proven)


def _start(batch: Batch, order: Ints, settings: CapacitySettings) -> BestAssignment:
    """Find the best assignment on the lottery's seats.

    Who can be placed is settled on all that remains, before later quarters keep their share.
    """
    instance = batch.instance(order, room_after_pins(batch))
    whole = methods.start(instance, settings.max_nodes)
    if settings.shortfall == "stop" and not whole.admitted.all():
        raise _shortfall(batch, order, whole)
    if not batch.carryover.period.after:
        return whole
    seats = quarters_share(batch, instance.only(whole.admitted), settings.max_nodes)
    start = methods.start(replace(instance, capacities=seats), settings.max_nodes)
    unproven = {case for one in (whole, start) for case in one.doubts.deferrals}
    deferrals = tuple(sorted(unproven - set(start.order.tolist())))
    return replace(start, doubts=replace(start.doubts, deferrals=deferrals))


def _shortfall(batch: Batch, order: Ints, start: BestAssignment) -> InfeasibleError:
    cases, locations = batch.cases[order].tolist(), batch.locations.tolist()
    left_out = np.count_nonzero(~start.admitted)
    share = f"{left_out:,} of {counted(len(cases), 'case')}"
    message = f"There is a shortfall: {share} cannot be placed"
    if start.doubts.deferrals:
        message = f"There may be a shortfall: no place was found for {share}"
    if (start.instance.capacities < batch.capacities).any():
        message += " in the seats that ties, overrides and earlier quarters leave"
    message += '. Add capacity or widen eligibility, or set shortfall = "defer" under [capacity].'
    if start.doubts.deferrals:
        message += " The search stopped at capacity.max_nodes; raising that may find a way."
    causes = [group.describe(cases, locations) for group in bottlenecks(start)]
    return InfeasibleError(message, [*causes, *batch.unmet_needs])


def _warnings(start: BestAssignment, outcome: Outcome) -> Iterator[str]:
    if deferred := np.count_nonzero(~start.admitted):
        why = "for lack of an eligible seat"
        if start.doubts.deferrals:
            why = "because the search found no eligible seat"
        yield (
            f"{counted(int(deferred), 'case')} deferred {why}. A deferred case comes first in the "
            "next quarter's run."
        )
    if outcome.undecided:
        yield (
            f"{counted(outcome.undecided, 'question')} left undecided at capacity.max_nodes. "
            "Capacity and g hold, but a better result is not ruled out. Raise it to search longer."
        )
