"""What one quarter takes from the quarters before it."""

from collections import Counter

import pytest

from refmatch.archive.publishing import publish
from refmatch.errors import InputError
from tests.support.workspaces import rows
from tests.support.years import SETTINGS, YEARLY, column, fill, published


@pytest.mark.usefixtures("prefect_server")
@pytest.mark.parametrize("unit", ["cases", "persons"])
def test_a_year_accounts_for_every_case_once_within_its_capacity(cli, local, tmp_path, unit):
    size = {case: 1 + (unit == "persons" and case in "adgj") for case in "abcdefghijklm"}
    capacity = {"North": 4, "South": sum(size.values()) - size["a"] - 4}
    ties = {"a": "North", "h": "South"}
    year = {
        "2026Q4": ("abc", {}),
        "2027Q1": ("def", {"eligibility": "case_id,North,South\nd,0,0\n"}),
        "2027Q2": (
            "ghi",
            {
                "returning": "d",
                "eligibility": "case_id,North,South\nd,1,1\n",
                "overrides": "case_id,location,reason\ng,South,a clinic\n",
            },
        ),
        "2027Q3": ("jklm", {"withdrawals": "case_id,reason\na,did not travel\n"}),
    }
    settings, results = f'{YEARLY}year_starts = "Q4"\nunit = "{unit}"\n', []
    for quarter, (cases, tables) in year.items():
        lines = [f"{case},{size[case]},{ties.get(case, '')}\n" for case in cases]
        tables["arrivals"] = "case_id,size,tied_location\n" + "".join(lines)
        fill(local, quarter, cases, settings, south=capacity["South"], **tables)
        assert cli("run", local, quarter, "--json").json["status"] == "published"
        cli("fetch", local, quarter, "--out", tmp_path / quarter)
        results += rows((tmp_path / quarter / "assignments.csv").read_text())

    assert sorted(row["case_id"] for row in results if row["location"]) == sorted(size)
    assert [(row["basis"], row["priority"]) for row in results if row["case_id"] == "d"][1][
        1
    ] == "1"
    unusual = [(row["case_id"], row["basis"]) for row in results]
    assert [pair for pair in unusual if pair[1] not in ("choice", "outcome")] == [
        *(("a", "tie"), ("d", "deferred"), ("g", "override"), ("h", "tie"))
    ]
    used = Counter()
    for row in results:
        if row["location"] and row["case_id"] != "a":
            used[row["location"]] += size[row["case_id"]]
    assert used == capacity  # the last quarter fits only because a's seats came back
    assert len(cli("verify", local, "--literal", "--json").json["runs"]) == 4
    assert "had waited since" in cli("explain", local, "2027Q2", "d").out
    taken = rows((tmp_path / "2027Q3/inputs/earlier.csv").read_text())
    assert [(row["role"], row["run"]) for row in taken][:2] == [
        *(("withdrawn", "2026Q4/v1"), ("uses_seats", "2026Q4/v1"))
    ]


@pytest.mark.parametrize(("cases", "offered"), [("ab", ["1", "2"]), ("abcdef", ["2", "4"])])
def test_a_quarter_is_offered_its_share_and_more_only_as_needed(local, cases, offered):
    run = published(local, "2026Q1", cases)
    assert list(column(run, "offered", "seats.csv").values()) == offered


def test_a_new_year_starts_with_its_whole_capacity(local):
    published(local, "2026Q4", "abcd")
    run = published(local, "2027Q1", "e")
    assert column(run, "used_earlier", "seats.csv") == {"North": "0", "South": "0"}


@pytest.mark.parametrize(("new_choice", "location"), [("", "South"), ("b,North\n", "North")])
def test_a_deferred_case_comes_back_first_with_its_choices(local, new_choice, location):
    old = "case_id,choice_1\nb,South\n"
    published(local, "2026Q1", "b", settings=SETTINGS, north=0, south=0, preferences=old)
    run = published(
        local,
        "2026Q2",
        "cd",
        settings=SETTINGS,
        returning="b",
        arrivals="case_id,priority\nc,1\nd,\n",
        preferences=f"case_id,choice_1\nc,North\n{new_choice}",
    )
    assert column(run, "priority") == {"b": "1", "c": "2", "d": "3"}
    assert (column(run, "location")["b"], column(run, "basis")["b"]) == (location, "choice")


def test_a_deferred_case_keeps_its_needs_and_bans(local):
    services = "location,capacity,services\nNorth,{0},\nSouth,{0},ramp\n"
    details = {"arrivals": "case_id,needs\na,ramp\nb,\n", "eligibility": "case_id,North\nb,0\n"}
    published(local, "2026Q1", "ab", settings=SETTINGS, capacities=services.format(0), **details)
    run = published(
        local, "2026Q2", "c", settings=SETTINGS, returning="ab", capacities=services.format(3)
    )
    assert column(run, "location") == {"a": "South", "b": "South", "c": "North"}


def test_a_returning_case_with_no_scores_is_named_unless_it_is_withdrawn(local):
    published(local, "2026Q1", "b", north=0, south=0)
    with pytest.raises(InputError, match="comes back, but has no row") as raised:
        published(local, "2026Q2", "c")
    assert '"b"' in raised.value.details[0]
    run = published(local, "2026Q2", "c", withdrawals="case_id,reason\nb,went elsewhere\n")
    assert list(column(run, "basis")) == ["c"]


def test_a_case_is_placed_again_only_once_it_is_withdrawn(local):
    published(local, "2025Q2", "ab")
    with pytest.raises(InputError, match="placed in an earlier quarter"):
        published(local, "2026Q2", "ac")
    run = published(local, "2026Q2", "ac", withdrawals="case_id,reason\na,fell ill\n")
    assert list(column(run, "basis")) == ["a", "c"]


def test_a_cumulative_export_skips_and_counts_placed_cases(local):
    published(local, "2026Q1", "ab")
    run = published(local, "2026Q2", "abc", settings=YEARLY + "[arrivals]\ncumulative = true")
    assert list(column(run, "basis")) == ["c"]
    assert "2 cases skipped, as placed in an earlier quarter." in run.manifest.warnings


def test_a_quarter_that_a_later_one_builds_on_cannot_be_revised(local):
    published(local, "2026Q1", "ab")
    published(local, "2026Q2", "c")
    assert publish(local.storage, local.finished_run(quarter="2026Q1")).status == "unchanged"
    with pytest.raises(InputError, match=r"2026Q2/v1 builds on.*withdrawals\.csv"):
        published(local, "2026Q1", "a", reason="b is not coming")


def test_independent_quarters_can_be_revised_but_never_share_a_case(local):
    published(local, "2026Q1", "ab", settings=SETTINGS)
    published(local, "2026Q2", "c", settings=SETTINGS)
    published(local, "2026Q1", "a", settings=SETTINGS, reason="b is not coming")
    with pytest.raises(InputError, match="2026Q2/v1 has 1 case of it"):
        published(local, "2026Q1", "ac", settings=SETTINGS, reason="c came early")


def test_a_run_that_missed_a_revision_of_an_earlier_quarter_is_refused(local):
    published(local, "2026Q1", "a")
    late = fill(local, "2026Q2", "c").finished_run(quarter="2026Q2")
    published(local, "2026Q1", "ab", reason="one more")
    with pytest.raises(InputError, match="2026Q1/v2 was published while this run was under way"):
        publish(local.storage, late)


@pytest.mark.usefixtures("prefect_server")
def test_an_empty_quarter_and_one_of_ties_alone_are_published(cli, local):
    for quarter, cases in {"2026Q1": "", "2026Q2": "a,North\n"}.items():
        arrivals = f"case_id,tied_location\n{cases}"
        fill(local, quarter, "", arrivals=arrivals, scores=None, preferences=None)
        result = cli("run", local, quarter, "--json").json
        assert (result["status"], result["tied"], result["g"]) == ("published", bool(cases), None)
    assert len(cli("runs", local).out.splitlines()) == 3


def test_a_case_deferred_before_the_agency_had_arrivals_comes_back(local):
    first = published(local, "2026Q3", "ab", settings=SETTINGS, north=1, south=0, arrivals=None)
    (deferred,) = (case for case, basis in column(first, "basis").items() if basis == "deferred")
    second = published(local, "2026Q4", "c", settings=SETTINGS, returning=deferred, north=1)
    assert column(second, "location") == {deferred: "North", "c": "South"}
