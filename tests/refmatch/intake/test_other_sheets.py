"""A sheet that is not read stops the run if it could change who goes where."""

import pytest

from tests.support.dialects import as_text, as_xlsx
from tests.support.tables import read, the_error

CAPACITIES = [["location", "capacity"], ["Ash", 9], ["Birch", 8]]
SCORES = [["case_id", "Ash", "Birch"], ["K-1", 0.2, 0.6], ["K-2", 0.5, 0.1], ["K-3", 0.7, 0.3]]
FLAGS = [["case_id", "Ash", "Birch"], ["K-1", "yes", "no"], ["K-2", "yes", "yes"]]
ARRIVALS = [["case_id", "_index"], ["K-1", 1], ["K-2", 2], ["K-3", 3]]
PERSONS = {"capacity": {"unit": "persons"}}


def complaints(table, sheets, settings=None, edit=lambda sheet: None, **more):
    rows = {"capacities": CAPACITIES, "arrivals": ARRIVALS, "scores": SCORES} | more
    book = as_xlsx(rows.pop(table), edit, **sheets)
    files = {name: as_text(own) for name, own in rows.items()} | {f"{table}.xlsx": book}
    return [one for one in read(files, settings)[1] if one.severity != "note"]


@pytest.mark.parametrize(
    ("table", "name", "rows", "held"),
    [
        ("scores", "Eligibility", FLAGS, "eligibility"),
        ("capacities", "Blatt2", FLAGS, "eligibility"),
        ("arrivals", "Banned", [["Family", "Town"], ["K-1", "Ash"]], "eligibility"),
        ("scores", "Voeux", [["case_id", "choice_1"], ["K-1", "Ash"]], "preferences"),
        ("scores", "Manual", [["case_id", "location", "reason"], ["K-1", "Ash", "x"]], "overrides"),
    ],
)
def test_a_table_with_no_file_of_its_own_is_an_error(table, name, rows, held):
    (error,) = complaints(table, {name: rows})
    assert (error.severity, error.value) == ("error", name)
    assert f"Save the sheet as {held}.csv" in error.fix


def test_a_second_sheet_with_the_tables_own_header_is_named():
    assert "Zulässig" in the_error(complaints("scores", {"Zulässig": FLAGS})).value


def test_hiding_a_sheet_of_bans_does_not_lose_them():
    def hide(sheet):
        sheet.parent["Rules"].sheet_state = "hidden"

    error = the_error(complaints("scores", {"Rules": FLAGS}, edit=hide))
    assert "a hidden sheet holds eligibility" in error.problem


def test_a_sheet_whose_table_has_its_own_file_is_only_noted():
    assert complaints("scores", {"Eligibility": FLAGS}, eligibility=FLAGS) == []


@pytest.mark.parametrize(
    "rows",
    [
        [["age", "_parent_index"], [30, 1], [4, 1], [51, 2], [28, 3]],
        [["Familie", "Alter"], ["K-1", 30], ["K-1", 4], ["K-2", 51], ["K-3", 28]],
        [["case_id", "age"], ["K-1", 30], ["K-1", 4], ["K-2", 51], ["K-3", 28]],
    ],
)
def test_members_in_another_sheet_stop_a_run_in_persons(rows):
    assert "Personen" in the_error(complaints("arrivals", {"Personen": rows}, PERSONS)).value


def test_sizes_in_another_files_sheet_stop_a_run_in_persons():
    sheets = {"Sizes": [["case_id", "size"], ["K-1", 2], ["K-2", 1], ["K-3", 1]]}
    assert "gives the size" in the_error(complaints("scores", sheets, PERSONS)).problem


def test_members_in_another_sheet_do_not_matter_in_cases_or_beside_a_size():
    members = {"members": [["age", "_parent_index"], [30, 1], [4, 1]]}
    assert complaints("arrivals", members) == []
    sized = [["case_id", "size"], ["K-1", 2], ["K-2", 1], ["K-3", 1]]
    assert complaints("arrivals", members, PERSONS, arrivals=sized) == []


def test_cases_paired_with_locations_give_a_warning():
    (warning,) = complaints("scores", {"Kin": [["Family", "Town"], ["K-1", "Ash"]]})
    assert (warning.severity, warning.value) == ("warning", "Kin")


def test_a_cover_notes_and_contacts_raise_nothing():
    sheets = {
        "Cover": [["Places for the quarter"], ["Published in July"]],
        "Notes": [["Note number", "Note text"], [1, "Figures are provisional."]],
        "Contacts": [["Office", "Telephone"], ["Ash", "555 0100"], ["Birch", "555 0101"]],
    }
    assert complaints("capacities", sheets, PERSONS) == []
