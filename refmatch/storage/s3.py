"""A workspace under a prefix of an S3 bucket."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager

import boto3
import botocore.session
from botocore import exceptions
from botocore.config import Config

from refmatch.errors import InputError, StorageError, TransientStorageError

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

    @contextmanager
    def _faults(self, action: str, key: str) -> Iterator[None]:
        cannot = f"Cannot {action} {self.address(key)}"
        try:
            yield
        except exceptions.ClientError as error:
            kind = TransientStorageError if _status(error) in _PASSING_STATUSES else StorageError
            answer = error.response.get("Error", {})
            code, message = answer.get("Code", ""), answer.get("Message")
            raise kind(f"{cannot}: {message} ({code}).{_ADVICE.get(code, '')}") from None
        except _PASSING_FAULTS as error:
            raise TransientStorageError(f"{cannot}: {error}") from None
        except exceptions.NoCredentialsError:
            raise StorageError(
                f"{cannot}: there are no AWS credentials. Set AWS_PROFILE or the access keys; "
                "to use an EC2 instance's role, set AWS_EC2_METADATA_DISABLED=false."
            ) from None
        except (exceptions.BotoCoreError, ValueError) as error:  # ValueError: a bad endpoint
            raise StorageError(f"{cannot}: {error}") from None


def _session() -> boto3.Session:
    """boto3's usual credentials, except that the cloud's metadata address is asked only if told."""
    core = botocore.session.get_session()
    if os.environ.get("AWS_EC2_METADATA_DISABLED", "true").lower() != "false":
        core.get_component("credential_provider").remove("iam-role")
    return boto3.Session(botocore_session=core)


def _as_folder(path: str) -> str:
    return f"{path.strip('/')}/".lstrip("/")


def _status(error: exceptions.ClientError) -> int:
    return error.response["ResponseMetadata"]["HTTPStatusCode"]
