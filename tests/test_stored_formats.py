"""What an earlier release stored must open whole."""

from pathlib import Path

import pytest

from refmatch.archive.publishing import publish
from refmatch.archive.runs import run_ledger
from tests.support.workspaces import QUARTER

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
