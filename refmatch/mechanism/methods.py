"""These are the mechanism's steps, whatever the capacity and the limits. Every run takes them."""

from refmatch.common.arrays import Ints
from refmatch.mechanism import fast
from refmatch.mechanism.instance import NOWHERE, BestAssignment, Doubts, Instance, Outcome
from refmatch.mechanism.limited import method as limited
from refmatch.mechanism.pacing import Rule
from refmatch.mechanism.persons import MAX_NODES
from refmatch.mechanism.persons import method as persons
from refmatch.mechanism.persons.admission import place_all


def start(instance: Instance, max_nodes: int = MAX_NODES) -> BestAssignment:
    """Step 0: admit each case that fits with all admitted before it, and find the best total."""
    if _is_limited(instance):
        return limited.start(instance, max_nodes)
    return fast.start(instance) if instance.sizes is None else persons.start(instance, max_nodes)


def restart(instance: Instance, plan: Ints, max_nodes: int = MAX_NODES) -> BestAssignment:
    """Find the best assignment of cases that `plan` already places within all the limits."""
    if _is_limited(instance):
        return limited.improved(instance, plan, Doubts(), max_nodes)
    return start(instance, max_nodes)


def allocate(
    start: BestAssignment,
    required_total: int,
    *,
    with_reasons: bool = False,
    rule: Rule = "priority",
) -> Outcome:
    """Steps 1 and 2 on the admitted cases. `required_total` must not pass the best."""
    if isinstance(start, limited.BestUnderLimits):
        return limited.allocate(start, required_total, with_reasons=with_reasons, rule=rule)
    if isinstance(start, persons.BestInPersons):
        return persons.allocate(start, required_total, with_reasons=with_reasons, rule=rule)
    assert isinstance(start, fast.BestInCases)
    return fast.allocate(start, required_total, with_reasons=with_reasons, rule=rule)


def explore(
    start: BestAssignment, order: Ints, required_total: int, rule: Rule = "priority"
) -> Outcome:
    """Find the grants and the total in any order, leaving equally good places unsettled."""
    if isinstance(start, limited.BestUnderLimits):
        return limited.explore(start, order, required_total, rule)
    if isinstance(start, persons.BestInPersons):
        return persons.explore(start, order, required_total, rule)
    assert isinstance(start, fast.BestInCases)
    return fast.explore(start, order, required_total, rule)


def everyone_fits(instance: Instance, max_nodes: int = MAX_NODES) -> bool:
    """True only if a way to place every case was found."""
    if instance.seats_needed.sum() > instance.capacities.sum():
        return False
    if _is_limited(instance):
        return limited.place_all(instance, max_nodes).plan is not None
    if instance.sizes is None:
        return NOWHERE not in fast.start(instance).locations
    return place_all(instance, max_nodes).plan is not None


def _is_limited(instance: Instance) -> bool:
    return instance.limits is not None and not instance.limits.is_void
