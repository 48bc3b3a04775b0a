"""This finds the notes under an official table, and takes their marks out of its cells."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import takewhile

from refmatch.intake.findings import Log
from refmatch.intake.formats.grid import Grid
from refmatch.intake.raw_table import RawTable

# What an export writes under its rows, which need not be a sentence.
_FOOTER = re.compile(
    r"(?i)(?:sources?|notes?) ?:|(?:generated|exported|printed|prepared|downloaded|end of)\b.* "
    r"|page \d+ of \d+|\(?\d+ (?:rows?|records?)\b|[*#]+ \w"
)
# A mark that can stand both after a cell's text and before its note.
_MARK = r"\[[^\]]{1,20}\]|\(\w{1,2}\)|[*†‡]+|[¹²³⁴-⁹]+\)?|\d\)"
# A note may also open with a bare number or letter.
_OPENING = re.compile(rf"{_MARK}|(?:\d{{1,2}}|[a-z])(?=[.)]?\s+\D)")
# A note opens with a mark, its number or a label such as "Quelle:", or else it is a sentence.
_NOTE = re.compile(
    rf"(?s)(?:{_MARK}|©)\s*\S+\s+\S|(?:\d{{1,2}}|[a-z])[.)]\s+\S+\s+\S|[-_=—]{{3,}}$"
    r"|[^\d:]{2,20}(?::\s|:$|\uff1a)"
    r"|(?:\S+\s+){3,}\S*[^\W\d]{3}\W?[.!]$|(?:\S+\s+){7}|.{6,}\u3002$"
)
# The mark that British official tables use, whose notes are on a sheet of their own.
_NOTE_NUMBER = re.compile(r"(?i)\[notes? ?\d[\d, ]*\]")
_LAST_MARK = re.compile(rf"(?<=\S)\s*({_MARK})$")


def footnote_rows(raw: RawTable) -> list[int]:
    """List the rows at the end of the table that are notes, last first.

    A short line, such as "Notes", counts only among real notes, or with them after an empty row.
    A location whose capacity was forgotten must still be an error.
    """
    rows = raw.grid.rows
    lines = list(takewhile(lambda number: _is_a_line(raw, rows[number]), reversed(rows)))
    notes = {number for number in lines if _is_a_note(", ".join(filter(None, rows[number])))}
    has_fuller_rows = len(lines) < len(rows)
    gap = max((at for at in lines if at - 1 not in rows and at <= min(notes or [0])), default=None)
    start = gap or (min(notes, default=None) if raw.name == "capacities" else None)
    if start and has_fuller_rows:
        notes |= {at for at in lines if at >= start and not _could_be_an_id(raw, rows[at])}
    return list(takewhile(notes.__contains__, lines))


def strip_marks(log: Log, grid: Grid, numbers: list[int], sheets: Iterable[Grid]) -> None:
    """Take the marks off the cells in these rows, if one of the sheets has a note for them."""
    texts = (next(filter(None, row), "") for sheet in sheets for row in sheet.rows.values())
    explained = {_sign(opening[0]) for opening in map(_OPENING.match, texts) if opening}
    changed = []
    for number in numbers:
        row = grid.rows[number]
        for at, written in enumerate(row):
            while mark := _LAST_MARK.search(row[at]):
                text = row[at][: mark.start()]
                has_note = _sign(mark[1]) in explained or _NOTE_NUMBER.fullmatch(mark[1])
                if not has_note or text.count("(") > text.count(")"):
                    break
                row[at] = text
            if row[at] != written:
                changed.append((number, written, row[at]))
    if changed:
        number, written, text = changed[0]
        log.note("a note's mark", row=number, value=written, read_as=text, times=len(changed))


def _is_a_line(raw: RawTable, row: list[str]) -> bool:
    """Say whether a row is one line of text, which may have been split at its own commas."""
    if raw.key_of(row) in raw.context.cases:
        return False
    first, *others = filter(None, row)
    is_split = bool(raw.grid.delimiter) and len(row) != len(raw.header)
    if not others or (is_split and _FOOTER.match(first)):
        return True
    is_label = bool(re.fullmatch(rf"{_MARK}|[^\d:]+:", first))
    is_label = is_label or (raw.name == "capacities" and first.isdigit() and len(others) == 1)
    in_words = all(re.search(r"[^\W\d]{2}", cell) for cell in others)
    is_prose = bool(raw.grid.delimiter) and first.count(" ") > 1 and bool(_NOTE.match(first))
    return in_words and (is_label or is_prose or (is_split and first.count(" ") > 1))


def _sign(mark: str) -> str:
    """Return what marks have in common that point to one note: 1 for (1), [1] and a raised 1."""
    return unicodedata.normalize("NFKC", mark).strip("[]()")


def _could_be_an_id(raw: RawTable, row: list[str]) -> bool:
    return raw.name != "capacities" and bool(re.fullmatch(r"(?:\S+ )?\S*\d\S*", "".join(row)))


def _is_a_note(text: str) -> bool:
    return bool(_FOOTER.match(text) or _NOTE.match(text))
