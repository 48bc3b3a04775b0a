"""These errors name a few limits that cannot be met together, and a change that resolves that.

A line may name a case or a group, so all of them are details, which only the terminal shows.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from refmatch.common.arrays import Ints
from refmatch.common.wording import counted, listed
from refmatch.domain.batch import Batch
from refmatch.domain.quotas import amount_text
from refmatch.errors import InfeasibleError
from refmatch.mechanism.arithmetic import MILLION, UNLIMITED, six_decimals
from refmatch.mechanism.instance import NOWHERE, Instance
from refmatch.mechanism.limited import method
from refmatch.mechanism.limited.conflicts import Limit, conflict_in, limits_in, with_only
from refmatch.mechanism.limited.easing import FIRM, eased
from refmatch.placement.limits.bounds import Bounds, Measure

_MOST_NAMED = 8
_CUT_SHORT = " The search stopped at capacity.max_nodes; raising that may find a way."


def require_room_for_pins(batch: Batch, bounds: Bounds) -> None:
    """Raise InfeasibleError if a new tie, override or link adds to a quota that it then exceeds."""
    new = np.where(batch.cases.isin(list(batch.kept)), NOWHERE, batch.pinned)
    lines = []
    for one in bounds.measures:
        load = one.load(batch.pinned)
        for at in np.flatnonzero((load > one.most) & (one.load(new) > 0)).tolist():
            cases = listed(batch.cases[(new == at) & (one.amounts > 0)])
            lines.append(
                f"{batch.locations[at]} would have {amount_text(one.total(load)[at])} "
                f"{one.counts}, over its maximum of {amount_text(one.maximum[at])}, with {cases}."
            )
    if lines:
        raise InfeasibleError(
            f"Ties, overrides and links take {counted(len(lines), 'quota')} over the maximum. "
            "Raise it to the amount below, or change them.",
            lines,
        )


def shortfall(
    batch: Batch, rows: Ints, bounds: Bounds, instance: Instance, plan: Ints, nodes: int
) -> InfeasibleError:
    """Explain why the cases that `plan` leaves out do not fit under the maximums."""
    assert instance.limits
    instance = replace(instance, limits=instance.limits.maximums_alone())
    share = f"{np.count_nonzero(plan == NOWHERE):,} of {counted(len(rows), 'case')}"
    message = f"There is a shortfall: {share} cannot be placed within the limits."
    message += ' Make the change below, or set shortfall = "defer" under [capacity].'
    closed = list(_with_no_location(batch, rows))
    lines = [*(_nowhere_to_go(batch, party) for party in closed), *batch.unmet_needs]
    others = ~np.isin(rows, [row for party in closed for row in party])
    if (plan[others] == NOWHERE).any():
        instance = instance.only(others)
        found, proven = method.place_all(instance, nodes)
        message += "" if proven and found is None else _CUT_SHORT
        lines += ["The other cases do not all fit either."] if closed else []
        lines += _conflict(batch, bounds, instance, nodes)
        lines += _resolving(_raised(batch, bounds, instance, nodes))
    return InfeasibleError(message, lines)


def unmet_minimums(
    batch: Batch, bounds: Bounds, lowered: Bounds, instance: Instance, nodes: int
) -> InfeasibleError:
    changes = [
        f"lower the minimum of {old.counts} at {batch.locations[at]} to "
        + amount_text(_for_the_period(batch, int(new.total(new.least)[at])))
        for old, new in zip(bounds.measures, lowered.measures, strict=True)
        for at in np.flatnonzero(new.least < old.least).tolist()
    ]
    message = (
        'The minimums cannot all be met. Make the change below, or set shortfall = "defer" under '
        "[capacity], which lowers them as little as will do."
    )
    message += "" if method.place_all(instance, nodes).proven else _CUT_SHORT
    lines = [*_conflict(batch, bounds, instance, nodes), *_resolving(changes)]
    return InfeasibleError(message, lines)


def _for_the_period(batch: Batch, due: int) -> int:
    """Return a minimum of which no more than this is due by now. A whole amount stays whole."""
    before, after = map(len, batch.carryover.period)
    minimum = due * (1 + before + after) // (1 + before)
    return minimum if due % MILLION else minimum - minimum % MILLION


def unmet_floors(batch: Batch, bounds: Bounds, instance: Instance, nodes: int) -> InfeasibleError:
    message = (
        f"The floors for {batch.floors} cannot all be met. Make the change below, or take floors "
        "out of [threshold]."
    )
    message += "" if method.place_all(instance, nodes).proven else _CUT_SHORT
    # Give up as few limits as will do, trying to keep the floors. No table can waive the seats or
    # one bound of the key, and those are known to hold together.
    everything = limits_in(instance)
    kept = [one for one in everything if not _may_be_waived(one, bounds)]
    for limit in [one for one in everything if one not in kept]:  # the floors come first
        if method.place_all(with_only(instance, [*kept, limit]), nodes).plan is not None:
            kept.append(limit)
    names = _named(batch, bounds, instance, [one for one in everything if one not in kept])
    changes = [f"do without {name}" for name in names]
    lines = [*_conflict(batch, bounds, instance, nodes), *_resolving(changes)]
    if any(one.kind == "floor" and one not in kept for one in everything):
        lines.append(f"A group has no floor if its cells of {batch.floors} are blank.")
    return InfeasibleError(message, lines)


def _may_be_waived(limit: Limit, bounds: Bounds) -> bool:
    if limit.kind in ("minimum", "maximum"):
        return bounds.measures[limit.measure].kind == "quota"
    return limit.kind != "seats"


def _with_no_location(batch: Batch, rows: Ints) -> Iterator[Ints]:
    """Yield the rows of each party that no change of a quota or a capacity could place."""
    leaders = batch.leaders[rows]
    for leader in np.unique(leaders).tolist():
        party = np.sort(rows[leaders == leader])
        if not batch.eligible[party].all(axis=0).any():
            yield party


def _nowhere_to_go(batch: Batch, party: Ints) -> str:
    cases = listed(batch.cases[party])
    if len(party) == 1:
        return f"No location is open to {cases}. Widen its eligibility."
    return f"No location is open to all of {cases}. Widen that, or end their link."


def _conflict(batch: Batch, bounds: Bounds, instance: Instance, nodes: int) -> Iterator[str]:
    found = conflict_in(instance, nodes)
    others = "the families and their eligibility"
    yield f"{'This cannot' if len(found) == 1 else 'These cannot all'} hold, given {others}:"
    yield from (f"  {name}" for name in _named(batch, bounds, instance, found))


def _named(batch: Batch, bounds: Bounds, instance: Instance, limits: list[Limit]) -> Iterator[str]:
    """Name the limits, with all of one kind and measure in one phrase."""
    places = defaultdict(list)
    for kind, at, measure in limits:
        if kind == "floor":
            group, members, total = bounds.floors[at]
            mean = six_decimals(total, int(members.sum()))
            yield f"the floor of {batch.floors}={group}, a mean of {mean}"
        elif kind == "link":
            yield f"the link between {listed(batch.cases[batch.leaders == at])}"
        elif kind == "seats":
            places["the seats left"].append(f"{batch.locations[at]} ({instance.capacities[at]:,})")
        else:
            one = bounds.measures[measure]
            name = f"the {kind} of {one.counts}" + ("" if one.kind == "quota" else " under the key")
            places[name].append(f"{batch.locations[at]} ({_bound_text(batch, one, kind, at)})")
    for name, where in places.items():
        yield f"{name} at {listed(where, _MOST_NAMED)}"


def _bound_text(batch: Batch, measure: Measure, kind: str, at: int) -> str:
    """Give a bound as it was stated, unless it has moved by more than rounding to whole steps."""
    is_most = kind == "maximum"
    stated = (measure.maximum if is_most else measure.minimum)[at]
    held = measure.total(measure.most if is_most else measure.least)[at]
    is_part = not is_most and measure.kind == "quota" and batch.carryover.period.after
    amount = stated if abs(held - stated) < measure.step else held
    return amount_text(amount) + (" by now" if is_part else "")


def _raised(batch: Batch, bounds: Bounds, instance: Instance, nodes: int) -> list[str]:
    """Find how little the maximums must rise, and the capacities too if that is not enough."""
    limits = instance.limits
    assert limits
    # Seats are counted as one more measure here, so that they can give too.
    most = np.column_stack([limits.most, instance.capacities])
    amounts = np.column_stack([limits.amounts, instance.seats_needed])
    counting = replace(limits, amounts=amounts, least=np.zeros_like(most), most=most)
    roomy = replace(instance, capacities=np.full(len(most), amounts[:, -1].sum()), limits=counting)
    may_give = most < UNLIMITED
    plan = method.place_all(replace(instance, limits=limits.without_quotas()), nodes).plan
    may_give[:, -1] = plan is None
    if plan is None:
        plan = method.place_all(replace(roomy, limits=counting.without_quotas()), nodes).plan
    assert plan is not None  # every party has some location
    numbers = np.where(may_give, np.arange(most.size).reshape(most.shape), FIRM)
    rise = eased(roomy, np.full_like(most, FIRM), numbers, plan, nodes).limits.most - most
    changes = []
    for at, column in np.argwhere(rise > 0).tolist():
        place = batch.locations[at]
        if column < len(bounds.measures):
            one = bounds.measures[column]
            total = one.total(np.maximum(one.most, one.load(batch.pinned)) + rise[:, column])[at]
            changes.append(f"raise the maximum of {one.counts} at {place} to {amount_text(total)}")
        elif batch.key:
            changes.append(f"give {place} a share")
        else:
            total = max(batch.capacities[at], batch.used_earlier[at]) + rise[at, column]
            changes.append(f"raise the capacity of {place} to {total:,}")
    return changes


def _resolving(changes: list[str]) -> list[str]:
    return ["This would resolve it:", *(f"  {change}" for change in changes)] if changes else []
