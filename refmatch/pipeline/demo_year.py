"""`refmatch demo --year` takes a synthetic workspace through a year of runs and amendments."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from refmatch.archive.manifests import RunEntry
from refmatch.archive.registers import read_register
from refmatch.archive.runs import entry_named, run_ledger
from refmatch.common import progress
from refmatch.errors import InputError
from refmatch.examples.starter.demo import start_demo
from refmatch.examples.starter.year import SETTINGS, episodes, history_of
from refmatch.pipeline.quarterly import run_quarter
from refmatch.pipeline.request import RunRequest
from refmatch.pipeline.validate import Validator
from refmatch.storage import Storage


def play_year(storage: Storage, validator: Validator) -> Iterator[RunEntry]:
    """Publish each of the year's runs that is not there yet, and yield the entry of every one.

    It then adds the families' outcomes.
    """
    start_demo(storage, SETTINGS, is_year=True)
    story, published = list(episodes()), run_ledger(storage).entries
    if any(e.reason != told.reason for e, told in zip(published, story, strict=False)):
        raise InputError(f"{storage.address()} has runs of your own. Give the demo a new folder.")
    # The inbox gets the tables as the year leaves them, so that a user can amend any quarter.
    for key, data in {k: v for episode in story for k, v in episode.inbox.items()}.items():
        storage.create(key, data)
    yield from published[: len(story)]
    for episode in story[len(published) :]:
        request = RunRequest(reason=episode.reason, amending=episode.version > 1)
        with progress.reporting_to(None):
            run_quarter(_WithInbox(storage, episode.inbox), episode.quarter, request, validator)
        yield entry_named(run_ledger(storage), episode.name)
    runs = read_register(run_ledger(storage)).runs
    storage.create(*history_of(row for run in runs for row in run.assignments))


@dataclass(frozen=True)
class _WithInbox:
    """This is a workspace as it would be with other files in one quarter's inbox.

    An agency edits its tables between runs, but refmatch can only ever add a file.
    """

    storage: Storage
    inbox: Mapping[str, bytes]

    def read(self, key: str) -> bytes | None:
        return self.inbox[key] if key in self.inbox else self.storage.read(key)

    def size(self, key: str) -> int:
        return len(self.inbox[key]) if key in self.inbox else self.storage.size(key)

    def names(self, folder: str) -> list[str]:
        parts = (key.rpartition("/") for key in self.inbox)
        return sorted(name for at, _, name in parts if at == folder) or self.storage.names(folder)

    def create(self, key: str, data: bytes) -> bool:
        return self.storage.create(key, data)

    def stays_within(self, folder: str, key: str) -> bool:
        return self.storage.stays_within(folder, key)

    def address(self, key: str = "") -> str:
        return self.storage.address(key)
