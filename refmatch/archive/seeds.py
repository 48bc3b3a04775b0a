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


def seed_key(quarter: str) -> str:
    return f"lottery/{quarter}.json"


def stored_seed(storage: Storage, quarter: str) -> str | None:
    key = seed_key(quarter)
    data = storage.read(key)
    return None if data is None else SeedRecord.from_bytes(data, storage.address(key)).seed


def fix_seed(storage: Storage, quarter: str, wanted: str | None) -> str:
    """The quarter's seed: the stored one, or else `wanted` or a fresh draw, stored from now on."""
    key = seed_key(quarter)
    if (seed := stored_seed(storage, quarter)) is None:
        first = SeedRecord(
            quarter=quarter, seed=wanted or draw_seed(), drawn=wanted is None, stored_at=now()
        )
        seed = (
            first.seed if storage.create(key, first.to_bytes()) else stored_seed(storage, quarter)
        )
    if seed is None:
        raise TransientStorageError(f"{storage.address(key)} exists, but could not be read.")
    if wanted not in (None, seed):
        raise InputError(
            f'The lottery for {quarter} is already drawn, with seed "{seed}", and cannot be '
            "drawn again. Give that seed, or none."
        )
    return seed
