"""Form tools' exports are read as they come. All the data is synthetic."""

import json

import pytest

from tests.support.answers import QUARTER, RANKINGS, TOWNS, complaints, grid, reading, top, wide
from tests.support.dialects import as_text, as_xlsx
from tests.support.tables import cells, problems, read, the_error

ASKED, TIME = "Please rank the towns", "2026-07-02 10:00:00"


def qualtrics(rows, codes=None, tags=True, finished="True"):
    """It has a row of codes, one of labels and, in CSV, one of tags."""
    labels = ["Start Date", "End Date", "Progress", "Finished", *rows[0]]
    codes = codes or ["Q1", *(f"Q2_{at}" for at in range(1, len(rows[0])))]
    codes = ["StartDate", "EndDate", "Progress", "Finished", *codes]
    header = [codes, labels, [json.dumps({"ImportId": code}) for code in codes]]
    return [*header[: 2 + tags], *([TIME, TIME, 100, finished, *row] for row in rows[1:])]


def surveymonkey(questions, items, rows):
    about = ["Respondent ID", "Collector ID", "Start Date", "End Date"]
    header = [[*about, "Case ID", *questions], ["", "", "", "", "Open-Ended Response", *items]]
    return [*header, *([900 + at, 41, TIME, TIME, *row] for at, row in enumerate(rows[1:]))]


def ranks(header):
    return wide(*(header.format(rank) for rank in range(1, 5)))


def beside(rows, header, *cells):
    return [[*rows[0], *header], *([*row, *cells] for row in rows[1:])]


RANKED = grid(f"{ASKED} - {{}}")
EXPORTS = {
    "Qualtrics": qualtrics(RANKED),
    "Qualtrics workbook": qualtrics(RANKED, tags=False),
    "Qualtrics with an export tag": qualtrics(
        [["Your case number", *RANKED[0][1:]], *RANKED[1:]], ["case_id", *"abcd"], tags=False
    ),
    "Qualtrics with the order of display": qualtrics(
        beside(RANKED, [f"{ASKED} - Display Order - {town}" for town in TOWNS], 4, 3, 2, 1)
    ),
    "SurveyMonkey": surveymonkey([ASKED, "", "", ""], TOWNS, grid()),
    "SurveyMonkey drop-downs": surveymonkey(
        ranks("Choice {}")[0][1:], ["Response"] * 4, ranks("{}")
    ),
    "LimeSurvey": [*beside(ranks(f"{ASKED} [Rank {{}}]"), ["Last page"], 1), [""] * 5 + [0]],
    "LimeSurvey codes": beside(ranks("rank[{}]"), ["submitdate"], TIME),
    "Microsoft Forms": [
        ["ID", "Completion time", "Email", "Case ID", ASKED],
        *([1, TIME, "anonymous", case, ";".join(own) + ";"] for case, own in RANKINGS.items()),
    ],
    "Google Forms": beside(grid(f"{ASKED} [{{}}]"), ["Timestamp"], TIME),
    "KoboToolbox": wide(*(f"towns/_{nth}_choice" for nth in ("1st", "2nd", "3rd", "4th"))),
    "HXL": [ranks("choice_{}")[0], ["#beneficiary +id", *["#loc"] * 4], *ranks("{}")[1:]],
    "a heading over the ranks": [
        ["Case ID", "Choices", "", "", ""],
        ["", 1, 2, 3, 4],
        *ranks("{}")[1:],
    ],
}


@pytest.mark.parametrize("tool", EXPORTS)
def test_an_export_gives_the_rankings_with_no_warning(tool):
    rows = EXPORTS[tool]
    for name, data in (("preferences.csv", as_text(rows)), ("preferences.xlsx", as_xlsx(rows))):
        got, found = reading(data, name=name)
        assert (got, complaints(found)) == (RANKINGS, [])


def test_every_row_of_a_header_can_say_what_was_asked():
    avoided = wide("The town you most want to avoid", "Another town to avoid")
    ticked = [[case, *(town * (town in own) for town in TOWNS)] for case, own in top(2).items()]
    for rows, cause in (
        (qualtrics(avoided, ["case_id", "choice_1", "choice_2"]), "refusals"),
        (surveymonkey(["Give points", "", "", ""], TOWNS, grid()), "points"),
        (surveymonkey(["Which towns?", "", "", ""], TOWNS, [[], *ticked]), "ticked boxes"),
    ):
        assert cause in the_error(reading(rows)[1]).problem


def test_a_question_about_an_unknown_town_is_refused_with_the_alias():
    rows = qualtrics([[*RANKED[0][:-1], f"{ASKED} - Elm Prk"], *RANKED[1:]])
    assert the_error(reading(rows)[1]).alias == '"Elm Prk" = "Elm Park"'


def test_a_second_question_about_the_towns_is_not_passed_over_in_silence():
    rows = beside(RANKED, [f"Do you know it? - {town}" for town in TOWNS], 1, 2, 2, 3)
    got, found = reading(rows)
    assert (got, complaints(found)) == (
        RANKINGS,
        ["another question about the locations is not read"],
    )
    rows = beside(RANKED, [f"Sort the towns - {town}" for town in TOWNS], 1, 2, 3, 4)
    assert "several questions" in the_error(reading(rows)[1]).problem


def test_ids_under_the_forms_own_wording_get_the_line_to_paste():
    rows = qualtrics([["Your number?", *RANKED[0][1:]], *RANKED[1:]])
    header = json.loads(the_error(reading(rows)[1]).alias.partition(" = ")[2])
    assert reading(rows, settings={"columns": {"preferences": {"case_id": header}}})[0] == RANKINGS


@pytest.mark.parametrize(
    ("name", "plain", "exported"),
    [
        ("capacities", "location,capacity\nAsh,2\n", "location,capacity\n#ADM2+name,\nAsh,2\n"),
        ("arrivals", "case_id,priority\nK1,2\n", "case_id,priority\n#case+id,#x_tier\nK1,2\n"),
        ("arrivals", "case_id,priority\nK1,2\n", "a/b/case_id,a/c/priority\nK1,2\n"),
        ("arrivals", "case_id,priority\nK1,2\n", "Intake / Case ID,Intake / Priority\nK1,2\n"),
        ("scores", "case_id,Ash,Birch\nK1,1,2\n", "case_id,Ash,Birch\n#id,#value,#value\nK1,1,2\n"),
        ("scores", "case_id,Ash,Birch\nK1,1,2\n", "case_id,North,\n,Ash,Birch\nK1,1,2\n"),
    ],
)
def test_any_table_may_have_tags_groups_or_several_header_rows(name, plain, exported):
    expected = read(QUARTER | {name: plain})[0][name]
    tables, found = read(QUARTER | {name: exported})
    assert (cells(tables[name]), complaints(found)) == (cells(expected), [])
    assert list(tables[name].cells) == list(expected.cells)


@pytest.mark.parametrize("first", ["K1,high", "K9,high", ",1", "Unknown,1"])
def test_a_faulty_first_row_is_not_taken_for_a_header(first):
    tables, _ = read({"arrivals": f"case_id,priority\n{first}\nK2,1\nK3,2\n"})
    assert len(tables["arrivals"].cells) == 3


def test_a_row_that_may_be_labels_or_data_is_skipped_only_with_a_warning():
    tables, found = read({"arrivals": "case_id,priority\n,high\nK2,1\nK3,2\n"})
    assert [one.row for one in problems(found, "warning")] == [2]
    assert len(tables["arrivals"].cells) == 2


def test_one_name_in_two_groups_is_refused():
    _, found = read({"arrivals": "case_id,old/priority,new/priority\nK1,1,2\n"})
    assert "same name or meaning" in the_error(found).problem


def test_the_answer_given_last_wins_though_it_was_received_first():
    rows = [
        ["SubmissionDate", "end", "case_id", "choice_1"],
        ["2026-07-05T09:00:00Z", "2026-07-01T09:00:00+02:00", "K1", "Ash"],
        ["2026-07-03T09:00:00Z", "2026-07-03T10:00:00+02:00", "K1", "Birch"],
    ]
    assert reading(rows)[0] == {"K1": ["Birch"]}
    by_server = {"columns": {"preferences": {"submitted_at": "SubmissionDate"}}}
    assert reading(rows, settings=by_server)[0] == {"K1": ["Ash"]}


@pytest.mark.parametrize(
    ("column", "doubtful", "sound"),
    [
        ("ReviewState", "hasIssues", "approved"),
        ("_validation_status", "On Hold", ""),
        ("_validation_status", "validation_status_on_hold", "validation_status_approved"),
        ("Finished", "False", "True"),
        ("Status", "Survey Preview", "IP Address"),
    ],
)
def test_a_doubtful_submission_is_read_with_a_warning_unless_replaced(column, doubtful, sound):
    rows = [["case_id", "choice_1", "end", column], ["K1", "Ash", "2026-07-01", doubtful]]
    got, found = reading(rows)
    assert (got, [one.row for one in problems(found, "warning")]) == ({"K1": ["Ash"]}, [2])
    got, found = reading([*rows, ["K1", "Birch", "2026-07-02", sound]])
    assert (got, complaints(found)) == ({"K1": ["Birch"]}, [])


def test_an_id_that_a_workbook_made_a_number_is_restored_only_if_one_case_fits():
    book = as_xlsx([["case_id", "choice_1", "_uuid"], [7, "Ash", "u1"]])
    got, found = reading(book, name="preferences.xlsx", arrivals="case_id\n007\n008\n")
    assert (got, complaints(found)) == ({"007": ["Ash"]}, [])
    _, found = reading(book, name="preferences.xlsx", arrivals="case_id\n007\n7\n")
    assert "several cases" in the_error(found).problem
