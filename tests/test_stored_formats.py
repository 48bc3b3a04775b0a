"""What an earlier release stored must open whole."""

from pathlib import Path

import pytest

from refmatch.archive.publishing import publish
from refmatch.archive.seeds import fix_seed
from tests.support.workspaces import QUARTER


@pytest.fixture(params=sorted(Path(__file__).parent.glob("archives/*")), ids=lambda path: path.name)
def stored(request, local):
    return local.copy_from(request.param)


def test_every_run_is_listed_and_fetched(cli, stored, tmp_path):
    runs = cli("runs", stored, "--json").json
    assert [run["run"] for run in runs] == [f"{QUARTER}/v1", f"{QUARTER}/v2"]
    for run in runs:
        fetched = cli("fetch", stored, run["run"], "--out", tmp_path / run["run"], "--json").json
        assert fetched["files"] == sorted(stored.files(run["folder"]))


def test_the_stored_model_and_seed_give_the_published_run_again(stored):
    run = stored.finished_run(seed=fix_seed(stored.storage, QUARTER, None))
    receipt = publish(stored.storage, run)
    assert (receipt.status, receipt.run) == ("unchanged", f"{QUARTER}/v2")


def test_every_run_verifies_and_is_explained(cli, stored):
    assert len(cli("verify", stored, "--literal", "--json").json["runs"]) == 2
    assert cli("explain", stored, QUARTER, "007", "--json").json["choices"]
    assert cli("diff", stored, f"{QUARTER}/v1", QUARTER, "--json").json["inputs"]
