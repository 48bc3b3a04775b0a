"""A column is used, or is reported if it could change who goes where."""

import numpy as np
import pytest

from expectations.codes import missing_codes
from expectations.validation import VALIDATOR
from refmatch.domain.spelling import Locations
from refmatch.intake.cases import needs, sizes_of
from refmatch.intake.findings import TableError, summarise
from refmatch.intake.screenful import screenful
from refmatch.models.store import store_model
from refmatch.pipeline.validate import validate_history, validate_quarter
from refmatch.settings import Settings, parse_settings
from tests.support.tables import cells, problems, read, snapshot_of, the_error
from tests.support.workspaces import MODEL_SETTINGS, SETTINGS, TABLES, history, small_model

PERSONS = {"capacity": {"unit": "persons"}}
PLACES = Locations(["North", "South", "West End"])
BY_AGE = {"features": {"age": None}, "quarter": "2026Q3"}


def table(text):
    return text.replace(" / ", "\n") + "\n"


def doubts(found):
    return [finding for finding in found if finding.severity != "note"]


def judged(settings=None, **changed):
    try:
        snapshot = snapshot_of(TABLES | changed, Settings.model_validate(settings or {}))
        return validate_quarter(snapshot, VALIDATOR)[0].findings
    except TableError as error:
        return doubts(error.findings)


@pytest.mark.parametrize(
    ("text", "sizes"),
    [
        ("case_id,Taille du foyer / a,4 / b,1 / c,5", [4, 1, 5]),
        ("case_id,Kinder,Erwachsene,Senioren / a,2,2,0 / b,0,1,0 / c,,2,1", [4, 1, 3]),
        ("case_id,niños,adultos,suma / a,2,2,4 / b,0,1,1 / c,1,2,3", [4, 1, 3]),
        ("case_id,HH size,children,Alter / a,4,2,40 / b,1,0,31 / c,5,3,28", [4, 1, 5]),
        ("case_id,adults,children / a,1,1 / b,1,0 / c,1,1", [2, 1, 2]),
        ("case_id,M 0-17,F 0-17,M 18+,F 18+ / a,1,1,1,1 / b,0,0,0,1 / c,1,0,1,1", [4, 1, 3]),
        ("case_id,niveau,taille,chambres / a,2,4,2 / b,3,1,1 / c,1,5,3", [4, 1, 5]),
        ("case_id,name,Case size / a,x,4 / a,y,4 / b,z,1 / c,w,3", [4, 1, 3]),
    ],
)
def test_sizes_elsewhere_stop_the_run_with_a_line_that_mends_it(text, sizes):
    error = the_error(read({"arrivals": table(text)}, PERSONS)[1])
    mended = parse_settings(f"[columns.arrivals]\n{error.alias}".encode()).model_dump()
    tables, found = read({"arrivals": table(text)}, mended | PERSONS)
    assert (doubts(found), sizes_of(tables["arrivals"])) == (
        [],
        dict(zip("abc", sizes, strict=True)),
    )
    assert error.value not in summarise([error])[0]


@pytest.mark.parametrize(
    "text",
    [
        "case_id,dependants / a,0 / b,3 / c,1",
        "case_id,Alter 1,Alter 2,Alter 3 / a,40,38,7 / b,25,, / c,31,30,",
        "case_id,members / a,Ann; Bo; Cy / b,Di",
    ],
)
def test_members_that_no_line_can_count_ask_for_a_size(text):
    error = the_error(read({"arrivals": table(text)}, PERSONS)[1])
    assert (error.alias, "Add a column size" in error.fix) == (None, True)


@pytest.mark.parametrize(
    "column",
    [
        ("4 Personen", "1 Person", "5 Personen"),
        ("2+3", "1+0", "2+1"),
        ("40; 38; 7", "25", "31; 30"),
        ("4", "1", "7+"),
        ("Aa Bb; Cc Bb; Dd Bb", "Ee Ff", "Gg Hh; Ii Hh"),
    ],
)
def test_cells_that_may_describe_a_family_are_a_warning(column):
    text = "\n".join(["case_id,Haushalt", *map(",".join, zip("abc", column, strict=True))])
    (found,) = doubts(read({"arrivals": text}, PERSONS)[1])
    assert (found.severity, found.value) == ("warning", "Haushalt")


@pytest.mark.parametrize(
    "text",
    [
        "case_id,speaks,seen,street / a,Dari; Urdu,3 May 2026,14 Elm Rd / b,Dari,4 May 2026,2 Lane",
        "case_id,age,english,row / a,8,1,1 / b,9,0,2 / c,7,1,3 / d,6,1,4",
        "case_id,name,Case size,children / a,x,2,1 / a,y,2,1 / b,z,1,0",
        "case_id,name,month,member / a,x,7,1 / a,y,7,2 / b,z,9,1",
        "case_id,size,children / a,3,1 / b,1,0",
    ],
)
def test_numbers_that_are_no_hidden_size_pass(text):
    assert doubts(read({"arrivals": table(text)}, PERSONS)[1]) == []


@pytest.mark.parametrize(
    ("text", "problem"),
    [("case_id,x,y / a,-1,3", "not a whole number"), ("case_id,x / a,1", "is not in the file")],
)
def test_a_faulty_part_of_a_size_is_an_error(text, problem):
    settings = PERSONS | {"columns": {"arrivals": {"size": ["x", "y"]}}}
    assert problem in the_error(read({"arrivals": table(text)}, settings)[1]).problem


def test_a_run_archives_the_summed_size(local):
    settings = SETTINGS + '[capacity]\nunit = "persons"\n[columns.arrivals]\nsize = ["x", "size"]'
    arrivals = table("case_id,x,size / 007,1,1 / 7,,1 / A1,0,1 / B2,2,1")
    local.fill(
        settings,
        arrivals=arrivals,
        capacities=table("location,capacity / North,9 / South,1 / West,1"),
    )
    archived = local.finished_run().files["inputs/arrivals.csv"].decode()
    assert archived.split() == ["case_id,size", "007,2", "7,1", "A1,1", "B2,3"]


@pytest.mark.parametrize(
    ("name", "text", "line"),
    [
        ("arrivals", "case_id,Onkel / a,north / b, / c,", 'tied_location = "Onkel"'),
        ("arrivals", "case_id,x / a,Sister in West End. / b,none", 'tied_location = "x"'),
        ("arrivals", "case_id,Éviter / a,North; South / b,", 'tied_location = "Éviter"'),
        ("arrivals", "case_id,not/South / a,1 / b,0", None),
        ("arrivals", "case_id,Stufe / a,1 / b, / c,2 / d,", 'priority = "Stufe"'),
        ("arrivals", "case_id,with / a,b / b,", 'linked_to = "with"'),
        ("arrivals", "case_id,status / a,ok / b,Cancelled", None),
        ("capacities", "location,capacity,libres / North,9,4 / South,5,5", 'capacity = "libres"'),
        ("overrides", "case_id,location,reason,neu / a,North,x,South", 'location = "neu"'),
        ("overrides", "case_id,location,reason,ok / a,North,x,ja / b,North,x,nein", None),
    ],
)
def test_an_unused_column_that_could_matter_is_one_warning(name, text, line):
    (found,) = doubts(read({name: table(text)}, locations=PLACES)[1])
    assert (found.severity, found.column in text, found.alias) == ("warning", True, line)


@pytest.mark.parametrize(
    ("places", "tie", "others", "warnings"),
    [
        (["Boise, ID", "CA-San Diego"], "Boise", "keine", 1),
        (["Boise, ID", "CA-San Diego"], "An aunt lives in San Diego.", "Seen on day {}", 1),
        (["Boise, ID", "CA-San Diego"], "Diego Boise", "Name {}", 0),
        (["101", "102", "103"], "102", "101", 1),
        (["1", "2", "3", "4", "5", "6", "7"], "6", "", 1),
        (["1", "2", "3", "4", "5", "6", "7"], "3;7", "", 1),
        (["1", "2", "3", "4", "5", "6", "7"], "3", "1", 0),
    ],
)
def test_one_case_with_a_location_is_noticed_among_many(places, tie, others, warnings):
    lines = (f"c{n},{tie if n == 700 else others.format(n)}" for n in range(2000))
    _, found = read({"arrivals": "\n".join(["case_id,x", *lines])}, locations=Locations(places))
    assert [one.alias for one in doubts(found)] == ['tied_location = "x"'] * warnings


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("case_id,aide,aide/ramp,aide/clinic / a,ramp clinic,1,1", 'needs = "aide"'),
        ("case_id,Aide [ramp] / a,oui", None),
    ],
)
def test_needs_under_another_header_are_one_warning(text, line):
    (found,) = doubts(read({"arrivals": table(text)}, services=frozenset(["ramp", "clinic"]))[1])
    assert (found.severity, found.alias) == ("warning", line)


def test_ages_are_not_taken_for_the_numbers_of_locations():
    text = table("case_id,age,Alter / a,34,34 / b,80,51")
    assert doubts(read({"arrivals": text}, locations=Locations(map(str, range(1, 81))))[1]) == []


def test_unused_columns_that_cannot_matter_are_only_noted():
    people = "".join(f"c{n},{'North' if n == 3 else f'Name{n}'},{n % 4}\n" for n in range(40))
    capacities = table("location,capacity,town,population / North,9,North,80000 / 2,5,Ely,9000")
    _, found = read({"capacities": capacities, "arrivals": f"case_id,surname,children\n{people}"})
    assert doubts(found) == []
    assert [one.value for one in found] == ["town, population", "surname, children"]


@pytest.mark.parametrize(
    ("text", "ages"),
    [
        ("case_id,Date of birth / a,2008-07-01 / a,2008-07-02 / a,2026-08-09", ["18", "17", "0"]),
        ("case_id,date_of_birth / a,31/12/62 / b,01/02/20 / c,", ["63", "6", None]),
        ("case_id,date_of_birth / a,1990 / b,21916", ["36", "66"]),  # day 21916 is 1 January 1960
        ("case_id,age,date_of_birth / a,30,? / b,,2020-01-01", ["30", "6"]),
        (
            "case_id,date_of_birth,arrival_date / a,2008-08-01,2026-09-01 / a,2008-08-01, "
            "/ b,2008-08-01,",
            ["18", "18", "17"],
        ),
    ],
)
def test_a_date_of_birth_gives_the_age_on_arrival(text, ages):
    tables, found = read({"arrivals": table(text)}, **BY_AGE)
    assert (doubts(found), tables["arrivals"].cells["age"].tolist()) == ([], ages)


@pytest.mark.parametrize(
    ("name", "text", "problem"),
    [
        ("arrivals", "case_id,date_of_birth / a,1900-01-01", "over 120 years"),
        ("arrivals", "case_id,date_of_birth / a,2030-01-01", "after the arrival"),
        ("arrivals", "case_id,date_of_birth / a,01/02/1990", "two readings"),
        ("history", "case_id,date_of_birth / a,1990-01-01", "no date of arrival"),
    ],
)
def test_a_date_of_birth_that_gives_no_age_is_an_error(name, text, problem):
    assert problem in the_error(read({name: table(text)}, **BY_AGE)[1]).problem


def test_the_history_gives_ages_at_its_own_dates():
    text = table("case_id,geboren,arrival_date / a,1.3.1980,2010-02-28 / a,1.3.2009,2010-03-01")
    (found,) = doubts(read({"history": text})[1])
    assert found.alias == 'date_of_birth = "geboren"'
    tables, _ = read({"history": text}, {"columns": {"history": {"date_of_birth": "geboren"}}})
    assert cells(tables["history"], "age") == [["29"], ["1"]]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("arrivals", "case_id,age,né / a,30,1996-01-05 / a,,2019-06-07"),
        ("arrivals", "case_id,DOB / a,32878 / a,43623"),
        ("history", "case_id,né,arrival_date / a,1995-01-05,2020-01-01 / a,2015-06-07,2020-01-01"),
    ],
)
def test_unread_dates_of_birth_are_a_warning_if_anyone_lacks_an_age(name, text):
    (found,) = doubts(read({name: table(text)}, **(BY_AGE if name == "arrivals" else {}))[1])
    assert found.alias.startswith("date_of_birth = ")


def test_ages_under_another_header_are_a_warning():
    (found,) = doubts(read({"history": table("case_id,Edad / a,34 / a,5 / b,51")})[1])
    assert found.alias == 'age = "Edad"'


def test_a_run_archives_the_age_and_never_the_date_of_birth(local):
    people = (f"{case},17 March 1991,fr" for case in ("007", "7", "A1", "B2"))
    arrivals = "\n".join(["case_id,date_of_birth,language", *people])
    store_model(local.fill(MODEL_SETTINGS, scores=None, arrivals=arrivals).storage, small_model())
    files = local.finished_run().files
    assert b"007,35,fr" in files["inputs/arrivals.csv"]
    assert not [path for path, data in files.items() if b"March 1991" in data or b"1991-03" in data]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("case_id,needs / a,sign_language ramp", {"sign language", "ramp"}),
        ("case_id,needs / a,Sign language", {"sign language"}),
        ("case_id,needs / a,ramp access", {"ramp access"}),
        ("case_id,needs/ramp,needs/clinic,needs/none / a,1,0,0", {"ramp"}),
        ("case_id,needs,needs/Guide dog,needs/Ramp / a,Ramp Guide dog,1,1", {"ramp", "guide dog"}),
    ],
)
def test_several_answers_are_several_needs(text, expected):
    services = frozenset(["ramp", "clinic", "sign language", "sign", "language"])
    tables, found = read({"arrivals": table(text)}, services=services)
    assert (doubts(found), needs(tables)["a"]) == ([], expected)


def test_a_list_that_contradicts_its_boxes_is_an_error():
    text = table("case_id,needs,needs/ramp,needs/clinic / a,ramp,0,1")
    assert "disagree" in the_error(read({"arrivals": text})[1]).problem


def test_services_parted_by_spaces_are_a_warning():
    (found,) = judged(
        arrivals=table("case_id,needs / 007,ramp / 7,clinic / A1, / B2,"),
        capacities=table(
            "location,capacity,services / North,2,ramp clinic / South,1,ramp / West,1,clinic"
        ),
    )
    assert (found.severity, found.value) == ("warning", "ramp clinic")


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([0.2, 0.7, -1], [-1]),
        ([0.2, 0.7, -99, -98, 9], [-99, -98, 9]),
        ([1, 2, 5, -1, 99], [-1, 99]),
        ([0, 40, 99, 100, -1, 999], [-1, 999]),
        ([-1.3, 0.2, -1, 2.5, -999], [-999]),
        ([410, 627, 9999, np.nan], [9999]),
        ([-2, -1, 0, 1, 2], []),
        ([-0.02, 0.4, 0.9], []),
        ([60, 65, 70, 99], []),
        ([-120, -45, -31, -12, -5, 0, 3], []),
    ],
)
def test_a_code_for_missing_stands_apart_from_the_scale(values, codes):
    assert missing_codes(np.array(values, float)) == codes


@pytest.mark.parametrize("code", ["-1", "999"])
def test_a_code_among_scores_is_one_warning_in_its_place(code):
    (found,) = judged(scores=TABLES["scores"].replace("0.8", code))
    assert (found.severity, found.row, found.column, found.value) == ("warning", 4, "South", code)


def test_codes_among_ages_and_features_are_warnings():
    lines = history().replace(",fr,", ",1,").replace(",NA,", ",2,") + "x,,99,-9,North,1\n"
    settings = Settings(model={"features": ["language"]})
    found = validate_history(snapshot_of({"history": lines}, settings), VALIDATOR).findings
    assert [(one.column, one.value) for one in found] == [("age", "99"), ("language", "-9")]


@pytest.mark.parametrize(("tiers", "warnings"), [("0,0,1,", 1), ("0,0,0,2", 1), ("0,1,2,", 0)])
def test_a_priority_that_looks_like_a_flag_is_a_warning(tiers, warnings):
    pairs = zip(("007", "7", "A1", "B2"), tiers.split(","), strict=True)
    found = judged(arrivals="\n".join(["case_id,priority", *map(",".join, pairs)]))
    assert [one.severity for one in found] == ["warning"] * warnings


def rows_of(header, ids, rest):
    return "".join([f"{header}\n", *(f"{case}{rest}\n" for case in ids)])


@pytest.mark.parametrize("last", [50, 150])
def test_ids_that_lost_their_zeros_in_three_tables_are_one_message(last):
    ids = range(1, last)
    found = judged(
        arrivals=rows_of("case_id", (f"{n:03d}" for n in ids), ""),
        scores=rows_of("case_id,North,South,West", ids, ",0.5,0.6,0.7"),
        eligibility=rows_of("case_id,North,South,West", ids, ",1,1,0"),
        preferences=rows_of("case_id,choice_1", ids, ",North"),
    )
    (message,) = screenful(found).messages
    assert all(part in message.text for part in ('"001"', 'mean "1"', "preferences", "eligibility"))


def test_one_unknown_location_in_several_tables_is_one_message():
    found = judged(
        **{name: TABLES[name].replace("West", "Wst") for name in ("scores", "preferences")}
    )
    (message,) = screenful(found).messages
    assert len(problems(found)) == 3
    assert "(first of 3; also in row 3, and in scores.csv)" in message.text
    assert message.text.endswith('"Wst" = "West"')
