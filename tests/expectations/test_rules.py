"""Each rule finds its fault, and says in which file, row and column."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from expectations.validation import validate_history, validate_quarter
from refmatch.carryover.earlier import Earlier
from refmatch.intake.csv_file import read_csv
from refmatch.intake.findings import TableError
from refmatch.intake.inbox import Inbox, read_tables
from refmatch.models.training import train
from refmatch.settings import ModelSettings, Settings
from tests.support.workspaces import ARRIVALS, TABLES, history

MODEL = ModelSettings(features=["age", "language"])
CASES = "case_id\n007\n7\nA1\nB2\n"
ELIGIBILITY = "case_id,North,South,West\n007,1,1,1\n7,1,0,1\nA1,1,NA,1\nB2,1,,1\n"


def inbox(tables, others=()):
    texts = {name: text for name, text in tables.items() if text is not None}
    return Inbox({n: t.encode() if isinstance(t, str) else t for n, t in texts.items()}, others)


def findings(others=(), model=None, **changed):
    try:
        return validate_quarter(
            inbox(TABLES | changed, others), Settings(), model, Earlier()
        ).findings
    except TableError as error:
        return error.findings


def places(found, severity="error"):
    return [(one.file[:-4], one.row, one.column) for one in found if one.severity == severity]


def edit(table, old, new):
    text = (TABLES | {"eligibility": ELIGIBILITY})[table]
    assert old in text
    return {table: text.replace(old, new, 1)}


def test_good_tables_have_no_findings():
    assert findings(arrivals=ARRIVALS, eligibility=ELIGIBILITY) == ()


@pytest.mark.parametrize(
    ("change", "problem", "rows", "column"),
    [
        (edit("capacities", "capacity", "seats"), "is missing", [1], "capacity"),
        (edit("capacities", "location", "city"), "is missing", [1], "location"),
        (edit("capacities", "West,1", "West,1\nNorth,1"), "repeated", [2, 5], "location"),
        (edit("capacities", "West,1", "West,1\n,1"), "blank", [5], "location"),
        (edit("capacities", "South,1", "South,"), "blank", [3], "capacity"),
        (edit("capacities", "South,1", "South,-1"), "whole number", [3], "capacity"),
        (edit("capacities", "South,1", "South,1.5"), "whole number", [3], "capacity"),
        (edit("capacities", "South,1", "South,1.000"), "whole number", [3], "capacity"),
        (edit("capacities", "South,1", "\n\nSouth,x"), "whole number", [5], "capacity"),
        (edit("capacities", "South,1", "South,1,200"), "more cells", [3], None),
        (edit("capacities", "West,1", "West,1\nEast,1"), "no column in scores", [5], "location"),
        (edit("preferences", "West,North", "West,Nort"), "known location", [3], "choice_2"),
        (edit("preferences", "A1,", "a1,"), "not in scores.csv", [4], "case_id"),
        (edit("preferences", "A1,", "007,"), "repeated", [2, 4], "case_id"),
        (edit("preferences", "choice_2", "Choice 2"), "not be read", [1], "Choice 2"),
        (edit("preferences", "choice_2", "second_choice"), "not be read", [1], "second_choice"),
        (edit("preferences", "choice_2", "chioce_2"), "not be read", [1], "chioce_2"),
        (edit("preferences", "choice_2", ""), "not be read", [1], "(unnamed 3)"),
        (edit("eligibility", "007,", "07,"), "nearly that of", [2], "case_id"),
        (edit("preferences", "choice_1", "best"), "is missing", [1], "choice_1"),
        (edit("preferences", "choice_2", "choice_1"), "same name", [1], "choice_1"),
        (edit("preferences", "7,West", '7,"West'), "not valid CSV", [3], None),
        (edit("scores", "case_id", "id"), "is missing", [1], "case_id"),
        (edit("scores", "B2", "A1"), "repeated", [4, 5], "case_id"),
        (edit("scores", "0.8", "high"), "not a number", [4], "South"),
        (edit("scores", "0.8", "inf"), "not a number", [4], "South"),
        (edit("scores", "0.8", "1e30"), "not a number", [4], "South"),
        (edit("scores", "0.8", '"0,8"'), "not a number", [4], "South"),
        (edit("scores", ",0.7", ""), "fewer cells", [5], "West"),
        (edit("eligibility", "South", "Suoth"), "known location", [1], "Suoth"),
        (edit("eligibility", "7,1,0", "7,1,2"), "not 1, 0", [3], "South"),
        (edit("eligibility", "7,1,0", "7,1,no"), "not 1, 0", [3], "South"),
        ({"arrivals": CASES + "C3\n"}, "no row in scores", [6], "case_id"),
        ({"arrivals": "case_id,person_id\n007,1\n7,2\nA1,1\n"}, "repeated", [2, 4], "person_id"),
        ({"arrivals": "case_id,Tied location\n007,\n7,\nA1,"}, "spelling", [1], "Tied location"),
        (edit("scores", "B2", "Total"), "like a total", [5], "case_id"),
        (edit("capacities", "West,1", "West,1\nTOTAL:,0"), "like a total", [5], "location"),
        ({"capacities": None}, "file is missing", [None], None),
        ({"preferences": None}, "file is missing", [None], None),
        ({"scores": ""}, "is empty", [None], None),
        ({"capacities": "location;capacity\nNorth;4\n"}, "semicolons", [1], None),
        ({"capacities": "location,capacity\nGenève,1".encode("cp1252")}, "UTF-8", [2], None),
        ({"capacities": TABLES["capacities"].encode("utf-16-le")}, "UTF-8", [None], None),
    ],
)
def test_a_fault_is_reported_once_in_its_place(change, problem, rows, column):
    found = findings(**change)
    assert places(found) == [(*change, row, column) for row in rows]
    assert all(problem in one.problem and one.fix for one in found if one.severity == "error")


def test_a_repeated_choice_names_both_columns():
    found = findings(**edit("preferences", "West,North", "West,West"))
    assert places(found) == [("preferences", 3, "choice_1"), ("preferences", 3, "choice_2")]


def test_an_unknown_location_gets_a_suggestion():
    (found,) = findings(**edit("preferences", "West,North", "West,NORTH"))
    assert str(found) == (
        'preferences.csv, row 3, column choice_2: the choice is not a known location: "NORTH". '
        'Did you mean "North"? Spell it as in capacities.csv.'
    )


def test_every_problem_is_found_in_one_pass():
    found = findings(
        **edit("capacities", "South,1", "South,-1"),
        **edit("scores", "0.8", "x"),
        preferences="case_id,choice_1\n" + "".join(f"ghost{n},Atlantis\n" for n in range(300)),
        eligibility=b"\xff",
    )
    assert len(places(found)) == 603
    assert ("preferences", 301, "choice_1") in places(found)


def test_other_columns_of_locations_and_an_empty_list_of_choices_are_warnings():
    home = findings(preferences="case_id,choice_1,office,choice_notes\n7,West,North,by phone\n")
    assert [(one.severity, one.column) for one in home] == [("warning", "office")]
    assert [one.severity for one in findings(preferences="case_id,choice_1\n")] == ["warning"]


def test_many_blanks_written_as_text_do_not_make_a_number_a_category():
    lines = [f"{n},North,{n % 2},{'N/A' if n % 5 == 0 else n % 17}" for n in range(100)]
    text = "\n".join(["case_id,location,employed,years", *lines])
    with pytest.raises(TableError, match=r"feature years is not a number.*20 times"):
        validate_history(inbox({"history": text}), ModelSettings(features=["years"]))


def test_a_closed_location_needs_no_scores():
    assert findings(**edit("capacities", "West,1", "West,1\nEast,0")) == ()


def test_what_eligibility_leaves_out_is_a_warning():
    found = findings(eligibility="case_id,North,South\n007,1,1\n7,1,1\nA1,1,1\nB3,1,1\n")
    assert places(found) == []
    assert places(found, "warning") == [
        ("capacities", 4, "location"),
        ("eligibility", 5, "case_id"),
        ("scores", 5, "case_id"),
    ]


@pytest.mark.parametrize(
    ("name", "severity"),
    [
        ("eligibility.xlsx", "error"),
        ("Eligibility.csv", "error"),
        ("eligibilty.csv", "error"),
        ("eligibility (1).csv", "error"),
        ("eligibility_2026Q3_final.csv", "error"),
        ("eligible.csv", "error"),
        ("override.csv", "error"),
        ("scores.csv.bak", "warning"),
        ("notes.txt", "warning"),
    ],
)
def test_a_file_that_is_not_read_never_passes_in_silence(name, severity):
    assert [(one.value, one.severity) for one in findings([name])] == [(name, severity)]


def test_messages_and_stored_results_quote_no_cell():
    marked = {"eligibility": ELIGIBILITY + "MARKER,1,1,1\n"}
    valid = validate_quarter(inbox(TABLES | marked), Settings(), None, None)
    assert valid.warnings
    assert "MARKER" not in f"{valid.warnings} {valid.results}"
    with pytest.raises(TableError) as raised:
        validate_quarter(inbox(TABLES | edit("scores", "0.8", "MARKER")), Settings(), None, None)
    assert "MARKER" not in repr(raised.value)
    assert "MARKER" in raised.value.details[0]


def test_arrivals_must_suit_the_model():
    model = train(read_tables({"history": history().encode()})[0]["history"], "", MODEL, {})
    arrivals = "case_id,age\n007,thirty\n7,-1\nA1,\n"
    assert places(findings(model=model.record, scores=None, arrivals=arrivals)) == [
        ("arrivals", 1, "language"),
        ("arrivals", 2, "age"),
        ("arrivals", 3, "age"),
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (history() + "x,,30,fr,North,maybe\n", [(862, "employed")]),
        (history() + ",,300,fr,,1\n", [(862, "case_id"), (862, "location"), (862, "age")]),
        (history().replace(",language", ",tongue"), [(1, "language")]),
        (history().replace(",0\n", ",1\n"), [(None, "employed")]),
        (
            history().replace(",fr,", ",1,").replace(",NA,", ",2,") + "x,,30,l,North,1",
            [(862, "language")],
        ),
        (history().replace(",age", ",Age"), [(1, "age"), (1, "Age")]),
        (history() + "x,,30,fr,North,99\n", [(862, "employed")]),
        (None, [(None, None)]),
    ],
    ids=[
        "outcome",
        "blanks",
        "feature",
        "constant",
        "typo among numbers",
        "spelling",
        "stray code",
        "no file",
    ],
)
def test_the_history_has_its_own_rules(text, expected):
    with pytest.raises(TableError) as raised:
        validate_history(inbox({"history": text}), MODEL)
    assert [(one.row, one.column) for one in raised.value.findings] == expected


def test_cells_stay_text_whatever_the_line_ends_and_marks():
    table, found = read_csv("t.csv", b'\xef\xbb\xbfid , x,\r\n007, "a,b",\r\n,,\r\nNA,1.0,\r\n')
    assert found == []
    assert table.cells.to_dict("index") == {
        2: {"id": "007", "x": "a,b"},
        4: {"id": "NA", "x": "1.0"},
    }


@given(st.binary(max_size=30) | st.text('a,"\r\n ;', max_size=30).map(str.encode))
def test_any_bytes_give_a_table_or_a_finding(data):
    tables, found = read_tables({"scores": data})
    assert tables or found
