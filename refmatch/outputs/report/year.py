"""This counts the year so far: the seats that each location has given, and who is waiting."""

from collections import Counter
from dataclasses import dataclass

from refmatch.common.wording import natural
from refmatch.domain.effects import RunEffect
from refmatch.domain.periods import year_of
from refmatch.domain.register import Register
from refmatch.settings import CapacitySettings


@dataclass(frozen=True)
class LocationYear:
    name: str
    by_quarter: list[int]  # the seats of families who still have them
    left: int  # of the year's capacity, or else of this quarter's

    @property
    def used(self) -> int:
        return sum(self.by_quarter)


@dataclass(frozen=True)
class YearSoFar:
    quarters: list[str]  # those of the year that have a run
    locations: list[LocationYear]
    placed: int  # in cases, as are the rest
    withdrawn: int
    waiting: dict[str, int]  # by the quarter that first deferred them, in any year


def year_so_far(register: Register, run: RunEffect, settings: CapacitySettings) -> YearSoFar:
    """Count the year of a run, as the register would have it once that run is in force."""
    register = register.with_run(run)
    quarters = [one for one in year_of(run.quarter, settings) if one in register.in_force]
    seats, statuses, waiting = Counter[tuple[str, str]](), Counter[str](), Counter[str]()
    for standing in register.standings.values():
        if standing.waiting_since:
            waiting[standing.waiting_since] += 1
        elif standing.quarter in quarters:
            statuses[standing.status] += 1
            seats[run.locations.respelt(standing.location), standing.quarter] += standing.seats
    is_yearly = settings.period == "year"
    latest = register.in_force[quarters[-1]]
    source = latest if is_yearly and run.quarter in latest.period.before else run
    capacities = {run.locations.respelt(name): most for name, most in source.capacities.items()}
    locations = []
    for name in sorted(
        {*capacities, *(name for name, _ in seats if name)}, key=lambda at: (natural(at), at)
    ):
        used = [seats[name, quarter] for quarter in quarters]
        taken = sum(used) if is_yearly else seats[name, run.quarter]
        locations.append(LocationYear(name, used, max(capacities.get(name, 0) - taken, 0)))
    by_age = dict(sorted(waiting.items()))
    return YearSoFar(quarters, locations, statuses["placed"], statuses["withdrawn"], by_age)
