"""Neither the report nor the model card tells a reader about one family."""

import re

import pytest

from refmatch.outputs.report.privacy import showable
from refmatch.settings import ModelSettings
from tests.support.dialects import as_text
from tests.support.tables import trained
from tests.support.workspaces import SETTINGS, TABLES

GROUPED = f'{SETTINGS}[capacity]\nshortfall = "defer"\n[report]\ngroups = ["origin"]\n'
SHOWN, WITHHELD = ["100%", "100%", "100%", "0.600"] * 2, ["withheld"] * 8


def cells(page, heading):
    (row,) = re.findall(f'<th scope="row">{heading}</th>(.*)', page)
    return re.sub("<[^>]*>", " ", row).split()


def report_on(workspace, families):
    """Each family is its origin, its one score or a blank if it has no place, and its choice."""
    ids = [f"case{number}" for number in range(len(families))]
    origins, scores, choices = zip(*families, strict=True)

    def table(header, values):
        return as_text([["case_id", header], *zip(ids, values, strict=True)])

    workspace.fill(
        GROUPED,
        arrivals=table("origin", origins),
        capacities="location,capacity\nNorth,99\n",
        scores=table("North", scores),
        preferences=table("choice_1", choices),
    )
    return workspace.finished_run().files["report.html"].decode()


def placed(origin, count, score=0.6, choice="North"):
    return [(origin, score, choice)] * count


def test_a_group_of_ten_with_nine_deferred_shows_nothing_of_the_tenth(local):
    chad = placed("Chad", 1, 0.987) + placed("Chad", 9, score="")
    page = report_on(local, chad + placed("Peru", 11) + placed("Laos", 12))
    assert cells(page, "Chad") == ["10", "9", *WITHHELD]
    # Otherwise the whole, less Peru and Laos, would be that family.
    assert cells(page, "Peru") == ["11", "0", *WITHHELD]
    assert cells(page, "Laos") == ["12", "0", *SHOWN]
    assert ("0.987" in page, "A figure is withheld if" in page) == (False, True)


def test_shares_need_ten_families_that_gave_choices(local):
    page = report_on(local, placed("Chad", 4) + placed("Chad", 8, choice="") + placed("Peru", 10))
    assert cells(page, "Chad") == ["12", *["withheld", "withheld", "withheld", "0.600"] * 2]
    assert cells(page, "Peru") == ["10", *SHOWN]


@pytest.mark.parametrize(
    ("families", "shown"),
    [
        ([10, 30, 0], [True, True, False]),
        ([30, 10, 1, 1], [True, False, False, False]),
        ([30, 10, 1, 2], [True, True, False, False]),
        ([1], [False]),
        ([], []),
    ],
)
def test_the_groups_shown_never_leave_one_or_two_families_over(families, shown):
    assert showable(families) == shown


def test_a_warning_names_no_file_of_an_office(local):
    local.fill(preferences=None)
    answers = TABLES["preferences"].replace("A1,North,", "A1,North,North")
    local.write("inbox/2026Q3/Preferences/Family Example.csv", answers)
    run = local.finished_run()
    assert any(line.startswith("A file in preferences/") for line in run.manifest.warnings)
    assert "Example" not in " ".join([*run.manifest.warnings, run.files["report.html"].decode()])


def test_a_need_that_no_location_offers_is_counted_and_not_quoted(local):
    local.fill(
        f'{SETTINGS}[capacity]\nshortfall = "defer"\n',
        arrivals="case_id,needs\n007,dialysis\n7,\nA1,\nB2,\n",
        capacities="location,capacity,services\nNorth,2,ramp\nSouth,1,\nWest,1,\n",
    )
    page = local.finished_run().files["report.html"].decode()
    assert ("dialysis" in page, "1 need that no location offers" in page) == (False, True)


def test_the_card_gives_no_ones_extreme_value_or_day_of_arrival():
    rows = [
        [n, "North", n % 2, 987654 if n == 399 else n % 50, f"20{10 + n // 40}-03-17"]
        for n in range(400)
    ]
    text = as_text([["case_id", "location", "employed", "savings", "arrival_date"], *rows])
    card = trained(text, ModelSettings(features=["savings"], method="linear")).files["card.html"]
    assert (b"987654" in card, b"savings</span> over 39<" in card) == (False, True)
    assert b"<dd>2010-03 to 2019-03</dd>" in card
