"""Under a yearly capacity, this counts what the year's other quarters use of quotas and keys."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from refmatch.domain.carryover import Carryover
from refmatch.domain.erased import is_stand_in
from refmatch.domain.quotas import Counted
from refmatch.domain.register import Register, Standing
from refmatch.domain.spelling import Locations


class Count(NamedTuple):
    counted: tuple[Counted, ...]  # sorted
    unrecorded: list[tuple[str, str]]  # each run that does not say, with what it leaves out


def count_earlier(register: Register, carryover: Carryover, measures: Sequence[str]) -> Count:
    placed = {case: carryover.standings[case] for case in carryover.placed}
    return _count(register, placed, carryover.period.before, measures)


def count_later(
    register: Register, quarter: str, locations: Locations, measures: Sequence[str]
) -> Count:
    """Count the later quarters that share this one's year, for an amendment."""
    later = [run.quarter for run in register.runs if quarter in run.period.before]
    placed = {
        case: standing._replace(location=locations.respelt(standing.location))
        for case, standing in (register.standings.items() if later and measures else ())
        if standing.status == "placed"
    }
    return _count(register, placed, later, measures)


def _count(
    register: Register,
    placed: Mapping[str, Standing],
    quarters: Iterable[str],
    measures: Sequence[str],
) -> Count:
    by_quarter = defaultdict(list)
    for case, standing in placed.items() if measures else ():
        by_quarter[standing.quarter].append((case, standing.location))
    totals, unrecorded = Counter[tuple[str, str, str]](), []
    for run in (register.in_force[quarter] for quarter in quarters if quarter in by_quarter):
        for counts in measures:
            if (amounts := run.amounts(counts)) is None:
                if not all(is_stand_in(case) for case, _ in by_quarter[run.quarter]):
                    unrecorded.append((run.name, counts))
                continue
            for case, location in by_quarter[run.quarter]:
                totals[run.name, location, counts] += amounts.get(case, 0)
    return Count(
        tuple(Counted(*key, amount) for key, amount in sorted((+totals).items())), unrecorded
    )
