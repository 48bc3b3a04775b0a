"""A quarter's lottery seed is stored once, with whether refmatch drew it or someone supplied it.

Nobody can redraw a stored seed. But whoever supplies one may have tried others first, so every
account of a run says which it was.
"""

import secrets
from datetime import datetime
from typing import Literal

from refmatch.archive.records import Record, now
from refmatch.errors import InputError, TransientStorageError
from refmatch.storage import Storage

SeedSource = Literal["drawn", "supplied", "unknown"]

SEED_SOURCES: dict[SeedSource, str] = {
    "drawn": "drawn at random by refmatch",
    "supplied": "supplied, so whoever chose it could have tried others first",
    "unknown": "of an origin that only the workspace records",
}


class SeedRecord(Record):
    quarter: str
    seed: str
    drawn: bool  # false if the settings or the command gave it
    stored_at: datetime


def seed_source(drawn: bool | None) -> SeedSource:
    """Name where a seed came from. None stands for a record that does not say."""
    return "unknown" if drawn is None else "drawn" if drawn else "supplied"


def draw_seed() -> str:
    return secrets.token_hex(16)


def seed_key(quarter: str) -> str:
    return f"lottery/{quarter}.json"


def stored_seed(storage: Storage, quarter: str) -> SeedRecord | None:
    key = seed_key(quarter)
    data = storage.read(key)
    return None if data is None else SeedRecord.from_bytes(data, storage.address(key))


def fix_seed(storage: Storage, quarter: str, wanted: str | None) -> SeedRecord:
    """Return the quarter's stored seed. If it has none, store `wanted` or else a fresh draw."""
    key = seed_key(quarter)
    if (record := stored_seed(storage, quarter)) is None:
        first = SeedRecord(
            quarter=quarter, seed=wanted or draw_seed(), drawn=wanted is None, stored_at=now()
        )
        record = first if storage.create(key, first.to_bytes()) else stored_seed(storage, quarter)
    if record is None:
        raise TransientStorageError(f"{storage.address(key)} exists, but could not be read.")
    if wanted not in (None, record.seed):
        raise InputError(
            f'The lottery for {quarter} is already drawn, with seed "{record.seed}", and cannot '
            "be drawn again. Give that seed, or none."
        )
    return record
