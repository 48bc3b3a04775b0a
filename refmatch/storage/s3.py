"""A workspace under a prefix of an S3 bucket."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

import boto3
import botocore.loaders
import botocore.session
from botocore import exceptions
from botocore.config import Config

from refmatch.errors import InputError, StorageError, TransientStorageError
from refmatch.storage.interface import Version

# 409 is a race between two create-only writes, of which neither may have won.
_PAUSES_AFTER_CONFLICT = (0.05, 0.2, 0.8)
_PASSING_STATUSES = {408, 409, 429, 500, 502, 503, 504}
_PASSING_FAULTS = (
    exceptions.ConnectionError,
    exceptions.HTTPClientError,
    exceptions.IncompleteReadError,
)
_ADVICE = {
    "AccessDenied": (
        " refmatch needs s3:ListBucket, s3:GetObject and, to write, s3:PutObject. Under a "
        "customer-managed key it also needs kms:Decrypt and, to write, kms:GenerateDataKey."
    ),
    "NoSuchBucket": " Check its name, or create it first.",
    "NotImplemented": " refmatch needs a store with create-only writes (If-None-Match).",
}
_ADVICE_ON_ERASING = _ADVICE | {
    "AccessDenied": (
        " Erasing needs the permissions of deploy/policies/erasure.json, and an object that is not "
        "under Object Lock."
    ),
}
# Reading the description of S3's API is most of the time that opening a workspace takes.
_DESCRIPTIONS = botocore.loaders.create_loader(os.environ.get("AWS_DATA_PATH"))


class S3Storage:
    def __init__(self, address: str) -> None:
        self._bucket, _, prefix = address.removeprefix("s3://").partition("/")
        if not self._bucket:
            raise InputError(f"{address} names no bucket. Write s3://bucket/prefix.")
        self._prefix = _as_folder(prefix)
        # Two tries here absorb a dropped connection; the flow's tasks retry with longer pauses.
        config = Config(connect_timeout=10, retries={"mode": "standard", "total_max_attempts": 2})
        with self._faults("open", ""):
            self._client = _session().client("s3", config=config)

    def read(self, key: str) -> bytes | None:
        with self._faults("read", key):
            try:
                found = self._client.get_object(Bucket=self._bucket, Key=self._prefix + key)
            except self._client.exceptions.NoSuchKey:
                return None
            return found["Body"].read()

    def size(self, key: str) -> int:
        with self._faults("read", key):
            found = self._client.list_objects_v2(
                Bucket=self._bucket, Prefix=self._prefix + key, MaxKeys=1
            )
            sizes = {entry["Key"]: entry["Size"] for entry in found.get("Contents", [])}
            return sizes.get(self._prefix + key, 0)

    def create(self, key: str, data: bytes) -> bool:
        pauses = list(_PAUSES_AFTER_CONFLICT)
        with self._faults("write", key):
            while True:
                try:
                    self._client.put_object(
                        Bucket=self._bucket, Key=self._prefix + key, Body=data, IfNoneMatch="*"
                    )
                    return True
                except exceptions.ClientError as error:
                    if _status(error) == 412:
                        return False
                    if _status(error) != 409 or not pauses:
                        raise
                time.sleep(pauses.pop(0))

    def stays_within(self, folder: str, key: str) -> bool:
        return True  # a bucket has no links

    def names(self, folder: str) -> list[str]:
        prefix = self._prefix + _as_folder(folder)
        keys = []
        with self._faults("list", folder):
            pages = self._client.get_paginator("list_objects_v2")
            for page in pages.paginate(Bucket=self._bucket, Prefix=prefix, Delimiter="/"):
                keys += [file["Key"] for file in page.get("Contents", [])]
                keys += [inner["Prefix"] for inner in page.get("CommonPrefixes", [])]
        return sorted(key.removeprefix(prefix) for key in keys if key != prefix)

    def address(self, key: str = "") -> str:
        return f"s3://{self._bucket}/{self._prefix}{key}".rstrip("/")

    def versions(self, folder: str) -> list[Version]:
        found = []
        with self._faults("list the versions in", folder, _ADVICE_ON_ERASING):
            pages = self._client.get_paginator("list_object_versions")
            prefix = self._prefix + _as_folder(folder)
            for page in pages.paginate(Bucket=self._bucket, Prefix=prefix):
                found += [self._version(one, False) for one in page.get("Versions", [])]
                found += [self._version(one, True) for one in page.get("DeleteMarkers", [])]
        return sorted(found)

    def read_version(self, version: Version) -> bytes | None:
        if version.is_marker:
            return None
        with self._faults("read", version.key, _ADVICE_ON_ERASING), _unless_status(404):
            return self._client.get_object(**self._naming(version))["Body"].read()
        return None

    def require_deletable(self, version: Version) -> None:
        if version.is_marker:
            return
        with self._faults("read", version.key, _ADVICE_ON_ERASING), _unless_status(404):
            head = self._client.head_object(**self._naming(version))
            until, is_held = (
                head.get("ObjectLockRetainUntilDate"),
                head.get("ObjectLockLegalHoldStatus") == "ON",
            )
            if is_held or (until and until > datetime.now(UTC)):
                how_long = "by a legal hold" if is_held else f"until {until:%Y-%m-%d}"
                raise StorageError(
                    f"Cannot delete {self.address(version.key)}: it is under Object Lock "
                    f"{how_long}. Have the lock lifted, or wait until it ends."
                )

    def delete(self, version: Version) -> None:
        with self._faults("delete", version.key, _ADVICE_ON_ERASING), _unless_status(404):
            self._client.delete_object(**self._naming(version))

    def replace(self, key: str, old: bytes, new: bytes) -> None:
        with self._faults("replace", key, _ADVICE_ON_ERASING), _unless_status(412):
            found = self._client.get_object(Bucket=self._bucket, Key=self._prefix + key)
            if found["Body"].read() == old:
                self._client.put_object(
                    Bucket=self._bucket, Key=self._prefix + key, Body=new, IfMatch=found["ETag"]
                )

    def _version(self, listed: Any, is_marker: bool) -> Version:
        key = listed["Key"].removeprefix(self._prefix)
        return Version(key, listed.get("VersionId") or "null", listed["IsLatest"], is_marker)

    def _naming(self, version: Version) -> dict[str, Any]:
        names = {"Bucket": self._bucket, "Key": self._prefix + version.key}
        return names | ({"VersionId": version.version_id} if version.version_id else {})

    @contextmanager
    def _faults(self, action: str, key: str, advice: dict[str, str] = _ADVICE) -> Iterator[None]:
        cannot = f"Cannot {action} {self.address(key)}"
        try:
            yield
        except exceptions.ClientError as error:
            kind = TransientStorageError if _status(error) in _PASSING_STATUSES else StorageError
            answer = error.response.get("Error", {})
            code, message = answer.get("Code", ""), answer.get("Message")
            raise kind(f"{cannot}: {message} ({code}).{advice.get(code, '')}") from None
        except _PASSING_FAULTS as error:
            raise TransientStorageError(f"{cannot}: {error}") from None
        except exceptions.NoCredentialsError:
            raise StorageError(
                f"{cannot}: there are no AWS credentials. Set AWS_PROFILE or the access keys; "
                "to use an EC2 instance's role, set AWS_EC2_METADATA_DISABLED=false."
            ) from None
        except (exceptions.BotoCoreError, ValueError) as error:  # ValueError: a bad endpoint
            raise StorageError(f"{cannot}: {error}") from None


@contextmanager
def _unless_status(status: int) -> Iterator[None]:
    """Pass over the one answer that means that another erasure got there first."""
    try:
        yield
    except exceptions.ClientError as error:
        if _status(error) != status:
            raise


def _session() -> boto3.Session:
    """boto3's usual credentials, except that the cloud's metadata address is asked only if told."""
    core = botocore.session.get_session()
    core.register_component("data_loader", _DESCRIPTIONS)
    if os.environ.get("AWS_EC2_METADATA_DISABLED", "true").lower() != "false":
        core.get_component("credential_provider").remove("iam-role")
    return boto3.Session(botocore_session=core)


def _as_folder(path: str) -> str:
    return f"{path.strip('/')}/".lstrip("/")


def _status(error: exceptions.ClientError) -> int:
    return error.response["ResponseMetadata"]["HTTPStatusCode"]
