"""These rules say which files a quarter needs, given its settings and its other files."""

from collections.abc import Iterator

from expectations.known import Known
from refmatch.intake.findings import Finding
from refmatch.intake.inbox import file_of
from refmatch.models.sample import OUT_MIGRATION
from refmatch.pipeline.validate import Submission
from refmatch.settings import SETTINGS_FILE


def missing_files(given: Submission, known: Known) -> Iterator[Finding]:
    present, settings, model = given.inbox.tables, given.settings, given.model
    source = settings.preferences.source
    if "capacities" not in present:
        yield missing("capacities", "Add it, with each location and its capacity.")
    if "preferences" not in present and source == "elicited" and known.any_to_ask:
        fix = 'Add it, or set source = "none" under [preferences] to place by score alone.'
        yield missing("preferences", fix)
    if "scores" not in present and model is None and known.any_to_score:
        fix = "Add it, or store a model with `refmatch train` and use `refmatch run`."
        yield missing("scores", fix)
    if source == "inferred" and not (model and model.out_migration):
        problem = "preferences are to be inferred, but no stored model predicts out-migration"
        fix = f"Give the history {OUT_MIGRATION}, then use `refmatch train` and `refmatch run`."
        yield Finding(SETTINGS_FILE, problem, fix)
    if "arrivals" in present:
        return
    if source == "inferred" or settings.report.groups:
        fix = "Add it: inferred preferences and report.groups read its columns."
    elif settings.group_columns:
        fix = "Add it: capacity.balance and threshold.floors read its columns."
    elif settings.capacity.in_persons:
        fix = (
            "Capacity is in persons, so add it: a row for each person, or for each case with size."
        )
    elif "scores" not in present:
        fix = "Add it, with a row for each person, or supply scores."
    else:
        return
    yield missing("arrivals", fix)


def missing(table: str, fix: str) -> Finding:
    return Finding(file_of(table), "the file is missing", fix)
