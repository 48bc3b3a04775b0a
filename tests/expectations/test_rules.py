"""Each rule finds its fault, and says in which file, row and column."""

import pytest

from expectations.validation import VALIDATOR
from refmatch.intake.findings import TableError
from refmatch.pipeline.validate import validate_history, validate_quarter
from refmatch.settings import ModelSettings, Settings, parse_settings
from tests.support.tables import snapshot_of, trained
from tests.support.workspaces import ARRIVALS, TABLES, history

MODEL = ModelSettings(features=["age", "language"])
CASES = "case_id\n007\n7\nA1\nB2\n"
ELIGIBILITY = "case_id,North,South,West\n007,1,1,1\n7,1,0,1\nA1,1,NA,1\nB2,1,,1\n"


def validated(tables, settings=None, **more):
    return validate_quarter(snapshot_of(tables, settings, **more), VALIDATOR)[0]


def findings(others=(), model=None, **changed):
    try:
        return validated(TABLES | changed, model=model, others=others).findings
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
        (edit("capacities", "South,1", "South,1.000"), "two readings", [3], "capacity"),
        (edit("capacities", "South,1", "\n\nSouth,x"), "whole number", [5], "capacity"),
        (edit("capacities", "South,1", "South,1,200"), "more cells", [3], None),
        (edit("capacities", "West,1", "West,1\nEast,1"), "no column in scores", [5], "location"),
        (edit("preferences", "West,North", "West,Nort"), "known location", [3], "choice_2"),
        (edit("preferences", "A1,", "a1,"), "not in scores", [4], "case_id"),
        (edit("preferences", "choice_2", "chioce_2"), "not be read", [1], "chioce_2"),
        (edit("preferences", "choice_2", ""), "not be read", [1], "(unnamed 3)"),
        (edit("eligibility", "007,", "07,"), "nearly that of", [2], "case_id"),
        ({"preferences": "case_id,best\n7,West\n"}, "no column of choices", [1], None),
        (edit("preferences", "A1,", "007,"), "different answers", [2, 4], "case_id"),
        (edit("preferences", "choice_2", "choice_1"), "same name", [1], "choice_1"),
        (edit("preferences", "7,West", '7,"West'), "not valid CSV", [3], None),
        (edit("scores", "B2", "A1"), "repeated", [4, 5], "case_id"),
        (edit("scores", "0.8", "high"), "not a number", [4], "South"),
        (edit("scores", "0.8", "inf"), "not a number", [4], "South"),
        (edit("scores", "0.8", "1e30"), "not a number", [4], "South"),
        (edit("scores", "0.8", "yes"), "not a number", [4], "South"),
        (edit("scores", ",0.7", ""), "fewer cells", [5], "West"),
        (edit("eligibility", "South", "Suoth"), "known location", [1], "Suoth"),
        (edit("eligibility", "7,1,0", "7,1,2"), "not 1, 0", [3], "South"),
        (edit("eligibility", "7,1,0", "7,1,maybe"), "not 1, 0", [3], "South"),
        ({"arrivals": CASES + "C3\n"}, "no row in scores", [6], "case_id"),
        ({"arrivals": "case_id,person_id\n007,1\n7,2\nA1,1\n"}, "repeated", [2, 4], "person_id"),
        (edit("scores", "B2", "Total,1,1,1\nB2"), "like a total", [5], "case_id"),
        (edit("capacities", "West,1", "TOTAL:,0\nWest,1"), "like a total", [4], "location"),
        ({"capacities": None}, "file is missing", [None], None),
        ({"preferences": None}, "file is missing", [None], None),
        ({"scores": ""}, "is empty", [None], None),
    ],
)
def test_a_fault_is_reported_once_in_its_place(change, problem, rows, column):
    found = findings(**change)
    assert places(found) == [(*change, row, column) for row in rows]
    assert all(problem in one.problem and one.fix for one in found if one.severity == "error")


def test_an_unknown_location_gets_a_suggestion_and_the_alias_to_paste():
    (found,) = findings(**edit("preferences", "West,North", "West,Nort"))
    assert str(found) == (
        'preferences.csv, row 3, column choice_2: the choice is not a known location: "Nort". '
        'Did you mean "North"? Spell it as in capacities, or put this line under [aliases] in the '
        'settings: "Nort" = "North"'
    )
    settings = parse_settings(f"[aliases]\n{found.alias}".encode())
    tables = TABLES | edit("preferences", "West,North", "West,Nort")
    valid = validated(tables, settings)
    assert valid.tables["preferences"].cells.iloc[1].tolist() == ["7", "West", "North"]


def test_a_list_past_the_cap_is_a_warning_in_its_place():
    settings = Settings(preferences={"max_choices": 1})
    valid = validated(TABLES, settings)
    assert places(valid.findings, "warning") == [("preferences", row, "choice_2") for row in (2, 3)]


def test_every_problem_is_found_in_one_pass():
    found = findings(
        **edit("capacities", "South,1", "South,-1"),
        **edit("scores", "0.8", "x"),
        preferences="case_id,choice_1\n" + "".join(f"ghost{n},Atlantis\n" for n in range(300)),
        eligibility=b"\0",
    )
    assert len(places(found)) == 304  # the 300 unmatched ids have one cause
    assert ("preferences", 301, "choice_1") in places(found)


def test_other_columns_of_locations_and_an_empty_list_of_choices_are_warnings():
    home = findings(preferences="case_id,choice_1,office,choice_notes\n7,West,North,by phone\n")
    assert [(one.severity, one.column) for one in home] == [("warning", "office")]
    assert [one.severity for one in findings(preferences="case_id,choice_1\n")] == ["warning"]


def test_many_blanks_written_as_text_do_not_make_a_number_a_category():
    lines = [f"{n},North,{n % 2},{'refused' if n % 5 == 0 else n % 17}" for n in range(100)]
    text = "\n".join(["case_id,location,employed,years", *lines])
    with pytest.raises(TableError, match=r"feature years is not a number.*20 times"):
        validate_history(
            snapshot_of({"history": text}, Settings(model={"features": ["years"]})), VALIDATOR
        )


@pytest.mark.parametrize(
    ("change", "doubt"),
    [
        (edit("scores", "0.8", "80"), "10 or more"),
        (edit("scores", "0.8", "#N/A"), "found nothing"),
        ({"arrivals": "case_id,Priorty\n007,1\n7,\nA1,\nB2,\n"}, "is not read"),
        (
            {
                "arrivals": "case_id,Medical\n007,dialysis\n7,\nA1,\nB2,\n",
                "capacities": "location,capacity,services\nNorth,4,dialysis\nSouth,1,\nWest,1,\n",
            },
            "is not read",
        ),
    ],
)
def test_a_likely_slip_is_a_warning(change, doubt):
    assert [(one.severity, doubt in one.problem) for one in findings(**change)] == [
        ("warning", True)
    ]


def test_an_export_pasted_twice_is_a_warning_in_persons():
    arrivals = "case_id,age\n007,30\n007,30\n7,30\n7,5\n7,5\nA1,9\nB2,9\n"
    settings = Settings(capacity={"unit": "persons"})
    valid = validated(TABLES | {"arrivals": arrivals}, settings)
    assert places(valid.findings, "warning") == [("arrivals", 2, "case_id")]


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
        ("eligibility.numbers", "error"),
        ("preferences/north.pdf", "error"),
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
    valid = validated(TABLES | marked)
    assert valid.warnings
    assert "MARKER" not in f"{valid.warnings} {valid.results}"
    with pytest.raises(TableError) as raised:
        validated(TABLES | edit("scores", "0.8", "MARKER"))
    assert "MARKER" not in repr(raised.value)
    assert "MARKER" in raised.value.details[0]


def test_arrivals_must_suit_the_model():
    model = trained(history(), MODEL)
    arrivals = "case_id,age\n007,thirty\n7,-1\nA1,\n"
    assert places(findings(model=model, scores=None, arrivals=arrivals)) == [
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
        (history() + "x,,30,fr,North,99\n", [(862, "employed")]),
        (None, [(None, None)]),
    ],
    ids=[
        "outcome",
        "blanks",
        "feature",
        "constant",
        "typo among numbers",
        "stray code",
        "no file",
    ],
)
def test_the_history_has_its_own_rules(text, expected):
    with pytest.raises(TableError) as raised:
        validate_history(snapshot_of({"history": text}, Settings(model=MODEL)), VALIDATOR)
    assert [place[1:] for place in places(raised.value.findings)] == expected
