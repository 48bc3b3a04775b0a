"""This module finds the quarter of a moment, and the quarters that share a capacity."""

from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

from refmatch.settings import CapacitySettings


class Period(NamedTuple):
    """These are the other quarters that share one quarter's capacity."""

    before: tuple[str, ...] = ()
    after: tuple[str, ...] = ()


def quarter_of(moment: datetime, timezone: str) -> str:
    day = moment.astimezone(ZoneInfo(timezone))
    return f"{day.year:04d}Q{(day.month + 2) // 3}"


def period_of(quarter: str, settings: CapacitySettings) -> Period:
    """Return the rest of the quarter's year, or no quarter unless the capacity is yearly."""
    if settings.period == "quarter":
        return Period()
    year = year_of(quarter, settings)
    position = year.index(quarter)
    return Period(year[:position], year[position + 1 :])


def year_of(quarter: str, settings: CapacitySettings) -> tuple[str, ...]:
    """Return the four quarters of the agency's year that has this one."""
    number = 4 * int(quarter[:4]) + int(quarter[-1]) - 1
    first = number - (int(quarter[-1]) - int(settings.year_starts[-1])) % 4
    return tuple(f"{each // 4:04d}Q{each % 4 + 1}" for each in range(first, first + 4))
