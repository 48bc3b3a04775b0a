"""These functions find, in the history, the cases that refmatch itself placed."""

from collections.abc import Container, Iterator
from typing import NamedTuple

from refmatch.common.wording import counted
from refmatch.domain.register import Register
from refmatch.domain.schema import ARRIVAL_DATE
from refmatch.domain.spelling import Lookalikes
from refmatch.intake.table import Table


class Expired(NamedTuple):
    """This is all that is known of the families that are past retention, which no run names."""

    marks: Container[str] = ()  # kept only where exports are cumulative
    until: str = ""  # their last quarter

    @property
    def warnings(self) -> Iterator[str]:
        if self.until:
            yield (
                f"The families of {self.until} and before have expired, so may not be known as "
                "refmatch's own. Take any that it placed out of the history for a backtest."
            )


def placed_cases(register: Register) -> set[str]:
    return {case for case, standing in register.standings.items() if standing.status == "placed"}


def altered_ids(history: Table, register: Register) -> str | None:
    """Warn of ids that a spreadsheet may have made of placed cases' ids. They are never joined."""
    ids = history.cells["case_id"]
    absent = Lookalikes(placed_cases(register).difference(ids))
    altered = {case for case in set(ids).difference(register.standings) if absent.of(case)}
    if not altered:
        return None
    return (
        f"{history.file} has {counted(len(altered), 'id')} much like a placed case's, as 7 is like "
        f"007, first in row {ids.index[ids.isin(altered)].min()}. If they are the same cases, "
        "write each id as it was published."
    )


def unrecognised(history: Table, register: Register) -> Iterator[str]:
    """Warn of cases that refmatch may have placed, though no run in force has their ids."""
    if altered := altered_ids(history, register):
        yield f"{altered} Until then they count as placed at random."
    if not history.has(ARRIVAL_DATE):
        return
    dated = history.cells.dropna(subset=ARRIVAL_DATE)
    cases = {
        case
        for case, day in zip(dated["case_id"], dated[ARRIVAL_DATE], strict=True)
        if f"{day[:4]}Q{(int(day[5:7]) + 2) // 3}" in register.in_force
    }
    if unknown := len(cases.difference(register.standings)):
        yield (
            f"{history.file} has {counted(unknown, 'case')} that arrived in a published quarter, "
            "with ids that no run has. They count as placed at random. If refmatch placed them, "
            "take them out of the history for a backtest."
        )
