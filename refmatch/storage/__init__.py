"""Where a workspace lives: a local folder or an S3 prefix, behind one interface."""

from pathlib import Path

from refmatch.errors import InputError
from refmatch.storage.interface import ErasableStorage, Storage, Version, keys_below, put, read_many
from refmatch.storage.local import LocalStorage

__all__ = [
    "ErasableStorage",
    "Storage",
    "Version",
    "keys_below",
    "open_storage",
    "put",
    "read_many",
]


def open_storage(address: str) -> ErasableStorage:
    if address.startswith("s3://"):
        from refmatch.storage.s3 import S3Storage  # boto3 is slow to import

        return S3Storage(address)
    if "://" in address or not address:
        raise InputError(f"A workspace is a folder or s3://bucket/prefix, not {address!r}.")
    return LocalStorage(Path(address))
