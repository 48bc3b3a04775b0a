"""A snapshot is everything that a run or a training reads from the workspace, read once."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from refmatch.archive.folders import hashes_of
from refmatch.archive.registers import read_register
from refmatch.archive.run_folder import RunRecord, as_a_run
from refmatch.archive.runs import look_into_run, run_ledger, versions_of
from refmatch.domain.erased import Marks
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
    register: Register | None = None
    model: Model | None = None  # None if neither scores nor preferences need one, or none is stored
    raw_sha256: dict[str, str] = field(default_factory=dict)
    synthetic: bool = False
    suites: Suites = field(default_factory=Suites)  # the agency's own rules
    published: RunRecord | None = None  # the quarter's version in force
    amending: bool = False
    allow_moves: bool = False
    erasures: int = 0  # in the ledger
    erased: Marks = field(default_factory=Marks)

    @property
    def scoring_model(self) -> Model | None:
        """Give the model if it is to give the scores, which it does unless they are supplied."""
        return None if "scores" in self.inbox.tables else self.model

    @property
    def features(self) -> dict[str, Sequence[str] | None]:
        """Give the categories of each of the model's features, or None for a number."""
        features = self.model.record.features if self.model else ()
        return {feature.name: feature.categories for feature in features}


def snapshot_of_quarter(
    storage: Storage,
    quarter: str,
    options: Options,
    *,
    amending: bool = False,
    allow_moves: bool = False,
) -> Snapshot:
    folder = inbox_of(quarter)
    written = settings_file(storage)
    settings = options.applied_to(parse_settings(written))
    ledger = run_ledger(storage)
    versions = versions_of(ledger, quarter)
    if versions and quarter <= ledger.expired_until:
        raise InputError(
            f"The families of {quarter} have expired under retention.years, so it can no longer be "
            "run or amended."
        )
    published = look_into_run(storage, versions[-1]) if versions else None
    if amending:
        settings = _as_published(quarter, published).applied_to(settings)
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
        register=read_register(ledger),
        model=model,
        raw_sha256=hashes_of({SETTINGS_FILE: written, **raw}),
        synthetic=storage.read(SYNTHETIC_MARKER) is not None,
        suites=suites,
        published=published,
        amending=amending,
        allow_moves=allow_moves,
        erasures=len(ledger.erasures),
        erased=ledger.marks,
    )


def _as_published(quarter: str, published: RunRecord | None) -> Options:
    """Return what an amendment takes from its quarter, whatever the settings now say."""
    if published is None:
        raise InputError(
            f"{quarter} is not published, so there is nothing to amend. Use `refmatch run`."
        )
    with as_a_run(published):
        threshold = published.settings.threshold
    return Options(
        threshold.g, threshold.share_of_max, published.manifest.seed, rule=threshold.rule
    )


def snapshot_of_history(storage: Storage) -> Snapshot:
    settings = load_settings(storage)
    if not settings.model.features:
        raise InputError(
            f"No features are set. List the history's columns to learn from as features under "
            f"[model] in {SETTINGS_FILE}."
        )
    return pull_history(storage, settings)


def pull_history(storage: Storage, settings: Settings) -> Snapshot:
    files = read_files(storage, INBOX, storage.names(INBOX), ["history"])
    return Snapshot(
        settings,
        Inbox(files),
        synthetic=storage.read(SYNTHETIC_MARKER) is not None,
        suites=read_suites(storage, ["history"]),
        erased=run_ledger(storage).marks_of("request"),
    )
