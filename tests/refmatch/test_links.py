"""Linked cases go to one place or wait together, from quarter to quarter and in amendments."""

import pytest

from refmatch.audit.explanation.statement import explain
from refmatch.audit.explanation.story import story_of
from refmatch.errors import InfeasibleError
from refmatch.intake.findings import TableError
from refmatch.outputs.forms.offers import offers_of
from tests.support.publishers import verified_runs
from tests.support.years import SETTINGS, column, fill, published

Q1, Q2, Q3 = "2026Q1", "2026Q2", "2026Q3"


def linked(cases, more="", **links):
    lines = (f"{case},{links.get(case, '')}\n" for case in cases)
    return {"arrivals": "case_id,linked_to\n" + "".join(lines) + more, "settings": SETTINGS}


def told(local, quarter, case):
    return " ".join(explain(local.storage, quarter, case).as_lines())


def test_a_party_has_one_turn_one_list_and_its_best_tier(local):
    arrivals = "case_id,linked_to,priority\nAA1,none,\nBB2,,2\nCC3,AA1,\nDD4,CC3,1\n"
    choices, cases = "case_id,choice_1,choice_2\nCC3,North,South\n", ["AA1", "BB2", "CC3", "DD4"]
    run = published(
        local, Q1, cases, settings=SETTINGS, north=2, arrivals=arrivals, preferences=choices
    )
    assert list(column(run, "priority").values()) == ["1", "2", "1", "1"]
    assert list(column(run, "choice_rank").values()) == ["2", "", "2", "2"]
    statement = told(local, Q1, "DD4")
    assert "number 1 of 2" in statement
    assert "together with every case that is linked" in statement
    assert not any(case in statement for case in cases[:3])
    assert offers_of(Q1, run.batch, 0).cases == ["AA1", "BB2"]


@pytest.mark.parametrize(
    ("tables", "problem"),
    [
        (linked("ab", a="z"), "neither arriving nor in an earlier quarter"),
        (linked("abc", "a,c\n", a="b"), "members of one case differ in linked_to"),
        (
            linked("ab", a="b") | {"preferences": "case_id,choice_1\na,North\nb,South\n"},
            "different lists",
        ),
        (
            {"arrivals": "case_id,linked_to,tied_location\na,b,North\nb,,South\nc,,\n"},
            "different places",
        ),
        (
            {"arrivals": "case_id,linked_to,tied_location\na,b,\nb,,South\nc,,\n"}
            | {"eligibility": "case_id,South\na,0\n"},
            "for which it is ineligible",
        ),
    ],
)
def test_a_link_that_cannot_be_followed_is_an_error(local, tables, problem):
    with pytest.raises(TableError, match=problem):
        fill(local, Q1, "abc", **tables).publish(quarter=Q1)


def test_a_party_with_no_place_in_common_is_named(local):
    tables = linked("ab", a="b") | {"settings": SETTINGS.replace("defer", "stop")}
    with pytest.raises(InfeasibleError) as raised:
        published(local, Q1, "ab", eligibility="case_id,North,South\na,0,1\nb,1,0\n", **tables)
    assert raised.value.details[0].startswith("No location is open to all of a, b.")


def test_a_party_waits_together_and_keeps_its_link(local):
    first = published(local, Q1, "abc", north=1, south=1, **linked("abc", b="a"))
    assert first.places == {"a": "", "b": "", "c": "North"}
    assert "any case that is linked to yours" in told(local, Q1, "b")
    second = published(local, Q2, "d", returning="ab", north=1, south=2, settings=SETTINGS)
    assert second.places == {"a": "South", "b": "South", "d": "North"}


@pytest.mark.parametrize(
    "change", [{"withdrawals": "case_id,reason\na,Stayed\n"}, linked("b", b="b")]
)
def test_a_waiting_case_is_freed_by_a_withdrawal_or_by_naming_itself(local, change):
    published(local, Q1, "ab", north=1, south=1, **linked("ab", b="a"))
    tables = {"settings": SETTINGS, "north": 1, "south": 1, "preferences": None} | change
    second = published(local, Q2, "", returning="ab", **tables)
    assert all(second.places.values())
    assert ("has lapsed" in " ".join(second.manifest.warnings)) == ("withdrawals" in change)


def test_a_case_follows_one_that_was_placed_earlier_and_again_when_that_moves(local):
    published(local, Q1, "a", north=0, settings=SETTINGS)
    second = published(local, Q2, "bc", **linked("bc", b="a", c="b"))
    assert (second.places, column(second, "basis")["c"]) == ({"b": "South", "c": "South"}, "tie")
    assert "linked to another case" in told(local, Q2, "b")
    moving = "case_id,location,reason\na,North,Clinic\n"
    first, _ = fill(local, Q1, "a", SETTINGS, overrides=moving).amend(Q1)
    assert "linked to one of 2026Q2" in " ".join(first.manifest.warnings)
    assert local.amend(Q2)[0].places == {"b": "North", "c": "North"}
    assert len(verified_runs(local.storage)) == 4


def test_a_cumulative_export_may_repeat_links_but_not_add_one_to_a_placed_case(local):
    settings = {"settings": SETTINGS + "[arrivals]\ncumulative = true\n"}
    published(local, Q1, "ab", **linked("ab", a="b") | settings)
    assert [*published(local, Q2, "abc", **linked("abc", a="b") | settings).places] == ["c"]
    with pytest.raises(TableError, match="link to a new case is not read"):
        published(local, Q3, "abcd", **linked("abcd", a="b", c="d") | settings)


def test_in_amendments_a_party_is_joined_moved_and_released_as_one(local):
    def amended(cases, links, allow_moves=False, **tables):
        fill(local, Q1, cases, **linked(cases, **links), **tables)
        return local.amend(Q1, allow_moves=allow_moves)[0]

    choices = "case_id,choice_1\na,South\nc,North\n"
    published(local, Q1, "abc", preferences=choices, **linked("abc", b="a"))
    with pytest.raises(TableError, match="different places"):
        amended("abc", {"b": "a", "c": "a"})
    with pytest.raises(InfeasibleError) as raised:
        amended("abc", {"b": "a"}, eligibility="case_id,South\nb,0\n")
    assert "a is linked to a case that must leave South." in raised.value.details
    assert {*amended("abc", {"b": "a"}, allow_moves=True).places.values()} == {"North"}
    assert (
        amended("abcd", {"b": "a", "d": "b"}, preferences="case_id,choice_1\nd,South\n").places["d"]
        == "North"
    )
    moved = amended(
        "abcd",
        {"b": "a", "d": "b"},
        overrides="case_id,location,reason\nb,South,Clinic\n",
        eligibility="case_id,South\nb,1\n",
    )
    assert moved.places == {"a": "South", "b": "South", "c": "North", "d": "South"}
    assert "Clinic" not in told(local, Q1, "a") + " ".join(story_of(local.storage, "a").as_lines())
    assert len(verified_runs(local.storage)) == 4


def test_a_party_with_no_place_in_common_is_told_that_waiting_will_not_help(local):
    bans = "case_id,North,South\na,1,0\nb,0,1\n"
    published(local, Q1, "ab", eligibility=bans, **linked("ab", b="a"))
    assert "linked to it. Waiting alone will not change that" in told(local, Q1, "a")
