"""A workbook's cell may show what it does not hold: a formula's result, or a line through it."""

import io
import re
import zipfile

import pytest
import xlsxwriter
import xlwt
from openpyxl.styles import Font

from tests.support.dialects import as_ods, as_xlsx, saved
from tests.support.tables import cells, problems, read, the_error

ROWS = [["location", "capacity", "remark"], ["Ash", 4, "old"], ["Birch", 7, "new"]]


def edited(book, *changes):
    whole, out = zipfile.ZipFile(io.BytesIO(book)), io.BytesIO()
    with zipfile.ZipFile(out, "w") as changed:
        for name in whole.namelist():
            part = whole.read(name).decode("latin-1")
            for where, pattern, replacement in changes:
                part = re.sub(pattern, replacement, part) if where in name else part
            changed.writestr(name, part.encode("latin-1"))
    return out.getvalue()


def with_cell(xml, *, stale=False, prefixed=False):
    """Birch's capacity is this cell."""
    changes = [("sheet1", r'<c r="B3".*?</c>', f'<c r="B3"{xml}</c>')]
    if not stale:
        changes.append(("workbook.xml", ' fullCalcOnLoad="1"', ""))
    if prefixed:
        changes += [("sheet1", r"<(/?)(\w)", r"<\1x:\2"), ("sheet1", "xmlns=", "xmlns:x=")]
    return edited(as_xlsx(ROWS), *changes)


def by_xlsxwriter(write):
    with xlsxwriter.Workbook(out := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(ROWS):
            sheet.write_row(number, 0, row)
        write(book, sheet)
    return out.getvalue()


def by_xlwt(row, column, *cell):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet1", cell_overwrite_ok=True)
    for number, values in enumerate(ROWS):
        for at, value in enumerate(values):
            sheet.write(number, at, *(cell if (number, at) == (row, column) else [value]))
    return saved(book)


UNSAVED = {
    "no value": lambda: with_cell("><f>B2+3</f>"),
    "text": lambda: with_cell(' t="str"><f>B2+3</f>'),
    "prefixed": lambda: with_cell("><f>B2+3</f><v/>", prefixed=True),
    "shared": lambda: with_cell('><f t="shared" si="0"/>'),
    "placeholder": lambda: by_xlsxwriter(lambda _, sheet: sheet.write("B3", "=B2+3")),
    "xls": lambda: by_xlwt(2, 1, xlwt.Formula("B2+3")),
    "ods": lambda: edited(
        as_ods(ROWS),
        ("content", r'office:value-type="float" office:value="7"', 'table:formula="7"'),
    ),
}


@pytest.mark.parametrize("kind", UNSAVED)
def test_a_formula_with_no_real_result_is_refused(kind):
    error = the_error(read({"capacities.xlsx": UNSAVED[kind]()})[1])
    assert (error.problem, error.row) == ("the cell has a formula with no saved result", 3)


@pytest.mark.parametrize(
    ("xml", "stale", "result"),
    [
        ("><f>B2-4</f><v>0</v>", False, "0"),
        ("><f>B2+3</f><v>7</v>", True, "7"),
        (' t="str"><f>""</f><v></v>', False, None),
    ],
)
def test_a_real_result_is_read(xml, stale, result):
    tables, found = read({"capacities.xlsx": with_cell(xml, stale=stale)})
    assert (cells(tables["capacities"], "capacity"), problems(found)) == ([["4"], [result]], [])


def test_a_formula_in_an_unused_column_does_not_matter():
    book = by_xlsxwriter(lambda _, sheet: sheet.write("C3", "=B2+3"))
    assert not problems(read({"capacities.xlsx": book})[1])


def struck_at(*places):
    def strike(sheet):
        for place in places:
            sheet[place].font = Font(strike=True)

    return as_xlsx(ROWS, strike)


ODS_STYLE = (
    '<office:automatic-styles><style:style style:name="x" style:family="table-cell">'
    '<style:text-properties style:text-line-through-style="solid"/></style:style>'
    "</office:automatic-styles>"
)
STRUCK = {
    "xlsx": lambda: struck_at("A3", "B3", "C3"),
    "part of the text": lambda: by_xlsxwriter(
        lambda book, sheet: sheet.write_rich_string(
            "A3", book.add_format({"font_strikeout": True}), "Bir", "ch"
        )
    ),
    "xls": lambda: by_xlwt(2, 0, "Birch", xlwt.easyxf("font: struck_out on")),
    "ods": lambda: edited(
        as_ods(ROWS),
        ("content", "<office:automatic-styles/>", ODS_STYLE),
        ("content", "><text:p>Birch", ' table:style-name="x"><text:p>Birch'),
    ),
}


@pytest.mark.parametrize("kind", STRUCK)
def test_a_struck_out_row_is_read_with_one_warning(kind):
    tables, found = read({"capacities.xlsx": STRUCK[kind]()})
    (warning,) = problems(found, "warning")
    assert (warning.row, warning.value) == (3, "Birch")
    assert warning.problem.startswith("the row is struck out")
    assert tables["capacities"].distinct("location") == ["Ash", "Birch"]


def test_a_line_matters_only_through_a_cell_that_is_used():
    (warning,) = problems(read({"capacities.xlsx": struck_at("C2", "B3")})[1], "warning")
    assert (warning.row, warning.column) == (3, "capacity")
    assert warning.problem.startswith("the cell is struck out")
