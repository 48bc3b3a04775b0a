"""A scope says which families an erasure is for: the one that was asked for, or the expired."""

from dataclasses import dataclass
from datetime import UTC, datetime

from refmatch.archive.erasures import Cause, RunLedger
from refmatch.archive.registers import read_register
from refmatch.archive.run_folder import as_a_run
from refmatch.archive.runs import look_into_run
from refmatch.audit.searching import Search
from refmatch.domain.erased import is_stand_in
from refmatch.domain.periods import quarter_of
from refmatch.errors import InputError
from refmatch.settings import SETTINGS_FILE, Settings


@dataclass(frozen=True)
class Scope:
    cause: Cause
    search: Search  # for the cases
    keeps_marks: bool  # whether their ids must be recognised if they come in again
    waiting: int = 0  # the families that are past retention, but stay since they are still waiting
    quarters_until: str = ""  # the last quarter that is past retention
    stored_before: datetime | None = None  # a model from before then is past it too


def scope_of_case(ledger: RunLedger, settings: Settings, case: str) -> Scope:
    if is_stand_in(case):
        raise InputError("That id is the stand-in of a family that has already been erased.")
    everyone = read_register(ledger).standings
    return Scope("request", Search([case], everyone, settings), keeps_marks=True)


def scope_of_expiry(ledger: RunLedger, settings: Settings, today: datetime) -> Scope:
    """Take the families whose last quarter ended at least retention.years ago.

    That is the last quarter in which any version placed, deferred or withdrew the family.
    """
    if (years := settings.retention.years) is None:
        raise InputError(
            f"No retention period is set. Give `years` under [retention] in {SETTINGS_FILE}."
        )
    now = quarter_of(today, settings.schedule.timezone)
    year, number = int(now[:4]) - years, int(now[-1])
    until = f"{year:04d}Q{number - 1}" if number > 1 else f"{year - 1:04d}Q4"
    last, is_cumulative = dict[str, str](), settings.arrivals.cumulative
    for entry in sorted(ledger.entries, key=lambda entry: entry.quarter):
        run = look_into_run(ledger.storage, entry)
        with as_a_run(run):
            last |= dict.fromkeys(
                [*run.places, *run.withdrawals, *run.cancellations], entry.quarter
            )
            is_cumulative |= run.settings.arrivals.cumulative
    old = {case for case, quarter in last.items() if quarter <= until and not is_stand_in(case)}
    standings = read_register(ledger).standings
    waiting = {case for case in old & standings.keys() if standings[case].status == "deferred"}
    search, began = (
        Search(old - waiting, last, settings),
        datetime(year, 3 * number - 2, 1, tzinfo=UTC),
    )
    return Scope("retention", search, is_cumulative, len(waiting), until, began)
