"""One family's answer, as one file gives it."""

from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from refmatch.intake.findings import Finding, Severity
from refmatch.intake.table import Place


class Layout(Enum):
    WIDE = "a column for each rank"
    LONG = "a row for each choice"
    MATRIX = "a column for each location"
    LIST = "a list in one cell"


class Question(NamedTuple):
    """These are the columns that hold one question's answers."""

    layout: Layout
    columns: dict[str, int]  # the position of each, by our name
    wordings: list[str]  # what the headers say besides locations, from the lowest rank up


class Pick(NamedTuple):
    rank: float  # until the direction is settled, any number that the file gives
    location: str  # as capacities spell it, if it is known
    place: Place
    written: str = ""  # the rank's own cell, if it has one


class Stamp(NamedTuple):
    """A submission time, which is read only if it has to decide between two answers."""

    text: str
    orders: frozenset[str]  # of day and month, that its file may have
    place: Place


@dataclass
class Answer:
    case: str | None
    place: Place  # of its id
    stamp: Stamp | None = None
    picks: list[Pick] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)  # void if a later answer replaces it

    @property
    def locations(self) -> tuple[str, ...]:
        return tuple(pick.location for pick in self.picks)

    def report(
        self, place: Place, problem: str, fix: str, severity: Severity, value: str | None = None
    ) -> None:
        file, row, column = place
        self.findings.append(Finding(file, problem, fix, severity, row, column, value))

    def put_in_order(self) -> None:
        """By rank, with no gap and no repeat."""
        kept: dict[str, Pick] = {}
        last = Pick(0, "", self.place)
        for pick in sorted(self.picks):
            if pick.rank == last.rank and pick.location != last.location:
                problem, fix = "two choices have the same rank", "Ask the family which comes first."
                self.report(pick.place, problem, fix, "error", pick.location)
            elif pick.location in kept:
                problem = "a choice is repeated, and keeps its first place"
                fix = "Check whether another location was meant."
                self.report(pick.place, problem, fix, "warning", pick.location)
            elif pick.rank > last.rank + 1:
                problem, fix = "a choice moves up past a gap", "Check that none was left out."
                self.report(pick.place, problem, fix, "warning", pick.location)
            kept.setdefault(pick.location, pick)
            last = pick
        self.picks = list(kept.values())
