"""An erased family leaves two things: a stand-in that holds its seats, and a mark of its id."""

import hmac
import re
import secrets
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from refmatch.domain.assignments import Assignment
from refmatch.domain.spelling import id_likeness

ERASED = "erased"  # takes the place of a stand-in's basis, and of its reasons
WITHHELD = "[withheld]"  # takes the place of an id in a sentence

_STAND_IN = re.compile(f"{ERASED}-[0-9a-f]{{12}}")
_HALF = 16  # the digits in each half of a mark


def new_stand_in() -> str:
    """Draw the id under which a family's seats stay counted. It owes nothing to the real one."""
    return f"{ERASED}-{secrets.token_hex(6)}"


def is_stand_in(case: str) -> bool:
    return _STAND_IN.fullmatch(case) is not None


def as_pinned(row: Assignment) -> Assignment:
    """Return a row as a further version takes it, in which a tie holds a stand-in in its place."""
    if row.basis != ERASED:
        return row
    return row._replace(basis="tie" if row.location else "deferred")


@dataclass(frozen=True)
class Marks:
    """These recognise an erased id that comes in again, so that its family gets no second place.

    A mark is a keyed hash of the id, followed by one of what a spreadsheet would leave of the id.
    Marks list no id, but whoever can read the key can test a guess against them.
    """

    key: str = ""
    marks: frozenset[str] = frozenset()

    def __contains__(self, case: object) -> bool:
        return bool(self.marks) and self._hash(str(case)) in self._exact

    def resembles(self, case: str) -> bool:
        return bool(self.marks) and self._hash(f"~{id_likeness(case)}") in self._alike

    def of(self, cases: Iterable[str]) -> list[str]:
        """Make the marks of some more ids, in an order that does not give away the ids' own."""
        return sorted(self._hash(case) + self._hash(f"~{id_likeness(case)}") for case in cases)

    @cached_property
    def _exact(self) -> set[str]:
        return {mark[:_HALF] for mark in self.marks}

    @cached_property
    def _alike(self) -> set[str]:
        return {mark[_HALF:] for mark in self.marks}

    def _hash(self, text: str) -> str:
        return hmac.digest(self.key.encode(), text.encode(), "sha256").hex()[:_HALF]
