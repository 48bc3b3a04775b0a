"""These functions carry out an erasure that the ledger has recorded, and are safe to repeat.

Its new files are first written beside the archive, under `erasing/`. Creating its entry then makes
them the true ones, and readers find them there until each has replaced the old file. So the
workspace is sound wherever a kill falls, and an erasure is finished when its folder is gone.
"""

import secrets
from collections.abc import Iterable
from typing import cast

from refmatch.archive.erasures import ErasureEntry, RunLedger
from refmatch.archive.folders import ERASING
from refmatch.errors import StorageError, TransientStorageError
from refmatch.storage import ErasableStorage, Storage, Version

_BEGUN = "BEGUN"  # written first and deleted last


def new_erasure_id(ledger: RunLedger) -> str:
    """Name an erasure after the one place in the ledger that its entry can take."""
    return f"{ledger.length + 1:06d}-{secrets.token_hex(4)}"


def waiting_folder(erasure_id: str) -> str:
    return f"{ERASING}/{erasure_id}"


def begin(storage: ErasableStorage, erasure_id: str) -> None:
    """Show on an empty file that this account can write and delete, and open the folder."""
    trial = f"{waiting_folder(erasure_id)}/trial"
    storage.create(f"{trial}/file", b"")
    delete_folder(storage, trial)
    storage.create(f"{waiting_folder(erasure_id)}/{_BEGUN}", b"")


def unfinished(ledger: RunLedger) -> list[ErasureEntry]:
    if not ledger.erasures:
        return []
    waiting = ledger.storage.names(ERASING)
    return [entry for entry in ledger.erasures if f"{entry.erasure_id}/" in waiting]


def finish_erasures(storage: ErasableStorage, ledger: RunLedger) -> None:
    """Finish each recorded erasure, and clear away those that can no longer be recorded."""
    recorded = {entry.erasure_id: entry for entry in ledger.erasures}
    for name in sorted({version.key.split("/")[1] for version in storage.versions(ERASING)}):
        place = name.partition("-")[0]
        if name in recorded:
            _finish(storage, recorded[name])
        elif place.isdecimal() and int(place) <= ledger.length:
            delete_folder(storage, waiting_folder(name))


def _finish(storage: ErasableStorage, entry: ErasureEntry) -> None:
    folder = waiting_folder(entry.erasure_id)
    waiting = [one for one in storage.versions(folder) if one.key != f"{folder}/{_BEGUN}"]
    keys = {one.key.removeprefix(f"{folder}/") for one in waiting if not one.is_unfinished}
    for key in sorted(keys):
        # In this order: while the new file still waits, no later erasure has touched the old one.
        old = storage.read(key)
        new = storage.read(f"{folder}/{key}")
        if new is not None and old is None:
            storage.create(key, new)
        elif new is not None and old is not None and old != new:
            storage.replace(key, old, new)
    for inner in sorted({key.rpartition("/")[0] for key in keys}):
        delete_all(storage, filter(is_left_behind, storage.versions(inner)))
    for stray in entry.removed:
        delete_folder(storage, stray)
    delete_all(storage, waiting)
    delete_folder(storage, folder)


def is_left_behind(version: Version) -> bool:
    """Say whether this is an older version of a file, or what a killed writer left of one."""
    return not version.is_current or version.is_unfinished


def delete_folder(storage: ErasableStorage, folder: str) -> None:
    delete_all(storage, storage.versions(folder))


def delete_all(storage: ErasableStorage, versions: Iterable[Version]) -> None:
    """Delete the older versions first, so that none of them ever becomes the current one."""
    for version in sorted(versions, key=lambda version: version.is_current):
        storage.delete(version)


def take_back(storage: Storage, folder: str) -> None:
    """Delete what a run has just written, since an erasure has passed without seeing it.

    On S3 the flow may not delete, so there it can only say what to do.
    """
    try:
        delete_folder(cast(ErasableStorage, storage), folder)
    except TransientStorageError:
        raise
    except StorageError:
        raise StorageError(
            f"A family was erased while this run wrote {storage.address(folder)}, which this "
            "account cannot delete. Nothing was published. Give the same `refmatch erase` or "
            "`refmatch expire` again to remove that folder, and then run again."
        ) from None
