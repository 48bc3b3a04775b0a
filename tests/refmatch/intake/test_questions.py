"""What a question asked is never guessed: refusals, points, ratings and ticks are no ranking."""

from itertools import combinations

import pytest

from tests.support.answers import (
    RANKINGS,
    TOWNS,
    complaints,
    grid,
    listed,
    long,
    reading,
    top,
    wide,
)
from tests.support.dialects import as_text, as_xlsx
from tests.support.tables import problems, the_error

REVERSED = {case: towns[::-1] for case, towns in RANKINGS.items()}


def every_layout(wording, count=4):
    marks = range(1, count + 1)
    return [
        grid(f"{wording} [{{}}]", marks),
        grid(f"{wording} - {{}}", marks),
        wide(*(f"{wording} [Rank {rank}]" for rank in marks)),
        listed(wording, count),
        long(town=wording, marks=marks),
    ]


@pytest.mark.parametrize(
    "wording",
    [
        "Please rank the towns",
        "Rank the towns (1 = most preferred, 4 = least preferred)",
        "Rank the towns from best to worst",
        "Rank your top 4 (best first)",
        "Part 2: Rank your favourite towns",
        "G01Q02. Put the towns in order, with 1 being your first choice",
    ],
)
def test_a_plain_ranking_needs_no_setting_and_one_answer_is_shown(wording):
    for rows in every_layout(wording):
        got, found = reading(rows)
        assert (got, complaints(found)) == (RANKINGS, [])
        (shown,) = [note for note in found if "preferences.order" in note.fix]
        assert shown.value == "Birch > Cedar > Ash > Elm Park"


@pytest.mark.parametrize(
    "wording",
    [
        "Panga miji",
        "Rank the towns, starting from the bottom",
        "Rank the towns you want to move from",
        "Rank the towns, leaving out any that you do not want",
        "Rank your favourite towns (4 at most)",
    ],
)
def test_unfamiliar_wording_gives_a_warning_until_the_order_is_confirmed(wording):
    for rows in every_layout(wording):
        got, found = reading(rows)
        (warning,) = problems(found, "warning")
        assert (got, warning.value) == (RANKINGS, "Birch > Cedar > Ash > Elm Park")
        assert "preferences.order" in warning.fix
        assert "Birch" not in warning.problem + warning.fix
        assert complaints(reading(rows, "best-first")[1]) == []
        assert reading(rows, "best-last")[0] == REVERSED


@pytest.mark.parametrize(
    "wording",
    [
        "Rank the towns (1 = least preferred)",
        "Rank the towns, where 4 is your favourite",
        "Rank the towns from last to first",
        "Rank the towns (1 = low, 4 = high)",
        "Rank the towns (best 4, worst 1)",
        "Rank the towns (1 = most want to avoid)",
        "Order the towns, worst first",
        "Rank the towns. Begin with the one you like least",
        "Share out your points",
        "Classez les villes de la pire à la meilleure",
    ],
)
def test_wording_that_points_the_other_way_stops_until_the_order_is_set(wording):
    for rows in every_layout(wording):
        assert "preferences.order" in the_error(reading(rows)[1]).fix
        got, found = reading(rows, "best-last")
        assert (got, complaints(found)) == (REVERSED, [])


@pytest.mark.parametrize("order", [None, "best-first", "best-last"])
@pytest.mark.parametrize(
    "wording", ["Places to avoid", "Where don't you want to live?", "Least preferred", "À éviter"]
)
def test_places_to_avoid_never_become_choices(wording, order):
    for rows in every_layout(wording, count=2):
        assert "refusals" in the_error(reading(rows, order)[1]).problem


def test_rows_that_are_marked_as_refusals_never_become_choices():
    rows = [["case_id", "rank", "location", "kind"], ["K1", 1, "Ash", "want"]]
    assert reading(rows)[0] == {"K1": ["Ash"]}
    assert "refusals" in the_error(reading([*rows, ["K1", 2, "Birch", "avoid"]])[1]).problem


def test_a_title_a_footnote_or_a_sheets_name_is_part_of_the_question():
    named = as_xlsx(wide("1st", "2nd"), lambda sheet: setattr(sheet, "title", "To avoid"))
    assert "refusals" in the_error(reading(named, name="preferences.xlsx")[1]).problem
    assert "refusals" in the_error(reading([["Towns to avoid"], *wide("1", "2")])[1]).problem
    assert "points" in the_error(reading([["Points for each town"], *grid()])[1]).problem
    assert "best location last" in the_error(reading([*grid(), ["Note: 4 = best"]])[1]).problem
    got, found = reading([["Rejected forms are left out"], *wide("choice_1", "choice_2")])
    assert (got, problems(found), len(problems(found, "warning"))) == (top(2), [], 1)
    assert complaints(reading([["Choices, excluding tied cases"], *grid()])[1]) == []


@pytest.mark.parametrize(
    "marks",
    [
        (50, 30, 15, 5),
        (0.9, 0.5, 0.25, 0.1),
        (4, 3, 2),
        ("4 stars", "3 stars", "2 stars", "1 star"),
        ("4 (best)", 3, 2, "1 (worst)"),
    ],
)
def test_points_under_plain_headers_stop_until_the_order_is_set(marks):
    for rows in (grid(marks=marks), long(marks=marks)):
        assert "preferences.order" in the_error(reading(rows)[1]).fix
        assert reading(rows, "best-last")[0] == top(len(marks))


@pytest.mark.parametrize("order", [None, "best-last"])
@pytest.mark.parametrize(
    ("marks", "blank"),
    [
        ((5, 4, 4, 1), ""),
        ((1.0, 0.5, 0.5), 0.0),
        (("Very good", "Good", "Poor"), ""),
        (("x", "x"), ""),
        ((1, 1), 0),
        (("Yes", "Yes"), "No"),
    ],
)
def test_ratings_and_ticks_get_one_error_whatever_the_setting(marks, blank, order):
    for rows in (grid("{}", marks, blank), grid("Towns [{}]", marks, blank), long(marks=marks)):
        assert "ratings or ticked boxes" in the_error(reading(rows, order)[1]).problem


def test_numbered_locations_with_ratings_or_a_slip_are_not_read_the_other_way_round():
    numbered = {"capacities": "location,capacity\n1,2\n2,2\n3,2\n4,2\n"}

    def error_of(body):
        return the_error(reading([["case_id", 1, 2, 3, 4], *body], **numbered)[1]).problem

    assert "ratings" in error_of(grid(marks=(3, 3, 2, 1))[1:])
    assert "ranks or locations" in error_of([*grid()[1:-1], ["K6", 1, 2, 2, 4]])


def test_lists_that_are_all_in_one_order_may_be_ticked_boxes():
    def boxes(header, towns):
        picks = list(combinations(towns, 3))
        rows = [["case_id", header], *([f"K{at}", ", ".join(own)] for at, own in enumerate(picks))]
        capacities = as_text([["location", "capacity"], *([town, 2] for town in towns)])
        return reading(rows, capacities=capacities)[1]

    (warning,) = problems(boxes("choices", TOWNS), "warning")
    assert "ticked boxes" in warning.problem
    many = [*TOWNS, "Fir", "Gum", "Hazel"]
    assert "ticked boxes" in the_error(boxes("Which towns would you prefer?", many)).problem


def test_a_setting_meant_for_another_file_does_not_reverse_a_ranking_in_silence():
    ordinals = ("1st choice", "2nd choice", "3rd choice", "4th choice")
    for rows in (wide(*ordinals), grid(marks=ordinals)):
        got, found = reading(rows, "best-last")
        assert got == RANKINGS
        assert "is not applied" in complaints(found)[0]
    for rows, order in (
        (listed("Please rank the towns"), "best-last"),
        (grid("Towns to avoid [{}]"), "best-first"),
    ):
        assert "the opposite" in complaints(reading(rows, order)[1])[0]


@pytest.mark.parametrize(
    "rows",
    [
        wide("0", "1", "2", "3"),
        wide("choice_0", "choice_1", "choice_2", "choice_3"),
        wide(*(f"Which town is your {nth} choice?" for nth in ("1st", "2nd", "3rd", "4th"))),
        wide("Top choice", "Second choice", "Third choice", "Last choice"),
        wide("Most preferred", "2nd most preferred", "3rd most preferred", "Least preferred"),
        long(marks=(0, 1, 2, 3)),
        long(marks=("one", "two", "three", "four")),
        grid(marks=("1 - most preferred", 2, 3, "4 - least preferred")),
        grid(marks=("Top choice", "2nd choice", "3rd choice", "Last choice")),
    ],
)
def test_ranks_may_have_words_or_count_from_zero(rows):
    got, found = reading(rows)
    assert (got, complaints(found)) == (RANKINGS, [])


@pytest.mark.parametrize("blank", ["N/A", "Not ranked", -99])
def test_a_mark_for_no_answer_is_no_choice(blank):
    got, found = reading(grid(marks=(1, 2), blank=blank))
    assert (got, complaints(found)) == (top(2), [])


def test_a_zero_in_a_grid_is_a_first_choice_only_with_a_warning():
    got, found = reading(grid(marks=(0, 1, 2, 3)))
    assert got == RANKINGS
    assert "0 is taken for the first choice" in complaints(found)[0]
    unchosen = grid(marks=(1, 2), blank=0)
    assert "preferences.order" in the_error(reading(unchosen)[1]).fix
    assert reading(unchosen, "best-first")[0] == top(2)


def test_the_least_preferred_of_a_few_is_not_a_choice():
    got, found = reading(wide("1st choice", "2nd choice", "Worst town"))
    assert (got, complaints(found)) == (top(2), ["a column that holds locations is not read"])
    _, found = reading(grid(marks=("1st", "2nd", "Least preferred")))
    assert "not ranks" in the_error(found).problem


@pytest.mark.parametrize(("header", "warnings"), [("Pisteet (4 = mieluisin)", 1), ("Sija", 0)])
def test_naming_a_column_as_the_rank_does_not_explain_its_scale(header, warnings):
    settings = {"columns": {"preferences": {"rank": header}}}
    assert len(complaints(reading(long(rank=header), settings=settings)[1])) == warnings
