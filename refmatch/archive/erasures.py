"""An erasure has an entry in the ledger of runs, so that it and a run can never pass each other."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from refmatch.archive.folders import InnerPath, Name
from refmatch.archive.ledger import Ledger, Link
from refmatch.archive.manifests import RunEntry
from refmatch.archive.records import FORMAT_VERSION
from refmatch.common.wording import counted, listed
from refmatch.domain.erased import Marks

Cause = Literal["request", "retention"]


class ErasureEntry(Link):
    format_version: int = FORMAT_VERSION
    erasure: Cause
    erasure_id: Name  # also the name of the folder in which its files wait
    started_by: str | None
    reason: str
    families: int
    runs: dict[str, str]  # the new hash of each manifest that it rewrote, by the run's name
    models: dict[Name, str]  # the new hash of each model's list of cases
    removed: list[InnerPath]  # the drafts, and the folders that were never published
    expired_until: Name | None = None  # the last quarter that was past its retention
    mark_key: str
    marks: list[str]

    @property
    def described(self) -> str:
        how = "on request" if self.erasure == "request" else "as expired"
        return (
            f"{self.published_at:%Y-%m-%d %H:%M}: {self.started_by or 'someone'} erased "
            f"{counted(self.families, 'case')} {how}, from {listed(self.runs, most=10) or 'no run'}"
            f". Reason: {' '.join(self.reason.split())}"
        )


class EitherEntry:
    @staticmethod
    def from_bytes(data: bytes, address: str) -> RunEntry | ErasureEntry:
        # Within a text a quotation mark is escaped, so only a key can look like this.
        kind = ErasureEntry if b'"erasure_id":' in data else RunEntry
        return kind.from_bytes(data, address)


@dataclass(frozen=True)
class RunLedger(Ledger[RunEntry]):
    """Its `entries` are those of the runs alone, each knowing of any erasure that rewrote it."""

    chain: tuple[RunEntry | ErasureEntry, ...]

    @classmethod
    def of(cls, whole: Ledger[RunEntry | ErasureEntry]) -> "RunLedger":
        rewritten, chain = dict[str, str](), list[RunEntry | ErasureEntry]()
        for entry in reversed(whole.entries):
            if isinstance(entry, ErasureEntry):
                rewritten = entry.runs | rewritten
                chain.append(entry)
            else:
                now = rewritten.get(entry.name)
                chain.append(entry.model_copy(update={"rewritten_sha256": now}))
        chain.reverse()
        runs = tuple(entry for entry in chain if isinstance(entry, RunEntry))
        return cls(whole.storage, whole.folder, runs, whole.latest_sha256, tuple(chain))

    @property
    def length(self) -> int:
        return len(self.chain)

    @cached_property
    def erasures(self) -> list[ErasureEntry]:
        return [entry for entry in self.chain if isinstance(entry, ErasureEntry)]

    @cached_property
    def marks(self) -> Marks:
        return self.marks_of("request", "retention")

    def marks_of(self, *causes: Cause) -> Marks:
        """Give the marks of the ids erased for these causes. All have the first erasure's key."""
        if not self.erasures:
            return Marks()
        marks = (mark for one in self.erasures if one.erasure in causes for mark in one.marks)
        return Marks(self.erasures[0].mark_key, frozenset(marks))

    @property
    def expired_until(self) -> str:
        """Give the last quarter whose families have expired, or a blank if none has."""
        return max((entry.expired_until or "" for entry in self.erasures), default="")

    @property
    def rewritten_models(self) -> dict[str, str]:
        return {model: sha for entry in self.erasures for model, sha in entry.models.items()}
