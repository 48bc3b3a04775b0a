"""This checks that the offices' workbook shows what the replay gives, as well as holding it.

A number format, a hidden row or a drawing can make a cell look like another family's id. Another
release of the workbook's writer may give other bytes for the same sight, though. So a workbook
passes only if its cells are right and it uses nothing beyond the plain features listed here.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import chain
from xml.etree import ElementTree

from refmatch.archive.run_files import WORKBOOK
from refmatch.archive.run_folder import RunRecord
from refmatch.audit.comparing import REPLAY, require_sheets, require_values
from refmatch.domain.spelling import trimmed
from refmatch.errors import ArchiveError
from refmatch.outputs.offices import office_sheets, offices_workbook

_SHOWN_PARTS = re.compile(r"xl/(workbook|styles|sharedStrings|worksheets/sheet[0-9]+)\.xml")
_OTHER_PARTS = re.compile(
    r"\[Content_Types\]\.xml|_rels/\.rels|docProps/(core|app)\.xml|xl/_rels/workbook\.xml\.rels"
    r"|xl/theme/theme1\.xml"
)
_HOMES = {
    "si": r"xl/sharedStrings\.xml",
    "xf": r"xl/styles\.xml",
    "c": r"xl/worksheets/.*",
    "sheet": r"xl/workbook\.xml",
    "dk1": r"xl/theme/theme1\.xml",
}
_BLACK = frozenset({"windowText", "000000"})
# No attribute of these elements changes what a cell shows.
_HARMLESS = re.compile(
    "workbook|fileVersion|workbookPr|bookViews|workbookView|calcPr|sheets|definedNames"
    "|worksheet|sheetPr|outlinePr|pageSetUpPr|dimension|sheetViews|selection|cols|sheetData"
    "|pageMargins|headerFooter|(odd|even|first)(Header|Footer)|ignoredErrors?"
    "|sst|si|v|is|t|r|rPr|b|family|scheme|styleSheet|numFmts|fonts?|fills?|borders?"
    "|left|right|top|bottom|diagonal|cellStyleXfs|cellXfs|cellStyles?|dxfs|tableStyles"
    "|colors|indexedColors|rgbColor"
)
# These elements may have only these attributes, with these values.
_ANY = ".*"
_LIMITED = {
    "sheet": {"name": _ANY, "sheetId": _ANY, "id": _ANY, "state": "visible"},
    "definedName": {"name": "_xlnm.Print_Titles", "localSheetId": _ANY},
    "sheetView": {"tabSelected": _ANY, "workbookViewId": _ANY},
    "pane": {"ySplit": "1", "topLeftCell": "A2", "activePane": _ANY, "state": "frozen"},
    "sheetFormatPr": {"defaultRowHeight": "15", "baseColWidth": _ANY},
    "col": {"min": "[1-9]", "max": "[1-9]", "width": _ANY, "customWidth": _ANY},
    "pageSetup": {"orientation": "landscape", "fitToHeight": "0"},
    "row": {"r": _ANY, "spans": _ANY},
    "c": {"r": _ANY, "s": _ANY, "t": "s|inlineStr"},
    # 0 is General and 49 is Text. A workbook's own formats, from 164, must be Text too.
    "xf": {"numFmtId": "0|49|164", "fillId": "0", "fontId": _ANY, "borderId": _ANY, "xfId": _ANY}
    | dict.fromkeys(("applyFont", "applyNumberFormat", "pivotButton", "quotePrefix"), _ANY),
    "numFmt": {"numFmtId": _ANY, "formatCode": "@"},
    "patternFill": {"patternType": "none|gray125"},
    "sz": {"val": "11"},
    "color": {"theme": "1"},
    "name": {"val": "Calibri"},
    "rFont": {"val": "Calibri"},
}


def require_workbook(run: RunRecord) -> None:
    stored, expected, where = run.files[WORKBOOK], offices_workbook(run), run.where(WORKBOOK)
    if stored == expected:
        return
    sheets = office_sheets(run)
    require_sheets(where, stored, sheets, REPLAY)
    try:
        texts = {text for rows in sheets.values() for row in rows for text in row}
        for feature in chain(_unknown_features(stored), _disguises(stored, texts)):
            raise ArchiveError(f"{where} has {feature}, which could change what a cell shows.")
        require_values(where, _layout(stored), _layout(expected), source=REPLAY)
    except (zipfile.BadZipFile, ElementTree.ParseError):
        raise ArchiveError(f"{where} is not an xlsx workbook.") from None


def _elements(data: bytes) -> Iterator[tuple[str, str, ElementTree.Element]]:
    """Yield each element that bears on what is shown, after its part's name and its own."""
    with zipfile.ZipFile(io.BytesIO(data)) as book:
        for part in filter(_SHOWN_PARTS.fullmatch, book.namelist()):
            for element in ElementTree.fromstring(book.read(part)).iter():
                yield part, _without_namespace(element.tag), element


def _unknown_features(data: bytes) -> Iterator[str]:
    with zipfile.ZipFile(io.BytesIO(data)) as book:
        parts = book.namelist()
    for part in parts:
        if parts.count(part) > 1 or not (
            _SHOWN_PARTS.fullmatch(part) or _OTHER_PARTS.fullmatch(part)
        ):
            yield f"an extra part {part}"
    for part, tag, element in _elements(data):
        if _HARMLESS.fullmatch(tag):
            continue
        if tag not in _LIMITED:
            yield f"<{tag}> in {part}"
            continue
        for key, value in element.attrib.items():
            allowed = _LIMITED[tag].get(name := _without_namespace(key))
            if allowed is None or not re.fullmatch(allowed, value):
                yield f'<{tag} {name}="{value}"> in {part}'


def _disguises(data: bytes, texts: set[str]) -> Iterator[str]:
    """Yield what could make another reader find other cells, or push a text out of sight."""
    with zipfile.ZipFile(io.BytesIO(data)) as book:
        roots = {part: ElementTree.fromstring(book.read(part)) for part in book.namelist()}
    for part, root in roots.items():
        for element in root.iter():
            tag = _without_namespace(element.tag)
            # A workbook's links can point a reader at any part, so only one part may hold each.
            if tag in _HOMES and not re.fullmatch(_HOMES[tag], part):
                yield f"<{tag}> in {part}"
            elif tag in ("si", "is") and (text := "".join(element.itertext())) != trimmed(text):
                yield from () if text in texts else ["padding in a cell"]
            elif tag == "dk1" and not all(
                _BLACK.issuperset(one.attrib.values()) for one in element
            ):
                yield "a theme whose text is not black"
            elif tag == "minorFont" and element[0].get("typeface") != "Calibri":
                yield "a theme with another font"


def _layout(data: bytes) -> dict[str, object]:
    """Return each column's width, since a narrow one cuts an id short, and each printed header."""
    layout: dict[str, object] = {}
    for part, tag, element in _elements(data):
        if tag == "col":
            for column in range(int(element.attrib["min"]), int(element.attrib["max"]) + 1):
                width = round(float(element.attrib["width"]))
                layout[f"the width of column {column} in {part}"] = width
        elif tag.endswith(("Header", "Footer")) and element.text:
            layout[f"the {tag} in {part}"] = element.text
    return layout


def _without_namespace(name: str) -> str:
    return name.rpartition("}")[2]
