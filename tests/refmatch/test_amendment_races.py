"""An amendment races with other amendments, and with runs of its own quarter and of the next."""

from collections import Counter
from decimal import Decimal

import pytest

from expectations.validation import VALIDATOR
from refmatch.archive.runs import run_ledger
from refmatch.audit.standings import register_rows
from refmatch.errors import InputError
from refmatch.pipeline.quarterly import run_quarter
from refmatch.pipeline.request import RunRequest
from refmatch.settings import Options
from tests.support.faults import Overtaken
from tests.support.publishers import PROCESSES, anew, latest_run, start_publisher, verified_runs
from tests.support.years import fill

Q1, Q2 = "2026Q1", "2026Q2"
ONE_SEAT_EACH = {"north": 1, "south": 1}
REQUESTS = {
    "amend": (Q1, RunRequest(reason="B came late", amending=True)),
    "revise": (Q1, RunRequest(Options(g=Decimal(0)), "B came late")),
    "run the next": (Q2, RunRequest()),
}


def with_one_seat_left(workspace):
    """A has one of the year's two seats. B is late for that quarter, and C is in the next."""
    first = fill(workspace, Q1, "A", **ONE_SEAT_EACH).publish(quarter=Q1)
    fill(workspace, Q1, "AB", **ONE_SEAT_EACH)
    fill(workspace, Q2, "C", **ONE_SEAT_EACH)
    return first


def race(workspace, loser, winner):
    """Let the winner publish just as the loser is about to write its ledger entry."""
    storage = workspace.storage
    slow = Overtaken(storage, lambda: run_quarter(storage, *REQUESTS[winner], VALIDATOR))
    return run_quarter(slow, *REQUESTS[loser], VALIDATOR)[1]


def places(workspace):
    return {row.case_id: row.location for row in register_rows(workspace.storage)}


@pytest.mark.parametrize(
    ("loser", "winner"), [("amend", "run the next"), ("run the next", "amend")]
)
def test_the_years_last_seat_goes_to_whoever_publishes_first(local, loser, winner):
    with_one_seat_left(local)
    assert race(local, loser, winner).status == "published"
    seated, waiting = "BC" if winner == "amend" else "CB"
    assert places(local) == {"A": "North", seated: "South", waiting: ""}
    assert len(verified_runs(local.storage)) == 3


def test_the_same_amendment_made_twice_at_once_is_one_version(local):
    with_one_seat_left(local)
    receipt = race(local, "amend", "amend")
    assert (receipt.status, receipt.run) == ("unchanged", f"{Q1}/v2")
    assert len(verified_runs(local.storage)) == 2


def test_an_overtaken_amendment_keeps_the_rows_of_the_revision_that_overtook_it(local):
    with_one_seat_left(local)
    revised = []

    def revise():
        revised.append(local.publish("why", Q1, g=Decimal(0)))
        fill(local, Q1, "ABD", **ONE_SEAT_EACH)

    run, receipt = run_quarter(Overtaken(local.storage, revise), *REQUESTS["amend"], VALIDATOR)
    assert (receipt.run, run.record.settings.threshold.g) == (f"{Q1}/v3", 0)
    assert run.record.assignments[:2] == revised[0].assignments
    assert len(verified_runs(local.storage)) == 3


def test_an_overtaken_revision_keeps_the_cancellation_that_overtook_it(local):
    with_one_seat_left(local)

    def cancel():
        fill(local, Q1, "B", withdrawals="case_id,reason\nA,Ill\n", **ONE_SEAT_EACH).amend(Q1)

    _, receipt = run_quarter(Overtaken(local.storage, cancel), *REQUESTS["revise"], VALIDATOR)
    assert (receipt.run, places(local)) == (f"{Q1}/v3", {"A": "", "B": "North"})
    assert len(verified_runs(local.storage)) == 3


def test_an_overtaken_amendment_does_not_add_a_family_that_the_next_quarter_now_has(local):
    with_one_seat_left(local)
    fill(local, Q2, "B", **ONE_SEAT_EACH)
    with pytest.raises(InputError, match="a later quarter has since"):
        race(local, "amend", "run the next")
    assert verified_runs(local.storage) == [f"{Q1}/v1", f"{Q2}/v1"]


def test_of_rivals_in_processes_that_saw_the_same_ledger_only_one_is_published(workspace):
    with_one_seat_left(workspace)
    rivals = [
        workspace.finished_amendment(Q1),
        workspace.finished_run("why", Q1, g=Decimal(0)),
        workspace.finished_run(quarter=Q2),
        fill(workspace, Q1, "AD", **ONE_SEAT_EACH).finished_amendment(Q1),
    ]
    start, results = PROCESSES.Barrier(8), PROCESSES.Queue()
    publishers = [start_publisher(workspace.address, anew(r), start, results) for r in rivals * 2]
    outcomes = [results.get(timeout=120) for _ in publishers]
    winner = latest_run(workspace.storage).manifest
    refused = 2 * (winner.quarter == Q2)  # which leaves the first quarter no revision
    assert Counter(status for status, *_ in outcomes) == Counter(
        published=1, unchanged=1, refused=refused, overtaken=6 - refused
    )
    assert [run_id for status, _, run_id in outcomes if status == "published"] == [winner.run_id]
    assert len(verified_runs(workspace.storage)) == len(run_ledger(workspace.storage).entries) == 2
