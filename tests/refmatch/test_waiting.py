"""A family keeps its identity, its bans and its needs from one quarter to the next."""

from dataclasses import replace

import pytest

from refmatch.archive.registers import read_register
from refmatch.archive.runs import run_ledger
from refmatch.errors import InputError
from tests.support.years import SETTINGS, column, fill, published

SERVICES = "location,capacity,services\nNorth,{0},dari\nSouth,{0},ramp;dari\n"
CUMULATIVE = SETTINGS + "[arrivals]\ncumulative = true\n"


def quarter(workspace, name, cases="", settings=SETTINGS, **tables):
    return published(workspace, name, cases, settings=settings, **tables)


@pytest.fixture
def banned(local):
    """The case a waits, wants the North, and may not go there."""
    quarter(local, "2026Q1", "a", north=0, south=0, eligibility="case_id,North,South\na,0,1\n")
    return local


@pytest.fixture
def needy(local):
    """The case a waits, wants the North, and needs a ramp, which only the South has."""
    arrivals = "case_id,needs,priority\na,ramp,2\n"
    quarter(local, "2026Q1", "a", arrivals=arrivals, capacities=SERVICES.format(0))
    return local


def only(*locations, seats):
    return {
        "capacities": "location,capacity\n" + "".join(f"{name},{seats}\n" for name in locations),
        "scores": f"case_id,{','.join(locations)}\na,{','.join(['0.9', '0.1'][: len(locations)])}",
        "preferences": None,
    }


def test_a_ban_outlasts_a_quarter_that_omits_its_location(banned):
    quarter(banned, "2026Q2", **only("South", seats=0))
    assert column(quarter(banned, "2026Q3", returning="a"), "location") == {"a": "South"}


def test_a_ban_outlasts_a_new_row_that_has_no_column_for_it(banned):
    run = quarter(banned, "2026Q2", "a", eligibility="case_id,South\na,1\n")
    assert column(run, "location") == {"a": "South"}


@pytest.mark.parametrize("quarters_between", [0, 1])
def test_a_banned_location_under_a_new_name_stops_the_run_until_it_has_an_alias(
    banned, quarters_between
):
    if quarters_between:
        quarter(banned, "2026Q2", **only("South", seats=0))
    renamed = only("Northern Office", "South", seats=1)
    with pytest.raises(InputError, match="a new one may be it") as raised:
        quarter(banned, "2026Q3", **renamed)
    alias = '"North" = "Northern Office"'
    assert raised.value.details[0].endswith(alias)
    run = quarter(banned, "2026Q3", settings=f"{SETTINGS}[aliases]\n{alias}", **renamed)
    assert column(run, "location") == {"a": "South"}


def test_a_banned_location_that_has_closed_is_told_from_a_new_one_by_listing_it(banned):
    tables = only("East", "South", seats=1)
    tables["capacities"] += "North,0\n"
    assert column(quarter(banned, "2026Q2", **tables), "location") == {"a": "East"}


def test_a_one_in_eligibility_lifts_a_ban_and_the_family_is_told(cli, banned):
    run = quarter(banned, "2026Q2", "a", eligibility="case_id,North,South\na,1,1\n")
    assert column(run, "location") == {"a": "North"}
    assert run.files["lifted.csv"] == b"case_id,kind,name\na,ban,North\n"
    assert "no longer rule out North" in cli("explain", banned, "2026Q2", "a").out


@pytest.mark.parametrize("needs", ["", "none", "dari"])
def test_a_need_outlasts_new_rows_that_leave_it_out(needy, needs):
    arrivals = f"case_id,needs,priority\na,{needs},\n"
    run = quarter(needy, "2026Q2", "a", arrivals=arrivals, capacities=SERVICES.format(1))
    assert column(run, "location") == {"a": "South"}
    assert column(run, "priority", "inputs/arrivals.csv") == {"a": "2"}
    assert any("lifted_needs" in warning for warning in run.manifest.warnings)


def test_a_need_is_lifted_by_name_and_stays_lifted(cli, needy):
    arrivals = "case_id,lifted_needs\na,Ramp\n"
    quarter(needy, "2026Q2", "a", arrivals=arrivals, capacities=SERVICES.format(0))
    assert "no longer needs: ramp" in cli("explain", needy, "2026Q2", "a").out
    run = quarter(needy, "2026Q3", returning="a", capacities=SERVICES.format(1))
    assert column(run, "location") == {"a": "North"}


def test_a_lift_that_is_misspelt_or_contradicted_lifts_nothing(needy):
    tables = {"capacities": SERVICES.format(1)}
    with pytest.raises(InputError, match="both given and lifted"):
        quarter(needy, "2026Q2", "a", arrivals="case_id,needs,lifted_needs\na,ramp,ramp", **tables)
    run = quarter(needy, "2026Q2", "a", arrivals="case_id,lifted_needs\na,rmap\n", **tables)
    assert column(run, "location") == {"a": "South"}
    assert any("lifts nothing" in warning for warning in run.manifest.warnings)


def test_a_size_outlasts_a_table_that_says_nothing_of_sizes(local):
    persons = SETTINGS + 'unit = "persons"\n'
    quarter(local, "2026Q1", "a", persons, north=0, south=0, arrivals="case_id,size\na,5\n")
    run = quarter(local, "2026Q2", "a", persons, north=4, south=5)
    assert column(run, "used", "seats.csv") == {"North": "0", "South": "5"}


@pytest.mark.parametrize(
    ("before", "after"), [("007", "7"), ("F-007", "f 7"), ("12.10", "12.1"), ("1E3", "1000")]
)
def test_a_placed_id_that_a_cumulative_export_has_altered_is_refused(local, before, after):
    quarter(local, "2026Q1", [before], CUMULATIVE)
    with pytest.raises(InputError, match="one family could get two places") as raised:
        quarter(local, "2026Q2", [after, "new"], CUMULATIVE)
    assert f'Did you mean "{before}"?' in raised.value.details[0]


def test_an_id_like_an_earlier_one_is_another_family_if_both_are_listed(local):
    quarter(local, "2026Q1", ["007"], CUMULATIVE)
    assert list(column(quarter(local, "2026Q2", ["007", "7"], CUMULATIVE), "basis")) == ["7"]


def test_outside_a_cumulative_export_an_altered_id_stops_only_if_its_family_is_waiting(local):
    quarter(local, "2026Q1", ["007"])
    run = quarter(local, "2026Q2", ["7", "008"], north=0, south=0)
    assert any("taken for a new family" in warning for warning in run.manifest.warnings)
    with pytest.raises(InputError, match="one family could get two places"):
        quarter(local, "2026Q3", ["8"], returning=["7", "008"])


def test_a_late_quarter_cannot_place_a_family_that_the_following_one_withdrew(local):
    quarter(local, "2026Q1", "a", north=0, south=0)
    gone = "case_id,reason\na,went elsewhere\n"
    quarter(local, "2026Q3", "c", withdrawals=gone)
    with pytest.raises(InputError, match="2026Q3/v1 withdrew 1 case of it"):
        quarter(local, "2026Q2", "b", returning="a")
    assert list(column(quarter(local, "2026Q2", "b", withdrawals=gone), "basis")) == ["b"]


def test_a_late_quarter_cannot_withdraw_a_family_that_the_following_one_placed(local):
    quarter(local, "2026Q1", "a", north=0, south=0)
    quarter(local, "2026Q3", "c", returning="a")
    with pytest.raises(InputError, match="2026Q3/v1 has 1 case of it"):
        quarter(local, "2026Q2", "b", withdrawals="case_id,reason\na,went elsewhere\n")


def test_check_names_each_lift(cli, banned):
    fill(banned, "2026Q2", "a", SETTINGS, eligibility="case_id,North,South\na,yes,1\n")
    assert 'ban is lifted: "a: North"' in cli("check", banned, "2026Q2").out


@pytest.mark.parametrize(
    ("placed", "altered"),
    [("1234567890123456", "1234567890123450"), ("1234", '"1,234"'), ("2026-001", "2026001")],
)
def test_an_id_that_a_number_format_altered_gets_no_second_place(local, placed, altered):
    quarter(local, "2026Q1", [placed], CUMULATIVE)
    with pytest.raises(InputError, match="one family could get two places"):
        quarter(local, "2026Q2", [altered], CUMULATIVE)


def test_long_or_grouped_ids_that_are_merely_close_are_other_families(local):
    quarter(local, "2026Q1", ["1234567890123456", "1-23"])
    assert quarter(local, "2026Q2", ["1234567890123457", "12-3"]).manifest.warnings == []


def test_a_late_quarter_does_not_place_a_later_ones_family_under_an_altered_id(local):
    quarter(local, "2026Q3", ["007"], CUMULATIVE)
    with pytest.raises(InputError, match="one family could get two places"):
        quarter(local, "2026Q2", ["7"], CUMULATIVE)


@pytest.mark.parametrize("again", ["case_id\na\nb\nb\n", "case_id,size\na,\nb,2\n"])
def test_a_size_outlasts_a_row_that_does_not_give_one(local, again):
    persons = SETTINGS + 'unit = "persons"\n'
    quarter(local, "2026Q1", "a", persons, north=0, south=0, arrivals="case_id,size\na,5\n")
    run = quarter(local, "2026Q2", "ab", persons, north=3, arrivals=again)
    assert (run.sizes["a"], run.places["a"]) == (5, "South")


def test_a_ban_that_a_run_of_format_1_never_woke_is_still_held(banned):
    quarter(banned, "2026Q2", **only("South", seats=0))
    quarter(banned, "2026Q3", returning="a", north=0, south=0)
    register = read_register(run_ledger(banned.storage))
    third = register.in_force["2026Q3"]
    forgetful = replace(third, format_version=1, terms={"a": replace(third.terms["a"], bans={})})
    assert set(register.with_run(forgetful).standings["a"].terms.bans) == {"North"}
