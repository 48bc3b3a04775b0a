"""This searches any file of a workspace for some cases, whoever wrote it."""

import html
import io
import re
import zipfile
import zlib
from collections.abc import Collection, Iterator
from functools import cached_property

from refmatch.audit.mentions import Mentions
from refmatch.domain.spelling import case_code, case_label, undotted
from refmatch.intake.findings import Log, TableError
from refmatch.intake.formats import EXTENSIONS, read_grids
from refmatch.intake.formats.grid import TOP_ROWS, Grid
from refmatch.intake.limits import UNPACKED_BYTES
from refmatch.settings import Settings
from refmatch.storage.interface import UNFINISHED

_ID_HEADER = re.compile(r"(?i)case|famil|link|(?<![a-z])id(?![a-z])")
_TEXT_HEADER = re.compile(r"(?i)reason|note|comment|remark")
_ID_LIKE = re.compile(r"\w+(?:[./-]\w+)*")
_MARKUP = re.compile(r"<[^<>]*>")
_FEW = 50  # up to here, looking for each id in a text is faster than cutting it into words


class Search:
    """An id such as 7 also stands for sizes and seats, so it counts only where ids belong.

    One that is distinctive, such as SY-0007, counts anywhere.
    """

    def __init__(self, cases: Collection[str], everyone: Collection[str], settings: Settings):
        self.cases, self.mentions = frozenset(cases), Mentions.of(cases, everyone)
        self._settings = settings
        self._distinctive = {case.lower() for case in cases if _is_distinctive(case)}
        self._anywhere = Mentions(
            lambda text: text.lower() in self._distinctive, self.mentions.others
        )

    def finds(self, key: str, data: bytes) -> bool:
        """Say whether a file names one of the cases, in its name, its text or its cells."""
        name = key.rpartition("/")[2]
        stem, _, extension = name.rpartition(".")
        text = _text_of(data)
        if stem in self.cases or self.finds_in_text(name) or self.finds_in_text(text or ""):
            return True
        if extension.lower() not in EXTENSIONS and not name.startswith(UNFINISHED):
            return False
        if not self._may_be_in(text):
            return False
        try:
            grids = read_grids(Log(name), data, self._settings.files.encoding, lambda row: 0)
        except TableError:  # part of a file, perhaps, so any word may be an id
            return not self.cases.isdisjoint(_ID_LIKE.findall(data.decode(errors="replace")))
        return any(map(self._finds_in_grid, grids))

    def finds_in_file_text(self, data: bytes) -> bool:
        return self.finds_in_text(_text_of(data) or "") if self._distinctive else False

    def finds_in_text(self, text: str) -> bool:
        """Say whether a distinctive id stands anywhere in a text, which may be very long."""
        if not self._distinctive:
            return False
        lower = text.lower()
        if len(self._distinctive) <= _FEW:
            present = [case for case in self._distinctive if case in lower]
        else:
            present = list(self._distinctive.intersection(_ID_LIKE.findall(lower)))
        if len(lower) != len(text):  # a few letters have a longer lower case
            text = lower
        return any(self._anywhere.are_in(near) for near in _surroundings(text, lower, present))

    def withheld_anywhere(self, text: str) -> str:
        return self._anywhere.withheld(text) if self.finds_in_text(text) else text

    def may_be_in(self, data: bytes) -> bool:
        """Rule a file out cheaply, by each id's longest part that every format writes alike."""
        return self._may_be_in(_text_of(data))

    def _may_be_in(self, text: str | None) -> bool:
        if text is None or len(self.cases) > _FEW:
            return True
        lower = text.lower()
        parts = (max(re.findall("[a-z0-9]*", case.lower()), key=len) for case in self.cases)
        return any(part in lower for part in parts)

    def _finds_in_grid(self, grid: Grid) -> bool:
        ids, texts = set[int](), set[int]()
        for row in list(grid.rows.values())[:TOP_ROWS]:
            headers = [(at, cell) for at, cell in enumerate(row) if len(cell) < 40]
            ids |= {
                at for at, cell in headers if _ID_HEADER.search(cell) or cell in self._own_headers
            }
            texts |= {at for at, cell in headers if _TEXT_HEADER.search(cell)}
        for row in grid.rows.values():
            if self.finds_in_text("\n".join(row)):
                return True
            if any(
                undotted(row[at]) in self._spellings or row[at] in self._spellings
                for at in ids or [0]
                if at < len(row)
            ):
                return True
            if any(self.mentions.are_in(row[at]) for at in texts if at < len(row)):
                return True
        return False

    @cached_property
    def _spellings(self) -> set[str]:
        return {spell(case) for case in self.cases for spell in (str, case_code, case_label)}

    @cached_property
    def _own_headers(self) -> set[object]:
        named = (columns.get("case_id") for columns in self._settings.columns.values())
        return {header for header in named if isinstance(header, str)}


def _is_distinctive(case: str) -> bool:
    is_mixed = any(map(str.isalpha, case)) and any(map(str.isdigit, case))
    return len(case) >= (5 if is_mixed else 12)


def _surroundings(text: str, lower: str, cases: list[str]) -> Iterator[str]:
    for case in cases:
        for match in re.finditer(re.escape(case), lower):
            yield text[max(match.start() - 100, 0) : match.end() + 100]


def _text_of(data: bytes) -> str | None:
    """Return a file's text, with a workbook's parts unpacked, or None if only a reader can."""
    try:
        if not data.startswith(b"PK\x03\x04"):
            return None if b"\0" in data else data.decode(errors="replace")
        with zipfile.ZipFile(io.BytesIO(data)) as book:
            if sum(part.file_size for part in book.infolist()) > UNPACKED_BYTES.most:
                return None
            parts = (book.read(part).decode(errors="replace") for part in book.infolist())
            return html.unescape(_MARKUP.sub("\n", "\n".join(parts)))
    except (zipfile.BadZipFile, zlib.error, NotImplementedError, RuntimeError):
        return None
