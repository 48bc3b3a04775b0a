"""What an earlier release stored must open whole."""

from pathlib import Path

import openpyxl
import pytest

from refmatch.archive.publishing import publish
from refmatch.archive.registers import read_register
from refmatch.archive.runs import entry_named, open_run, run_ledger
from tests.support.workspaces import QUARTER
from tests.support.years import SETTINGS, fill

ARCHIVES = Path(__file__).parent / "archives"


@pytest.fixture(params=sorted(ARCHIVES.iterdir()), ids=lambda path: path.name)
def stored(request, local):
    return local.copy_from(request.param)


def test_every_run_is_listed_and_fetched(cli, stored, tmp_path):
    runs = cli("runs", stored, "--json").json
    assert len(runs) == len(stored.storage.names("ledger")) == 2
    for run in runs:
        fetched = cli("fetch", stored, run["run"], "--out", tmp_path / run["run"], "--json").json
        assert fetched["files"] == sorted(stored.files(run["folder"]))


def test_the_stored_model_and_seed_give_the_published_run_again(stored):
    latest = run_ledger(stored.storage).entries[-1]
    receipt = publish(stored.storage, stored.finished_run(quarter=latest.quarter))
    assert (receipt.status, receipt.run) == ("unchanged", latest.name)


def test_every_run_verifies_and_is_explained(cli, stored):
    first, second = cli("verify", stored, "--literal", "--json").json["runs"]
    assert cli("explain", stored, QUARTER, "007", "--json").json["choices"]
    assert cli("diff", stored, first, second, "--json").json["inputs"]


def test_a_stored_erasure_verifies_and_keeps_the_hash_noted_before_it(cli, local):
    noted = cli("verify", ARCHIVES / "format-2", "--json").json["sha256"]
    local.copy_from(ARCHIVES.with_name("erased_archives") / "format-2")
    assert len(cli("verify", local, "--expect", noted, "--json").json["runs"]) == 2
    assert cli("explain", local, QUARTER, "007", "--json").json["choices"]
    assert cli("explain", local, QUARTER, "A1").code == 2


def test_a_further_quarter_follows_and_all_still_verifies(cli, stored):
    waiting = read_register(run_ledger(stored.storage)).standings
    returning = [case for case, standing in waiting.items() if standing.status == "deferred"]
    before = stored.files("runs")
    tables = {
        "capacities": "location,capacity,services\nNorth,9,ramp\nSouth,9,ramp\n",
        "arrivals": "case_id,size\nnew,1\n",
    }
    fill(stored, "2027Q1", ["new"], SETTINGS, returning, **tables)
    places = stored.publish(quarter="2027Q1").places
    # The one family that waits in any archive has a ban on the North, which its last run omitted.
    assert places == {"new": "North"} | dict.fromkeys(returning, "South")
    assert len(cli("verify", stored, "--json").json["runs"]) == 3
    assert before.items() < stored.files("runs").items()


def offices_told_of_007(cli, workspace, out):
    def mentions(file):
        return any(
            "007" in str(row) for sheet in openpyxl.load_workbook(file) for row in sheet.values
        )

    files = cli("offices", workspace, QUARTER, "--out", out, "--json").json["files"]
    return [Path(file).stem.split()[-1] for file in files if mentions(out / file)]


def test_offices_register_and_case_work_before_and_after_an_amendment(cli, stored, tmp_path):
    """007 has a place in 2026Q3 of every archive, and two of them have a later quarter."""
    entry, before = entry_named(run_ledger(stored.storage), QUARTER), stored.files("runs")
    old = open_run(stored.storage, entry)
    register = {row["case_id"]: row for row in cli("register", stored, "--json").json}
    assert register["007"]["location"] == old.places["007"] != ""
    assert offices_told_of_007(cli, stored, tmp_path / "old") == [old.places["007"]]

    stored.write(f"inbox/{QUARTER}/withdrawals.csv", "case_id,reason\n007,Did not travel\n")
    run, receipt = stored.amend()
    assert receipt.run == f"{QUARTER}/v{entry.version + 1}"
    assert [(one.case_id, one.change) for one in run.changes] == [("007", "withdrawn")]
    # One archive's location has had a new name since.
    assert [row[2:] for row in run.assignments] == [
        row[2:] for row in old.assignments if row.case_id != "007"
    ]
    assert len(cli("verify", stored, "--json").json["runs"]) == 3
    assert before.items() < stored.files("runs").items()

    statuses = {row["case_id"]: row["status"] for row in cli("register", stored, "--json").json}
    assert statuses == {case: row["status"] for case, row in register.items()} | {
        "007": "withdrawn"
    }
    for case, status in statuses.items():
        assert cli("case", stored, case, "--json").json["status"] == status
    for case in old.places:
        assert cli("explain", stored, QUARTER, case, "--json").json["run"] == receipt.run
    history = cli("case", stored, "007", "--json").json["history"]
    assert (history[0]["happening"], history[-1]["happening"]) == ("placed", "withdrawn")
    assert offices_told_of_007(cli, stored, tmp_path / "new") == [run.changes[0].source]


@pytest.mark.parametrize(
    ("entrypoint", "parameters"),
    [
        (
            "flows.quarterly.quarterly_allocation",
            "workspace quarter g share_of_max seed model reason dry_run dask reviewer draft",
        ),
        ("flows.training.train_model", "workspace"),
        ("flows.audit.verify_archive", "workspace expect"),
    ],
)
def test_a_released_deployment_still_finds_its_flow_and_its_parameters(entrypoint, parameters):
    from prefect.flows import load_flow_from_entrypoint

    module, _, name = entrypoint.rpartition(".")
    by_file = f"{ARCHIVES.parents[1] / module.replace('.', '/')}.py:{name}"
    for way in (entrypoint, by_file):
        schema = load_flow_from_entrypoint(way).parameters
        assert list(schema.properties)[: len(parameters.split())] == parameters.split()
        assert schema.required == ["workspace"]
