"""Ties, overrides, needs, priorities and persons, from the tables to the assignments."""

from decimal import Decimal

import pytest

from refmatch.errors import InfeasibleError
from refmatch.intake.findings import TableError
from tests.support.workspaces import SETTINGS, TABLES, rows

PERSONS = SETTINGS + '[capacity]\nunit = "persons"\n'
SERVICES = "location,capacity,services\nNorth,2,\nSouth,1,Ramp; dari\nWest,1,ramp\n"


def arrivals(column, **values):
    cases = {"007": "", "7": "", "A1": "", "B2": ""} | {k.lstrip("_"): values[k] for k in values}
    return f"case_id,{column}\n" + "".join(f"{case},{value}\n" for case, value in cases.items())


def run(workspace, settings=SETTINGS, g=0, **tables):
    return workspace.fill(settings, **tables).finished_run(g=Decimal(g))


def placed(run, *columns):
    assignments = rows(run.files["assignments.csv"])
    return {row["case_id"]: " ".join(row[name] for name in columns) for row in assignments}


def test_a_tie_takes_its_seat_outside_the_lottery_and_the_mean(local):
    scores = TABLES["scores"].replace("B2,0.6,0.1,0.7\n", "")
    result = run(local, arrivals=arrivals("tied_location", B2="West"), scores=scores)
    assert placed(result, "location", "basis", "score", "priority") == {
        "007": "South choice 0.200000 2",
        "7": "North choice 0.500000 1",
        "A1": "North choice 0.300000 3",
        "B2": "West tie  ",
    }
    assert result.manifest.summary.mean_score == "0.333333"


def test_an_override_counts_in_the_mean_so_the_others_make_up_for_it(local):
    overrides = "case_id,location,reason\nB2,North,a clinic\n"
    result = run(local, g="0.6", overrides=overrides)
    assert placed(result, "location", "basis") == {
        "007": "North outcome",
        "7": "West choice",
        "A1": "South outcome",
        "B2": "North override",
    }
    totals = result.manifest.totals
    assert (totals.total, totals.best_total_without_overrides) == (2_400_000, 2_900_000)
    assert result.files["inputs/overrides.csv"] == overrides.encode()
    with pytest.raises(InfeasibleError, match=r"g_max = 0\.650000"):
        run(local, g="0.66", overrides=overrides)


def test_ties_and_overrides_that_overfill_name_the_location_and_its_cases(local):
    with pytest.raises(InfeasibleError, match=r"West \(2 seats needed, 1 available\)") as raised:
        run(
            local,
            arrivals=arrivals("tied_location", B2="West"),
            overrides="case_id,location,reason\nA1,West,a clinic\n",
        )
    assert raised.value.details == ("West: A1, B2",)


def test_a_case_goes_only_where_every_members_needs_are_met(local):
    persons = arrivals("needs", _7="RAMP") + "7,Dari\n"
    result = run(local, arrivals=persons, capacities=SERVICES)
    assert placed(result, "location")["7"] == "South"
    decisions = [row for row in rows(result.files["decisions.csv"]) if row["case_id"] == "7"]
    assert [row["decision"] for row in decisions] == ["ineligible", "ineligible"]


def test_a_need_that_nobody_offers_is_named_but_not_in_the_logged_message(local):
    with pytest.raises(InfeasibleError) as raised:
        run(local, arrivals=arrivals("needs", _7="rammp"), capacities=SERVICES)
    assert 'No location offers "rammp". Did you mean "ramp"?' in raised.value.details
    assert "rammp" not in str(raised.value)


def test_tiers_go_first_with_the_lottery_inside_each(local):
    result = run(local, arrivals=arrivals("priority", A1=2, B2=2, _007=10))
    assert placed(result, "priority") == {"B2": "1", "A1": "2", "007": "3", "7": "4"}


@pytest.mark.parametrize(
    "persons", [arrivals("size", _007=1, _7=2, A1=1, B2=1), "case_id\n007\n7\n7\nA1\nB2"]
)
def test_a_family_is_never_split(local, persons):
    capacities = "location,capacity\nNorth,3\nSouth,1\nWest,1\n"
    result = run(local, PERSONS, arrivals=persons, capacities=capacities)
    assert placed(result, "location", "choice_rank")["7"] == "North 2"
    assert [row["used"] for row in rows(result.files["seats.csv"])] == ["3", "1", "1"]


def test_a_shortfall_in_persons_names_the_family_that_fits_nowhere(local):
    with pytest.raises(InfeasibleError, match="1 of 4 cases") as raised:
        run(local, PERSONS, arrivals=arrivals("size", _007=1, _7=1, A1=3, B2=1))
    assert "A1" in raised.value.details[0]


def override(line):
    return {"overrides": f"case_id,location,reason\n{line}\n"}


@pytest.mark.parametrize(
    ("tables", "problem"),
    [
        (override("B2,North,"), "reason is blank"),
        (override("B2,Nort,why"), "not a known location"),
        (override("C3,North,why"), "not arriving"),
        (override("B2,North,why\nB2,West,why"), "repeated"),
        (override("B2,North,why") | {"eligibility": "case_id,North\nB2,0"}, "forbidden"),
        (override("B2,West,why") | {"scores": TABLES["scores"].replace("0.7", "")}, "no score"),
        (
            override("B2,North,why")
            | {"arrivals": arrivals("needs", B2="ramp"), "capacities": SERVICES},
            "lacks a service",
        ),
        (override("B2,North,why") | {"arrivals": arrivals("tied_location", B2="West")}, "tie"),
        ({"arrivals": arrivals("tied_location", B2="East")}, "not a known location"),
        ({"arrivals": arrivals("tied_location", B2="West") + "B2,North"}, "members of one case"),
        ({"arrivals": arrivals("priority", B2="urgent")}, "not a whole number"),
        ({"arrivals": arrivals("needs", B2="ramp")}, "column services is missing"),
        ({"withdrawals": "case_id,reason\nB2,why"}, "neither placed nor deferred"),
        ({"settings": PERSONS}, "Capacity is in persons"),
        ({"settings": PERSONS, "arrivals": arrivals("size", _007=1, _7=1, A1=1)}, "has no size"),
        ({"settings": PERSONS, "arrivals": arrivals("size", _007=1, _7=0, A1=1, B2=1)}, "from 1"),
    ],
)
def test_a_rule_that_cannot_be_applied_is_an_input_error(local, tables, problem):
    with pytest.raises(TableError, match=problem):
        run(local, **tables)
