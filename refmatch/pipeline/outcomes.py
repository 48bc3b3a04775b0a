"""This is the chain of steps that compares observed outcomes with published predictions."""

from datetime import date, datetime
from itertools import chain
from zoneinfo import ZoneInfo

from refmatch.archive.runs import run_ledger
from refmatch.audit.outcomes.doubts import require_one_scale
from refmatch.audit.outcomes.groups import arrivals_in_inbox, groups_of
from refmatch.audit.outcomes.joining import Join
from refmatch.audit.outcomes.page import store_outcomes
from refmatch.audit.outcomes.predictions import Published, read_published
from refmatch.audit.outcomes.result import Outcomes, outcomes_of
from refmatch.errors import InputError
from refmatch.intake.inbox import by_table
from refmatch.pipeline.snapshot import Snapshot, pull_history
from refmatch.pipeline.steps import Step, directly
from refmatch.pipeline.validate import Validated, Validator, validate_history
from refmatch.storage import Storage
from refmatch.storage.workspace import INBOX, load_settings


def why_nothing_to_compare(storage: Storage) -> str | None:
    """Say what a workspace lacks, if it has no history or no run yet."""
    load_settings(storage)
    if not run_ledger(storage).entries:
        return "No run is published, so there are no predictions to compare outcomes with."
    if "history" not in by_table(storage.names(INBOX)):
        return (
            "There are no outcomes to compare. Put them in inbox/history.csv, with the columns "
            "case_id, location and the one that model.outcome names."
        )
    return None


def compare_and_store(
    storage: Storage, validator: Validator, step: Step = directly, today: date | None = None
) -> tuple[Outcomes, str]:
    """Return the comparison, and the address of its page."""
    snapshot = step("Pull the history", lambda: _snapshot(storage))
    valid = step("Validate the history", lambda: validate_history(snapshot, validator))
    published = step("Read the predictions", lambda: read_published(storage))
    day = today or datetime.now(ZoneInfo(snapshot.settings.schedule.timezone)).date()
    outcomes = step("Compare", lambda: _compare(storage, snapshot, valid, published, day))
    return outcomes, step("Store the page", lambda: store_outcomes(storage, outcomes.record))


def _snapshot(storage: Storage) -> Snapshot:
    if cause := why_nothing_to_compare(storage):
        raise InputError(cause)
    settings = load_settings(storage)
    # Of the history's further columns only features are read, so the groups pass for some.
    features = tuple(dict.fromkeys([*settings.model.features, *settings.report.groups]))
    model = settings.model.model_copy(update={"features": features})
    return pull_history(storage, settings.model_copy(update={"model": model}))


def _compare(
    storage: Storage, snapshot: Snapshot, valid: Validated, published: Published, today: date
) -> Outcomes:
    settings = snapshot.settings
    join = Join(published, valid.tables["history"], settings, today)
    require_one_scale(join)
    quarters = sorted(published.register.in_force, reverse=True)
    in_inbox = arrivals_in_inbox(storage, settings, quarters)
    sources = chain([published.members], in_inbox, [join.own_rows])
    groups = groups_of(join.compared.index, settings.report.groups, sources)
    return outcomes_of(join, groups, snapshot.synthetic, valid.warnings)
