"""An amendment is a further round of a published quarter. This says what such a round is given."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from refmatch.domain.assignments import Assignment
from refmatch.domain.quotas import Counted
from refmatch.domain.register import Register
from refmatch.domain.spelling import Locations
from refmatch.errors import InputError


@dataclass(frozen=True)
class Round:
    """All locations here have the names that the quarter's tables now give them."""

    previous: Mapping[str, Assignment]  # the rows of the version before, by case
    allow_moves: bool = False
    # Each of those cases that a later quarter has placed, deferred or withdrawn, with that run.
    taken_up: Mapping[str, str] = field(default_factory=dict)
    # The most seats that the quarter may hold, where later ones share its yearly capacity.
    seat_limits: Mapping[str, int] = field(default_factory=dict)
    # Where the year's capacity has since been cut below its use. Families stay, but none is added.
    overfull: tuple[str, ...] = ()
    counted: tuple[Counted, ...] = ()  # what the year's later quarters use of quotas and keys

    @property
    def last_turn(self) -> int:
        """Give the last place in the order so far. The round's turns are numbered on from it."""
        return max((row.turn or 0 for row in self.previous.values()), default=0)


def respelt_rows(rows: Iterable[Assignment], locations: Locations) -> dict[str, Assignment]:
    """Return the rows by case, with each location under its present name."""
    return {row.case_id: row._replace(location=locations.respelt(row.location)) for row in rows}


def next_round(
    register: Register, quarter: str, locations: Locations, unit: str, *, allow_moves: bool
) -> Round:
    """Work out what the register gives to an amendment of a published quarter."""
    previous = respelt_rows(register.in_force[quarter].assignments, locations)
    taken_up = {case: run for case, run in register.taken_up(quarter).items() if case in previous}
    free = _free_seats(register, quarter, locations, unit)
    limits, own = {name: max(seats, 0) for name, seats in free.items()}, register.in_force[quarter]
    for case, row in previous.items():
        if row.location in limits:
            limits[row.location] += own.sizes.get(case, 1)
    overfull = tuple(name for name, seats in free.items() if seats < 0)
    return Round(previous, allow_moves, taken_up, limits, overfull)


def _free_seats(
    register: Register, quarter: str, locations: Locations, unit: str
) -> dict[str, int]:
    """Count the year's free seats, if later quarters share them. A count may be below zero.

    A year's capacity may change as it goes on, so the latest quarter's figure is the one to trust.
    A seat that a quarter freed by a withdrawal is not free for those before it: they still count
    the withdrawn family, and would find the location over its limit when they are amended.
    """
    sharing = [run for run in register.runs if quarter in run.period.before]
    if not sharing:
        return {}
    latest = sharing[-1]
    if latest.unit != unit:
        raise InputError(
            f"{latest.name} shares the year's capacity and counts it in {latest.unit}. Set "
            f'unit = "{latest.unit}" under [capacity] to amend {quarter}.'
        )
    if latest.has_key:
        return {}
    year = [run for run in register.runs if run.quarter in latest.period.before] + [latest]
    used = Counter[str]()
    for last in sharing:
        so_far = Register({run.quarter: run for run in year if run.quarter <= last.quarter})
        held = Counter[str]()
        for standing in so_far.standings.values():
            held[locations.respelt(standing.location)] += standing.seats
        used |= held
    capacities = {locations.respelt(name): seats for name, seats in latest.capacities.items()}
    return {name: capacities.get(name, 0) - used[name] for name in sorted(locations.names)}
