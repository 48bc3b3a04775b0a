"""The flows, started from the command line, against a real Prefect server."""

import base64
import json
import os
import time
import uuid
from pathlib import Path

import httpx
import pytest

from flows.prefect_api import send_pending
from refmatch.storage import open_storage
from tests.support.faults import Faulty
from tests.support.publishers import start_run, statuses, verified_runs
from tests.support.workspaces import (
    ARRIVALS,
    MODEL_SETTINGS,
    QUARTER,
    SETTINGS,
    TABLES,
    history,
    rows,
)

pytestmark = pytest.mark.usefixtures("prefect_server")


def ask_prefect(kind, **query):
    return httpx.post(f"{os.environ['PREFECT_API_URL']}/{kind}/filter", json=query).json()


def latest_flow_run():
    return ask_prefect("flow_runs", sort="START_TIME_DESC", limit=1)[0]


def finished_task(name):
    """Task runs reach the server as events, a little after the flow ends."""
    query = {"flow_runs": {"id": {"any_": [latest_flow_run()["id"]]}}}
    for _ in range(300):
        for task in ask_prefect("task_runs", **query):
            if task["name"].startswith(name) and task["state_type"] in ("COMPLETED", "FAILED"):
                return task
        time.sleep(0.2)
    pytest.fail(f"Prefect has no finished task {name}.")


def test_a_second_run_is_unchanged_and_an_edit_gives_v2(cli, workspace):
    first = cli("run", workspace.fill(), QUARTER, "--g", "0.7", "--json").json
    assert {key: first[key] for key in ("run", "status", "g", "g_max", "mean_score")} == {
        "run": f"{QUARTER}/v1",
        "status": "published",
        "g": 0.7,
        "g_max": 0.725,
        "mean_score": 0.725,
    }
    v1, ledger = workspace.files("runs"), workspace.files("ledger")
    again = cli("run", workspace, QUARTER, "--g", "0.7", "--json").json
    assert again == first | {"status": "unchanged"}

    workspace.fill(capacities="location,capacity\nNorth,3\nSouth,1\nWest,0\n")
    refused = cli("run", workspace, QUARTER, "--g", "0.7")
    assert refused.code == 2
    assert "capacities.csv; 1 case would move" in refused.err
    assert (workspace.files("runs"), workspace.files("ledger")) == (v1, ledger)

    second = cli("run", workspace, QUARTER, "--g", "0.7", "--reason", "West closed", "--json").json
    assert (second["run"], second["status"], second["moved"]) == (f"{QUARTER}/v2", "published", 1)
    assert v1.items() < workspace.files("runs").items()
    assert ledger.items() < workspace.files("ledger").items()
    listed = cli("runs", workspace, "--json").json
    assert [(run["version"], run["reason"]) for run in listed] == [(1, None), (2, "West closed")]


def test_fetch_puts_one_versions_files_directly_in_out(cli, workspace, tmp_path):
    cli("run", workspace.fill(), QUARTER)
    cli("run", workspace, QUARTER, "--g", "0.7", "--reason", "higher")
    for name, g in ((f"{QUARTER}/v1", "0.500000"), (QUARTER, "0.700000")):
        assert cli("fetch", workspace, name, "--out", tmp_path / g).code == 0
        assert json.loads((tmp_path / g / "manifest.json").read_text())["summary"]["g"] == g
    assert sorted(path.name for path in (tmp_path / g).iterdir()) == [
        *("assignments.csv", "assignments.xlsx", "changes.csv", "decisions.csv", "inputs"),
        *("manifest.json", "previous.csv", "report.html", "seats.csv", "sweep.csv", "validation"),
    ]
    assert cli("fetch", workspace, f"{QUARTER}/v3", "--out", tmp_path / "none").code == 2


def test_a_dry_run_gives_a_draft_and_fixes_the_seed(cli, workspace):
    draft = cli("run", workspace.fill("[threshold]\ng = 0"), QUARTER, "--dry-run", "--json").json
    assert (draft["status"], draft["run"]) == ("draft", None)
    report = workspace.storage.read(draft["report"].removeprefix(f"{workspace}/"))
    assert b"Draft: not published" in report
    assert workspace.files("runs") == workspace.files("ledger") == {}

    redrawn = cli("run", workspace, QUARTER, "--seed", "luckier")
    assert (redrawn.code, "already drawn" in redrawn.err) == (2, True)
    assert cli("run", workspace, QUARTER, "--json").json["mean_score"] == draft["mean_score"]


@pytest.mark.parametrize(
    ("tables", "flags", "code", "message"),
    [
        ({"capacities": TABLES["capacities"] + "East,-1"}, [], 2, "row 5, column capacity"),
        ({}, ["--g", "0.725001"], 3, "g_max = 0.725000"),
        ({"eligibility": "case_id,North\n007,0\n7,0\nA1,0"}, [], 3, "in all: 007, 7, A1"),
        ({"scores": None, "arrivals": ARRIVALS}, [], 2, "refmatch train"),
        ({"scores": None, "arrivals": ARRIVALS}, ["--model", "m-1"], 2, "no model m-1"),
    ],
)
def test_an_expected_failure_is_plain_and_publishes_nothing(
    cli, local, tables, flags, code, message
):
    reply = cli("run", local.fill(**tables), QUARTER, *flags)
    assert (reply.code, reply.out) == (code, "")
    assert message in reply.err
    assert "Traceback" not in reply.err
    assert local.files("runs") == local.files("ledger") == {}


def test_a_wrong_assignment_is_never_published(cli, local, monkeypatch):
    from refmatch.mechanism import fast

    def everyone_north(*arguments, **options):
        outcome = allocate(*arguments, **options)
        outcome.locations[:] = 0
        return outcome

    allocate = fast.allocate
    monkeypatch.setattr(fast, "allocate", everyone_north)
    reply = cli("run", local.fill(), QUARTER)
    assert (reply.code, "over capacity" in reply.err) == (1, True)
    assert local.files("runs") == local.files("ledger") == {}


def test_a_storage_fault_is_retried(cli, local, monkeypatch):
    flaky = Faulty(open_storage(local.fill().address), at=4, takes_effect=True)
    monkeypatch.setattr("flows.quarterly.open_storage", lambda _: flaky)
    assert cli("run", local, QUARTER, "--json").json["status"] == "published"
    assert finished_task("Publish")["run_count"] == 2


def test_bad_input_is_not_retried(cli, local):
    cli("run", local.fill(capacities="location\nNorth\n"), QUARTER)
    assert finished_task("Validate")["run_count"] == 1
    assert "capacities.csv, row 1" in latest_flow_run()["state"]["message"]


def test_the_run_that_the_manifest_names_has_its_artifacts(cli, local):
    report = Path(cli("run", local.fill(), QUARTER, "--json").json["report"])
    run_id = json.loads(report.with_name("manifest.json").read_text())["prefect_run_id"]
    found = ask_prefect("artifacts", artifacts={"flow_run_id": {"any_": [run_id]}})
    artifacts = {artifact["key"].removesuffix("-2026q3"): artifact["data"] for artifact in found}
    assert f"{QUARTER}/v1 published" in artifacts["summary"]
    assert "The tables are valid" in artifacts["validation"]
    assert str(report) in artifacts["report"]
    sweep = rows(report.with_name("sweep.csv").read_text())
    assert [row["g"] for row in json.loads(artifacts["sweep"])] == [row["g"] for row in sweep]


def everything_in(prefect_server):
    send_pending()
    finished_task("Validate")
    stored = b"".join(path.read_bytes() for path in prefect_server.rglob("*") if path.is_file())
    pickled = [path.read_bytes() for path in prefect_server.glob("storage/*")]
    return stored + b"".join(map(base64.b64decode, pickled))


def test_no_id_or_value_reaches_prefect(cli, local, prefect_server, monkeypatch):
    secret, sentinel = uuid.uuid4().hex, uuid.uuid4().hex
    marked = {name: text.replace("A1", secret) for name, text in TABLES.items()}
    assert cli("run", local.fill(**marked), QUARTER, "--reason", secret).code == 0
    local.fill(**marked, eligibility=f"case_id,North,South,West\n{secret},0,0,0\n")
    failures = [cli("run", local, QUARTER)]
    local.fill(**marked, eligibility=f"case_id,North\n{secret},{secret}\n")
    failures.append(cli("run", local, QUARTER))
    with monkeypatch.context() as patch:
        patch.setattr(
            "refmatch.pipeline.quarterly.snapshot_of_quarter", lambda *_, **__: {}[secret]
        )
        failures.append(cli("run", local, QUARTER))
    assert [(reply.code, secret in reply.err) for reply in failures] == [
        *((3, True), (2, True), (1, True))
    ]

    cli("run", local.fill(), QUARTER, "--seed", sentinel)  # shows that the search can find things
    stored = everything_in(prefect_server)
    assert b"_with_message_alone" in stored
    assert sentinel.encode() in stored
    assert secret.encode() not in stored


def test_no_feature_or_name_reaches_prefect_and_no_name_the_archive(cli, local, prefect_server):
    case, feature, name, sentinel = (f"x{uuid.uuid4().hex}" for _ in range(4))

    def marked(text):
        return (
            text.replace("A1", case).replace(",fr", f",{feature}").replace("Synthetic Name", name)
        )

    tables = {"arrivals": ARRIVALS, "history": history(), "preferences": TABLES["preferences"]}
    tables = {table: marked(text) for table, text in tables.items()} | {"scores": None}
    local.fill(MODEL_SETTINGS, **tables)
    assert (cli("train", local).code, cli("run", local, QUARTER).code) == (0, 0)
    broken = {
        table: tables[table].replace(",30,", f",{feature},") for table in ("arrivals", "history")
    }
    local.fill(MODEL_SETTINGS, **tables | broken)
    for reply in (cli("train", local), cli("run", local, QUARTER, "--seed", sentinel)):
        assert (reply.code, feature in reply.err) == (2, True)

    in_prefect = everything_in(prefect_server)
    assert [word for word in (case, feature, name, sentinel) if word.encode() in in_prefect] == [
        sentinel
    ]
    folders = ("runs", "models", "ledger", "lottery")
    archived = b"".join(data for folder in folders for data in local.files(folder).values())
    assert [word for word in (case, feature, name) if word.encode() in archived] == [case, feature]


def test_of_two_racing_commands_one_publishes(local):
    local.fill(SETTINGS.replace('seed = "test"', ""))
    assert statuses([start_run(local), start_run(local)]) == ["published", "unchanged"]
    assert verified_runs(local.storage) == [f"{QUARTER}/v1"]


def test_a_quarter_runs_from_a_stored_model(cli, workspace, tmp_path):
    workspace.fill(MODEL_SETTINGS, scores=None, arrivals=ARRIVALS, history=history())
    first = cli("train", workspace, "--json").json
    assert (first["status"], first["pooled_locations"]) == ("stored", ["West"])
    run = cli("run", workspace, QUARTER, "--json").json
    assert run["model"] == first["model"]

    cli("fetch", workspace, QUARTER, "--out", tmp_path / "out")
    placed = {row["case_id"]: row for row in rows((tmp_path / "out/assignments.csv").read_text())}
    pensioner = placed.pop("B2")
    assert (bool(pensioner["location"]), pensioner["score"]) == (True, "")
    mean = sum(float(row["score"]) for row in placed.values()) / 3
    assert run["mean_score"] == pytest.approx(mean, abs=1e-6)
    stored = [*workspace.files("runs").values(), *workspace.files("models").values()]
    assert not any(b"Synthetic Name" in data for data in stored)

    workspace.write("inbox/history.csv", history([("North", 90), ("South", 90), ("West", 90)]))
    assert cli("train", workspace, "--json").json["model"] != first["model"]
    assert f"model.version (was {first['model']})" in cli("run", workspace, QUARTER).err
    pinned = cli("run", workspace, QUARTER, "--model", first["model"], "--json").json
    assert pinned["status"] == "unchanged"


def test_a_row_of_the_sweep_is_what_a_run_with_its_g_gives(cli, local):
    report = Path(cli("run", local.fill(), QUARTER, "--g", "0", "--json").json["report"])
    sweep = rows(report.with_name("sweep.csv").read_text())
    assert len(sweep) == 4
    assert (sweep[0]["g"], sweep[-1]["g"]) == (sweep[0]["mean_score"], "0.725000")
    for row in sweep[:3]:
        draft = cli("run", local, QUARTER, "--g", row["g"], "--dry-run", "--json").json
        for measure in ("mean_score", "top1_share", "top3_share"):
            assert draft[measure] == float(row[measure])
