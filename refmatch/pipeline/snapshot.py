"""Everything that a run or a training reads from the workspace, read once."""

from dataclasses import dataclass

from refmatch.archive.folders import hashes_of
from refmatch.carryover.earlier import Earlier, read_earlier
from refmatch.errors import InputError
from refmatch.intake.inbox import Inbox, pull, read_files
from refmatch.models.record import Model, ModelRecord
from refmatch.models.store import load_model
from refmatch.settings import SETTINGS_FILE, Options, Settings, parse_settings
from refmatch.storage import Storage
from refmatch.storage.workspace import (
    INBOX,
    SYNTHETIC_MARKER,
    inbox_of,
    load_settings,
    settings_file,
)


@dataclass(frozen=True)
class QuarterInputs:
    quarter: str
    settings: Settings
    inbox: Inbox
    model: Model | None  # None if neither scores nor preferences need one, or none is stored
    earlier: Earlier
    raw_sha256: dict[str, str]
    synthetic: bool

    @property
    def model_record(self) -> ModelRecord | None:
        return self.model.record if self.model else None

    @property
    def scoring_model(self) -> Model | None:
        return None if "scores" in self.inbox.tables else self.model


@dataclass(frozen=True)
class HistoryInputs:
    settings: Settings
    inbox: Inbox
    synthetic: bool


def read_quarter(storage: Storage, quarter: str, options: Options) -> QuarterInputs:
    folder = inbox_of(quarter)
    written = settings_file(storage)
    settings = options.applied_to(parse_settings(written))
    inbox = pull(storage, folder)
    inferred = settings.preferences.source == "inferred"
    needed = inferred or "scores" not in inbox.tables
    model = load_model(storage, settings.model.version) if needed else None
    if model:
        settings = Options(model=model.model_id).applied_to(settings)
    raw = {f"{folder}/{file}": data for file, data in inbox.files.items()}
    return QuarterInputs(
        quarter=quarter,
        settings=settings,
        inbox=inbox,
        model=model,
        earlier=read_earlier(storage, quarter, settings.capacity),
        raw_sha256=hashes_of({SETTINGS_FILE: written, **raw}),
        synthetic=storage.read(SYNTHETIC_MARKER) is not None,
    )


def read_history(storage: Storage) -> HistoryInputs:
    settings = load_settings(storage)
    if not settings.model.features:
        raise InputError(
            f"No features are set. List the history's columns to learn from as features under "
            f"[model] in {SETTINGS_FILE}."
        )
    files = read_files(storage, INBOX, storage.names(INBOX), ["history"])
    return HistoryInputs(settings, Inbox(files), storage.read(SYNTHETIC_MARKER) is not None)
