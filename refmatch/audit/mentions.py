"""This finds cases' ids in free text, and withholds them."""

import re
from bisect import bisect_right
from collections.abc import Callable, Collection, Container, Iterator
from dataclasses import dataclass

from refmatch.audit.explanation.facts import without_cases
from refmatch.domain.erased import WITHHELD, Marks

_LONGEST_ID = 80
# An id neither begins nor ends inside a word or a decimal number.
_STARTS = re.compile(r"(?<![^\W_])(?!(?<=[0-9]\.)[0-9])(?=\S)")
_ENDS = re.compile(r"(?<=\S)(?![^\W_])(?!(?<=[0-9])\.[0-9])")


@dataclass(frozen=True)
class Mentions:
    """A mention is one of the ids that are meant, standing as a word of its own.

    It is none if it is, or lies within, another family's id: A1 is not mentioned by A1-2. A short
    number counts only in a text that speaks of cases, as in `explain`.
    """

    is_meant: Callable[[str], bool]
    others: Container[str] = frozenset()

    @classmethod
    def of(cls, cases: Collection[str], everyone: Collection[str] = ()) -> "Mentions":
        lower = {case.lower() for case in cases}
        return cls(lambda text: text.lower() in lower, frozenset(everyone).difference(cases))

    @classmethod
    def of_erased(cls, marks: Marks, others: Container[str] = frozenset()) -> "Mentions":
        def is_meant(text: str) -> bool:
            return any(one in marks for one in {text, text.upper(), text.lower()})

        return cls(is_meant, others)

    def are_in(self, text: str) -> bool:
        return any(self._spans(text))

    def withheld(self, text: str) -> str:
        for start, end in reversed(list(self._spans(text))):
            text = text[:start] + WITHHELD + text[end:]
        return text

    def _spans(self, text: str) -> Iterator[tuple[int, int]]:
        ends, reached = [match.start() for match in _ENDS.finditer(text)], 0
        for start in (match.start() for match in _STARTS.finditer(text)):
            near = ends[bisect_right(ends, start) : bisect_right(ends, start + _LONGEST_ID)]
            for end in reversed(near if start >= reached else []):
                piece = text[start:end]
                if piece == WITHHELD or piece in self.others:
                    reached = end
                    break
                if self.is_meant(piece) and not _is_a_mere_number(piece, text):
                    yield start, (reached := end)
                    break


def _is_a_mere_number(piece: str, text: str) -> bool:
    return piece.isdecimal() and without_cases([piece], text) == text
