"""The quarter of a moment, and the quarters that share a capacity."""

from datetime import datetime
from zoneinfo import ZoneInfo

from refmatch.settings import CapacitySettings


def quarter_of(moment: datetime, timezone: str) -> str:
    day = moment.astimezone(ZoneInfo(timezone))
    return f"{day.year:04d}Q{(day.month + 2) // 3}"


def period_of(quarter: str, settings: CapacitySettings) -> list[str]:
    """The quarter alone or, with a yearly capacity, the four of its year, in order."""
    if settings.period == "quarter":
        return [quarter]
    number = 4 * int(quarter[:4]) + int(quarter[-1]) - 1
    first = number - (int(quarter[-1]) - int(settings.year_starts[-1])) % 4
    return [f"{each // 4:04d}Q{each % 4 + 1}" for each in range(first, first + 4)]
