"""The carryover is what one quarter takes from the register: seats used, and families waiting."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from refmatch.common.wording import counted
from refmatch.domain.families import Terms
from refmatch.domain.links import links_of
from refmatch.domain.periods import Period, period_of
from refmatch.domain.quotas import Counted
from refmatch.domain.register import Register, Standing, Status
from refmatch.domain.spelling import Locations
from refmatch.errors import InputError
from refmatch.settings import CapacitySettings


class Taken(NamedTuple):
    """This is one thing that a quarter took from an earlier run, as the archive records it."""

    case_id: str
    role: str
    run: str
    location: str
    seats: int


@dataclass(frozen=True)
class Carryover:
    """By default there was no earlier quarter, and capacity is this quarter's alone."""

    # These use this quarter's names for locations, and count only seats of this period's capacity.
    standings: Mapping[str, Standing] = field(default_factory=dict)
    period: Period = field(default_factory=Period)
    withdrawn: tuple[str, ...] = ()  # by this quarter's table
    returning: tuple[str, ...] = ()  # deferred, and not withdrawn
    repeated: tuple[str, ...] = ()  # placed, and listed again by a cumulative export
    again: tuple[str, ...] = ()  # withdrawn, now or before, and arriving after all
    linked: tuple[str, ...] = ()  # placed, and named by a link of one of this quarter's families
    counted: tuple[Counted, ...] = ()  # what the year's earlier quarters use of quotas and keys

    def with_status(self, status: Status) -> set[str]:
        return {case for case, standing in self.standings.items() if standing.status == status}

    @cached_property
    def placed(self) -> frozenset[str]:
        """Give the cases that have a place, and so may not be given another."""
        return frozenset(self.with_status("placed").difference(self.withdrawn))

    @cached_property
    def terms(self) -> dict[str, Terms]:
        """Give what each returning family brings with it."""
        return {case: terms for case in self.returning if (terms := self.standings[case].terms)}

    @property
    def seats_used(self) -> Counter[str]:
        """Count the seats of this year's capacity that earlier quarters hold, by location."""
        used = Counter[str]()
        for case in self.placed:
            used[self.standings[case].location] += self.standings[case].seats
        return +used

    @property
    def taken(self) -> list[Taken]:
        roles = {
            "uses_seats": [case for case in self.placed if self.standings[case].seats],
            "withdrawn": self.withdrawn,
            "returning": self.returning,
            "repeated": self.repeated,
            "arrives_again": self.again,
            "linked": self.linked,
        }
        found = ((case, role, self.standings[case]) for role in roles for case in roles[role])
        return sorted(
            Taken(case, role, one.run, one.location, one.seats) for case, role, one in found
        )

    @property
    def depends_on(self) -> list[str]:
        """List the quarters that may no longer change once this one is published."""
        taken_from = {self.standings[row.case_id].quarter for row in self.taken}
        return sorted(taken_from.union(self.period.before))

    @property
    def warnings(self) -> Iterator[str]:
        if self.repeated:
            yield f"{counted(len(self.repeated), 'case')} skipped, as placed in an earlier quarter."
        if self.again:
            yield (
                f"{counted(len(self.again), 'withdrawn case')} listed as arriving, and so placed "
                "anew. Take a family that is not coming out of this quarter's tables."
            )


def carryover_into(
    quarter: str,
    register: Register,
    capacity: CapacitySettings,
    locations: Locations,
    *,
    arriving: Collection[str],
    withdrawals: Collection[str],
    cumulative: bool,
    links: Mapping[str, str],
    amending: bool = False,
) -> Carryover:
    """Work out what a quarter takes from the register, given the cases that its tables name.

    `links` has the case that each arriving family is linked to.
    """
    period, earlier = period_of(quarter, capacity), register.before(quarter)
    _require_one_unit(earlier, period, capacity.unit)
    standings = {
        case: one._replace(
            location=locations.respelt(one.location),
            seats=one.seats if one.quarter in period.before else 0,
            terms=one.terms and one.terms.respelt(locations),
        )
        for case, one in earlier.standings.items()
    }
    having = Carryover(standings).with_status
    placed, deferred, gone = having("placed"), having("deferred"), having("withdrawn")
    withdrawn = (placed | deferred).intersection(withdrawals)
    if amending:
        deferred -= register.passed_on(quarter)
    returning = sorted(deferred - withdrawn)
    recorded = links_of(terms.family for case in returning if (terms := standings[case].terms))
    staying = placed - withdrawn
    named = {other for case, other in {**recorded, **links}.items() if case not in staying}
    return Carryover(
        standings,
        period,
        withdrawn=tuple(sorted(withdrawn)),
        returning=tuple(returning),
        repeated=tuple(sorted(staying.intersection(arriving))) if cumulative else (),
        again=tuple(sorted((gone | withdrawn).intersection(arriving))),
        linked=tuple(sorted(staying & named)),
    )


def carryover_from(taken: Iterable[Taken], period: Period, counts: Iterable[Counted]) -> Carryover:
    """Rebuild a carryover from what a stored run says that it took."""
    # A case that was withdrawn by this very run, and arrives again, has both rows.
    rows = sorted(taken, key=lambda row: row.role != "arrives_again")
    standings = {}
    for row in rows:
        status: Status = "placed" if row.location else "deferred"
        if row.role == "arrives_again":
            status = "withdrawn"
        standings[row.case_id] = Standing(status, row.run, row.location, row.seats)
    roles = ("withdrawn", "returning", "repeated", "arrives_again", "linked")
    withdrawn, returning, repeated, again, linked = (
        tuple(row.case_id for row in rows if row.role == role) for role in roles
    )
    cases = withdrawn, returning, repeated, again, linked
    return Carryover(standings, period, *cases, tuple(counts))


def _require_one_unit(earlier: Register, period: Period, unit: str) -> None:
    for run in earlier.runs:
        if run.quarter in period.before and run.unit != unit and run.places:
            raise InputError(
                f"{run.name} counted capacity in {run.unit}, so what it left of the year in "
                f"{unit} is unknown. Keep one capacity.unit for the year, or set "
                'period = "quarter" and give this quarter\'s own capacities.'
            )
