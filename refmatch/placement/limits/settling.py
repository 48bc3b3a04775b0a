"""This settles the limits under which a lottery runs, one kind after another.

Each step keeps what those before it settled, and has a plan in hand that shows they can all be met.
Only the floors, which come last, look at a score, and no step looks at a list of choices.
"""

from dataclasses import dataclass, replace

import numpy as np

from refmatch.common.arrays import Ints, Mask
from refmatch.domain.batch import Batch
from refmatch.intake.measures import balanced_in
from refmatch.mechanism.arithmetic import UNLIMITED
from refmatch.mechanism.instance import NOWHERE, Doubts, Instance
from refmatch.mechanism.limited import method
from refmatch.mechanism.limited.conflicts import conflict_in
from refmatch.mechanism.limited.easing import FIRM, eased
from refmatch.mechanism.limited.method import BestUnderLimits
from refmatch.mechanism.rationing import share_of, widened
from refmatch.placement.limits import conflicts
from refmatch.placement.limits.bounds import Bounds, key_measure, quota_measures
from refmatch.placement.limits.floors import floors_of
from refmatch.placement.seats import first_share, room_after_pins, seats_taken
from refmatch.settings import CapacitySettings

# A yearly maximum is opened in at most this many steps, however finely it counts.
_MOST_STEPS = 1000


@dataclass(frozen=True)
class _Settling:
    """This is how far the limits are settled, for the admitted `rows` in the order of turns."""

    batch: Batch
    rows: Ints
    nodes: int
    seats: Ints
    bounds: Bounds
    plan: Ints
    unproven: int = 0

    @property
    def instance(self) -> Instance:
        return self.batch.instance(self.rows, self.seats, self.bounds.limits(self.batch, self.rows))

    @property
    def drawn(self) -> Mask:
        return np.isin(np.arange(len(self.batch.cases)), self.rows)


def start_under_limits(
    batch: Batch, order: Ints, settings: CapacitySettings
) -> tuple[BestUnderLimits, Bounds]:
    """Find the best assignment under every limit, or raise InfeasibleError and name a conflict."""
    nodes, seats, bounds = settings.max_nodes, room_after_pins(batch), Bounds(quota_measures(batch))
    if batch.key:
        seats = seats.clip(max=batch.seats_needed.sum())
    conflicts.require_room_for_pins(batch, bounds)
    everyone = batch.instance(order, seats, bounds.limits(batch, order))
    plan, undecided = method.admit_in_order(everyone, nodes)
    admitted = plan != NOWHERE
    if settings.shortfall == "stop" and not admitted.all():
        raise conflicts.shortfall(batch, order, bounds, everyone, plan, nodes)

    state = _Settling(batch, order[admitted], nodes, seats, bounds, plan[admitted])
    state = _with_minimums(state, may_ease=settings.shortfall == "defer")
    if batch.key:
        state = _with_key(state)
    if batch.carryover.period.after:
        state = _with_quarters_share(state)
    if batch.floors:
        state = _with_floors(state)
    plan[admitted] = state.plan
    instance = batch.instance(order, state.seats, state.bounds.limits(batch, order))
    doubts = Doubts(deferrals=undecided, bounds=state.unproven)
    return method.improved(instance, plan, doubts, nodes), state.bounds


def _with_minimums(state: _Settling, *, may_ease: bool) -> _Settling:
    """An amendment may always lower a minimum, except one that a new tie or override breaks."""
    instance, batch = state.instance, state.batch
    assert instance.limits
    lowered = _eased(state, np.where(instance.limits.least > 0, _each(state), FIRM), None)
    is_lowered = lowered.bounds.limits(batch, state.rows).least < instance.limits.least
    if batch.round:
        is_lowered &= _left_by_pins(state)
    if is_lowered.any() and not may_ease:
        raise conflicts.unmet_minimums(batch, state.bounds, lowered.bounds, instance, state.nodes)
    return lowered


def _left_by_pins(state: _Settling) -> Mask:
    """Mark the bounds that lose a family which a tie or an override now sends elsewhere."""
    batch = state.batch
    assert batch.round
    old, previous = np.full(len(batch.cases), NOWHERE), batch.round.previous
    for case in batch.pins.keys() & previous.keys() - batch.kept.keys():
        if previous[case].location:
            old[batch.row_of(case)] = batch.locations.get_loc(previous[case].location)
    loads = [measure.load(old) > 0 for measure in state.bounds.measures]
    return np.array(loads, bool).reshape(-1, len(state.seats)).T


def _with_key(state: _Settling) -> _Settling:
    batch, first = state.batch, len(state.bounds.measures)
    state = _with_shares(state, [batch.unit])
    # From here on, the key's maximums are the lottery's seats.
    seats = state.bounds.limits(batch, state.rows).most[:, first]
    state = replace(state, seats=np.minimum(seats, room_after_pins(batch)))
    return _with_shares(state, groups) if (groups := balanced_in(batch)) else state


def _with_shares(state: _Settling, measures: list[str]) -> _Settling:
    """Add the key's bounds on these measures, widened as far as they must be."""
    batch, first = state.batch, len(state.bounds.measures)
    placed = state.drawn | (batch.pinned != NOWHERE)
    more = (key_measure(batch, counts, placed) for counts in measures)
    state = replace(state, bounds=replace(state.bounds, measures=(*state.bounds.measures, *more)))
    each, is_new = _each(state), np.arange(len(state.bounds.measures)) >= first
    return _eased(state, np.where(is_new, each + each.size, FIRM), np.where(is_new, each, FIRM))


def _each(state: _Settling) -> Ints:
    """Give every bound a number of its own, by measure and then by location."""
    measures, locations = len(state.bounds.measures), len(state.seats)
    return np.arange(measures * locations).reshape(measures, locations).T


def _eased(state: _Settling, of_least: Ints, of_most: Ints | None) -> _Settling:
    """Minimums that give alone do so in proportion, so that no small office is emptied first."""
    alone, of_most = of_most is None, np.full_like(of_least, FIRM) if of_most is None else of_most
    limits, plan, unproven = eased(
        state.instance, of_least, of_most, state.plan, state.nodes, in_proportion=alone
    )
    bounds = state.bounds.holding(limits, state.batch, state.rows)
    return replace(state, bounds=bounds, plan=plan, unproven=state.unproven + unproven)


def _with_quarters_share(state: _Settling) -> _Settling:
    """Leave later quarters their part of the seats and of each maximum. A key needs no sharing."""
    batch, instance, locations = state.batch, state.instance, len(state.seats)
    limits, measures = instance.limits, state.bounds.measures
    assert limits
    is_shared = (limits.most < UNLIMITED) & np.array([m.kind == "quota" for m in measures], bool)
    loads = np.array([one.load(batch.pinned) for one in measures], np.int64).reshape(-1, locations)
    taken = np.append(seats_taken(batch, batch.pinned), loads.T[is_shared])
    remainder = taken + np.append(state.seats, limits.most[is_shared])
    wanted = np.append(
        np.full(locations, instance.seats_needed.sum()),
        np.broadcast_to(limits.amounts.sum(axis=0), is_shared.shape)[is_shared],
    )
    share, limit = first_share(batch, taken, remainder, wanted)
    if batch.key:
        share[:locations] = limit[:locations] = remainder[:locations]
    unit = share_of(remainder, _MOST_STEPS).clip(min=1)
    unit[:locations] = 1

    def offering(steps: Ints) -> Instance:
        room, most = np.minimum(steps * unit, remainder) - taken, limits.most.copy()
        most[is_shared] = room[locations:]
        return replace(instance, capacities=room[:locations], limits=replace(limits, most=most))

    plans = [state.plan]

    def fits(steps: Ints) -> bool:
        plan = method.place_all(offering(steps), state.nodes, plans[-1]).plan
        plans.extend([] if plan is None else [plan])
        return plan is not None

    first, last, whole = (-(-one // unit) for one in (share, limit, remainder))
    offer = offering(widened(first, last, whole, fits))
    assert offer.limits
    plan = next(plan for plan in reversed(plans) if method.holds(offer, plan))
    bounds = state.bounds.holding(offer.limits, batch, state.rows)
    return replace(state, seats=offer.capacities, bounds=bounds, plan=plan)


def _with_floors(state: _Settling) -> _Settling:
    """An amendment gives up a floor that it cannot reach, as it does g."""
    bounds = replace(state.bounds, floors=floors_of(state.batch, state.drawn, state.seats))
    while True:
        instance = replace(state, bounds=bounds).instance
        plan, proven = method.place_all(instance, state.nodes, state.plan)
        if plan is not None:
            return replace(state, bounds=bounds, plan=plan)
        if not state.batch.round:
            raise conflicts.unmet_floors(state.batch, bounds, instance, state.nodes)
        last = max(one.at for one in conflict_in(instance, state.nodes) if one.kind == "floor")
        floors = bounds.floors[:last] + bounds.floors[last + 1 :]
        bounds = replace(bounds, floors=floors, dropped=(*bounds.dropped, bounds.floors[last]))
        state = replace(state, unproven=state.unproven + (not proven))
