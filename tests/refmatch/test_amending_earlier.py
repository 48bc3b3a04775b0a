"""An amendment neither undoes nor gets round what a later quarter, or another location, holds."""

import pytest

from refmatch.audit.explanation.story import story_of
from refmatch.errors import InfeasibleError, InputError
from refmatch.intake.findings import TableError
from tests.support.publishers import verified_runs
from tests.support.years import SETTINGS, YEARLY, fill

Q1, Q2, Q3 = "2026Q1", "2026Q2", "2026Q3"
WITHOUT_A = "case_id,reason\nA,Did not travel\n"


def run(workspace, quarter, cases, **tables):
    return fill(workspace, quarter, cases, **tables).publish(quarter=quarter)


def amend(workspace, quarter, cases, **tables):
    return fill(workspace, quarter, cases, **tables).amend(quarter)[0]


def test_a_seat_freed_where_a_later_quarter_closed_the_office_goes_to_nobody(local):
    assert run(local, Q1, "AB", north=8, south=0).places == {"A": "North", "B": "North"}
    run(local, Q2, "C", north=0)
    tables = {"north": 8, "withdrawals": WITHOUT_A}
    assert amend(local, Q1, "BD", **tables).places == {"B": "North", "D": "South"}
    tables["withdrawals"] += "B,Did not travel\n"
    with pytest.raises(InfeasibleError, match="adds to North"):
        amend(local, Q1, "D", overrides="case_id,location,reason\nD,North,Clinic\n", **tables)
    assert len(verified_runs(local.storage)) == 3


def test_a_late_arrival_in_the_first_quarter_puts_nobody_out_of_the_second(local):
    """The second quarter still counts A, whom only the third withdraws."""
    seats = {"north": 2, "south": 0}
    run(local, Q1, "A", **seats)
    run(local, Q2, "B", **seats)
    run(local, Q3, "", withdrawals=WITHOUT_A, **seats)
    assert amend(local, Q1, "AC", **seats).places["C"] == ""
    assert amend(local, Q2, "B", returning="C", **seats).places == {"B": "North", "C": ""}
    assert amend(local, Q3, "", returning="C", **seats).places == {"C": "North"}


def test_a_smaller_size_frees_no_seat_that_a_later_quarter_has_given_away(local):
    tables = {"settings": YEARLY + 'unit = "persons"\n', "north": 3, "south": 0}
    run(local, Q1, "A", arrivals="case_id,size\nA,3\n", **tables)
    run(local, Q2, "B", arrivals="case_id,size\nB,3\n", withdrawals=WITHOUT_A, **tables)
    with pytest.raises(InputError, match="a later quarter has since"):
        amend(local, Q1, "AC", arrivals="case_id,size\nA,1\nC,2\n", **tables)


def test_a_new_ban_is_not_passed_over_for_a_family_that_a_later_quarter_placed(local):
    run(local, Q1, "A", settings=SETTINGS, north=0, south=0)
    assert run(local, Q2, "", settings=SETTINGS, returning="A").places == {"A": "North"}
    with pytest.raises(InputError, match=f"make it in inbox/{Q2}"):
        amend(local, Q1, "A", settings=SETTINGS, eligibility="case_id,North,South\nA,0,1\n")


def test_a_returning_family_does_not_lose_its_new_ban_without_a_warning(local):
    full = {"settings": SETTINGS, "north": 0, "south": 0}
    run(local, Q1, "A", **full)
    run(local, Q2, "", returning="A", eligibility="case_id,North,South\nA,0,1\n", **full)
    amended = amend(local, Q2, "", returning="A", eligibility="case_id,North,South\n", **full)
    assert any("no longer has a ban" in warning for warning in amended.manifest.warnings)


def test_an_alias_does_not_move_one_offices_families_to_another(local):
    assert run(local, Q1, "A", settings=SETTINGS).places == {"A": "North"}
    merged = {
        "settings": SETTINGS + '[aliases]\nNorth = "South"\n',
        "capacities": "location,capacity\nSouth,8\n",
        "scores": "case_id,South\nA,0.5\n",
    }
    with pytest.raises(InputError, match="North, South are separate locations"):
        amend(local, Q1, "A", **merged)


def test_an_old_withdrawal_does_not_cancel_a_family_that_has_come_since(local):
    run(local, Q1, "A")
    amend(local, Q1, "A", withdrawals=WITHOUT_A)
    run(local, Q2, "A")
    with pytest.raises(TableError, match="this very reason"):
        amend(local, Q2, "AB", withdrawals=WITHOUT_A)
    assert list(amend(local, Q2, "AB", withdrawals="case_id,reason\nA,Ill\n").places) == ["B"]


def test_a_cancellation_is_not_said_to_be_taken_back_when_a_stale_row_goes(local):
    run(local, Q1, "A")
    amend(local, Q1, "A", withdrawals=WITHOUT_A)
    run(local, Q2, "B", withdrawals=WITHOUT_A)
    fill(local, Q2, "B", withdrawals="case_id,reason\n").publish("why", Q2)
    assert [one.happening for one in story_of(local.storage, "A").events] == ["placed", "withdrawn"]
