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
from refmatch.mechanism.arithmetic import required_in_round, required_total
from refmatch.mechanism.instance import NOWHERE, BestAssignment, Outcome
from refmatch.mechanism.shortfall import bottlenecks
from refmatch.placement.limits.bounds import Bounds
from refmatch.placement.limits.settling import start_under_limits
from refmatch.placement.limits.uses import limit_warnings
from refmatch.placement.placement import Placement, lottery_order
from refmatch.placement.seats import quarters_share, room_after_pins, seats_taken
from refmatch.settings import CapacitySettings, Settings, ThresholdSettings


def place(batch: Batch, settings: Settings, seed: str, *, with_reasons: bool = True) -> Placement:
    """Decide where every family of the batch goes, or that it is deferred.

    An amendment's batch must come from `keeping.with_kept_rows`.
    Finding the reason for each refusal changes no place, but can take longer than all the rest.
    """
    start: BestAssignment
    free = np.flatnonzero(batch.in_lottery)
    order = free[lottery_order(batch, free, seed)]
    if batch.has_limits:
        start, bounds = start_under_limits(batch, order, settings.capacity)
    else:
        start, bounds = _start(batch, order, settings.capacity), Bounds()

    placed = np.concatenate([order[start.admitted], np.flatnonzero(batch.pinned != NOWHERE)])
    count, pinned_total = int(batch.in_mean[placed].sum()), batch.pinned_total
    best_total = start.best_total + pinned_total
    wanted = _wanted_total(batch, start, count, settings.threshold)
    required, rule = min(wanted, best_total), settings.threshold.rule
    outcome = methods.allocate(start, required - pinned_total, with_reasons=with_reasons, rule=rule)

    unhindered, cost_is_proven = _best_without_overrides(
        batch, order, start, bounds, settings.capacity
    )
    totals = Totals(
        cases_in_mean=count,
        best_total=best_total,
        required_total=required,
        total=outcome.total + pinned_total,
        best_total_without_overrides=unhindered,
        out_of_reach_by=wanted - required,
    )
    warnings = (*batch.warnings, *_warnings(start, outcome, totals))
    placement = Placement(
        batch, seed, order, start, outcome, totals, warnings, cost_is_proven, rule, bounds
    )
    return replace(placement, warnings=(*warnings, *limit_warnings(placement)))


def _wanted_total(
    batch: Batch, start: BestAssignment, count: int, threshold: ThresholdSettings
) -> int:
    """Turn the threshold into a total. Only an amendment goes on if that is out of reach."""
    g, share, fixed = threshold.g, threshold.share_of_max, batch.pinned_total
    if not count:
        return 0  # with no mean, there is no threshold to meet
    if batch.round:
        return required_in_round(start.best_total, fixed, count, g, share)
    best_total, gap = start.best_total + fixed, start.doubts.best_gap
    return required_total(best_total, count, g=g, share_of_max=share, gap=gap)


def _best_without_overrides(
    batch: Batch, order: Ints, start: BestAssignment, bounds: Bounds, settings: CapacitySettings
) -> tuple[int | None, bool]:
    """Return the best total had the overridden families been free, and whether it is proven."""
    is_override = batch.pinned_by("override")
    if batch.round or not is_override.any():
        return None, True
    overridden = np.flatnonzero(is_override)
    overridden = overridden[np.argsort(batch.leaders[overridden], kind="stable")]
    placed = np.concatenate([order[start.admitted], overridden])
    seats = start.instance.capacities + seats_taken(batch, batch.pinned, is_override)
    plan = np.concatenate([start.locations[start.admitted], batch.pinned[overridden]])
    instance = batch.instance(placed, seats, bounds.limits(batch, placed))
    freed = methods.restart(instance, plan, settings.max_nodes)
    best_total = start.best_total + batch.pinned_total
    if not freed.admitted.all():  # only a search cut short can miss the plan that we already have
        return best_total, False
    return max(freed.best_total, best_total), not (freed.doubts.best_gap or start.doubts.best_gap)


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
        others = "the placed families and other" if batch.round else "ties, overrides and earlier"
        message += f" in the seats that {others} quarters leave"
    message += '. Add capacity or widen eligibility, or set shortfall = "defer" under [capacity].'
    if start.doubts.deferrals:
        message += " The search stopped at capacity.max_nodes; raising that may find a way."
    causes = [group.describe(cases, locations) for group in bottlenecks(start)]
    return InfeasibleError(message, [*causes, *batch.unmet_needs])


def _warnings(start: BestAssignment, outcome: Outcome, totals: Totals) -> Iterator[str]:
    if totals.out_of_reach_by:
        yield (
            "The quarter's mean is now below g, since placed families stay where they are. Any "
            "family with a turn in this round went where the mean comes closest to g."
        )
    if deferred := np.count_nonzero(~start.admitted):
        why = "for lack of an eligible seat"
        if start.instance.limits:
            why += " within the limits"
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
