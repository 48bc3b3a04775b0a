"""Long and official tables are read as they come. A transposed or wrong one gets one error."""

import pytest

from refmatch.intake.findings import TableError
from tests.support.dialects import as_text, as_xlsx
from tests.support.tables import cells, prepared, problems, read, the_error

TOWNS = ["Ash", "Birch", "Cedar"]
CAPACITIES = [["location", "capacity"], ["Ash", 3], ["Birch", 8], ["Cedar", 4]]
SCORES = [
    ["case_id", *TOWNS],
    ["K-1", 0.21, 0.64, 0.33],
    ["K-2", 0.52, 0.18, 0.47],
    ["K-3", 0.74, 0.39, 0.12],
    ["K-4", 0.35, 0.57, 0.86],
    ["K-5", 0.44, 0.29, 0.71],
]
PAIRS = [[row[0], town, row[at]] for row in SCORES[1:] for at, town in enumerate(TOWNS, 1)]
TABLES = {
    "capacities": CAPACITIES,
    "scores": SCORES,
    "arrivals": [["case_id", "priority"], *([row[0], 1] for row in SCORES[1:])],
    "preferences": [["case_id", "choice_1"], *([row[0], "Ash"] for row in SCORES[1:])],
}


def files(**changed):
    return {name: as_text(rows) for name, rows in (TABLES | changed).items()}


def errors(**changed):
    with pytest.raises(TableError) as raised:
        prepared(files(**changed))
    return problems(raised.value.findings)


def turned(rows):
    return list(zip(*rows, strict=True))


@pytest.mark.parametrize(
    "rows",
    [
        [["case_id", "location", "score"], *PAIRS],
        [["Familie", "Ort", "Wert"], *PAIRS],
        [["Town", "Value", "Family"], *([town.upper(), x, case] for case, town, x in PAIRS)],
        [["", "case_id", "location", "p"], *([at, *pair] for at, pair in enumerate(PAIRS))],
        [["Predictions"], ["case_id", "location", "score", "se"], *([*p, 0.1] for p in PAIRS)],
    ],
)
def test_scores_in_long_form_are_the_same_table(rows):
    tables, found = read(files(scores=rows))
    assert (cells(tables["scores"]), problems(found)) == (SCORES[1:], [])


def test_the_settings_can_name_a_long_tables_columns():
    rows = [["se", "fam", "site", "p"], *([0.1, *pair] for pair in PAIRS)]
    named = {"case_id": "fam", "location": "site", "score": "p"}
    tables, found = read(files(scores=rows), {"columns": {"scores": named}})
    assert (cells(tables["scores"]), problems(found)) == (SCORES[1:], [])


def test_a_pair_with_no_score_is_a_ban_with_a_warning():
    tables, found = read(files(scores=[["case_id", "location", "score"], *PAIRS[1:]]))
    assert cells(tables["scores"], "Ash")[0] == [None]
    assert "has no row" in problems(found, "warning")[0].problem


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([["case_id", "location", "score"], *PAIRS, ["K-1", "Ash", 0.9]], "a different value"),
        ([["case_id", "location", "a", "b"], *([*p, 0.1] for p in PAIRS)], "surely the score"),
        ([["case_id", "location", "rank"], *([*p[:2], 1] for p in PAIRS)], "hold preferences"),
    ],
)
def test_a_long_table_with_two_readings_is_refused(rows, cause):
    assert cause in the_error(errors(scores=rows)).problem


def test_a_rule_points_to_the_long_tables_own_row():
    rows = [["case_id", "location", "score"], *PAIRS[:4], ["K-2", "Birch", "high"], *PAIRS[5:]]
    error = the_error(errors(scores=rows))
    assert (error.row, error.column, error.value) == (6, "score", "high")


def test_a_list_of_bans_allows_every_other_location():
    rows = [["case_id", "location", "eligible"], ["K-1", "Ash", "no"], ["K-2", "Cedar", "no"]]
    capacities = [*CAPACITIES, ["County total", 15]]
    tables, _ = read(files(eligibility=rows, capacities=capacities))
    assert cells(tables["eligibility"]) == [["K-1", 0, 1, 1], ["K-2", 1, 0, 1]]


def test_pairs_that_may_allow_or_forbid_are_refused():
    rows = [["case_id", "location"], ["K-1", "Ash"], ["K-2", "Cedar"]]
    assert "either allow or forbid" in the_error(errors(eligibility=rows)).problem


@pytest.mark.parametrize("save", [as_text, as_xlsx])
@pytest.mark.parametrize(
    ("mark", "notes"),
    [
        (" [note 1]", []),
        ("*", [["* Provisional"]]),
        ("¹", [[], ["¹ Vorläufige Zahlen"], ["Quelle: Landesamt"], ["Stand 30.06.2026"]]),
        (" (a)", [[], ["Notes"], ["(a)", "Includes two villages, from May"]]),
        (" 1)", [["_____"], ["1) Einschließlich Umland"], ["© Landesamt 2026"]]),
        ("", [["Fuente: INE"], ["Datos provisionales"]]),
        ("[2]", [[], [1, "Figures are provisional."], ["2. Small counts are withheld."]]),
        ("", [["Les chiffres sont provisoires, et seront revus."]]),
    ],
)
def test_an_official_table_is_read_without_its_notes(save, mark, notes):
    rows = [["Table 2: places"], [], ["Location", f"Capacity{mark}"], [f"Ash{mark}", 3]]
    tables, found = read({"capacities": save([*rows, *CAPACITIES[2:], *notes])})
    assert cells(tables["capacities"]) == [["Ash", "3"], ["Birch", "8"], ["Cedar", "4"]]
    assert {one.severity for one in found} == {"note"}


@pytest.mark.parametrize("last", [["Oak"], ["St. Mary on the Hill"], ["Oak (b)", 2]])
def test_a_location_is_not_taken_for_a_note(last):
    tables, _ = read({"capacities": as_xlsx([*CAPACITIES, last])})
    assert cells(tables["capacities"], "location")[-1] == last[:1]


@pytest.mark.parametrize("name", TABLES)
def test_a_transposed_table_gets_one_error(name):
    error = the_error(errors(**{name: turned(TABLES[name])}))
    assert (error.file, "transposed" in error.problem) == (f"{name}.csv", True)


@pytest.mark.parametrize(
    ("name", "held"),
    [
        *(("capacities", held) for held in ("scores", "arrivals", "preferences")),
        *(("scores", held) for held in ("capacities", "arrivals", "preferences")),
        *(("preferences", held) for held in ("capacities", "arrivals")),
        ("arrivals", "capacities"),
    ],
)
def test_one_table_under_the_name_of_another_gets_one_error(name, held):
    assert the_error(errors(**{name: TABLES[held]})).file == f"{name}.csv"


@pytest.mark.parametrize("name", [*TABLES, "eligibility"])
def test_a_table_about_something_else_gets_one_error(name):
    rows = [["Invoice", "Item", "Paid"], *([f"R{at}", f"part {at}", at * 3.5] for at in range(30))]
    assert the_error(errors(**{name: rows})).file == f"{name}.csv"


def test_a_history_with_another_header_for_its_location_is_not_called_the_wrong_table():
    assert not problems(read({"history": "case_id,site,age,employed\nK-1,Ash,30,1\n"})[1])


def test_scores_in_the_place_of_eligibility_get_one_error():
    assert "seems to hold scores" in the_error(errors(eligibility=SCORES)).problem


def test_the_scores_of_another_quarter_get_one_error():
    rows = [SCORES[0], *([f"J{row[0]}", *row[1:]] for row in SCORES[1:])]
    assert "none of the file's cases" in the_error(errors(scores=rows)).problem
