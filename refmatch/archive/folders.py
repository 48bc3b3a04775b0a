"""A write-once folder, whose manifest holds the hash of every other file in it."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Annotated, TypeVar

from pydantic import StringConstraints

from refmatch.archive.records import Record, digest
from refmatch.errors import ArchiveError, StorageError
from refmatch.storage import Storage, put, read_many

MANIFEST = "manifest.json"
# An erasure's new files wait in a folder of their own below this, until each has replaced the old.
ERASING = "erasing"

# A name starts with a letter or digit, so a path made of them cannot leave its folder.
_NAME = r"[A-Za-z0-9][A-Za-z0-9._-]*"
Name = Annotated[str, StringConstraints(pattern=f"^{_NAME}$")]
InnerPath = Annotated[str, StringConstraints(pattern=f"^{_NAME}(/{_NAME})*$")]

Files = Mapping[str, bytes]


class FolderManifest(Record):
    files: dict[InnerPath, str]


Manifest = TypeVar("Manifest", bound=FolderManifest)


def hashes_of(files: Files) -> dict[str, str]:
    return {path: digest(files[path]) for path in sorted(files)}


def write_folder(storage: Storage, folder: str, files: Files) -> None:
    """Safe to repeat after a fault: a file that is already there, and the same, is left."""
    for path, data in files.items():
        key = f"{folder}/{path}"
        if not put(storage, key, data):
            raise ArchiveError(f"{storage.address(key)} already exists, with other content.")


def write_with_manifest(storage: Storage, folder: str, files: Files, manifest: Record) -> str:
    """Make a folder ready for its ledger entry, and return the manifest's hash."""
    data = manifest.to_bytes()
    write_folder(storage, folder, {**files, MANIFEST: data})
    # A store that lets us write a file twice would also let two ledger entries collide.
    if storage.create(f"{folder}/{MANIFEST}", data):
        raise StorageError(
            f"{storage.address()} ignores create-only writes (If-None-Match), so one run could "
            "replace another. Nothing was published; use a store that honours them."
        )
    return digest(data)


def read_file(storage: Storage, key: str, sha256: str) -> bytes:
    return _checked(storage, key, storage.read(key), sha256)


def _checked(storage: Storage, key: str, data: bytes | None, sha256: str) -> bytes:
    if data is not None and digest(data) == sha256:
        return data
    # The key comes again last, since the waiting file may have replaced it a moment ago.
    for other in (*(f"{ERASING}/{folder}{key}" for folder in storage.names(ERASING)), key):
        if (found := storage.read(other)) is not None and digest(found) == sha256:
            return found
    state = "is missing" if data is None else "has changed since it was stored"
    raise ArchiveError(f"{storage.address(key)} {state}. Restore it from a backup.")


def read_manifest(storage: Storage, folder: str, sha256: str, kind: type[Manifest]) -> Manifest:
    key = f"{folder}/{MANIFEST}"
    return kind.from_bytes(read_file(storage, key, sha256), storage.address(key))


def read_files(storage: Storage, folder: str, hashes: Mapping[str, str]) -> dict[str, bytes]:
    keys = [f"{folder}/{path}".lstrip("/") for path in hashes]
    for key in (*keys, f"{folder}/{MANIFEST}".lstrip("/")):
        if not storage.stays_within(folder, key):
            raise ArchiveError(f"{storage.address(key)} is a link that leads out of its folder.")
    found = zip(hashes, keys, read_many(storage, keys), strict=True)
    return {path: _checked(storage, key, data, hashes[path]) for path, key, data in found}


class FilesOnDemand(Mapping[str, bytes]):
    """These are a folder's files, each read and checked against its hash when first asked for."""

    def __init__(self, storage: Storage, folder: str, hashes: Mapping[str, str]) -> None:
        self._hashes = hashes
        self._read = cache(lambda path: read_file(storage, f"{folder}/{path}", hashes[path]))

    def __getitem__(self, path: str) -> bytes:
        return self._read(path)

    def __contains__(self, path: object) -> bool:
        return path in self._hashes

    def __iter__(self) -> Iterator[str]:
        return iter(self._hashes)

    def __len__(self) -> int:
        return len(self._hashes)
