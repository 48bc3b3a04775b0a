"""This puts a comparison into words and onto a page, and stores both."""

from refmatch.archive.folders import hashes_of, write_folder
from refmatch.archive.records import digest, json_bytes
from refmatch.audit.outcomes.record import Figures, OutcomesRecord
from refmatch.common.pages import templates_of
from refmatch.common.wording import counted, listed
from refmatch.domain.families import SMALLEST_GROUP
from refmatch.storage import Storage

OUTCOMES = "outcomes"


def headline(record: OutcomesRecord, overall: Figures | None) -> str:
    if overall is None and record.counts.compared:
        return f"Under {SMALLEST_GROUP} placed cases can be compared, which is too few to show."
    if overall is None:
        return "No placed case has an outcome that can be compared yet."
    return (
        f"For {counted(overall.cases, 'placed case')}, “{record.outcome}” was observed at "
        f"{record.level(overall.observed)}, and predicted at {record.level(overall.predicted)}."
    )


def findings(record: OutcomesRecord, overall: Figures | None) -> list[str]:
    """Say how large the gap is, and whether it calls for attention."""
    if overall is None:
        return []
    gap, written = overall.gap, record.difference
    size = f"The gap is {written(gap.value)}{' percentage points' if record.binary else ''}"
    if gap.low is None or gap.high is None:
        return [f"{size}."]
    lines = [f"{size}, with a 95% interval from {written(gap.low)} to {written(gap.high)}."]
    if record.shortfalls:
        where = listed(record.shortfalls, most=10)
        return [*lines, f"Outcomes fall clearly short of the predictions: {where}."]
    if overall.cases - record.partial < SMALLEST_GROUP:
        return [*lines, "Too few cases have every member's outcome to say more."]
    if gap.high < 0:
        return [*lines, "That suggests a shortfall, but not clearly enough to raise the alarm."]
    if gap.low > 0:
        return [*lines, "Outcomes were better than predicted, and no part falls clearly short."]
    return [*lines, "Chance could explain that, and no part falls clearly short."]


def not_compared(record: OutcomesRecord) -> str:
    counts = record.counts
    parts = [
        f"{counts.missing:,} missing",
        f"{counts.not_yet_due:,} not yet due",
        f"{counts.elsewhere:,} living elsewhere",
        f"{counts.no_prediction + counts.other_outcome:,} with no prediction of this outcome",
    ]
    if counts.erased:
        parts.append(f"{counts.erased:,} erased")
    if counts.unclear:
        parts.append(f"{counts.unclear:,} with unclear ages")
    return f"Not compared, of {counted(record.placed, 'placed case')}: {listed(parts)}."


def render_outcomes(record: OutcomesRecord) -> bytes:
    templates = templates_of("refmatch.outputs.report")
    templates.filters |= {"outcome": record.level, "difference": record.difference}
    page = templates.get_template("outcomes.html").render(
        result=record,
        synthetic=record.synthetic,
        headline=headline(record, record.overall),
        findings=findings(record, record.overall),
        smallest=SMALLEST_GROUP,
    )
    return page.encode()


def store_outcomes(storage: Storage, record: OutcomesRecord) -> str:
    """Store the figures and their page under their day and hash, and say where the page is."""
    files = {"outcomes.json": record.to_bytes(), "outcomes.html": render_outcomes(record)}
    folder = f"{OUTCOMES}/{record.as_of}-{digest(json_bytes(hashes_of(files)))[:12]}"
    write_folder(storage, folder, files)
    return storage.address(f"{folder}/outcomes.html")
