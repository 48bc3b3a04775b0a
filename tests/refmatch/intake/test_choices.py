"""Choices in every layout, and the answer that counts when a family gave several."""

import pytest

from tests.support.dialects import as_xlsx
from tests.support.tables import cells, problems, read, the_error

QUARTER = {
    "capacities": 'location,capacity\nNorth,1\n"St. Paul, MN",1\nWest End,1\n',
    "arrivals": "case_id\nA\nB\n",
}
ANSWERS = {"A": ["West End", "St. Paul, MN"], "B": ["North"]}


def choices(text, settings=None, **more):
    tables, found = read(QUARTER | {"preferences": text} | more, settings)
    rows = cells(tables["preferences"]) if "preferences" in tables else []
    return {case: list(filter(None, names)) for case, *names in rows}, found


@pytest.mark.parametrize(
    "text",
    [
        *(
            f'Case ID,{header}\nA,"st. paul, mn",WEST END\nB,n/a,North\n'
            for header in (
                "choice_2,choice_1",
                "Choice 2,Choice 1",
                "2nd choice,1st choice",
                "Second choice,First choice",
                "preference2,preference1",
                "group/choice_2,group/choice_1",
                "2,1",
                "2. Second choice,1. First choice",
            )
        ),
        'case_id,rank,location\nA,2,"St. Paul, MN"\nB,1,North\nA,1,West End\n',
        'case_id,choice,location\nA,2nd,"St. Paul, MN"\nB,1st,North\nA,1st,West End\n',
        'case_id,Choice,Rank\nA,"St. Paul, MN",2.0\nB,North,1.0\nA,West End,1.0\n',
        'case_id,north,"St. Paul, MN",West End,Size\nA,,2,1,2\nB,1,-,,4\n',
        'case_id,Rank them [North],"Rank them [St. Paul, MN]",Rank them [West End]\n'
        "A,,Second,First\nB,First,,\n",
        'case_id,choices\nA,"West End;St. Paul, MN;"\nB,North;\n',
        'case_id,Put these in order\nA,"West End;St. Paul, MN;"\nB,North;\n',
        'case_id,ranking\nA,"West End, St. Paul, MN"\nB,North\n',
        'case_id,preferences\nA,"West End > St. Paul, MN"\nB,North\n',
        'case_id,choices\nA,"1. West End\n2. St. Paul, MN"\nB,1. North\n',
        'case_id,Choice 1,Why - Choice 1,Choice 2\nA,West End,warm,"St. Paul, MN"\nB,North,,\n',
        "case_id,rank\nA,West_End St._Paulu2c._MN\nB,North\n",
        "case_id,choices\nA,\"['West End', 'St. Paul, MN']\"\nB,['North']\n",
    ],
)
def test_every_layout_gives_the_same_choices(text):
    got, found = choices(text)
    assert (got, problems(found), problems(found, "warning")) == (ANSWERS, [], [])


@pytest.mark.parametrize(
    ("text", "warning", "column"),
    [
        ("case_id,choice_1,choice_2,choice_3\nA,North,,West End\n", "gap", "choice_3"),
        ("case_id,choice_1,choice_2,choice_3\nA,North,north,West End\n", "repeated", "choice_2"),
        ("case_id,North,West End\nA,1,3\n", "gap", "West End"),
        ("case_id,Where to?\nA,North;West End\n", "read as rankings", "Where to?"),
        ("case_id,choices\nA,North;West End;North\n", "repeated", "choices"),
    ],
)
def test_gaps_and_repeats_close_up_with_a_warning(text, warning, column):
    got, found = choices(text)
    (only,) = problems(found, "warning")
    assert (got, only.column) == ({"A": ["North", "West End"]}, column)
    assert warning in only.problem


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("case_id,North,West End\nA,1,1\n", "same rank"),
        ("case_id,rank,location\nA,1,North\nA,1,West End\n", "same rank"),
        ("case_id,rank,location\nA,,North\n", "rank is not"),
        ("case_id,North,West End\nA,0,1\n", "rank is not"),
        ("case_id,North,West End\nA,x,1\n", "rank is not"),
        ("case_id,North,Westside\nA,1,2\n", "not a known location"),
        ("case_id,location\nA,North\nA,West End\n", "no column of choices"),
        ("case_id,choice_1,North\nA,West End,1\n", "two layouts"),
        ("case_id,choices,choices/North\nA,North,1\n", "ticked boxes"),
        ("case_id,North,WE\nA,,1\nB,1,n/a\n", "not a known location"),
        ("case_id,Which would do? (tick all)\nA,North;West End\n", "ticked boxes"),
        ("case_id,Where?,Places you do NOT want\nA,North,West End;North\n", "refusals"),
        ("case_id,choice,priority\nA,North,1\nA,West End,2\n", "seems to rank"),
        ("case_id,Choice 1,Choice 1.1\nA,North,West End\n", "would not be read"),
        ("family,choice_1\nA,North\n", "case_id is missing"),
    ],
)
def test_an_order_is_never_guessed(text, cause):
    assert cause in the_error(choices(text)[1]).problem


def test_numbered_locations_are_told_from_ranks_or_refused():
    numbered = {"capacities": "location,capacity\n1,1\n2,1\n3,1\n"}
    assert choices("case_id,1,2,3\nA,,2,1\n", **numbered)[0] == {"A": ["3", "2"]}
    assert choices("case_id,1,2,3\nA,3,1,\n", **numbered)[0] == {"A": ["3", "1"]}
    _, found = choices("case_id,1,2,3\nA,2,3,1\n", **numbered)
    assert "ranks or locations" in the_error(found).problem
    assert choices("case_id,[1],[2],[3]\nA,2,3,1\n", **numbered)[0] == {"A": ["3", "1", "2"]}


def test_a_list_that_splits_in_two_ways_is_refused():
    places = "location,capacity\nNew York,1\nNew,1\nYork,1\n"
    _, found = choices("case_id,choices\nA,New York\n", capacities=places)
    assert "two ways" in the_error(found).problem


def twice(first, second):
    return f'case_id,choice_1,submitted_at\nA,North,"{first}"\nA,West End,"{second}"\n'


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        ("2026-03-04", "2026-04-03"),
        ("2026-07-01T12:00:00+03:00", "2026-07-01T10:00:00Z"),
        ("2026/07/01 11:00:00 AM GMT+3", "2026/07/01 9:00:00 AM GMT+0"),
        ("2026-07-01 10:00:00.1", "2026-07-01 10:00:00.2"),
        ("13/03/2026 09:00", "01/04/2026 09:00"),
        ("3/13/26 9:00 PM", "4/1/26 9:00 AM"),
        ("04.03.2026", "03.04.2026"),
        ("01/02/2026", "03/04/2026"),
        ("2 July 2026", "Jul 3, 2026"),
        ("46204.25", "2026-07-01 07:00"),
        ("20260701", "20260702"),
    ],
)
def test_the_latest_answer_wins_wherever_it_stands(earlier, later):
    for text, latest in ((twice(earlier, later), "West End"), (twice(later, earlier), "North")):
        got, found = choices(text)
        assert (got, problems(found)) == ({"A": [latest]}, [])
        assert "a later answer replaces this" in [note.problem for note in found]


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        ("", "", "no submission time"),
        ("2026-07-01", "", "no submission time"),
        ("2026-07-01 10:00", "2026-07-01 10:00", "do not show"),
        ("2026-07-01", "2026-07-01 10:00", "do not show"),
        ("2026-07-01 10:00", "2026-07-01 12:00Z", "do not show"),
        ("2026-07-01 10:00 EST", "2026-07-01 09:00 PST", "do not show"),
        ("03/04/2026", "04/03/2026", "two readings"),
        ("26-07-30 10:00", "26-08-02 10:00", "two readings"),
        ("Tuesday", "July", "not a date"),
    ],
)
def test_answers_in_no_sure_order_are_an_error_in_both_rows(first, second, cause):
    errors = problems(choices(twice(first, second))[1])
    assert [(error.row, cause in error.problem) for error in errors] == [(2, True), (3, True)]


def test_a_setting_gives_the_order_of_day_and_month():
    text = twice("03/04/2026", "04/03/2026")
    assert choices(text, {"files": {"dates": "day-first"}})[0] == {"A": ["North"]}
    assert choices(text, {"files": {"dates": "month-first"}})[0] == {"A": ["West End"]}


def test_a_later_answer_replaces_the_whole_of_an_earlier_one():
    header = "case_id,rank,location,submitted_at\n"
    text = "A,1,North,2026-07-01\nA,1,West End,2026-07-01\nA,1,West End,2026-07-02\n"
    got, found = choices(header + text)
    assert (got, problems(found)) == ({"A": ["West End"]}, [])
    row_by_row = "A,1,North,2026-07-01 10:00:01\nA,2,West End,2026-07-01 10:00:02\n"
    assert choices(header + row_by_row)[0] == {"A": ["North", "West End"]}
    withdrawn = "case_id,choice_1,submitted_at\nA,North,2026-07-01\nA,,2026-07-02\n"
    assert choices(withdrawn)[0] == {"A": []}


def test_offices_may_differ_in_format_and_layout_and_leave_others_rows_empty():
    offices = {
        "preferences/east.xlsx": as_xlsx([["case_id", "choice_1"], ["A"], ["B", "North"]]),
        "preferences/idle.csv": "case_id,Please rank\n",
        "preferences/west.csv": 'case_id,choices\nB,North\nA,"West End;St. Paul, MN"\n',
    }
    got, found = choices(None, **offices)
    assert (got, problems(found)) == (ANSWERS, [])
    _, found = choices(None, **offices, **{"preferences/x.csv": "case_id,choice_1\nB,West End\n"})
    assert [(error.file[12:], error.row) for error in problems(found)] == [
        ("east.xlsx", 3),
        ("west.csv", 2),
        ("x.csv", 2),
    ]


def test_a_rejected_submission_does_not_count():
    text = "SubmissionDate,case_id,choice_1,ReviewState\n2026-07-01,A,North,\n"
    got, found = choices(f"{text}2026-07-02,A,West End,rejected\n")
    assert (got, [one.row for one in problems(found, "warning")]) == ({"A": ["North"]}, [3])


def test_another_offices_sheet_is_not_skipped_in_silence():
    book = as_xlsx(
        [["case_id", "choice_1"], ["A", "North"]], South=[["No", "Pick"], ["B", "North"]]
    )
    _, found = choices(None, **{"preferences.xlsx": book})
    assert [one.value for one in problems(found, "warning")] == ["South"]
