"""Review of g from the command line. test_serve.py has the review in the Prefect UI."""

import json
import os
import shlex
from decimal import Decimal
from pathlib import Path

import pytest

from expectations.validation import VALIDATOR
from refmatch.archive.publishing import publish
from refmatch.errors import Amend, InputError
from refmatch.pipeline.quarterly import run_quarter
from refmatch.pipeline.request import Answer, RunRequest
from tests.support.publishers import verified_runs
from tests.support.served import Api, manifest_of
from tests.support.workspaces import QUARTER, REVIEW, SETTINGS, TABLES

pytestmark = pytest.mark.usefixtures("prefect_server")


def test_a_run_gives_a_draft_and_the_command_that_confirms_it(cli, local):
    reply = cli("run", local.fill(REVIEW), QUARTER, "--g", "0.7", "--json")
    draft = reply.json
    assert (draft["status"], draft["run"], local.files("ledger")) == ("draft", None, {})
    assert sorted(path.name for path in Path(draft["report"]).parent.iterdir()) == [
        *("overrides.xlsx", "report.html", "sweep.csv")
    ]

    confirmation = ["--reviewer", "Planner", "--draft", draft["draft"]]
    too_high = cli("run", local, QUARTER, "--g", "0.8", *confirmation)
    assert (too_high.code, "g_max = 0.725000" in too_high.err) == (3, True)
    assert local.files("ledger") == {}

    _, *suggested = shlex.split(reply.err.splitlines()[-1].replace("'Your name'", "Planner"))
    assert cli(*suggested, "--json").json["status"] == "published"
    assert manifest_of(local, QUARTER)["review"] == {
        "g": "0.700000",
        "reviewer": "Planner",
        "draft": draft["draft"],
    }
    assert verified_runs(local.storage) == [f"{QUARTER}/v1"]
    again = cli("run", local, QUARTER, "--json").json
    assert (again["status"], again["g"]) == ("unchanged", 0.7)
    rethought = cli("run", local, QUARTER, "--reason", "another g", "--json").json
    assert (rethought["status"], rethought["g"]) == ("draft", 0.7)

    local.fill(REVIEW, capacities=TABLES["capacities"].replace("North,2", "North,3"))
    revised = cli("run", local, QUARTER, "--json").json
    assert (revised["status"], revised["draft"] == draft["draft"]) == ("draft", False)
    assert len(local.files("ledger")) == 1


@pytest.mark.parametrize("settings", [REVIEW, SETTINGS], ids=["review on", "turned off meanwhile"])
def test_inputs_that_changed_since_the_draft_need_a_new_review(cli, local, settings):
    code = local.fill(REVIEW).finished_run().manifest.draft_code
    local.fill(settings, preferences=TABLES["preferences"].replace("A1,North", "A1,West"))
    reply = cli("run", local, QUARTER, "--g=0.6", "--reviewer=Planner", "--draft", code, "--json")
    assert (reply.code, "needs a new review" in reply.err) == (2, True)
    assert json.loads(reply.out)["draft"] not in (code, None)
    assert local.files("runs") == local.files("ledger") == {}


@pytest.mark.parametrize("flags", [["--reviewer=A"], ["--g=0.5", "--reviewer= ", "--draft=d-1"]])
def test_half_a_confirmation_is_refused(cli, local, flags):
    reply = cli("run", local.fill(REVIEW), QUARTER, *flags)
    assert (reply.code, "all three" in reply.err) == (2, True)


def test_the_archive_itself_refuses_a_run_that_awaits_review(local):
    with pytest.raises(InputError, match="nobody has confirmed"):
        publish(local.storage, local.fill(REVIEW).finished_run())
    assert local.files("runs") == {}


@pytest.mark.parametrize("dry_run", [False, True])
def test_a_quarter_that_a_later_one_builds_on_invites_no_review(local, dry_run):
    settings = REVIEW + '[capacity]\nperiod = "year"\n'
    seats = "location,capacity\nNorth,16\nSouth,16\nWest,16\n"
    later = {
        "scores": "case_id,North,South,West\nC3,0.9,0.9,0.9\n",
        "preferences": "case_id,choice_1\nC3,West\n",
    }
    for quarter, tables in ((QUARTER, {}), ("2026Q4", later)):
        local.fill(settings, quarter, capacities=seats, **tables)
        code = local.finished_run(quarter=quarter).manifest.draft_code
        local.publish(quarter=quarter, answer=Answer(Decimal("0.6"), "Planner", code))

    def again(reason):
        request = RunRequest(reason=reason, dry_run=dry_run)
        return run_quarter(local.storage, QUARTER, request, VALIDATOR)[1]

    assert (again(None).draft_code, again(None).refusal) == (None, None)
    if dry_run:
        draft = again("another g")
        assert (draft.draft_code, draft.refusal.advice) == (None, Amend(QUARTER))
    else:
        with pytest.raises(InputError, match="can no longer change as a whole"):
            again("another g")


def test_a_revisions_form_does_not_outlast_the_version_that_it_was_compared_with(local):
    local.fill().publish()
    local.fill(REVIEW, capacities=TABLES["capacities"].replace("South,1", "South,3"))
    draft = local.finished_run("more room").manifest
    answer = Answer(Decimal("0.5"), "Planner", draft.draft_code, draft.version)
    code = local.amend()[1].draft_code
    assert local.amend(answer=Answer(None, "Planner", code))[1].run == f"{QUARTER}/v2"

    request = RunRequest(reason="more room", answer=answer, was_asked=True)
    _, receipt = run_quarter(local.storage, QUARTER, request, VALIDATOR)
    assert (receipt.status, receipt.draft_code) == ("draft", draft.draft_code)
    assert f"{QUARTER}/v2 was published after" in receipt.objection


def test_the_list_of_runs_tells_a_draft_from_a_publication(local):
    """A program may give its reason as a plain string, and the UI gives a blank for nothing."""
    from flows.quarterly import quarterly_allocation

    def name_of(**parameters):
        state = quarterly_allocation(str(local), QUARTER, return_state=True, **parameters)
        assert state.name == "Completed"
        run = Api(os.environ["PREFECT_API_URL"]).run(state.state_details.flow_run_id)
        return run["name"].removeprefix(f"Allocate {QUARTER}: ")

    local.fill().publish()
    blanks = dict.fromkeys(
        ("g", "share_of_max", "seed", "model", "reason", "reviewer", "draft"), ""
    )
    assert name_of(**blanks) == "unchanged from v1"
    assert name_of(g="0.3", dry_run=True) == "draft only"
    assert name_of(g=0.3, reason="A lower g") == "published v2, a revision"
