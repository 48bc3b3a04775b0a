"""What an earlier release stored must open whole."""

from pathlib import Path

import pytest

from refmatch.archive.publishing import publish
from refmatch.archive.registers import read_register
from refmatch.archive.runs import run_ledger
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
