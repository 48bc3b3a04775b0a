"""A row that sums up others never becomes a family or a location, and an honest row stays."""

import numpy as np
import pytest

from refmatch.intake import tidy
from tests.support.dialects import as_text
from tests.support.tables import problems, read, the_error

TOWNS = ["Ash", "Birch", "Cedar", "Elm", "Fir"]
SEATS = [["location", "capacity"], *zip(TOWNS, [3, 8, 4, 9, 6], strict=True)]
HEADER = ["case_id", *TOWNS[:3]]
SCORES = [
    ["K-1", 0.21, 0.64, 0.33],
    ["K-2", 0.52, 0.18, 0.47],
    ["K-3", 0.74, 0.39, 0.12],
    ["K-4", 0.35, 0.57, 0.86],
]
CASES = ["K-1", "K-2", "K-3", "K-4"]


def scores_of(rows):
    tables, found = read({"capacities": as_text(SEATS[:4]), "scores": as_text([HEADER, *rows])})
    return tables["scores"].cells["case_id"].tolist(), found


def locations_of(rows, *, scored, **known):
    files = {"capacities": as_text([SEATS[0], *rows])}
    if scored:
        files["scores"] = as_text([["case_id", *TOWNS], ["K-1", 0.1, 0.2, 0.3, 0.4, 0.5]])
    tables, found = read(files, **known)
    return tables["capacities"].cells["location"].tolist(), found


def complaints(found):
    return [(one.severity, one.value) for one in found if one.severity != "note"]


@pytest.mark.parametrize("label", ["Keskmine", "Wastani wa wote", "平均", "", "Ø 2026"])
@pytest.mark.parametrize(
    "numbers",
    [(1.82, 1.78, 1.78), (0.455, 0.445, 0.445), (0.46, 0.45, 0.45), (0.435, 0.48, 0.4)],
    ids=["sum", "mean", "rounded mean", "median"],
)
@pytest.mark.parametrize("at", [0, 4])
def test_a_summary_of_scores_is_skipped_under_any_label(label, numbers, at):
    cases, found = scores_of([*SCORES[:at], [label, *numbers], *SCORES[at:]])
    assert (cases, complaints(found)) == (CASES, [])
    assert [note.row for note in found if "sums up" in note.problem] == [at + 2]


def test_a_block_of_statistics_is_skipped():
    block = [
        ["Lägst", 0.21, 0.18, 0.12],
        ["Högst", 0.74, 0.64, 0.86],
        ["Medel", 0.455, 0.445, 0.445],
        ["Spridning", 0.228, 0.206, 0.312],
        ["Antal", 4, 4, 4],
    ]
    cases, found = scores_of([*SCORES, *block])
    assert (cases, complaints(found)) == (CASES, [])


def test_subtotals_between_groups_of_cases_are_skipped():
    north, south = ["Põhi", 0.73, 0.82, 0.8], ["Lõuna", 1.09, 0.96, 0.98]
    cases, found = scores_of([*SCORES[:2], north, *SCORES[2:], south, ["Kõik", 1.82, 1.78, 1.78]])
    assert (cases, complaints(found)) == (CASES, [])


def test_a_summary_among_ids_that_are_words_is_not_read_in_silence():
    named = [[name, *row[1:]] for name, row in zip("wxyz", SCORES, strict=True)]
    _, found = scores_of([*named, ["kokku", 1.82, 1.78, 1.78]])
    assert complaints(found) == [("warning", "kokku")]


def test_a_total_that_does_not_add_up_is_an_error():
    _, found = scores_of([*SCORES, ["Region total", 7, 8, 9]])
    assert "looks like a total" in the_error(found).problem


def test_a_case_with_an_unusual_id_stays():
    cases, found = scores_of([*SCORES, ["walk-in", 0.61, 0.22, 0.58]])
    assert (cases, complaints(found)) == ([*CASES, "walk-in"], [])


def test_a_total_may_count_a_case_with_an_unusual_id():
    cases, _ = scores_of([*SCORES, ["walk-in", 0.61, 0.22, 0.58], ["Kokku", 2.43, 2, 2.36]])
    assert cases == [*CASES, "walk-in"]


def test_many_unusual_ids_are_not_questioned_for_fitting_by_luck():
    ages = np.random.default_rng(0).integers(1, 80, 2000)
    words = ("".join(chr(ord("a") + int(digit)) for digit in str(at)) for at in range(2000))
    ids = [f"K-{at}" if at % 25 else word for at, word in enumerate(words)]
    assert not complaints(
        read({"arrivals": as_text([["case_id", "age"], *zip(ids, ages, strict=True)])})[1]
    )


def test_the_twin_of_the_best_case_is_no_row_of_maxima():
    best = [0.915, 0.927, 0.933]
    cases, found = scores_of([*SCORES, ["K-5", *best], ["walk-in", *best]])
    assert (cases[-1], complaints(found)) == ("walk-in", [])


def test_an_average_case_stays_if_it_gave_choices():
    files = {
        "capacities": as_text(SEATS[:4]),
        "scores": as_text([HEADER, *SCORES, ["late", 0.455, 0.445, 0.445]]),
        "preferences": "case_id,choice_1\nlate,Ash\n",
    }
    tables, found = read(files)
    assert (tables["scores"].distinct("case_id"), found) == ([*CASES, "late"], [])


@pytest.mark.parametrize("label", ["Kokku", "Gesamtzahl", "4 perhettä"])
def test_a_sum_of_sizes_is_no_family(label):
    rows = [["case_id", "size"], *zip(CASES, [2, 5, 3, 4], strict=True), [label, 14]]
    tables, found = read({"arrivals": as_text(rows)}, {"capacity": {"unit": "persons"}})
    assert (tables["arrivals"].distinct("case_id"), complaints(found)) == (CASES, [])


def test_a_bare_label_among_arrivals_is_questioned():
    rows = [["case_id", "origin"], *([case, "Chad"] for case in CASES), ["Yhteenveto", None]]
    assert complaints(read({"arrivals": as_text(rows)})[1]) == [("warning", "Yhteenveto")]


def test_the_quick_way_skips_a_summary_too(monkeypatch):
    monkeypatch.setattr(tidy, "SMALLEST_BYTES", 0)
    assert scores_of([*SCORES, ["Medel", 0.455, 0.445, 0.445]])[0] == CASES


@pytest.mark.parametrize("scored", [True, False])
@pytest.mark.parametrize("label", ["{} total", "Summe {}", "Итого: {}", "{}小計"])
def test_labelled_subtotals_are_no_locations(label, scored):
    rows = [*SEATS[1:3], [label.format("N"), 11], *SEATS[3:], [label.format("S"), 19]]
    locations, found = locations_of(rows, scored=scored)
    assert (locations, complaints(found)) == (TOWNS, [])


REGIONS = {
    "below": [*SEATS[1:3], ["Uplands", 11], *SEATS[3:], ["Lowlands", 19]],
    "above": [["Realm", 30], ["Uplands", 11], *SEATS[1:3], ["Lowlands", 19], *SEATS[3:]],
    "whole": [*SEATS[1:], ["Kokku", 30]],
    "one town": [SEATS[1], ["Uplands", 3], *SEATS[2:], ["Lowlands", 27]],
}


@pytest.mark.parametrize("layout", REGIONS)
def test_a_region_that_has_no_scores_is_skipped_with_a_warning(layout):
    locations, found = locations_of(REGIONS[layout], scored=True)
    regions = [name for name, _ in REGIONS[layout] if name not in TOWNS]
    assert (locations, complaints(found)) == (TOWNS, [("warning", name) for name in regions])


@pytest.mark.parametrize("layout", REGIONS)
def test_a_region_stops_a_run_in_which_a_model_would_score_it(layout):
    _, found = locations_of(REGIONS[layout], scored=False, modelled=frozenset(TOWNS))
    regions = [name for name, _ in REGIONS[layout] if name not in TOWNS]
    assert complaints(found) == [("error", name) for name in regions]


@pytest.mark.parametrize(
    "rows", [[*SEATS[1:3], ["Uplands", 11], *SEATS[3:]], [*SEATS[1:], ["Uplands", 32]]]
)
def test_a_new_location_that_may_be_a_total_gives_a_warning(rows):
    _, found = locations_of(rows, scored=False, modelled=frozenset(TOWNS))
    assert complaints(found) == [("warning", "Uplands")]


def test_a_mean_age_with_nothing_else_is_questioned():
    arrivals = "case_id,age,sex\nK-1,30,m\nK-1,28,f\nK-2,40,m\nK-3,22,f\nSnit,30,\n"
    assert complaints(read({"arrivals": arrivals})[1]) == [("warning", "Snit")]


def test_a_location_that_the_model_knows_is_no_subtotal():
    rows = list(zip(TOWNS, [1, 1, 1, 1, 4], strict=True))
    assert locations_of(rows, scored=False, modelled=frozenset(TOWNS)) == (TOWNS, [])


def test_a_location_whose_scores_were_forgotten_is_left_for_the_rules():
    locations, found = locations_of([*SEATS[1:3], ["Oak", 11], *SEATS[3:]], scored=True)
    assert "Oak" in locations
    assert not problems(found)


def test_random_honest_tables_raise_nothing():
    random = np.random.default_rng(0)
    for _ in range(60):
        cases, towns = random.integers(3, 9), TOWNS[: random.integers(2, 6)]
        values = random.integers(1, 10, (cases, len(towns))) / 10
        seats = zip(towns, random.integers(1, 4, len(towns)), strict=True)
        rows = [[f"K-{at}", *row] for at, row in enumerate(values)]
        scores = as_text([["case_id", *towns], *rows])
        assert read({"capacities": as_text([SEATS[0], *seats]), "scores": scores})[1] == []


def test_a_location_that_a_family_chooses_is_not_skipped_as_a_total():
    files = {
        "capacities": "location,capacity\nAsh,2\nTotal,2\nElm,3\n",
        "preferences": "case_id,choice_1\nK-1,Total\n",
    }
    tables, found = read(files)
    assert (len(tables["capacities"].cells), complaints(found)) == (3, [])
