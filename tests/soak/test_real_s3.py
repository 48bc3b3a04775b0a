"""`make soak`: the whole flow on SeaweedFS, a real S3 server, on loopback."""

import json
import os
import shutil
import subprocess
import uuid
from concurrent.futures import ThreadPoolExecutor

import boto3
import pytest

from refmatch.errors import StorageError
from refmatch.storage import open_storage
from tests.support.erasing import erase, marked_year, traces, verified, versioned
from tests.support.machine import free_port, lacking, wait_until_up
from tests.support.publishers import start_run, statuses, verified_runs
from tests.support.workspaces import QUARTER, Workspace, rows

pytestmark = pytest.mark.soak

SERVICES = ("master", "volume", "filer", "s3")


@pytest.fixture(scope="module")
def seaweedfs(tmp_path_factory):
    """Start a server that accepts only the tests' dummy keys, and give its address."""
    weed = shutil.which("weed") or lacking("SeaweedFS, which `make soak` installs")
    home, ports = tmp_path_factory.mktemp("seaweedfs"), {}
    for flag in (f"{service}.port{kind}" for service in SERVICES for kind in ("", ".grpc")):
        while (port := free_port()) in ports.values():
            pass
        ports[flag] = port
    keys = {
        "accessKey": os.environ["AWS_ACCESS_KEY_ID"],
        "secretKey": os.environ["AWS_SECRET_ACCESS_KEY"],
    }
    identity = {"name": "tests", "credentials": [keys], "actions": ["Admin"]}
    (home / "s3.json").write_text(json.dumps({"identities": [identity]}))
    command = [
        *(weed, "server", "-dir=.", "-s3", "-s3.config=s3.json", "-s3.port.iceberg=0"),
        *("-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-master.telemetry=false"),
        # Each bucket takes several volumes, so they are made small and many.
        *("-master.volumeSizeLimitMB=64", "-volume.max=100", "-volume.minFreeSpace=100MiB"),
        *("-filer.localSocket=filer.sock", "-s3.localSocket=s3.sock"),
        *(f"-{flag}={port}" for flag, port in ports.items()),
    ]
    with (home / "log").open("w") as log:
        server = subprocess.Popen(command, cwd=home, stdout=log, stderr=log, env={"HOME": home})
    try:
        origin = f"http://127.0.0.1:{ports['s3.port']}"
        wait_until_up(f"{origin}/healthz", server)
        yield origin
    finally:
        server.kill()
        server.wait()


@pytest.fixture
def bucket(seaweedfs, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", seaweedfs)
    client, name = boto3.Session().client("s3"), f"test-{uuid.uuid4().hex}"
    client.create_bucket(Bucket=name)
    return Workspace(f"s3://{name}/agency/refmatch", client)


@pytest.mark.usefixtures("prefect_server")
def test_the_whole_flow_from_training_to_a_verified_revision(cli, bucket, tmp_path):
    assert cli("demo", bucket, "--json").json["run"] == f"{QUARTER}/v1"
    assert cli("run", bucket, QUARTER, "--json").json["status"] == "unchanged"

    rule = {"type": "expect_table_row_count_to_be_between", "kwargs": {"min_value": 1}}
    bucket.write("suites/arrivals.json", json.dumps({"name": "ours", "expectations": [rule]}))
    assert cli("check", bucket, QUARTER, "--json").json["valid"]
    revised = cli("run", bucket, QUARTER, "--g", 0, "--reason", "No threshold", "--json").json
    assert revised["run"] == f"{QUARTER}/v2"

    names = [f"{QUARTER}/v1", f"{QUARTER}/v2"]
    assert len(cli("diff", bucket, *names, "--json").json["moved"]) == revised["moved"] > 0
    assert cli("verify", bucket, "--json").json["modelled"] == names
    assert cli("fetch", bucket, QUARTER, "--out", tmp_path / "run").code == 0
    assert cli("verify", tmp_path / "run", "--json").json["verified"]
    placed = next(
        row for row in rows((tmp_path / "run/assignments.csv").read_text()) if row["location"]
    )
    assert placed["location"] in cli("explain", bucket, QUARTER, placed["case_id"]).out


def test_of_writers_that_race_for_a_name_one_wins(bucket):
    def create(key):
        return list(pool.map(lambda n: bucket.storage.create(key, b"%d" % n), range(8)))

    with ThreadPoolExecutor(8) as pool:
        for key in (f"ledger/{number}" for number in range(10)):
            won = create(key)
            assert won.count(True) == 1
            assert bucket.storage.read(key) == b"%d" % won.index(True)


@pytest.mark.usefixtures("prefect_server")
def test_racing_commands_publish_one_version(bucket):
    bucket.fill()
    got = statuses([start_run(bucket) for _ in range(3)])
    assert got == ["published", "unchanged", "unchanged"]
    assert verified_runs(bucket.storage) == [f"{QUARTER}/v1"]


@pytest.mark.parametrize("is_versioned", [False, True])
def test_an_erasure_leaves_no_trace_in_any_version(bucket, is_versioned):
    client = boto3.Session().client("s3")
    if is_versioned:
        versioned(bucket, client)
    noted = verified(marked_year(bucket)).sha256
    assert traces(bucket, client)
    erase(bucket)
    assert traces(bucket, client) == set()
    assert len(verified(bucket, noted).rewritten) == 4


def test_a_wrong_key_is_refused_and_not_retried(bucket, monkeypatch):
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "wrong")
    with pytest.raises(StorageError, match="SignatureDoesNotMatch") as raised:
        open_storage(bucket.address).read("refmatch.toml")
    assert type(raised.value) is StorageError
