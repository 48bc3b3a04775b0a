"""Dates of arrival, and the features that need no column of their own."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date

import numpy as np

from refmatch.domain.schema import ARRIVAL_DATE
from refmatch.domain.spelling import NO_NUMBER, folded
from refmatch.intake.columns import add_column
from refmatch.intake.dates import SET_ORDER, moment, orders_shown
from refmatch.intake.raw_table import RawTable

_MONTH = re.compile(r"[12][0-9]{3}-(?:0[1-9]|1[0-2])")


def read_dates(raw: RawTable, name: str) -> None:
    days = days_of(raw, name, set(filter(None, raw.column(name))), day_of)
    raw.rewrite(name, days.get, "a date", most=1)


def days_of(
    raw: RawTable, name: str, written: set[str], read: Callable[[str, str], str | None]
) -> dict[str, str]:
    """Return the day that each of these cells of a column gives, or refuse the table."""
    setting = raw.context.settings.files.dates
    orders = [setting] if setting else sorted(orders_shown(filter(None, set(raw.column(name)))))
    readings = {
        text: {read(text, order) for order in orders}
        for text in written
        if folded(text) not in NO_NUMBER
    }
    for problem, fix, texts in (
        (
            "the cell is not a date",
            "Write it like 2026-07-31.",
            {t for t in readings if readings[t] == {None}},
        ),
        (
            "the date has two readings",
            SET_ORDER,
            {t for t in readings if len(readings[t] - {None}) > 1},
        ),
    ):
        if texts:
            rows = np.array([text in texts for text in raw.column(name)])
            raise raw.log.refusal(problem, fix, **raw.first_of([name], rows))
    return {text: next(filter(None, found)) for text, found in readings.items()}


def derive_features(raw: RawTable) -> None:
    """The year and month from the date. A case that is scored has no tie, so it is a free case."""
    wanted = set(raw.context.columns(raw.name)) - set(raw.used)
    if raw.name == "arrivals" and "free_case" in wanted:
        add_column(raw, "free_case", np.full(len(raw.rows), "1", object))
    for name, part in (("arrival_year", slice(4)), ("arrival_month", slice(5, 7))):
        if name in wanted and ARRIVAL_DATE in raw.used:
            values = [day and str(int(day[part])) for day in raw.column(ARRIVAL_DATE)]
            add_column(raw, name, np.array(values, object))


def day_of(text: str, order: str) -> str | None:
    """Return a date as 2026-07-31, or None if the text is none. A month is its first day."""
    with suppress(ValueError):  # the usual form is spared the slow general parser
        if date.fromisoformat(text).isoformat() == text:
            return text
    found = moment(f"{text}-01" if _MONTH.fullmatch(text) else text, order)
    return found.start.date().isoformat() if found else None
