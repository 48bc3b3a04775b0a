"""One cell that holds an ordered list of locations, whose names may hold the separator."""

import re
from collections.abc import Iterator
from itertools import islice

from refmatch.domain.spelling import Locations

_SEPARATORS = ("\n", ";", "|", ">", ",", " ")
_DEEPEST = 700  # within Python's limit on recursion
_BRACKETED = re.compile(r"""(?s)\[\s*(?:["'].*["']\s*|[\d, ]*)\]""")
_NUMBERED = re.compile(r" *([0-9]{1,3})[.)] +(.+?) *")
_QUOTED = re.compile(r""""([^"]*)"|'([^']*)'|(\d+)""")


class ListReader:
    def __init__(self, locations: Locations) -> None:
        self._find = locations.find_label
        self._most = {mark: locations.most_pieces(mark) for mark in _SEPARATORS}
        self._longest = 2 * len(locations.names) + 2

    def readings(self, cell: str) -> list[list[str]]:
        """One or two. A blank item is a gap, and an unknown one stays as it is written."""
        if _BRACKETED.fullmatch(cell):
            return [["".join(item) for item in _QUOTED.findall(cell)]]
        numbered = [_NUMBERED.fullmatch(line) for line in re.split(r"[\n;]", cell) if line.strip()]
        if numbered and all(line and int(line[1]) == at for at, line in enumerate(numbered, 1)):
            items = [line[2] for line in numbered if line]
            if all(map(self._find, items)) and not self._find(cell):
                return [items]
        marks = [mark for mark in _SEPARATORS if mark in cell]
        for mark in marks:
            pieces = cell.split(mark)
            fits = len(pieces) <= min(self._longest * self._most[mark], _DEEPEST)
            if fits and (found := list(islice(self._joined(pieces, mark, 0, set()), 2))):
                return found
        if self._find(cell) or marks in ([], [" "]):
            return [[cell]]
        return [[piece.strip() for piece in cell.split(marks[0])]]

    def _joined(self, pieces: list[str], mark: str, at: int, dead: set[int]) -> Iterator[list[str]]:
        """Each way to make known locations of the pieces from `at` on."""
        if at == len(pieces):
            yield []
        if at in dead or at == len(pieces):
            return
        dead.add(at)
        for end in range(at + 1, min(at + self._most[mark], len(pieces)) + 1):
            item = mark.join(pieces[at:end]).strip()
            whole = end == at + 1 or (pieces[at].strip() and pieces[end - 1].strip())
            if whole and (not item or self._find(item)):
                for rest in self._joined(pieces, mark, end, dead):
                    dead.discard(at)
                    yield [item, *rest]
