"""A row of `withdrawals` ends a place or a wait, from an earlier quarter or from this very one.

The second kind is called a cancellation. It is possible only once the quarter is published.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from refmatch.domain.erased import ERASED, is_stand_in
from refmatch.domain.register import Register


@dataclass(frozen=True)
class Withdrawals:
    """Both parts give the reason by case. A family that came back and then cancelled is in both."""

    earlier: Mapping[str, str] = field(default_factory=dict)
    cancelled: Mapping[str, str] = field(default_factory=dict)
    still_listed: frozenset[str] = frozenset()  # the cancelled whose other rows were left in


def sort_withdrawals(
    listed: Mapping[str, str],
    arriving: Collection[str],
    register: Register,
    quarter: str,
    *,
    amending: bool,
) -> Withdrawals:
    """Say what the table's rows mean, and add those of earlier versions that still hold.

    An agency may well replace the table with only its newest rows. So a cancellation lasts until
    the family is listed as arriving without one, and an amendment undoes no other withdrawal.
    No table lists an erased family, so its wait ends here, and its withdrawal always lasts.
    """
    latest = register.in_force.get(quarter)
    if latest is None:
        return Withdrawals(listed)
    standings = register.before(quarter).standings

    def is_cancelled(case: str) -> bool:
        if case in latest.cancellations:
            return case in listed or case not in arriving
        if case not in latest.places:
            return False
        if is_stand_in(case):
            return True
        if not amending:
            return case not in standings
        # Such a row is what took the family from an earlier quarter, to be placed anew in this one.
        return not (case in latest.withdrawals and case in arriving)

    ended = {case: ERASED for case, at in latest.places.items() if not at and is_stand_in(case)}
    reasons = {**ended, **latest.cancellations, **listed}
    cancelled = {case: why for case, why in reasons.items() if is_cancelled(case)}
    earlier = {
        case: why for case, why in latest.withdrawals.items() if amending or is_stand_in(case)
    }
    earlier |= {case: why for case, why in listed.items() if case not in cancelled}
    for case, why in cancelled.items():
        if case in standings and standings[case].status != "withdrawn":
            earlier.setdefault(case, why)
    return Withdrawals(earlier, cancelled, frozenset(cancelled).intersection(arriving))
