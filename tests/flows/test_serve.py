"""`refmatch serve`, with its own Prefect server, S3 over HTTP and a real browser."""

import json
import os
import re
import signal
import uuid
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from http.server import BaseHTTPRequestHandler
from pathlib import Path

import httpx
import pytest
import yaml
from playwright.sync_api import expect

from refmatch.archive.runs import run_ledger
from refmatch.domain.periods import quarter_of
from refmatch.pipeline.request import Answer
from tasks.turns import limit_of
from tests.support.machine import http_server
from tests.support.publishers import verified_runs
from tests.support.served import Served, eventually, manifest_of
from tests.support.workspaces import QUARTER, REVIEW, SETTINGS, TABLES, Workspace

ZONE = '[schedule]\ntimezone = "America/Chicago"\n'
FLOWS = (
    "quarterly-allocation",
    "amend-quarter",
    "train-model",
    "verify-archive",
    "monitor-outcomes",
)
PREFECT_YAML = (Path(__file__).parents[2] / "deploy/prefect.yaml").read_text()


def ready(workspace, settings=SETTINGS + ZONE, quarter=QUARTER, **tables):
    workspace.fill(settings, quarter, **tables).write(f"inbox/{quarter}/READY", "")
    return str(workspace)


@pytest.fixture(scope="module")
def served(s3_server, tmp_path_factory):
    name = f"served-{uuid.uuid4().hex}"
    s3_server.create_bucket(Bucket=name)
    workspace = Workspace(f"s3://{name}/agency", s3_server).fill(SETTINGS + ZONE)
    served = Served(workspace, tmp_path_factory.mktemp("served"))
    (served.folder / "tasks.py").write_text("raise SystemExit('not the tasks of refmatch')")
    try:
        served.up()
        yield served
    finally:
        with suppress(ProcessLookupError):
            os.killpg(served.process.pid, signal.SIGKILL)
        served.process.communicate()


@pytest.fixture(scope="module")
def notices(served):
    """What a notification block has received, once `refmatch notify` has named it."""
    received = []

    class Webhook(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

    with http_server(Webhook) as hook:
        kind = served.get("/block_types/slug/custom-webhook")["id"]
        schemas = served.post(
            "/block_schemas/filter", block_schemas={"block_type_id": {"any_": [kind]}}
        )
        data = {
            "name": "operators",
            "url": f"{hook}/",
            "json_data": {"subject": "{{subject}}", "body": "{{body}}"},
        }
        block = {"block_type_id": kind, "block_schema_id": schemas[0]["id"], "data": data}
        served.post("/block_documents/", name="operators", **block)
        done = served.command("notify", "custom-webhook/operators")
        assert done.returncode == 0, done.stderr
        assert "Starting" not in done.stderr, "it should have used the server that is running"
        yield lambda run, subject: eventually(
            lambda: [n["body"] for n in received if run in n["body"] and subject in n["subject"]]
        )


@pytest.fixture
def page(served, browser):
    page = browser.new_page(base_url=served.origin, viewport={"width": 1400, "height": 1000})
    page.set_default_timeout(60_000)
    expect.set_options(timeout=60_000)
    outside = []  # its console is Prefect's affair: 3.9 logs missing icons and faults in its graph
    page.on("request", lambda sent: served.origin in sent.url or outside.append(sent.url))
    yield page
    page.close()
    assert outside == []


def resume_form(served, page, run):
    page.goto(f"{served.v2_ui}/runs/flow-run/{run}")
    expect(page.get_by_text("Suspended").first).to_be_visible()
    page.get_by_role("button", name="Open menu").first.click()
    page.get_by_role("menuitem", name="Resume").click()
    return page.get_by_role("dialog")


def test_it_serves_the_deployments_of_prefect_yaml_and_says_where_and_when(served):
    assert f"Prefect UI: {served.origin}\n" in served.printed
    when = r"Next run: (\d{4})-(01|04|07|10)-01 06:00 America/Chicago, for \1Q[1-4]"
    assert re.search(when, served.printed)
    assert {
        one["name"]: one["entrypoint"] for one in yaml.safe_load(PREFECT_YAML)["deployments"]
    } == {flow: served.deployment(flow)["entrypoint"] for flow in FLOWS}
    for flow in FLOWS:
        assert served.deployment(flow)["parameters"] == {"workspace": str(served.workspace)}


@pytest.mark.parametrize("flow", FLOWS)
def test_every_parameter_has_a_title_and_help_and_none_is_a_password(served, flow):
    schema = served.deployment(flow)["parameter_openapi_schema"]
    for name, parameter in schema["properties"].items():
        assert (parameter["title"] != name, parameter["description"][-1]) == (True, "."), name
    assert not re.search("password|writeOnly", json.dumps(schema))


def test_another_site_cannot_use_the_server(served):
    url = f"{served.origin}/api/hello"
    assert httpx.get(url, headers={"Host": "example.test"}).status_code == 400
    answer = httpx.get(url, headers={"Origin": "http://example.test"})
    assert "access-control-allow-origin" not in answer.headers


def test_a_run_from_the_api_waits_for_ready_and_holds_back_the_next(served, notices, bucket, page):
    run = served.start(quarter=QUARTER)
    eventually(lambda: f"inbox/{QUARTER}/READY" in served.log(run))
    bad = ready(bucket, capacities=TABLES["capacities"] + "East,-1")
    second = served.start(workspace=bad, quarter=QUARTER)
    eventually(lambda: served.run(second)["state_name"] == "AwaitingConcurrencySlot")
    assert (served.run(run)["state_name"], served.workspace.files("ledger")) == ("Running", {})

    served.workspace.write(f"inbox/{QUARTER}/READY", "")
    assert served.outcome(run)["name"] == "Completed"
    assert verified_runs(served.workspace.storage) == [f"{QUARTER}/v1"]
    assert manifest_of(served.workspace, QUARTER)["prefect_run_id"] == run
    assert f"{QUARTER}/v1 published" in notices(run, f"Allocate {QUARTER}: published")[0]

    page.goto("/")
    assert page.url.startswith(served.v2_ui)
    page.get_by_role("link", name="Runs", exact=True).first.click()
    page.locator(f'a[href*="{run}"]', has_text=f"Allocate {QUARTER}: published v1").first.click()
    page.get_by_role("tab", name="Artifacts").click()
    for key in ("validation", "sweep-2026q3", "report-2026q3"):
        expect(page.get_by_text(key, exact=True).last).to_be_visible()
    page.get_by_role("link").filter(has_text="summary-2026q3").click()
    expect(page.get_by_test_id("markdown-display").last).to_contain_text(f"{QUARTER}/v1 published.")

    # The one held back has bad input.
    state = served.outcome(second)
    assert (state["name"], "capacities.csv, row 5" in state["message"]) == ("Failed", True)
    assert "Error: capacities.csv, row 5" in served.artifacts(second)["validation"]
    assert "capacities.csv, row 5" in notices(second, "failed")[0]
    assert bucket.files("runs") == {}


def test_a_late_run_takes_the_quarter_of_its_time_and_says_what_is_missing(served, bucket):
    bucket.fill(SETTINGS + ZONE + "wait_hours = 0.0003\n", "2020Q1", preferences=None)
    run = served.start(workspace=str(bucket), due="2020-04-01T03:00:00Z")  # March in Chicago
    message = served.outcome(run)["message"]
    assert f"{bucket}/inbox/2020Q1/READY is still missing" in message
    assert "so far: capacities, scores." in message
    assert served.run(run)["name"] == "Allocate 2020Q1"


def test_a_review_and_a_waiting_run_survive_ctrl_c(served, notices, bucket, local, page):
    run = served.start(workspace=ready(bucket, REVIEW), quarter=QUARTER)
    assert str(bucket) not in served.question(run)
    assert served.run(run)["name"] == f"Allocate {QUARTER}: draft for review"
    assert "resume the run" in notices(run, "awaiting review")[0]
    assert served.resume(run, g=0.7, reviewer=" ") == "REJECT"
    assert served.resume(run, g=0.9, reviewer="Planner") == "ACCEPT"
    assert "No assignment reaches g = 0.9" in served.question(run)
    assert bucket.files("runs") == bucket.files("ledger") == {}

    waiting = served.start(workspace=str(local.fill(capacities="x\n")), quarter=QUARTER)
    eventually(lambda: "READY" in served.log(waiting))
    assert (served.interrupt(), served.survivors()) == (0, [])
    local.write(f"inbox/{QUARTER}/READY", "")
    served.up()

    form = resume_form(served, page, run)
    expect(form).to_contain_text("No assignment reaches g = 0.9")
    lowest = form.get_by_role("row").nth(1).get_by_role("cell")
    expect(lowest).to_have_text(["0.300000", "0.300000", "100.0%", "100.0%", "0.0%"])
    expect(form.get_by_label("Threshold g")).to_have_value("0.725")
    form.get_by_label("Threshold g").fill("0.7")
    form.get_by_label("Your name").fill("Planner")
    form.get_by_role("button", name="Resume").click()
    expect(form).to_be_hidden()
    assert "capacities.csv" in served.outcome(waiting)["message"]
    assert served.outcome(run)["name"] == "Completed"
    manifest = manifest_of(bucket, QUARTER)
    assert (manifest["review"]["g"], manifest["review"]["reviewer"]) == ("0.7", "Planner")
    assert (manifest["summary"]["g"], verified_runs(bucket.storage)) == ("0.700000", ["2026Q3/v1"])


def test_a_revision_shows_its_cost_and_an_amendment_takes_its_turn(served, bucket, page):
    ready(bucket, REVIEW)
    code = bucket.finished_run().manifest.draft_code
    bucket.publish(answer=Answer(Decimal("0.3"), "Planner", code))
    others = {name: re.sub(r"(?m)^7,.*\n", "", TABLES[name]) for name in ("scores", "preferences")}
    bucket.fill(REVIEW, **others, withdrawals="case_id,reason\n7,Cancelled\n")
    revision = served.start(workspace=str(bucket), quarter=QUARTER)
    assert "Confirm g for a revision" in served.question(revision)

    # The suspended revision has given up its turn. This takes it, as a run at work would.
    limits = "/v2/concurrency_limits"
    turn = served.post(f"{limits}/increment-with-lease", names=[limit_of(str(bucket))], slots=1)
    try:
        amend = served.deployment("amend-quarter")["id"]
        page.goto(f"{served.v2_ui}/deployments/deployment/{amend}/run", wait_until="networkidle")
        boxes = page.locator("textarea")
        expect(boxes.first).to_have_value(str(served.workspace))  # so it has taken its defaults
        for box, text in enumerate([str(bucket), QUARTER, "A cancellation"]):
            boxes.nth(box).fill(text)
            expect(boxes.nth(box)).to_have_value(text)
        with page.expect_response("**/create_flow_run") as started:
            page.get_by_role("button", name="Submit").click()
        assert started.value.ok, (started.value.text(), started.value.request.post_data)
        run = started.value.json()["id"]
        eventually(lambda: "Taking its turn" in served.log(run))
        form = resume_form(served, page, revision)
        expect(form).to_contain_text("would move 1 case from the published place")
        expect(form).to_contain_text("amend-quarter")
        expect(form.get_by_label("Threshold g")).to_have_value("0.3")
        expect(form.get_by_label("Why it is revised")).to_be_visible()
        assert (served.run(run)["state_name"], served.artifacts(run)) == ("Running", {})
    finally:
        served.http.post(f"{limits}/decrement-with-lease", json={"lease_id": turn["lease_id"]})

    assert "0 cases moved, 0 added, 1 withdrawn" in served.question(run)
    form = resume_form(served, page, run)
    form.get_by_label("Your name").fill("Planner")
    form.get_by_role("button", name="Resume").click()
    expect(form).to_be_hidden()
    assert served.outcome(run)["name"] == "Completed"
    assert served.run(run)["name"] == f"Amend {QUARTER}: published v2"
    latest = run_ledger(bucket.storage).entries[-1]
    assert (latest.reason, latest.is_amendment, latest.changes.moved) == ("A cancellation", True, 0)
    assert len(verified_runs(bucket.storage)) == 2


def test_another_workspace_cannot_take_over_the_deployment(served, local):
    refused = served.command("serve", local.fill())
    assert (refused.returncode, "--name" in refused.stderr) == (2, True), refused.stderr
    assert served.deployment()["parameters"] == {"workspace": str(served.workspace)}


def test_the_schedule_fires_and_publishes_after_a_power_cut(served, bucket):
    stuck = served.start("verify-archive", workspace=str(bucket.fill()), due="2100-01-01T00:00:00Z")
    served.post(f"/flow_runs/{stuck}/set_state", state={"type": "RUNNING"}, force=True)
    served.process.kill()
    served.process.communicate()
    eventually(lambda: not served.survivors())

    now = datetime.now(UTC)
    for quarter in {quarter_of(now + timedelta(hours=hours), "UTC") for hours in (0, 1)}:
        ready(bucket, SETTINGS + '[schedule]\ncron = "* * * * *"\n', quarter)
    served.workspace = bucket
    served.up()
    assert served.outcome(stuck)["name"] == "Completed"
    assert "Verified:" in served.artifacts(stuck)["verification"]
    (entry,) = eventually(lambda: run_ledger(bucket.storage).entries)
    run = served.run(manifest_of(bucket, entry.quarter)["prefect_run_id"])
    assert (run["auto_scheduled"], run["name"].split(":")[0]) == (True, f"Allocate {entry.quarter}")
    assert entry.quarter == quarter_of(datetime.fromisoformat(run["expected_start_time"]), "UTC")
