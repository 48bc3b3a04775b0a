"""Quotas, a key and floors, from the agency's tables to a verified run."""

import pytest

from refmatch.audit.difference import difference
from refmatch.audit.explanation.statement import explain
from refmatch.errors import InfeasibleError, InputError
from refmatch.intake.findings import TableError
from tests.support.publishers import verified_runs
from tests.support.workspaces import rows
from tests.support.years import SETTINGS, YEARLY, column, fill, published

Q1, Q2, Q3 = "2026Q1", "2026Q2", "2026Q3"
STOP = SETTINGS.replace("defer", "stop")
FLOORS = STOP.replace("[lottery]", 'floors = "origin"\n[lottery]')
HEADER = "location,counts,minimum,maximum\n"
ARRIVALS = "case_id,size,Kids,origin\na,3,2,Syria\nb,2,1,syria\nc,1,0,Eritrea\n"
KEY = "location,share\nNorth,25%\nSouth,75%\n"


def quotas(*lines):
    return HEADER + "".join(f"{line}\n" for line in lines)


def in_north(run):
    return "".join(case for case, place in run.places.items() if place == "North")


def refusal(local, error=InfeasibleError, settings=STOP, **tables):
    with pytest.raises(error) as raised:
        fill(local, Q1, "abc", settings, **{"arrivals": ARRIVALS} | tables).publish(quarter=Q1)
    assert not local.files("ledger")
    return "\n".join([str(raised.value), *raised.value.details])


def test_quotas_count_any_spelling_and_are_reported_explained_and_archived(local):
    table = quotas("north,KIDS,,0.5", "South,Persons,1,", "North,origin = ERITREA,1,1")
    run = published(local, Q1, "abc", settings=STOP, arrivals=ARRIVALS, quotas=table)
    assert in_north(run) == "c"
    assert column(run, "decision", "decisions.csv") == {
        "a": "quota_full",
        "b": "quota_full",
        "c": "granted",
    }
    assert [list(row.values())[1:] for row in rows(run.files["limits.csv"])] == [
        ["kids", "North", "0", "0.5", "0", "0", "0", "0"],
        ["origin=ERITREA", "North", "1", "1", "1", "1", "0", "1"],
        ["persons", "South", "1", "", "1", "", "0", "5"],
    ]
    page = " ".join(run.files["report.html"].decode().split())
    assert "2 of 3 quotas bind" in page
    assert "The quotas</th><td>0.600000</td><td>0.066667" in page
    assert "limits for that location" in " ".join(explain(local.storage, Q1, "a").as_lines())


def test_the_sweep_is_short_unless_the_settings_say_otherwise(local):
    settings = "[threshold]\ng = 0\n[sweep]\npoints = 3\n"
    run = published(local, Q1, "abc", settings=settings, quotas=quotas("South,cases,1,"))
    assert run.manifest.settings["sweep"] == {"points": 3, "lotteries": 0}
    refused = [
        case for case, one in column(run, "decision", "decisions.csv").items() if one != "granted"
    ]
    assert "quotas or shares" in " ".join(explain(local.storage, Q1, *refused).as_lines())


def test_a_quarter_without_limits_reads_nothing_of_them(local):
    run = published(local, Q1, "abc", arrivals=ARRIVALS)
    assert not {"limits.csv", "floors.csv", "inputs/quotas.csv", "inputs/counted.csv"} & {
        *run.files
    }
    assert not any(
        word in run.files["report.html"].lower() for word in (b"quota", b"linked", b"a floor")
    )


def test_check_names_every_fault_of_a_quota_at_once(local):
    table = quotas(
        *("Nort,cases,1,", "North,kidz,1,", "North,cases,3,2", "North,cases,,9"),
        *("South,origin,,2", "South,cases,-1,", "South,case_id=a,1,", "South,,1,"),
    )
    with pytest.raises(TableError) as raised:
        fill(local, Q1, "abc", arrivals=ARRIVALS, quotas=table).publish(quarter=Q1)
    found = {(one.file, one.row, one.problem) for one in raised.value.findings}
    assert found >= {
        ("quotas.csv", 2, "the location is not a known location"),
        ("quotas.csv", 3, "arrivals has no such column"),
        ("quotas.csv", 4, "the minimum is over the maximum"),
        ("quotas.csv", 5, "the location has a row for this already"),
        ("arrivals.csv", 2, "the amount of origin is not a number from 0 to 1,000,000"),
        ("quotas.csv", 7, "the minimum is not a number from 0 to 100,000,000,000"),
        ("quotas.csv", 8, "this is neither an amount nor a group"),
        ("quotas.csv", 9, "the counts is blank"),
    }


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ({"capacities": "location,share\nNorth,0\nSouth,0\n"}, "every share is 0"),
        ({"capacities": "location,share\nNorth,\nSouth,1\n"}, "the share is blank"),
        ({"settings": STOP + 'balance = ["origin"]'}, "capacities has no key"),
        ({"settings": FLOORS.replace("origin", "faith")}, "the column faith is missing"),
        ({"settings": FLOORS, "arrivals": None}, "the file is missing"),
        ({"settings": FLOORS + '[report]\ngroups = ["Origin"]'}, "spelt in two ways"),
        ({"settings": FLOORS.replace("origin", "date_of_birth")}, "birthdays make no groups"),
        ({"quotas": quotas("North,cases,,50%")}, "a bound is a percentage"),
        ({"quotas": quotas("North,persons,,2"), "arrivals": None}, "there is no arrivals"),
    ],
)
def test_a_limit_that_cannot_be_read_is_an_error(local, changes, problem):
    assert problem in refusal(local, TableError, **changes)


def test_doubtful_groups_and_amounts_are_warnings(local):
    arrivals = "case_id,kids,origin\na,2,Syria\na,2,Iraq\nb,,\nc,0,Syria\n"
    table = quotas("North,kids,,9", "North,origin=Sirya,,1")
    run = fill(local, Q1, "abc", arrivals=arrivals, quotas=table).finished_run(quarter=Q1)
    warned = " ".join(run.manifest.warnings)
    for problem in (
        "counts as 0",
        "adds them all up",
        "counts in each group",
        "is in no group",
        "is in that group",
    ):
        assert problem in warned
    assert "Sirya" not in warned


def test_minimums_in_conflict_are_named_with_a_change_that_resolves_it(local):
    told = refusal(local, quotas=quotas("North,cases,2,", "South,cases,2,", "North,kids,1,9"))
    assert told.splitlines()[1:] == [
        "These cannot all hold, given the families and their eligibility:",
        "  the minimum of cases at North (2), South (2)",
        "This would resolve it:",
        "  lower the minimum of cases at South to 1",
    ]
    resolved = quotas("North,cases,2,", "South,cases,1,", "North,kids,1,9")
    assert (
        len(
            in_north(published(local, Q1, "abc", settings=STOP, arrivals=ARRIVALS, quotas=resolved))
        )
        == 2
    )


def test_maximums_that_leave_a_family_out_are_named_too(local):
    told = refusal(local, quotas=quotas("North,kids,,1", "South,kids,,1", "North,cases,,3"))
    assert "the maximum of kids at North (1), South (1)" in told
    assert told.endswith("raise the maximum of kids at South to 2")


def test_a_tie_may_not_break_a_maximum_even_when_deferring(local):
    arrivals = "case_id,kids,tied_location\na,2,North\nb,0,\nc,0,\n"
    told = refusal(local, settings=SETTINGS, arrivals=arrivals, quotas=quotas("North,kids,,1"))
    assert "North would have 2 kids, over its maximum of 1, with a." in told


def test_deferring_lowers_a_minimum_for_which_nobody_is_eligible(local):
    bans = "case_id,South\na,0\nb,0\nc,0\n"
    run = published(
        local, Q1, "abc", settings=SETTINGS, eligibility=bans, quotas=quotas("South,cases,2,")
    )
    assert in_north(run) == "abc"
    assert (
        "1 minimum could not be met, and had to give: South (0 cases, for 2)."
        in run.manifest.warnings
    )


def test_minimums_give_in_proportion(local):
    table = quotas("North,cases,2,", "South,cases,6,")
    run = fill(local, Q1, "abcdef", SETTINGS, quotas=table).finished_run(quarter=Q1)
    assert [row["least"] for row in rows(run.files["limits.csv"])] == ["2", "4"]


def test_floors_that_cannot_be_met_are_named_and_kept_out_of_the_message(local):
    with pytest.raises(InfeasibleError) as raised:
        fill(local, Q1, "abc", FLOORS, north=1, arrivals=ARRIVALS).publish(quarter=Q1)
    assert "Syria" not in str(raised.value)
    assert {
        "  the floor of origin=Eritrea, a mean of 0.511111",
        "  the seats left at North (1)",
    } < {*raised.value.details}


def test_a_floor_refuses_a_choice_and_says_so(local):
    choices = "case_id,choice_1\nc,South\n"
    run = published(local, Q1, "abc", settings=FLOORS, arrivals=ARRIVALS, preferences=choices)
    assert column(run, "decision", "decisions.csv") == {"c": "below_floor"}
    assert "by chance" in " ".join(explain(local.storage, Q1, "c").as_lines())
    assert "floors.csv" not in run.files
    assert b"Eritrea" not in run.files["report.html"]


def test_a_yearly_maximum_is_shared_and_a_minimum_falls_due_by_quarters(local):
    def quarter(name, cases, **more):
        arrivals = "case_id,kids\n" + "".join(f"{case},1\n" for case in cases)
        return published(local, name, cases, north=99, south=99, arrivals=arrivals, **more)

    first = quarter(Q1, "abcd", quotas=quotas("North,kids,,8", "North,cases,,50"))
    assert len(in_north(first)) == 2
    # Three are due in the South by now, and it has two. The North has 6 left for three quarters.
    second = quarter(Q2, "ef", quotas=quotas("North,kids,,8", "South,cases,6,"))
    assert len(in_north(second)) == 1
    assert second.files["inputs/counted.csv"].decode().split()[1:] == [
        "2026Q1/v1,North,cases,2",
        "2026Q1/v1,North,kids,2",
        "2026Q1/v1,South,cases,2",
        "2026Q1/v1,South,kids,2",
    ]
    changes = {one.file: (one.added, one.removed) for one in difference(first, second).inputs}
    assert changes["quotas.csv"] == (["South / cases"], ["North / cases"])
    assert "2026Q1/v1 / North / kids" in changes["counted.csv"][0]
    gone = f"case_id,reason\n{in_north(second)},Stayed\n"
    assert (
        len(in_north(quarter(Q3, "ghijk", quotas=quotas("North,kids,,8"), withdrawals=gone))) == 3
    )


def test_a_quota_on_a_column_that_the_year_has_not_recorded_waits_for_an_amendment(local):
    published(local, Q1, "abc", arrivals=ARRIVALS)
    table, arrivals = quotas("South,kids,,9"), "case_id,kids\nd,1\n"
    with pytest.raises(InputError, match="2026Q1/v1 did not record kids"):
        published(local, Q2, "d", arrivals=arrivals, quotas=table)
    fill(local, Q1, "abc", arrivals=ARRIVALS, quotas=table).amend(Q1)
    published(local, Q2, "d", arrivals=arrivals, quotas=table)


def test_an_amendment_keeps_the_quotas(local):
    def amended(cases, table, tables=None, **more):
        return fill(local, Q1, cases, STOP, quotas=quotas(*table), **tables or {}).amend(
            Q1, **more
        )[0]

    first = published(
        local, Q1, "abc", settings=STOP, quotas=quotas("North,cases,,2", "South,cases,1,")
    )
    (southern,) = set("abc") - set(in_north(first))
    assert amended("abcd", ["North,cases,,2"]).places["d"] == "South"
    moving = {"overrides": f"case_id,location,reason\n{southern},North,Clinic\n"}
    with pytest.raises(InfeasibleError, match="can no longer stay in North"):
        amended("abcd", ["North,cases,,2"], moving)
    with pytest.raises(InfeasibleError, match="minimums cannot"):
        amended("abcd", ["South,cases,2,"], moving)
    staying = {"overrides": "case_id,location,reason\n", "withdrawals": "case_id,reason\nd,Ill\n"}
    assert "South (1 cases, for 2)" in " ".join(
        amended("abc", ["South,cases,2,"], staying).manifest.warnings
    )
    with pytest.raises(InfeasibleError, match="--allow-moves"):
        amended("abc", ["North,cases,,1"])
    assert len(in_north(amended("abc", ["North,cases,,1"], allow_moves=True))) == 1
    assert len(verified_runs(local.storage)) == 4


def test_a_key_is_widened_for_ties_and_evens_out_next_quarter(local):
    settings, tied = YEARLY + "tolerance = 0", "case_id,tied_location\na,North\nb,North\nc,\nd,\n"
    first = published(local, Q1, "abcd", settings=settings, capacities=KEY, arrivals=tied)
    assert in_north(first) == "ab"
    assert "North (2 cases, for 1), South (2 cases, for 3)" in " ".join(first.manifest.warnings)
    second = published(local, Q2, "efgh", settings=settings, capacities=KEY)
    assert (in_north(second), second.manifest.warnings) == ("", [])
    assert second.capacities == {"North": 2, "South": 6}
    # The later quarter's families count when the earlier one takes in late arrivals.
    late = tied + "i,\nj,\nk,\nl,\n"
    amended, _ = fill(local, Q1, "abcdijkl", settings, capacities=KEY, arrivals=late).amend(Q1)
    assert len(in_north(amended)) == 3
    assert len(verified_runs(local.storage)) == 3


def test_shares_beside_capacities_change_nothing(local):
    both = "location,capacity,share\nNorth,3,none\nSouth,3,all\n"
    run = published(local, Q1, "abc", settings=STOP, capacities=both)
    assert in_north(run) == "abc"
    assert "the shares are not used" in " ".join(run.manifest.warnings)


def test_a_counted_column_may_have_any_header(local):
    arrivals = "case_id,Kids (0/17),الأصل,الجنس\na,2,x,f\nb,1,x,\nc,0,y,m\n"
    table = quotas("North,Kids (0/17),,1", "North,الأصل=x,,0", "South,الجنس=m,,0")
    run = published(local, Q1, "abc", settings=STOP, arrivals=arrivals, quotas=table)
    assert in_north(run) == "c"
    assert sum(path.startswith("validation/arrivals.blank_") for path in run.files) == 3


def test_a_bound_that_may_be_unread_or_misread_is_a_warning(local):
    table = "location,counts,origin,At least,maximum\nNorth,cases,Syria,,0.5\nSouth,cases,,3,\n"
    key = "location,share,Max. cases\nNorth,1,2\nSouth,1,\n"
    run = fill(local, Q1, "abc", quotas=table, capacities=key).finished_run(quarter=Q1)
    warned = " ".join(run.manifest.warnings)
    for problem in (
        "no quota has a minimum",
        "may narrow a quota",
        "as a count and not as a share",
        "may hold minimums or maximums",
    ):
        assert problem in warned


def test_a_conflict_quotes_the_bounds_as_they_were_written(local):
    arrivals = "case_id,kids\na,2\nb,2\nc,0\n"
    told = refusal(local, arrivals=arrivals, quotas=quotas("North,kids,3,3"))
    assert "the minimum of kids at North (3)\n  the maximum of kids at North (3)" in told


def test_a_yearly_minimum_of_cases_is_lowered_to_a_whole_number(local):
    fill(local, Q3, "ab", STOP + 'period = "year"', quotas=quotas("North,cases,4,"))
    with pytest.raises(InfeasibleError) as raised:
        local.publish(quarter=Q3)
    assert raised.value.details[-1] == "  lower the minimum of cases at North to 2"


def test_nobody_is_told_to_do_without_one_bound_of_a_key(local):
    arrivals = "case_id,origin,faith\na,x,p\nb,y,p\nc,z,q\n"
    key = "location,share\nNorth,1\nSouth,1\n"
    settings = FLOORS + 'tolerance = 0\nbalance = ["faith"]'
    told = refusal(local, settings=settings, arrivals=arrivals, capacities=key)
    changes = [line for line in told.splitlines() if line.startswith("  do without")]
    assert changes == ["  do without the floor of origin=y, a mean of 0.550000"]


def test_a_waiting_family_does_not_shrink_to_fit_a_quota_of_persons(local):
    limits = {"settings": SETTINGS, "quotas": quotas("North,persons,,2", "South,persons,,2")}
    published(local, Q1, "a", arrivals="case_id,size\na,4\n", **limits)
    with pytest.raises(TableError, match="had several persons, but now has one row"):
        published(local, Q2, "ab", arrivals="case_id\na\nb\nb\n", **limits)


def test_a_year_that_loses_its_table_of_quotas_is_warned(local):
    published(local, Q1, "a", quotas=quotas("North,cases,,4"))
    assert "2026Q1/v1 had quotas" in published(local, Q2, "b").manifest.warnings[0]


def test_a_case_with_nowhere_to_go_does_not_hide_a_conflict_among_the_others(local):
    bans, table = "case_id,North,South\nc,0,0\n", quotas("North,kids,,1", "South,kids,,1")
    told = refusal(local, eligibility=bans, quotas=table)
    assert "No location is open to c." in told
    assert told.endswith("raise the maximum of kids at South to 2")
