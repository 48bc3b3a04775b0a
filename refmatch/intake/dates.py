"""Which of two written times is the later, where every reading of them agrees."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import NamedTuple

from dateutil import parser

ORDERS = frozenset(("day-first", "month-first"))

_IN_DIGITS = re.compile(r"(?<![\d:./-])(\d{1,2}) ?([./-]) ?(\d{1,2}) ?\2 ?(\d{2,4})(?!\d)")
_SPREADSHEET_DAY = re.compile(r"[3-6]\d{4}(?:[.,]\d+)?")
_UNIX_TIME = re.compile(r"([12]\d{9})(?:\d{3}|\.\d+)?")
SET_ORDER = 'Under [files], set dates = "day-first", "month-first" or "year-first".'

_BETWEEN_ZONES = timedelta(hours=24)


class Moment(NamedTuple):
    start: datetime
    length: timedelta  # a day for a date alone, and a minute for a time without seconds
    zone: str  # "UTC" once an offset has been applied; else the zone's name, if one is given

    def is_after(self, other: "Moment") -> bool:
        doubt = timedelta() if self.zone == other.zone else _BETWEEN_ZONES
        return self.start - other.start >= other.length + doubt


def orders_shown(texts: Iterable[str]) -> frozenset[str]:
    """The orders of day and month that fit all of one file's dates; both, if neither does."""
    orders = set(ORDERS)
    matches = list(filter(None, map(_IN_DIGITS.search, texts)))
    for match in matches:
        if int(match[1]) > 12 or match[2] == ".":
            orders.discard("month-first")
        if int(match[3]) > 12:
            orders.discard("day-first")
    # In 26-07-30, the year may come first. It would then be much the same throughout.
    firsts = [int(match[1]) for match in matches]
    short = all(len(match[4]) == 2 and int(match[3]) <= 12 for match in matches)
    if firsts and short and min(firsts) >= 20 and max(firsts) - min(firsts) <= 1:
        orders.add("year-first")
    return frozenset(orders or ORDERS)


@lru_cache(maxsize=1 << 12)
def moment(text: str, order: str) -> Moment | None:
    """None unless the text gives a year, a month and a day."""
    if _SPREADSHEET_DAY.fullmatch(text):
        days = float(text.replace(",", "."))
        length = timedelta(days=1) if text.isdigit() else timedelta(seconds=1)
        return Moment(datetime(1899, 12, 30) + timedelta(days), length, "")
    if unix := _UNIX_TIME.fullmatch(text):
        return Moment(datetime(1970, 1, 1) + timedelta(0, int(unix[1])), timedelta(0, 1), "UTC")
    # dateutil reads GMT+1 as POSIX does, an hour behind, and swaps an ISO date if day comes first.
    text = re.sub(r"(?:GMT|UTC)(?=[+-]\d)", "", text)
    day_first = order == "day-first" and _IN_DIGITS.search(text) is not None
    try:
        first, last = (
            parser.parse(
                text,
                default=default,
                dayfirst=day_first,
                yearfirst=order == "year-first",
                tzinfos=_zone,
            )
            for default in (datetime(2001, 1, 1), datetime(2002, 3, 3, 23, 59, 59))
        )
        if first.date() != last.date():
            return None
        zone = "UTC" if first.utcoffset() else first.tzname() or ""
        start = first.replace(tzinfo=None) - (first.utcoffset() or timedelta())
    except (ValueError, ArithmeticError):
        return None
    return Moment(start, last - first + timedelta(microseconds=1), zone)


def _zone(name: str | None, offset: int | None) -> tzinfo | None:
    """A name such as CST stands for several zones, so it is only compared with itself."""
    if offset is not None:
        return timezone(timedelta(seconds=offset)) if offset else UTC
    return timezone(timedelta(), name) if name else None
