"""A quarter's lottery seed is stored once, so that nobody can redraw until they like the result."""

import secrets
from datetime import datetime

from refmatch.archive.records import Record, now
from refmatch.errors import InputError, TransientStorageError
from refmatch.storage import Storage


class SeedRecord(Record):
    quarter: str
    seed: str
    drawn: bool  # false if the settings or the command gave it
    stored_at: datetime


def draw_seed() -> str:
    return secrets.token_hex(16)


def fix_seed(storage: Storage, quarter: str, wanted: str | None) -> str:
    """The quarter's seed: the stored one, or else `wanted` or a fresh draw, stored from now on."""
    key = f"lottery/{quarter}.json"
    if (data := storage.read(key)) is None:
        first = SeedRecord(
            quarter=quarter, seed=wanted or draw_seed(), drawn=wanted is None, stored_at=now()
        )
        data = first.to_bytes() if storage.create(key, first.to_bytes()) else storage.read(key)
    if data is None:
        raise TransientStorageError(f"{storage.address(key)} exists, but could not be read.")
    stored = SeedRecord.from_bytes(data, storage.address(key))
    if wanted not in (None, stored.seed):
        raise InputError(
            f'The lottery for {quarter} is already drawn, with seed "{stored.seed}", and cannot be '
            "drawn again. Give that seed, or none."
        )
    return stored.seed
