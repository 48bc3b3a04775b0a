"""An amendment is a further round of a published quarter. This says what such a round is given."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from refmatch.domain.assignments import Assignment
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
    return Round(previous, allow_moves, taken_up, _seat_limits(register, quarter, locations, unit))


def _seat_limits(
    register: Register, quarter: str, locations: Locations, unit: str
) -> dict[str, int]:
    """Let the quarter keep the seats that it holds, and take only those that its year has free.

    A year's capacity may change as it goes on, so the latest quarter's figure is the one to trust.
    """
    sharing = [run for run in register.runs if quarter in run.period.before]
    if not sharing:
        return {}
    latest, own = sharing[-1], register.in_force[quarter]
    if latest.unit != unit:
        raise InputError(
            f"{latest.name} shares the year's capacity and counts it in {latest.unit}. Set "
            f'unit = "{latest.unit}" under [capacity] to amend {quarter}.'
        )
    free = dict.fromkeys(locations.names, 0)
    free |= {locations.respelt(name): seats for name, seats in latest.capacities.items()}
    for standing in register.standings.values():
        location = locations.respelt(standing.location)
        if location in free and standing.quarter in (*latest.period.before, latest.quarter):
            free[location] -= standing.seats
    limits = {name: max(free[name], 0) for name in sorted(locations.names)}
    for case, name in own.places.items():
        if (location := locations.respelt(name)) in limits:
            limits[location] += own.sizes.get(case, 1)
    return limits
