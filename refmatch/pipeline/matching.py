"""`refmatch match` takes the pipeline's steps on a bare folder of tables, and stores nothing."""

from pathlib import Path

from refmatch.archive.seeds import draw_seed
from refmatch.common import progress
from refmatch.errors import InputError
from refmatch.intake.inbox import pull
from refmatch.intake.screenful import screenful
from refmatch.pipeline.prepare import prepare
from refmatch.pipeline.snapshot import Snapshot
from refmatch.pipeline.suites import suites_for_folder
from refmatch.pipeline.validate import Validator
from refmatch.placement.allocation import place
from refmatch.placement.placement import Placement
from refmatch.placement.results import assignments_csv, claims_of
from refmatch.placement.safeguard.check import confirm
from refmatch.settings import SETTINGS_FILE, Options, Settings, parse_settings
from refmatch.storage import open_storage
from refmatch.storage.workspace import INBOX

# The rest of the screen is for the placement's own warnings and its result.
_MOST_FINDINGS = 12


def match_folder(
    folder: str, config: Path | None, options: Options, validator: Validator
) -> tuple[bytes, Placement, list[str]]:
    """Return assignments.csv, the placement behind it, and warnings."""
    storage = open_storage(folder)
    inbox = pull(storage, "")
    if not inbox.files and f"{INBOX}/" in inbox.other_names:
        raise InputError(f"{folder} is a workspace. Give a quarter's folder, under its {INBOX}/.")
    settings = options.applied_to(_settings(Path(folder), config)).require_threshold()
    if settings.capacity.period == "year" or settings.arrivals.cumulative:
        raise InputError(
            "A yearly capacity and a cumulative export need the earlier quarters, which `match` "
            "does not read. Use `refmatch run --dry-run`, or give other settings with --config."
        )
    prepared = prepare(Snapshot(settings, inbox, suites=suites_for_folder(storage)), validator)
    seed = settings.lottery.seed or draw_seed()
    if not settings.lottery.seed:
        progress.note(f"Drew a lottery seed. To repeat this result, pass --seed {seed}")
    placement = place(prepared.batch, settings, seed, with_reasons=False)
    assignments = assignments_csv(placement)
    confirm(assignments, prepared.sources, settings, claims_of(placement))
    messages, rest = screenful(prepared.valid.findings, _MOST_FINDINGS)
    warnings = [*(message.text for message in messages), *rest, *placement.warnings]
    if settings.threshold.review:
        warnings.append("The settings ask for a review of g, and this list has had none.")
    return assignments, placement, warnings


def _settings(folder: Path, config: Path | None) -> Settings:
    """Read the settings in `config`, or else in the folder, or else in the folder's workspace."""
    if config is None:
        parent = folder.resolve().parent
        homes = [folder, parent.parent] if parent.name == INBOX else [folder]
        found = [home / SETTINGS_FILE for home in homes if (home / SETTINGS_FILE).is_file()]
        if not found:
            return Settings()
        config = found[0]
        progress.note(f"Using the settings in {config}")
    try:
        return parse_settings(config.read_bytes(), str(config))
    except OSError as error:
        raise InputError(f"Cannot read the settings in {config}: {error.strerror}.") from None
