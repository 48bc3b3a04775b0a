"""Stored JSON records, each with a format version."""

import json
from datetime import UTC, datetime
from hashlib import sha256
from typing import Self

from pydantic import BaseModel, ConfigDict

from refmatch.errors import ArchiveError

# The newest format that this release reads. Only runs, their ledger entries and models of
# out-migration have changed in it, so every other record still says 1.
FORMAT_VERSION = 2


class Part(BaseModel):
    model_config = ConfigDict(frozen=True)


class Record(Part):
    format_version: int = 1

    def to_bytes(self) -> bytes:
        return json_bytes(self.model_dump(mode="json"))

    @classmethod
    def from_bytes(cls, data: bytes, address: str) -> Self:
        try:
            values = json.loads(data)
            if values["format_version"] > FORMAT_VERSION:
                raise ArchiveError(
                    f"{address} has format version {values['format_version']}, and this refmatch "
                    f"reads up to {FORMAT_VERSION}. Upgrade refmatch."
                )
            return cls.model_validate(values)
        except (ValueError, KeyError, TypeError, RecursionError):
            raise ArchiveError(f"{address} is damaged. Restore it from a backup.") from None


def json_bytes(value: object) -> bytes:
    return (json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False) + "\n").encode()


def digest(data: bytes) -> str:
    return sha256(data).hexdigest()


def now() -> datetime:
    return datetime.now(UTC).replace(microsecond=0)
