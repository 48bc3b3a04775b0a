"""This turns dates of birth into ages, and then forgets them, since they identify a person."""

import re
from datetime import date, timedelta

import numpy as np
import pandas as pd

from refmatch.common.arrays import Mask
from refmatch.domain.schema import ARRIVAL_DATE, DATE_OF_BIRTH, OLDEST_AGE
from refmatch.domain.spelling import plain_text
from refmatch.intake.arrival import day_of, days_of, read_dates
from refmatch.intake.columns import NEARLY_ALL, add_column, counts_in, sample, take_up
from refmatch.intake.findings import setting_line
from refmatch.intake.raw_table import RawTable, Texts

_BIRTH = re.compile(r"birth|\b(?:born|dob)\b")
_YEAR = re.compile(r"(?:19|20)[0-9]{2}")
# A spreadsheet counts days from the end of 1899, and five digits reach back to 1927.
_SPREADSHEET_DAY = re.compile(r"[1-6][0-9]{4}")
_DAY_ZERO = date(1899, 12, 30)
# Parents are at least this many years older than their children.
_GENERATION = 16
# Births spread over more years than this, and the arrivals in a history seldom do.
_YEARS_OF_HISTORY = 25


def derive_ages(raw: RawTable) -> None:
    """Give each person without an age the whole years from their birth to their arrival."""
    kinds = raw.context.columns(raw.name)
    if "age" not in kinds or DATE_OF_BIRTH in kinds:
        return
    has_ages = "age" in raw.used
    ageless = _ageless(raw)
    if (has_ages and not ageless.any()) or not take_up(raw, DATE_OF_BIRTH):
        return
    written = raw.column(DATE_OF_BIRTH)
    needed = ageless & pd.notna(written)
    if needed.any():
        ages = _ages(raw, needed, required=not has_ages)
        if not has_ages:
            add_column(raw, "age", np.full(len(raw.rows), None, object))
        raw.column("age")[needed] = ages[needed]
        if pd.notna(ages).any():
            # Notes are archived, so this one quotes no cell.
            where = raw.first_of([DATE_OF_BIRTH], pd.notna(ages))
            where["value"] = None
            raw.log.note("an age is worked out from the date of birth", **where)
    raw.column(DATE_OF_BIRTH)[:] = None


def doubt_ages(raw: RawTable) -> list[int]:
    """Warn if persons have no age, but a column that is not read could give one. Return it."""
    if "age" not in raw.context.columns(raw.name) or not (ageless := _ageless(raw)).any():
        return []
    for at in raw.unused():
        if pd.isna(raw.texts[ageless, at]).all():
            continue
        for name, what, holds in (
            (DATE_OF_BIRTH, "dates of birth", _holds_births),
            ("age", "ages", _holds_ages),
        ):
            if holds(raw, at):
                raw.log.warn(
                    f"children count as adults, since a column that may hold {what} is not read",
                    f"If it does, put this line under [columns.{raw.name}] in the settings:",
                    row=raw.header_row,
                    column=raw.title(at),
                    alias=setting_line(name, [raw.title(at)]),
                )
                return [at]
    return []


def _ageless(raw: RawTable) -> Mask:
    return pd.isna(raw.column("age")) if "age" in raw.used else np.ones(len(raw.rows), bool)


def _ages(raw: RawTable, needed: np.ndarray, *, required: bool) -> Texts:
    """Work out the ages in the needed rows. Dates are taken as numbers, such as 20260701."""
    arrived = _arrival_days(raw)
    if required and np.isnan(arrived).all():
        problem = "there are dates of birth, but no date of arrival to work out the ages at"
        fix = f"Add a column {ARRIVAL_DATE}, or a column age."
        raise raw.log.refusal(problem, fix, row=raw.header_row)
    written = pd.Series(raw.column(DATE_OF_BIRTH), dtype=object).where(needed)
    days = days_of(raw, DATE_OF_BIRTH, set(written.dropna()), _birthday)
    born = _as_numbers(written.map(days))
    # A year in two digits is the latest that does not put the birth well after the arrival.
    short = written.map({text: not re.search(r"\d{4}", text) for text in days}).eq(True).to_numpy()
    born = np.where(short, born + (arrived + 10_000 - born) // 1_000_000 * 1_000_000, born)
    years = (arrived - born) // 10_000
    # A baby may be born between the quarter's first day and the journey.
    if (wrong := (years < -1) | (years > OLDEST_AGE)).any():
        problem = f"the date of birth is after the arrival, or over {OLDEST_AGE} years before it"
        fix = "Correct it, or leave it blank if it is unknown."
        raw.log.error(problem, fix, **raw.first_of([DATE_OF_BIRTH], wrong))
    known = ~np.isnan(years)
    ages = np.full(len(years), None, object)
    ages[known] = np.clip(years[known], 0, OLDEST_AGE).astype(int).astype(str).tolist()
    return ages


def _arrival_days(raw: RawTable) -> np.ndarray:
    """Return each row's date of arrival, or else its family's, or else the quarter's first day."""
    days = pd.Series(np.full(len(raw.rows), np.nan))
    is_read = ARRIVAL_DATE in raw.used
    if take_up(raw, ARRIVAL_DATE):
        if not is_read:
            read_dates(raw, ARRIVAL_DATE)
        days = pd.Series(_as_numbers(pd.Series(raw.column(ARRIVAL_DATE), dtype=object)))
        if "case_id" in raw.used:
            days = days.fillna(days.groupby(raw.column("case_id")).transform("min"))
    if raw.name == "arrivals" and (quarter := raw.context.quarter):
        days = days.fillna(int(f"{quarter[:4]}{3 * int(quarter[-1]) - 2:02d}01"))
    return days.to_numpy(float)


def _as_numbers(days: "pd.Series[str]") -> np.ndarray:
    codes, distinct = pd.factorize(days)
    return np.array([*(float(day.replace("-", "")) for day in distinct), np.nan])[codes]


def _birthday(text: str, order: str) -> str | None:
    """Read a date of birth. A year alone is its 1 January, as registers of refugees write it."""
    if _YEAR.fullmatch(text):
        return f"{text}-01-01"
    if _SPREADSHEET_DAY.fullmatch(text):
        return (_DAY_ZERO + timedelta(int(text))).isoformat()
    return day_of(text, order)


def _holds_births(raw: RawTable, at: int) -> bool:
    """Say whether a column holds dates that are named as births, or reach back a generation."""
    is_named = bool(_BIRTH.search(plain_text(raw.header[at])))
    cells = sample(raw, at)[::5] if len(raw.rows) > 100 else sample(raw, at)
    # Five digits could be any number, unless the header says that they are a day.
    dated = (one for one in cells if is_named or re.fullmatch(r"\d{4}|\d{8}|.*\d\D+\d.*", one))
    years = [int(day[:4]) for cell in dated if (day := _birthday(cell, "day-first"))]
    if not years or len(years) < NEARLY_ALL * len(cells) or min(years) < 1900:
        return False
    if is_named:
        return True
    if quarter := raw.context.quarter:
        return int(quarter[:4]) - min(years) > _GENERATION
    arrivals = raw.column(ARRIVAL_DATE) if ARRIVAL_DATE in raw.used else ()
    if first := min(filter(None, arrivals), default=None):
        return int(first[:4]) - min(years) > _GENERATION
    return max(years) - min(years) > _YEARS_OF_HISTORY


def _holds_ages(raw: RawTable, at: int) -> bool:
    """Say whether a column's numbers are named as ages, or set generations apart in a family."""
    values = counts_in(raw, at)
    if values is None or np.nanmax(values) > OLDEST_AGE or "case_id" not in raw.used:
        return False
    if "age" in raw.used and not _ageless(raw).all():  # the ages are where they belong
        return False
    if re.search(r"\bage\b", plain_text(raw.header[at])):
        return bool(np.nanmax(values) >= _GENERATION)
    families = pd.Series(values).groupby(raw.column("case_id"))
    oldest, youngest = families.max(), families.min()
    has_children = (youngest < _GENERATION) & (oldest - youngest >= _GENERATION)
    return bool(has_children.any() and (oldest.dropna() >= _GENERATION).mean() >= 0.95)
