"""The S3 policies in deploy/, against the requests that the commands really make."""

import json
from fnmatch import fnmatchcase
from pathlib import Path
from unittest.mock import patch

import pytest
from botocore.client import BaseClient
from botocore.exceptions import ClientError

from refmatch.models.guards import fingerprints
from refmatch.models.store import store_model
from refmatch.storage.s3 import S3Storage
from tests.support.erasing import CASE, erase, every_byte, traces, versioned, without_suites
from tests.support.workspaces import ARRIVALS, MODEL_SETTINGS, QUARTER, small_model
from tests.support.years import published

POLICIES = Path(__file__).parents[1] / "deploy/policies"
# Every other operation needs the action of its own name.
ACTIONS = {
    "ListObjectsV2": "ListBucket",
    "ListObjectVersions": "ListBucketVersions",
    "HeadObject": "GetObject",
}


def allows(role, operation, request):
    """As much of IAM as these policies use. A condition of another kind is an error."""
    text = (POLICIES / f"{role}.json").read_text().replace("PREFIX", "agency/refmatch")
    action = "s3:" + ACTIONS.get(operation, operation) + "Version" * ("VersionId" in request)
    resource = "arn:aws:s3:::BUCKET" + (f"/{request['Key']}" if "Key" in request else "")
    tests = {
        "Null": lambda c: c == {"s3:if-none-match": "false"} and "IfNoneMatch" in request,
        "StringLike": lambda c: fnmatchcase(request.get("Prefix", ""), c["s3:prefix"]),
    }
    return any(
        action in statement["Action"]
        and any(fnmatchcase(resource, pattern) for pattern in statement["Resource"])
        and all(tests[kind](terms) for kind, terms in statement.get("Condition", {}).items())
        for statement in json.loads(text)["Statement"]
    )


@pytest.fixture
def become(bucket, monkeypatch):
    call = BaseClient._make_api_call

    def become(role):
        def guarded(client, operation, request):
            if role != "administrator" and not allows(role, operation, request):
                denial = {"Code": "AccessDenied", "Message": f"{role}: {operation}"}
                raise ClientError(
                    {"Error": denial, "ResponseMetadata": {"HTTPStatusCode": 403}}, ""
                )
            return call(client, operation, request)

        monkeypatch.setattr(BaseClient, "_make_api_call", guarded)

    return become


def test_the_policy_for_minio_is_the_flows_without_its_condition():
    strict, minio = (
        json.loads((POLICIES / f"{role}.json").read_text())["Statement"]
        for role in ("flow", "flow-minio")
    )
    assert not any("Condition" in statement for statement in minio)
    assert [(one["Effect"], one["Action"], one["Resource"]) for one in minio] == [
        (one["Effect"], one["Action"], one["Resource"]) for one in strict
    ]


def test_the_lifecycle_rule_is_valid_and_erases_only_old_versions_of_the_inbox_and_drafts(
    s3_server,
):
    s3_server.create_bucket(Bucket="versioned")
    rules = json.loads((POLICIES.parent / "lifecycle.json").read_text())
    s3_server.put_bucket_lifecycle_configuration(Bucket="versioned", LifecycleConfiguration=rules)
    stored = s3_server.get_bucket_lifecycle_configuration(Bucket="versioned")["Rules"]
    assert [rule["Filter"]["Prefix"] for rule in stored] == ["PREFIX/inbox/", "PREFIX/drafts/"]
    assert all(rule["Expiration"] == {"ExpiredObjectDeleteMarker": True} for rule in stored)


@pytest.mark.usefixtures("prefect_server")
def test_each_role_can_do_its_work(cli, bucket, become, tmp_path):
    bucket.fill(MODEL_SETTINGS + "[sweep]\nlotteries = 0", scores=None)
    become("export")
    bucket.write(f"inbox/{QUARTER}/arrivals.csv", ARRIVALS)
    become("flow")
    store_model(bucket.storage, small_model())
    assert cli("run", bucket, QUARTER, "--dry-run", "--json").json["status"] == "draft"
    assert cli("run", bucket, QUARTER, "--json").json["status"] == "published"
    become("export")
    bucket.write(f"inbox/{QUARTER}/withdrawals.csv", "case_id,reason\n7,Cancelled\n")
    bucket.write("inbox/history.csv", "case_id,location,employed\n007,North,1\n")
    become("flow")
    page = cli("outcomes", bucket, "--json").json["report"]
    workbook = bucket.amend(dry_run=True)[1].proposal
    assert bucket.amend()[1].run == f"{QUARTER}/v2"
    become("auditor")
    assert bucket.storage.read(workbook.removeprefix(f"{bucket}/")).startswith(b"PK")
    assert b"Who is counted" in bucket.storage.read(page.removeprefix(f"{bucket}/"))
    assert cli("verify", bucket, "--json").json["modelled"] == [f"{QUARTER}/v1", f"{QUARTER}/v2"]
    assert (cli("register", bucket).code, cli("case", bucket, "7").code) == (0, 0)
    assert cli("fetch", bucket, QUARTER, "--out", tmp_path / "run").code == 0
    assert cli("explain", bucket, QUARTER, "007").code == 0
    assert "AccessDenied" in cli("check", bucket, QUARTER).err


def test_only_the_role_for_erasure_can_erase(cli, bucket, become, s3_server):
    versioned(bucket, s3_server)
    with without_suites():
        published(bucket, QUARTER, [CASE, "007"])
    bucket.write("models/m-1/cases.json", fingerprints([CASE]))
    bucket.write("drafts/2026Q3/x/overrides.csv", f"case_id\n{CASE}\n")
    before = every_byte(bucket, s3_server)
    for role in ("flow", "flow-minio", "auditor"):
        become(role)
        reply = cli("erase", bucket, CASE, "--reason", "It asked", "--yes")
        assert (reply.code, "deploy/policies/erasure.json" in reply.err) == (1, True)
    become("administrator")
    assert every_byte(bucket, s3_server) == before

    become("erasure")
    with pytest.raises(SystemExit), patch.object(S3Storage, "replace", side_effect=SystemExit):
        erase(bucket)
    become("auditor")
    assert "is not finished" in cli("verify", bucket, "--json").json["notes"][0]
    become("erasure")
    assert cli("erase", bucket, CASE, "--reason", "It asked", "--yes").code == 0
    assert cli("case", bucket, "007", "--json").json["held"]["inbox"]
    become("administrator")
    assert traces(bucket, s3_server) == set()


@pytest.mark.parametrize("role", ["flow", "flow-minio", "auditor", "export"])
@pytest.mark.parametrize("version", [{}, {"VersionId": "1"}], ids=["current", "older"])
def test_no_other_role_can_delete_from_the_archive(role, version):
    for folder in ("runs", "drafts", "models/m-1", "ledger", "lottery", "erasing"):
        assert not allows(role, "DeleteObject", {"Key": f"agency/refmatch/{folder}/x"} | version)


@pytest.mark.parametrize(
    ("role", "operation", "key"),
    [
        ("flow", "PutObject", "ledger/000001.json"),  # without If-None-Match, so it could replace
        ("flow", "DeleteObject", "ledger/000001.json"),
        ("flow", "PutObject", "refmatch.toml"),
        ("export", "GetObject", "runs/2026Q3/x/assignments.csv"),
        ("export", "GetObject", "drafts/2026Q3/x/overrides.xlsx"),
        ("export", "PutObject", "ledger/000002.json"),
        ("export", "PutObject", "suites/arrivals.json"),
        ("export", "DeleteObject", "suites/arrivals.json"),
        ("flow-minio", "PutObject", "suites/arrivals.json"),
        ("flow", "PutObject", "erasing/000002-0/runs/2026Q3/x/assignments.csv"),
        ("erasure", "PutObject", "ledger/000001.json"),
        ("erasure", "DeleteObject", "ledger/000001.json"),
        ("erasure", "DeleteObject", "models/ledger/000001.json"),
        ("erasure", "DeleteObject", "lottery/2026Q3.json"),
        ("erasure", "DeleteObject", "inbox/2026Q3/arrivals.csv"),
        ("erasure", "PutObject", "refmatch.toml"),
        ("auditor", "GetObject", "inbox/2026Q3/arrivals.csv"),
        ("auditor", "PutObject", "runs/2026Q3/x/assignments.csv"),
    ],
)
def test_no_role_can_do_more(role, operation, key):
    assert not allows(role, operation, {"Key": f"agency/refmatch/{key}"})
