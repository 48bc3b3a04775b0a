"""CSV and TSV: find the encoding and the delimiter, and split the rows."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from refmatch.common.csv_files import restored
from refmatch.common.decoding import WESTERN, unicode_encoding
from refmatch.domain.spelling import trimmed
from refmatch.intake import limits
from refmatch.intake.findings import Log
from refmatch.intake.formats.grid import TOP_ROWS, Grid, Recogniser, gathered

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_DECLARED = re.compile(r'(?i)"?sep=([^\w"\r\n])"?[,;\t]*(?:\r\n|\r|\n)')
_MARKUP = re.compile(r"(?i)\s*<(?:\?xml|!doctype|html|table|meta)")
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')  # how an export keeps Excel from dropping zeros
_HEAD = 200_000
_LONGEST_LINE = 10_000_000


def read_text(log: Log, data: bytes, code_page: str | None, recognised: Recogniser) -> Grid:
    limits.ROWS.check(log, max(data.count(b"\n"), data.count(b"\r")))
    declared = unicode_encoding(data) or code_page
    encoding = declared or WESTERN
    # An assumed code page is judged later, on the cells that are used.
    text = io.TextIOWrapper(io.BytesIO(data), encoding, None if declared else "replace", newline="")
    try:
        head = text.read(_HEAD)
        _require_text(log, head)
        text.seek(0)
        if line := _DECLARED.match(head):
            delimiter = line[1]
            text.readline()  # Excel hides it, so it has no number
        else:
            delimiter = max(_DELIMITERS, key=lambda mark: _fit(head, mark, recognised))
        limits.CELLS.check(log, data.count(delimiter.encode()))
        rows = gathered(log, _split(log, _lines(log, text), delimiter))
    except UnicodeError:
        problem = f"the file is not valid {encoding} text"
        raise log.refusal(problem, 'Save it again as "CSV UTF-8".') from None
    if not encoding.startswith("utf-8"):
        log.note(f"read as {encoding}")
    if delimiter != ",":
        log.note(f"cells are separated by {_DELIMITERS.get(delimiter, 'the mark after sep=')}")
    return Grid(rows, delimiter=delimiter, code_page_assumed=not declared)


def _require_text(log: Log, head: str) -> None:
    fix = "Open it in a spreadsheet, and save it as CSV, xlsx, xls or ods."
    if _MARKUP.match(head):
        raise log.refusal("the file is a web page or XML, whatever its name says", fix)
    if _BINARY.search(head[:1000]):
        raise log.refusal("the file is neither text nor a workbook", fix)


def _fit(head: str, delimiter: str, recognised: Recogniser) -> tuple[int, int]:
    """The best header that this delimiter gives, and failing that the widest first row."""
    lines = io.StringIO(head[: csv.field_size_limit()], newline="")
    rows = filter(any, csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    top = [list(map(clean_cell, row)) for row in islice(rows, TOP_ROWS)]
    return max(map(recognised, top), default=0), len(top[0]) if top else 0


def _lines(log: Log, text: io.TextIOWrapper) -> Iterator[str]:
    while line := text.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            limits.COLUMNS.check(log, max(map(line.count, _DELIMITERS)))
            limits.CELL_LENGTH.check(log, len(line))
        if "\0" in line:
            raise log.refusal("the file is damaged: it holds zero bytes", "Export it again.")
        yield line.rstrip("\x1a")  # the end-of-file mark of DOS


def _split(log: Log, lines: Iterator[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    number = 0
    reader = csv.reader(lines, delimiter=delimiter, strict=True, skipinitialspace=True)
    try:
        for number, row in enumerate(reader, start=1):
            whole = "".join(row)
            simple = whole.isascii() and not any(mark in whole for mark in "'=\r")
            yield number, list(map(str.strip if simple else clean_cell, row))
    except csv.Error as error:
        if "field limit" in str(error):
            limits.CELL_LENGTH.check(log, csv.field_size_limit(), number + 1)
        fix = "Close each quotation mark at the end of its cell, and double any inside one."
        raise log.refusal("the row is not valid CSV", fix, row=number + 1) from None


def clean_cell(text: str) -> str:
    text = trimmed(text)
    return trimmed(kept[1]) if (kept := _KEPT_AS_TEXT.fullmatch(text)) else restored(text)
