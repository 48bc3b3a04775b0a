"""Dates of arrival, and the features that need no column of their own."""

import re

import numpy as np

from refmatch.domain.schema import ARRIVAL_DATE
from refmatch.domain.spelling import NO_NUMBER, folded
from refmatch.intake.dates import SET_ORDER, moment, orders_shown
from refmatch.intake.raw_table import RawTable, Texts

_MONTH = re.compile(r"[12][0-9]{3}-(?:0[1-9]|1[0-2])")


def read_dates(raw: RawTable, name: str) -> None:
    written = set(filter(None, raw.column(name)))
    setting = raw.context.settings.files.dates
    orders = [setting] if setting else sorted(orders_shown(written))
    readings = {
        text: {_day(text, order) for order in orders}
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
    days = {text: next(filter(None, found)) for text, found in readings.items()}
    raw.rewrite(name, days.get, "a date", most=1)


def derive_features(raw: RawTable) -> None:
    """The year and month from the date. A case that is scored has no tie, so it is a free case."""
    wanted = set(raw.context.columns(raw.name)) - set(raw.used)
    if raw.name == "arrivals" and "free_case" in wanted:
        _add(raw, "free_case", np.full(len(raw.rows), "1", object))
    for name, part in (("arrival_year", slice(4)), ("arrival_month", slice(5, 7))):
        if name in wanted and ARRIVAL_DATE in raw.used:
            values = [day and str(int(day[part])) for day in raw.column(ARRIVAL_DATE)]
            _add(raw, name, np.array(values, object))


def _day(text: str, order: str) -> str | None:
    found = moment(f"{text}-01" if _MONTH.fullmatch(text) else text, order)
    return found.start.date().isoformat() if found else None


def _add(raw: RawTable, name: str, cells: Texts) -> None:
    raw.used[name] = len(raw.header)
    raw.header.append(name)
    raw.texts = np.column_stack([raw.texts, cells])
