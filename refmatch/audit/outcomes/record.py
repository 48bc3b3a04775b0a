"""These are the stored figures of a comparison. They are counts and means, and name no family."""

from collections.abc import Callable, Iterator
from datetime import date

from refmatch.archive.records import Part, Record
from refmatch.audit.outcomes.gaps import Gap
from refmatch.common.wording import on_scale

OTHERS = "(the others)"  # names the row that pools the hidden parts of a breakdown


class Counts(Part):
    """Each placed family is in exactly one of these."""

    compared: int = 0
    elsewhere: int = 0
    missing: int = 0
    not_yet_due: int = 0
    erased: int = 0
    no_prediction: int = 0  # a tie, or no member of working age
    other_outcome: int = 0  # its model predicted another column than the settings now name
    unclear: int = 0  # its children's rows cannot be told from its adults'


class Figures(Part):
    name: str
    cases: int
    predicted: float
    observed: float
    gap: Gap
    falls_short: bool = False


class Breakdown(Part):
    by: str  # quarter, location, basis, prediction, or else "group"
    column: str | None = None  # a group's
    rows: list[Figures]
    hidden: int  # the parts that are too small to show, or that would give a family away


class OutcomesRecord(Record):
    outcome: str
    binary: bool
    spread: float  # of outcomes, roughly, which sets the digits that are shown
    as_of: date
    due_months: int
    runs: list[str]  # those in force
    counts: Counts
    partial: int  # of the compared, those with an outcome for only some members
    missing_by_quarter: dict[str, int]
    overall: Figures | None  # None if too few families lie behind it
    elsewhere: Figures | None  # likewise
    breakdowns: list[Breakdown]
    supplied_scores: bool  # whether any of the compared came from no stored model
    synthetic: bool
    warnings: list[str]

    @property
    def placed(self) -> int:
        return sum(self.counts.model_dump().values())

    @property
    def shortfalls(self) -> list[str]:
        """Name what falls clearly short. A group's name is a cell's value, so it is left out."""
        whole = ["overall"] if self.overall and self.overall.falls_short else []
        return list(dict.fromkeys([*whole, *self._short_parts()]))

    @property
    def level(self) -> Callable[[float], str]:
        return on_scale(self.binary, self.spread)

    @property
    def difference(self) -> Callable[[float], str]:
        return on_scale(self.binary, self.spread, gain=True)

    def _short_parts(self) -> Iterator[str]:
        for table in self.breakdowns:
            for row in (row for row in table.rows if row.falls_short):
                if row.name == OTHERS:
                    yield f"among the others by {table.column or table.by}"
                    continue
                yield {
                    "quarter": f"in {row.name}",
                    "location": f"at {row.name}",
                    "basis": f"on the basis “{row.name}”",
                    "prediction": "in a band of predictions",
                    "group": f"in a group by {table.column}",
                }[table.by]
