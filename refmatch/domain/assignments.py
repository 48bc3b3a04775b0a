"""An assignment is one family's row in a run. This module also compares two runs' rows."""

from collections.abc import Mapping
from typing import Literal, NamedTuple


class Assignment(NamedTuple):
    """This is one row of assignments.csv."""

    case_id: str
    location: str  # blank for a deferred case
    basis: str
    choice_rank: int | None
    score: str | None  # with six decimals
    turn: int | None  # its place in the order, which the file calls priority


class Change(NamedTuple):
    """This is one row of changes.csv. A location is blank where the case has no place."""

    case_id: str
    change: Literal["added", "withdrawn", "moved"]
    source: str
    target: str


class Moves(NamedTuple):
    """These are the cases whose location differs between two runs. A deferred case's is blank."""

    moved: dict[str, tuple[str, str]]
    added: dict[str, str]
    removed: dict[str, str]

    @property
    def counts(self) -> dict[str, int]:
        return {name: len(cases) for name, cases in self._asdict().items()}

    @property
    def displaced(self) -> list[str]:
        """List the moved cases that had a place, and so may already have been told of it."""
        return [case for case, (source, _) in self.moved.items() if source]

    @property
    def changes(self) -> list[Change]:
        return sorted(
            [
                *(Change(case, "moved", *places) for case, places in self.moved.items()),
                *(Change(case, "added", "", target) for case, target in self.added.items()),
                *(Change(case, "withdrawn", source, "") for case, source in self.removed.items()),
            ]
        )


def moves_between(old: Mapping[str, str], new: Mapping[str, str]) -> Moves:
    """Compare two runs' locations, which are given by case."""
    return Moves(
        moved={case: (at, new[case]) for case, at in old.items() if new.get(case, at) != at},
        added={case: at for case, at in new.items() if case not in old},
        removed={case: at for case, at in old.items() if case not in new},
    )
