"""This program takes a workbook on standard input, and gives its sheets, pickled, on its output.

It imports nothing of refmatch, so that it starts at once and fits in little memory.

Calamine gives a blank for a cell that shows an error, or whose formula was never worked out. A
blank score bans a location, so such cells are turned into text before it sees them. It gives no
formatting either, so struck-out cells are found by reading a copy in which they hold a mark.
"""

import io
import pickle
import re
import sys
import zipfile
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

UNCALCULATED = "#UNCALCULATED!"
COVERED = "#MERGED!"
_STRUCK = "#STRUCK!"

Rewrite = Callable[[bytes], bytes]

# Any tag of xlsx may have a prefix, as in <x:c>. The groups are that, the attributes and the rest.
_CELL = rb"(?s)<(\w+:|)c(\s[^>]*?|)(?<!/)>(%s.*?)</\1c>"
_RESULT = re.compile(rb"<(?:\w+:)?(?:v|is)\b[^>]*>([^<]*)")
_STRIKE = re.compile(rb'<(?:\w+:)?strike\b(?![^>]*val="(?:0|false)")')
_ODS_TEXT = rb' office:value-type="string" office:string-value="%s"/>'
# This record names no author in the way of xlwt, which stores "" as each formula's result.
_XLWT = b"\x5c\x00\x70\x00None    "

# For each: a quick sign that the file needs it, the pattern, and its replacement.
_REWRITES = [
    (b't="e"', rb'(<(?:\w+:)?c [^>]*\bt=)"e"', rb'\1"str"'),
    (b'value-type="error"', rb'office:string-value="" calcext:value-type="error"', b""),
    (
        b"table:formula=",
        rb"(<table:table-cell(?![^>]*value-type)[^>]*table:formula=[^>]*)/>",
        rb"\1" + _ODS_TEXT % UNCALCULATED.encode(),
    ),
    (
        b"<table:covered-table-cell",
        rb"(<table:covered-table-cell(?![^>]*office:value-type)[^>]*)/>",
        rb"\1" + _ODS_TEXT % COVERED.encode(),
    ),
]


def main() -> None:
    memory, most_columns, most_cells, with_hidden = map(int, sys.argv[1:])
    with suppress(ImportError, ValueError, OSError):  # Windows and macOS have no such limit
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a dump would hold families' data
    try:
        data = sys.stdin.buffer.read()
        answer = pickle.dumps(_sheets(data, most_columns, most_cells, bool(with_hidden)))
    except PasswordError:
        answer = pickle.dumps("password")
    except MemoryError:
        answer = pickle.dumps("memory")
    sys.stdout.buffer.write(answer)


def _sheets(data: bytes, most_columns: int, most_cells: int, with_hidden: bool) -> list[Any]:
    is_zip, marked = data.startswith(b"PK"), None
    if is_zip:
        if (strike := _striking(data)) and (copy := _rewritten(data, strike)):
            marked = CalamineWorkbook.from_filelike(io.BytesIO(copy))
        data = _rewritten(data, _showing_faults(data)) or data
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = []
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        hidden = about.visible != SheetVisibleEnum.Visible
        found: dict[str, Any] = {"name": about.name, "hidden": hidden, "struck": []}
        sheets.append(found)
        if hidden and not with_hidden:
            continue
        sheet = book.get_sheet_by_name(about.name)
        height, width = (last + 1 for last in sheet.end or (-1, -1))
        fits = width <= most_columns and height * width <= most_cells
        rows = sheet.to_python(skip_empty_area=False) if fits else []
        found |= {"shape": (height, width), "rows": rows, "merged": sheet.merged_cell_ranges or []}
        if rows and not is_zip:
            found["struck"] = _inspect_xls(data, about.name, rows)
        elif rows and marked:
            lines = enumerate(marked.get_sheet_by_name(about.name).to_python(skip_empty_area=False))
            found["struck"] = [
                (row, at) for row, line in lines for at, cell in enumerate(line) if cell == _STRUCK
            ]
    return sheets


def _rewritten(data: bytes, rewrite: Rewrite) -> bytes | None:
    """Return a copy of the workbook with each sheet rewritten, or None if that changes nothing."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        changed = {}
        for name in archive.namelist():
            # Reading every part proves that none is larger than it claims.
            part = archive.read(name)
            is_sheet = name == "content.xml" or name.startswith("xl/worksheets/")
            if is_sheet and (after := rewrite(part)) != part:
                changed[name] = after
        if not changed:
            return None
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as new:
            for name in archive.namelist():
                new.writestr(name, changed.get(name) or archive.read(name))
    return copy.getvalue()


def _showing_faults(data: bytes) -> Rewrite:
    """Return the rewrite that turns errors, and formulas with no real result, into text."""
    # A program that cannot work out formulas stores 0 for each, and asks Excel to do it on opening.
    is_stale = re.search(rb'fullCalcOnLoad="(?:1|true)"', _part(data, "xl/workbook.xml"))
    placeholders = (b"", b"0", b"0.0") if is_stale else ()

    def formula(cell: re.Match[bytes]) -> bytes:
        result = _RESULT.search(cell[3])
        may_be_empty = b't="str"' in cell[2] or b't="inlineStr"' in cell[2]
        is_real = result and result[1] not in placeholders and (result[1] or may_be_empty)
        return cell[0] if is_real else _as_text(cell, UNCALCULATED)

    def rewrite(part: bytes) -> bytes:
        for sign, pattern, replacement in _REWRITES:
            part = re.sub(pattern, replacement, part) if sign in part else part
        has_formulas = b"<f" in part or b":f" in part
        return re.sub(_CELL % rb"\s*<\1f\b", formula, part) if has_formulas else part

    return rewrite


def _striking(data: bytes) -> Rewrite | None:
    """Return the rewrite that marks each cell with struck-out text, or None if there is none."""
    if content := _part(data, "content.xml"):
        return _striking_ods(content + _part(data, "styles.xml"))
    styles = _part(data, "xl/styles.xml")
    fonts = _struck_among(_items(b"".join(_items(styles, b"fonts")), b"font"))
    formats = _items(b"".join(_items(styles, b"cellXfs")), b"xf")
    struck = {b"%d" % at for at, form in enumerate(formats) if _value(form, b"fontId") in fonts}
    shared = _part(data, "xl/sharedStrings.xml")
    texts = _struck_among(_items(shared, b"si")) if b"strike" in shared else set()

    def mark(cell: re.Match[bytes]) -> bytes:
        is_shared = b't="s"' in cell[2] and (text := _RESULT.search(cell[3])) and text[1] in texts
        is_struck = _value(cell[2], b"s") in struck or is_shared or _STRIKE.search(cell[3])
        return _as_text(cell, _STRUCK) if is_struck else cell[0]

    return lambda part: (
        re.sub(_CELL % b"", mark, part) if struck or texts or _STRIKE.search(part) else part
    )


def _striking_ods(styles: bytes) -> Rewrite | None:
    line = re.compile(rb'text-line-through-style="(?!none)')
    struck = {_value(one, b"style:name") for one in _items(styles, b"style") if line.search(one)}

    def mark(cell: re.Match[bytes]) -> bytes:
        if struck.isdisjoint(re.findall(rb'style-name="([^"]*)"', cell[0])):
            return cell[0]
        repeated = b"".join(re.findall(rb' table:number-columns-repeated="\d+"', cell[0]))
        return b"<table:table-cell" + repeated + _ODS_TEXT % _STRUCK.encode()

    filled = rb"(?s)<table:table-cell\b[^>]*?(?:value-type[^>]*/>|(?<!/)>.*?</table:table-cell>)"
    return (lambda part: re.sub(filled, mark, part)) if struck else None


def _part(data: bytes, name: str) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return archive.read(name) if name in archive.namelist() else b""


def _items(xml: bytes, tag: bytes) -> list[bytes]:
    name = rb"(?:\w+:)?" + tag
    return re.findall(rb"(?s)<%s(?:\s[^>]*?)?(?:/>|>.*?</%s>)" % (name, name), xml)


def _struck_among(items: list[bytes]) -> set[bytes]:
    return {b"%d" % at for at, item in enumerate(items) if _STRIKE.search(item)}


def _value(xml: bytes, attribute: bytes) -> bytes:
    return match[1] if (match := re.search(rb'\s%s="([^"]*)"' % attribute, xml)) else b""


def _as_text(cell: re.Match[bytes], text: str) -> bytes:
    prefix, attributes = cell[1], re.sub(rb'\st="\w+"', b"", cell[2])
    value = b"<%sv>%s</%sv>" % (prefix, text.encode(), prefix)
    return b'<%sc%s t="str">%s</%sc>' % (prefix, attributes, value, prefix)


def _inspect_xls(data: bytes, name: str, rows: list[list[Any]]) -> list[tuple[int, int]]:
    """Write each error of an xls sheet into `rows`, and return the struck-out cells."""
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, on_demand=True, formatting_info=True, logfile=io.StringIO()
    )
    fonts = {at for at, font in enumerate(book.font_list) if font.struck_out}
    formats = {at for at, form in enumerate(book.xf_list) if form.font_index in fonts}
    is_scripted, struck = _XLWT in data, []
    for row, cells in zip(range(len(rows)), book.sheet_by_name(name).get_rows(), strict=False):
        for at, cell in enumerate(cells[: len(rows[row])]):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                rows[row][at] = xlrd.error_text_from_code[cell.value]
            if is_scripted and cell.ctype == xlrd.XL_CELL_TEXT and not cell.value:
                rows[row][at] = UNCALCULATED
            if cell.xf_index in formats:
                struck.append((row, at))
    return struck


if __name__ == "__main__":
    main()
