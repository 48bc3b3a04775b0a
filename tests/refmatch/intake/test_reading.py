"""What reading reinterprets, it notes. What has two readings, it refuses."""

import io
import re
import zipfile

import pytest

from tests.support.dialects import as_ods, as_text, as_xlsx
from tests.support.tables import cells, problems, read, the_error
from tests.support.workspaces import TABLES

PLACES = {"capacities": TABLES["capacities"]}
HEADER = ["location", "capacity"]


def ods_with_error():
    """With the cell that LibreOffice writes for =1/0."""
    error = b'office:value-type="string" office:string-value="" calcext:value-type="error"'
    whole, out = zipfile.ZipFile(io.BytesIO(as_ods([HEADER, ["A", 7]]))), io.BytesIO()
    with zipfile.ZipFile(out, "w") as changed:
        for name in whole.namelist():
            cell = b"<table:table-cell %s><text:p>#DIV/0!</text:p></table:table-cell>" % error
            part = re.sub(rb'<table:table-cell [^>]*"float"[^>]*/>', cell, whole.read(name))
            changed.writestr(name, part)
    return out.getvalue()


def capacity_of(written, delimiter=",", **files):
    text = as_text([HEADER, ["North", written]], delimiter)
    tables, found = read({"capacities": text}, {"files": files})
    return the_error(found).problem if problems(found) else cells(tables["capacities"])[0][1]


@pytest.mark.parametrize(
    ("written", "delimiter", "read_as"),
    [
        ("1,200", ",", "1200"),
        ("1.200", ";", "1200"),
        ("1 200", "\t", "1200"),
        ("1\u202f200", ";", "1200"),
        ("1'200", ";", "1200"),
        ("1.200.000", "\t", "1200000"),
        ("1,200", "\t", "1200"),
        ("1.200E+03", ",", "1200"),
        ("30,00", ";", "30"),
        ("30.0", ",", "30"),
        ("\u0663\u0660", ",", "30"),
        ("100%", ",", "100%"),
        ("30²", ",", "30²"),
        ("yes", ",", "yes"),
    ],
)
def test_counts_as_people_write_them(written, delimiter, read_as):
    assert capacity_of(written, delimiter) == read_as


@pytest.mark.parametrize(
    ("written", "delimiter"), [("1.000", ","), ("1,000", ";"), ("1,000", "\t")]
)
def test_a_number_with_two_readings_waits_for_a_setting(written, delimiter):
    assert "two readings" in capacity_of(written, delimiter)
    by_mark = {mark: capacity_of(written, delimiter, decimal=mark) for mark in ".,"}
    assert by_mark == {mark: "1" if mark in written else "1000" for mark in ".,"}


def test_another_cell_can_show_the_decimal_mark():
    for other, read_as in (("0,5", 1.234), ("0.5", 1234)):
        tables, _ = read(PLACES | {"scores": f"id\tNorth\tSouth\nA\t1,234\t{other}\n"})
        assert cells(tables["scores"], "North") == [[read_as]]


def test_percentages_may_not_mix_with_bare_ones():
    _, found = read(PLACES | {"scores": "id,North,South\nA,45%,45\n"})
    assert (the_error(found).column, the_error(found).value) == ("South", "45")


def test_a_column_of_remarks_is_skipped_unless_it_could_hold_bans():
    complete = "id,North,South,West,Remarks,Total\nA,1,0,1,by phone,2\n"
    tables, _ = read(PLACES | {"scores": complete, "eligibility": complete})
    assert cells(tables["scores"]) == cells(tables["eligibility"]) == [["A", 1, 0, 1]]
    tables, _ = read(PLACES | {"eligibility": "id,North,South,Wset\nA,1,0,banned\n"})
    assert tables["eligibility"].has("Wset")  # for the rules to refuse


def test_yes_and_no():
    tables, found = read(PLACES | {"eligibility": ",North,South,West\nA,Yes,FALSE,n/a\n"})
    assert cells(tables["eligibility"]) == [["A", 1, 0, None]]
    assert {note.problem for note in found} == {"a header", "a yes or no", "a missing number"}


def test_ids_lose_only_what_a_spreadsheet_added():
    tables, found = read({"arrivals": 'case_id\n12.0\n007\nNA\n"=""008"""\n'})
    assert cells(tables["arrivals"]) == [["12"], ["007"], ["NA"], ["008"]]
    assert list(map(str, found)) == [
        'arrivals.csv, row 2, column case_id: an id: "12.0" is read as "12".'
    ]
    tables, _ = read({"arrivals": "case_id\n12.0\n12.1\n"})
    assert cells(tables["arrivals"]) == [["12.0"], ["12.1"]]


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"arrivals": "case_id\n12\n12.0\n"}, "one case or two"),
        ({"arrivals": "case_id\n1.23457E+11\n"}, "rounded the id"),
        ({"capacities": "location,capacity\nNorth,1\nNORTH,2\n"}, "only in letter case"),
        ({"capacities": "location,capacity,Capacity\nNorth,1,2\n"}, "same name"),
        (PLACES | {"capacities.xlsx": as_xlsx([HEADER])}, "more than one file"),
        ({"preferences": "a", "preferences/north.csv": "a"}, "more than one file"),
        ({"capacities": "location,capacity\nŁódź,1\n".encode("cp1250")}, "neither Unicode nor"),
        (PLACES | {"scores": "Name,Case no,North\nSynthetic,7,1\n"}, "hold the case ids"),
        ({"arrivals": "case_id\nA\n", "eligibility": "No.,Family\n1,A\n"}, "hold the case ids"),
        ({"capacities.ods": ods_with_error()}, "formula's error"),
        ({"capacities.xls": "<html><table>"}, "web page"),
        (
            {"capacities.xlsx": as_xlsx([HEADER, ["A", 1]], Old=[HEADER, ["A", 2]])},
            "several sheets",
        ),
        ({"capacities.xlsx": as_xlsx([HEADER, ["A", "#REF!"]])}, "formula's error"),
        ({"capacities.xlsx": as_xlsx([HEADER, ["A", "=1+1"]])}, "no saved result"),
        (
            {
                "capacities.xlsx": as_xlsx(
                    [HEADER, ["A", 5], ["B"]], lambda sheet: sheet.merge_cells("B2:B3")
                )
            },
            "merged",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_doubt_is_an_error_that_names_its_cause(files, cause):
    assert cause in the_error(read(files)[1]).problem


def test_a_code_page_can_be_given():
    text = "location,capacity\nŁódź,1\n".encode("cp1250")
    tables, _ = read({"capacities": text}, {"files": {"encoding": "windows-1250"}})
    assert cells(tables["capacities"]) == [["Łódź", "1"]]


def test_whatever_is_skipped_is_noted_with_its_row():
    rows = [["Capacities"], [], [*HEADER, "Contact"], ["A", 1, "x"], ["Total", 1], ["Source: us"]]
    tables, found = read({"capacities.xlsx": as_xlsx(rows, Notes=[["Ask first"]])})
    assert tables["capacities"].cells.index.tolist() == [4]
    assert {(note.problem, note.row) for note in problems(found, "note")} == {
        ("another sheet is not read", None),
        ("a row above the header is skipped", 1),
        ("a row of totals is skipped", 5),
        ("a footnote is skipped", 6),
        ("a column is not used", None),
    }


def test_a_merged_case_id_is_each_members():
    rows = [["case_id", "person_id"], ["A", 1], [None, 2]]
    tables, _ = read({"arrivals.xlsx": as_xlsx(rows, lambda sheet: sheet.merge_cells("A2:A3"))})
    assert cells(tables["arrivals"]) == [["A", "1"], ["A", "2"]]


def test_aliases_and_set_columns():
    settings = {"aliases": {"N.": "north"}, "columns": {"arrivals": {"tied_location": "US tie"}}}
    arrivals = "Case ID,US Tie\nA,n.\nB, SOUTH\nC,None\nD,Nort\n"
    tables, _ = read(PLACES | {"arrivals": arrivals}, settings)
    assert cells(tables["arrivals"], "tied_location") == [["North"], ["South"], [None], ["Nort"]]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"aliases": {"north": "South"}}, "is itself a location"),
        ({"aliases": {"N": "North", "n": "South"}}, "two aliases"),
        ({"columns": {"capacities": {"capacty": "Seats"}}}, "is no column"),
        ({"columns": {"capacities": {"services": "Offers"}}}, "is not in the file"),
    ],
)
def test_a_setting_that_would_misread_is_an_error(settings, cause):
    assert cause in the_error(read(PLACES, settings)[1]).problem


def test_needs_take_the_spelling_of_services():
    capacities = "location,capacity,services\nNorth,1,Wheelchair\n"
    tables, _ = read({"capacities": capacities, "arrivals": "case_id,needs\nA,wheel chair\n"})
    assert cells(tables["arrivals"], "needs") == [["wheelchair"]]


def test_categories_take_the_models_spelling():
    features = {"origin": ["NA", "Côte d'Ivoire"], "english": ["no", "yes"], "sex": ["F", "M"]}
    arrivals = "case_id,Origin,english,sex\nA,NA,TRUE,f\nB,CO\u0302TE D\u2019IVOIRE,0,no\nC,N/A,,\n"
    tables, _ = read({"arrivals": arrivals}, features=features)
    assert cells(tables["arrivals"], *features) == [
        ["NA", "yes", "F"],
        ["Côte d'Ivoire", "no", "no"],
        [None, None, None],
    ]


def test_the_history_takes_its_commonest_spellings():
    text = "case_id;location;employed;years;origin\n1;North;yes;1,5;Chad\n2;North;no;N/A;Chad\n"
    settings = {"model": {"features": ["years", "origin"]}, "aliases": {"N": "NORTH"}}
    tables, _ = read({"history": f"{text}3;n;1;2;CHAD\n"}, settings)
    assert cells(tables["history"]) == [
        ["1", "North", "1", "1.5", "Chad"],
        ["2", "North", "0", None, "Chad"],
        ["3", "North", "1", "2", "Chad"],
    ]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("arrivals", "F-12,30\ncase_id,age\nF-3,41\n"),
        ("arrivals", "Blue,30\ncase_id,age\nBlue,41\n"),
        ("arrivals", "12\ncase_id\n3\n"),
        ("scores", "F-12,0.5\ncase_id,North\nF-3,0.4\n"),
    ],
)
def test_a_new_case_above_the_header_is_refused(name, text):
    _, found = read({f"{name}.csv": text.encode()})
    assert [(error.problem, error.row) for error in problems(found, "error")] == [
        ("a case's row is above the header", 1)
    ]


@pytest.mark.parametrize(
    ("name", "header"), [("arrivals", ["case_id", "age"]), ("scores", ["case_id", "North"])]
)
def test_cases_that_go_on_in_a_sheet_without_a_header_are_refused(name, header):
    book = as_xlsx([header, ["F-1", 1]], More=[[], ["F-2", 1], ["F-3", 0]])
    error = the_error(read({f"{name}.xlsx": book})[1])
    assert (error.problem, error.value, error.row) == (
        "another sheet holds cases, but has no header",
        "More",
        2,
    )


@pytest.mark.parametrize(
    ("sheets", "warned"),
    [
        ({"Late": [["Added in June"], ["F-2", 30]]}, True),
        ({"Late": [["Family", "Years"], ["F-2", 30]]}, True),
        ({"Notes": [["F-1", "rang twice"]]}, False),
        ({"Codes": [[1, "Chad"], [2, "Mali"]]}, False),
        ({"History": [["F-0", 52]]}, False),
    ],
)
def test_another_sheet_gives_a_warning_only_if_it_seems_to_hold_new_cases(sheets, warned):
    tables, found = read({"arrivals.xlsx": as_xlsx([["case_id", "age"], ["F-1", 41]], **sheets)})
    assert (problems(found, "error"), tables["arrivals"].distinct("case_id")) == ([], ["F-1"])
    assert [warning.value for warning in problems(found, "warning")] == ["Late"] * warned


def test_another_sheet_that_names_an_arriving_case_gives_a_warning():
    book = as_xlsx([["case_id", "reason"], ["F-1", "left"]], More=[["F-2", "left"]])
    _, found = read({"arrivals": "case_id\nF-1\nF-2\n", "withdrawals.xlsx": book})
    assert [(warning.problem, warning.value) for warning in problems(found, "warning")] == [
        ("another sheet names arriving cases, but is not read", "More")
    ]


@pytest.mark.parametrize("title", ["2026", "Arrivals,2026Q3", "2026Q3,final"])
def test_a_title_is_not_taken_for_a_case(title):
    tables, found = read({"arrivals.csv": f"{title}\ncase_id,age\n3,41\n".encode()})
    assert (problems(found, "error"), tables["arrivals"].distinct("case_id")) == ([], ["3"])
