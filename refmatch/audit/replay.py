"""Work a run out again from its inputs and its seed, and compare everything that it claims."""

from refmatch.archive.folders import MANIFEST
from refmatch.archive.runs import ASSIGNMENTS, DECISIONS, REPORT, SEATS, SWEEP, WORKBOOK
from refmatch.audit.comparing import require_rows, require_sheets, require_values
from refmatch.audit.reference import require_reference
from refmatch.audit.stored import StoredRun, as_a_run
from refmatch.common.csv_files import csv_bytes
from refmatch.errors import ArchiveError
from refmatch.outputs.offices import office_sheets, offices_workbook
from refmatch.placement.allocation import place
from refmatch.placement.outputs import input_files, result_files
from refmatch.placement.placement import Placement
from refmatch.placement.safeguard import confirm
from refmatch.placement.tradeoff import sweep_interval

_REQUIRED = (
    *(ASSIGNMENTS, DECISIONS, SWEEP, REPORT),
    *("inputs/capacities.csv", "inputs/scores.csv"),
)
_REPLAY = "the replay gives"


def replay(run: StoredRun, *, literal: bool) -> list[str]:
    """Raises ArchiveError at the first difference. Returns notes on what was not compared."""
    manifest, where = run.manifest, f"{run.address}/{MANIFEST}"
    # The earliest runs of this format had neither seats.csv nor a count of open questions.
    early = "open_questions" not in manifest.model_fields_set
    if lacking := [path for path in (*_REQUIRED, *[SEATS] * (not early)) if path not in run.files]:
        raise ArchiveError(f"{where} does not list {lacking[0]}, which every run has.")
    with as_a_run(run):
        seeds = {"seed": manifest.seed}, {"seed": run.settings.lottery.seed}
        require_values(where, *seeds, source="its settings give")
        _require_files(run, _inputs_as_used(run), "the other inputs imply")
        placement = place(run.quarter, run.settings, manifest.seed)
        results = result_files(placement)
        if SEATS not in run.files:
            del results[SEATS]
        _require_files(run, results, _REPLAY)
        _require_claims(run, placement)
        _require_review(run)
        # Another release of the workbook's writer may give other bytes for the same cells.
        if WORKBOOK in run.files and run.files[WORKBOOK] != offices_workbook(manifest, run.files):
            sheets = office_sheets(manifest, run.files)
            require_sheets(f"{run.address}/{WORKBOOK}", run.files[WORKBOOK], sheets, _REPLAY)
        best_total = placement.totals.best_total
        confirm(
            run.files[ASSIGNMENTS], run.tables, run.carried, run.scores, run.settings, best_total
        )
        curve = sweep_interval(placement, run.settings.sweep)
        _require_files(run, {SWEEP: csv_bytes(curve.drop(columns=["undecided"] * early))}, _REPLAY)
    notes = [
        f"{run.address}/{path} has its hash, but is not a file that a replay makes."
        for path in run.files
        if path not in (*_REQUIRED, SEATS, WORKBOOK)
        and not path.startswith(("inputs/", "validation/"))
    ]
    return notes + (require_reference(run.address, placement) if literal else [])


def _inputs_as_used(run: StoredRun) -> dict[str, bytes]:
    """So that no row can stand in the inputs and yet be passed over."""
    arrivals = run.tables.get("arrivals")
    used = input_files(run.quarter, run.tables, list(arrivals.cells.columns) if arrivals else [])
    inputs = {path for path in run.files if path.startswith("inputs/")}
    if odd := sorted(inputs ^ set(used)):
        raise ArchiveError(f"{run.address}/{odd[0]} does not fit the run's other inputs.")
    return used


def _require_files(run: StoredRun, expected: dict[str, bytes], source: str) -> None:
    for path, data in expected.items():
        if run.files[path] != data:
            require_rows(f"{run.address}/{path}", run.files[path], data, source)


def _require_claims(run: StoredRun, placement: Placement) -> None:
    carried, where = run.carried, f"{run.address}/{MANIFEST}"
    if run.settings.preferences.source == "none" and placement.start.ranked.any():
        raise ArchiveError(f"{where} says that no choices were used, but some were.")
    links = {
        "depends_on": carried.depends_on,
        "leaves_capacity_to": list(carried.earlier.quarters_after),
    }
    require_values(where, run.manifest.model_dump(include=set(links)), links, source=_REPLAY)
    for part in ("totals", "summary", "open_questions"):
        claimed, found = (getattr(one, part).model_dump() for one in (run.manifest, placement))
        require_values(f"{run.address}/{MANIFEST}, {part}", claimed, found, source=_REPLAY)


def _require_review(run: StoredRun) -> None:
    manifest, where = run.manifest, f"{run.address}/{MANIFEST}"
    if manifest.awaits_review:
        raise ArchiveError(f"{where} records no review, though its settings ask for one.")
    if review := manifest.review:
        claimed = review.model_dump(exclude={"reviewer"})
        found = {"g": run.settings.threshold.g, "draft": manifest.draft_code}
        require_values(f"{where}, review", claimed, found, source="the run has")
