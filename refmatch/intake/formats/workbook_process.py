"""A program: a workbook on standard input, and its sheets, pickled, on standard output.

It imports nothing of refmatch, so that it starts at once and fits in little memory.

Calamine gives a blank for a cell that shows an error, or whose formula was never worked out. A
blank score bans a location, so such cells are turned into text before it sees them.
"""

import io
import pickle
import re
import sys
import zipfile
from contextlib import suppress
from typing import Any

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

UNCALCULATED = "#UNCALCULATED!"
COVERED = "#MERGED!"

# For each: a quick sign that the file needs it, the pattern, and its replacement.
_REWRITES = [
    (b't="e"', rb'(<(?:\w+:)?c [^>]*\bt=)"e"', rb'\1"str"'),
    (
        b"</f>",
        rb'<c (?![^>]*\bt="str")([^>]*?)(?: t="\w+")?><f\b[^>]*(?:/>|>[^<]*</f>)'
        rb"(?:<v ?/>|<v></v>)?</c>",
        rb'<c \1 t="str"><v>' + UNCALCULATED.encode() + rb"</v></c>",
    ),
    (b'value-type="error"', rb'office:string-value="" calcext:value-type="error"', b""),
    (
        b"<table:covered-table-cell",
        rb"<table:covered-table-cell((?![^>]*office:value-type)[^>]*)/>",
        rb'<table:covered-table-cell\1 office:value-type="string" office:string-value="'
        + COVERED.encode()
        + rb'"/>',
    ),
]


def main() -> None:
    memory, most_columns, most_cells = map(int, sys.argv[1:])
    with suppress(ImportError, ValueError, OSError):  # Windows and macOS have no such limit
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a dump would hold families' data
    try:
        answer = pickle.dumps(_sheets(sys.stdin.buffer.read(), most_columns, most_cells))
    except PasswordError:
        answer = pickle.dumps("password")
    except MemoryError:
        answer = pickle.dumps("memory")
    sys.stdout.buffer.write(answer)


def _sheets(data: bytes, most_columns: int, most_cells: int) -> list[dict[str, Any]]:
    is_zip = data.startswith(b"PK")
    book = CalamineWorkbook.from_filelike(io.BytesIO(_rewritten(data) if is_zip else data))
    sheets = []
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        found: dict[str, Any] = {"name": about.name}
        sheets.append(found)
        if about.visible != SheetVisibleEnum.Visible:
            continue
        sheet = book.get_sheet_by_name(about.name)
        height, width = (last + 1 for last in sheet.end or (-1, -1))
        fits = width <= most_columns and height * width <= most_cells
        rows = sheet.to_python(skip_empty_area=False) if fits else []
        found |= {"shape": (height, width), "rows": rows, "merged": sheet.merged_cell_ranges or []}
        if rows and not is_zip:
            _show_errors_of_xls(data, about.name, rows)
    return sheets


def _rewritten(data: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        changed = {}
        for name in archive.namelist():
            # Reading every part proves that none is larger than it claims.
            part = before = archive.read(name)
            if name == "content.xml" or name.startswith("xl/worksheets/"):
                for sign, pattern, replacement in _REWRITES:
                    part = re.sub(pattern, replacement, part) if sign in part else part
            if part is not before:
                changed[name] = part
        if not changed:
            return data
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as new:
            for name in archive.namelist():
                new.writestr(name, changed.get(name) or archive.read(name))
    return copy.getvalue()


def _show_errors_of_xls(data: bytes, name: str, rows: list[list[Any]]) -> None:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, on_demand=True, logfile=io.StringIO())
    for row, cells in zip(rows, book.sheet_by_name(name).get_rows(), strict=False):
        for at, cell in enumerate(cells[: len(row)]):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                row[at] = xlrd.error_text_from_code[cell.value]


if __name__ == "__main__":
    main()
