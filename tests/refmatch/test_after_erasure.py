"""Runs and amendments after an erasure keep the family out, and keep its seats counted."""

import json
from pathlib import Path

import pytest

from expectations.validation import VALIDATOR
from refmatch.archive.publishing import publish
from refmatch.archive.runs import open_run, run_ledger
from refmatch.audit.explanation.statement import explain
from refmatch.errors import InputError
from refmatch.models.store import load_model, store_model
from refmatch.pipeline.training import train_and_store
from tests.support.erasing import CASE, erase, traces, verified, without_suites
from tests.support.workspaces import ARRIVALS, MODEL_SETTINGS, QUARTER, history, rows, small_model
from tests.support.years import SETTINGS, YEARLY, column, fill, published

CUMULATIVE = YEARLY + "[arrivals]\ncumulative = true\n"


@pytest.fixture(autouse=True)
def _quickly():
    with without_suites():
        yield


def stand_in(workspace, case):
    return erase(workspace, case).stand_ins[case]


def test_the_year_still_counts_its_seats_until_its_stand_in_is_withdrawn(local):
    persons = {"settings": YEARLY + 'unit = "persons"\n', "north": 16, "south": 0}
    published(local, "2026Q1", "ab", arrivals="case_id,size\na,3\nb,1\n", **persons)
    other = stand_in(local, "a")
    second = published(local, "2026Q2", "c", arrivals="case_id,size\nc,2\n", **persons)
    assert column(second, "used_earlier", "seats.csv")["North"] == "4"
    gone = {"arrivals": "case_id,size\nd,2\n", "withdrawals": f"case_id,reason\n{other},Left\n"}
    third = published(local, "2026Q3", "d", **persons, **gone)
    assert column(third, "used_earlier", "seats.csv")["North"] == "3"


def test_a_cumulative_export_does_not_place_it_again_even_with_its_zeros_lost(local):
    published(local, "2026Q1", ["00731", "b"], settings=CUMULATIVE)
    erase(local, "00731")
    run = published(local, "2026Q2", ["00731", "b", "c"], settings=CUMULATIVE)
    assert list(run.places) == ["c"]
    assert any("has been erased" in warning for warning in run.manifest.warnings)
    assert traces(local, case="00731", markers=[]) == set()
    with pytest.raises(InputError, match="nearly that of an erased case"):
        published(local, "2026Q3", ["731", "b", "c", "d"], settings=CUMULATIVE)


def test_an_erased_id_that_arrives_in_earnest_is_not_passed_over(local):
    published(local, "2026Q1", "ab")
    erase(local, "a")
    with pytest.raises(InputError, match="give it a new id"):
        published(local, "2026Q2", "ac")


def test_a_waiting_family_waits_no_longer(local):
    full = {"settings": SETTINGS, "north": 1, "south": 0}
    first = published(local, "2026Q1", "abc", **full)
    waiting, also = (case for case, at in first.places.items() if not at)
    erase(local, waiting)
    assert local.amend("2026Q1")[1].status == "unchanged"
    second = published(local, "2026Q2", "d", returning=[waiting, also], settings=SETTINGS)
    assert sorted(second.places) == sorted([also, "d"])
    fill(local, "2026Q1", "abce", SETTINGS, north=2, south=0)
    assert local.amend("2026Q1")[0].places["e"] == "North"
    assert len(verified(local).runs) == 3


def test_its_ban_is_no_change_to_the_quarter_but_another_familys_is(local):
    bans = "case_id,North,South\na,0,1\n"
    published(local, QUARTER, "ab", eligibility=bans)
    erase(local, "a")
    Path(local.address, "inbox", QUARTER, "eligibility.csv").unlink()
    assert local.amend()[1].status == "unchanged"
    receipt = fill(local, QUARTER, "ab", eligibility=bans + "b,1,0\n").amend()[1]
    assert receipt.changes.differences == ["eligibility.csv"]


@pytest.mark.parametrize("is_removed", [False, True], ids=["left in the inbox", "taken out"])
def test_an_amendment_and_a_revision_leave_its_seat_taken(local, is_removed):
    """With scores alone there is no table of arrivals for the stand-in to join."""
    small = {"settings": SETTINGS, "north": 2, "arrivals": None}
    before = published(local, QUARTER, "ab", **small)
    other, listed = stand_in(local, "a"), "b" if is_removed else "ab"
    fill(local, QUARTER, listed, **small)
    assert local.amend()[1].status == "unchanged"
    assert publish(local.storage, local.finished_run()).status == "unchanged"

    run, _ = fill(local, QUARTER, listed + "c", **small).amend()
    assert run.places == {"b": "North", "c": "South", other: "North"}
    assert run.assignments[0] == before.assignments[1]
    assert [change.case_id for change in run.changes] == ["c"]
    revised = published(local, QUARTER, listed + "cd", "why", **small)
    assert (revised.places[other], list(revised.places.values()).count("North")) == ("North", 2)

    gone = f"case_id,reason\n{other},Left\n"
    run, _ = fill(local, QUARTER, listed + "cde", withdrawals=gone, **small).amend()
    assert (other in run.places, run.places["e"]) == (False, "North")
    erase(local, "b")
    assert explain(local.storage, QUARTER, "e").facts.turn.of == 1
    assert len(verified(local).runs) == 4


def test_a_quarter_that_a_model_scored_is_amended_and_replayed(local):
    store_model(local.storage, small_model())
    settings = MODEL_SETTINGS + '[sweep]\nlotteries = 0\n[capacity]\nunit = "persons"\n'
    tables = {"scores": None, "capacities": "location,capacity\nNorth,4\nSouth,3\nWest,2\n"}
    local.fill(settings, arrivals=ARRIVALS, **tables).publish()
    other = stand_in(local, "A1")
    assert local.amend()[1].status == "unchanged"
    run, _ = local.fill(settings, arrivals=ARRIVALS + "C3,Synthetic,30,fr\n", **tables).amend()
    assert (run.sizes[other], run.sizes["007"], "A1" in run.places) == (2, 2, False)
    assert verified(local).modelled == [f"{QUARTER}/v2"]


def test_no_feature_of_a_family_that_a_model_scored_is_left(local):
    store_model(local.storage, small_model())
    settings = MODEL_SETTINGS + '[sweep]\nlotteries = 0\n[report]\ngroups = ["language"]\n'
    arrivals = (
        "case_id,person_id,age,language,priority,tied_location,needs\n"
        f"{CASE},markperson,37.654321,marklanguage,987654,,\n"
        "007,p1,30,fr,1,North,\nB2,p2,30,fr,2,,\n"
    )
    tables = {"scores": None, "eligibility": f"case_id,North,South,West\n{CASE},0,1,1\n"}
    tables["preferences"] = f"case_id,choice_1,choice_2\n{CASE},West,South\n"
    local.fill(settings, arrivals=arrivals, **tables).publish()
    markers = ["markperson", "37.654321", "marklanguage", "987654"]
    assert {marker for _, marker in traces(local, markers=markers)} == {CASE, *markers}
    erase(local)
    assert traces(local, markers=markers) == set()


def test_training_leaves_it_out_and_an_old_model_does_not_bring_it_back(local):
    settings = MODEL_SETTINGS + 'method = "linear"\n'
    local.fill(settings, history=history() + f"{CASE},markperson,30,fr,North,1\n")
    first, _ = train_and_store(local.storage, VALIDATOR)
    erase(local)
    second, is_new = train_and_store(local.storage, VALIDATOR)
    learnt = [len(json.loads(model.files["cases.json"])) for model in (first, second)]
    assert (is_new, learnt) == (True, [431, 430])
    assert store_model(local.storage, first)
    assert load_model(local.storage, "latest").model_id == first.model_id
    assert (traces(local), len(verified(local).models)) == (set(), 2)


def test_another_familys_reason_does_not_bring_the_id_back(local):
    overrides = "case_id,location,reason\nb,South,Near ZQ-7001\n"
    published(local, QUARTER, ["ZQ-7001", "b"], overrides=overrides)
    erase(local)
    fill(local, QUARTER, ["ZQ-7001", "b", "c"], overrides=overrides).amend(reason="As zq-7001 said")
    latest = open_run(local.storage, run_ledger(local.storage).entries[-1])
    assert rows(latest.files["inputs/overrides.csv"])[0]["reason"] == "Near [withheld]"
    assert traces(local) == set()


@pytest.mark.parametrize("gone", ["ANCHOR-1", "FOLLOWER-1"])
def test_a_year_under_limits_goes_on_without_its_features_and_its_links(local, gone):
    def quarter(name, rows, cases):
        tables = {
            "capacities": "location,share\nNorth,1\nSouth,1\n",
            "quotas": "location,counts,maximum\nNorth,kids,9\nSouth,persons,30\n",
            "arrivals": f"case_id,size,kids,origin,linked_to\n{rows}",
        }
        settings = YEARLY.replace("[lottery]", 'floors = "origin"\n[lottery]')
        return fill(local, name, cases, settings + 'balance = ["origin"]', **tables)

    first = {"ANCHOR-1": "ANCHOR-1,3,2,Anchorland,\n", "b": "b,2,1,x,\n"}
    second = {"FOLLOWER-1": "FOLLOWER-1,1,0,Followland,ANCHOR-1\n", "d": "d,2,1,x,\n"}
    for name, own in (("2026Q1", first), ("2026Q2", second)):
        quarter(name, "".join(own.values()), own).publish(quarter=name)
    erase(local, gone)
    assert not traces(local, case=gone, markers=[f"{gone.title()[:6]}land"])
    for name, own in (("2026Q1", first), ("2026Q2", second)):
        left = {case: row for case, row in own.items() if case != gone} | {name: f"{name},1,0,x,\n"}
        quarter(name, "".join(left.values()), left).amend(name)
    third = quarter("2026Q3", "e,1,0,x,\n", "e").publish(quarter="2026Q3")
    used = [int(row["used"]) for row in rows(third.files["limits.csv"]) if row["kind"] == "key"]
    assert sum(used) == 7
    assert verified(local)
    if gone == "ANCHOR-1":
        assert explain(local.storage, "2026Q2", "FOLLOWER-1").facts.link == "followed"
