"""`refmatch register` says where every family stands, in one row each."""

from typing import NamedTuple

from refmatch.archive.registers import read_register
from refmatch.archive.runs import run_ledger
from refmatch.audit.history import Event, histories
from refmatch.domain.erased import is_stand_in
from refmatch.domain.register import Standing, Status
from refmatch.storage import Storage


class RegisterRow(NamedTuple):
    case_id: str
    status: Status
    location: str
    quarter: str
    run: str  # the version in force that says so
    since: str  # the version in which that last changed


def register_rows(storage: Storage) -> list[RegisterRow]:
    ledger = run_ledger(storage)
    standings, events = read_register(ledger).standings, histories(ledger)
    cases = sorted(case for case in events if not is_stand_in(case))
    return [row_of(case, standings.get(case), events[case]) for case in cases]


def row_of(case: str, standing: Standing | None, events: list[Event]) -> RegisterRow:
    """Make a family's row. One that a revision dropped has no standing, and is withdrawn."""
    if standing is None:
        return RegisterRow(case, "withdrawn", "", events[-1].quarter, *[events[-1].run] * 2)
    own = [event.run for event in events if event.quarter == standing.quarter]
    since = own[-1] if own else standing.run
    return RegisterRow(
        case, standing.status, standing.location, standing.quarter, standing.run, since
    )
