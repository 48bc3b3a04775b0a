"""A snapshot is everything that a run or a training reads from the workspace, read once."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from refmatch.archive.folders import hashes_of
from refmatch.archive.registers import read_register
from refmatch.archive.runs import run_ledger
from refmatch.domain.register import Register
from refmatch.errors import InputError
from refmatch.intake.inbox import QUARTER_TABLES, Inbox, pull, read_files
from refmatch.models.record import Model
from refmatch.models.store import load_model
from refmatch.pipeline.suites import Suites, read_suites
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
class Snapshot:
    """A bare folder of tables has only settings and an inbox. A workspace gives the rest too."""

    settings: Settings
    inbox: Inbox
    quarter: str = ""
    register: Register | None = None  # of the quarters before this one
    model: Model | None = None  # None if neither scores nor preferences need one, or none is stored
    raw_sha256: dict[str, str] = field(default_factory=dict)
    synthetic: bool = False
    suites: Suites = field(default_factory=Suites)  # the agency's own rules

    @property
    def scoring_model(self) -> Model | None:
        """Give the model if it is to give the scores, which it does unless they are supplied."""
        return None if "scores" in self.inbox.tables else self.model

    @property
    def features(self) -> dict[str, Sequence[str] | None]:
        """Give the categories of each of the model's features, or None for a number."""
        features = self.model.record.features if self.model else ()
        return {feature.name: feature.categories for feature in features}


def snapshot_of_quarter(storage: Storage, quarter: str, options: Options) -> Snapshot:
    folder = inbox_of(quarter)
    written = settings_file(storage)
    settings = options.applied_to(parse_settings(written))
    inbox = pull(storage, folder)
    needed = settings.preferences.source == "inferred" or "scores" not in inbox.tables
    model = load_model(storage, settings.model.version) if needed else None
    if model:
        settings = Options(model=model.model_id).applied_to(settings)
    suites = read_suites(storage, QUARTER_TABLES)
    raw = {f"{folder}/{file}": data for file, data in inbox.files.items()}
    raw |= {suite.file: suite.data for suite in suites.by_table.values()}
    return Snapshot(
        settings=settings,
        inbox=inbox,
        quarter=quarter,
        register=read_register(run_ledger(storage), before=quarter),
        model=model,
        raw_sha256=hashes_of({SETTINGS_FILE: written, **raw}),
        synthetic=storage.read(SYNTHETIC_MARKER) is not None,
        suites=suites,
    )


def snapshot_of_history(storage: Storage) -> Snapshot:
    settings = load_settings(storage)
    if not settings.model.features:
        raise InputError(
            f"No features are set. List the history's columns to learn from as features under "
            f"[model] in {SETTINGS_FILE}."
        )
    files = read_files(storage, INBOX, storage.names(INBOX), ["history"])
    return Snapshot(
        settings,
        Inbox(files),
        synthetic=storage.read(SYNTHETIC_MARKER) is not None,
        suites=read_suites(storage, ["history"]),
    )
