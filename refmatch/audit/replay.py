"""Work a run out again from its inputs and its seed, and compare everything that it claims."""

from collections.abc import Iterator
from contextlib import contextmanager
from csv import Error as CsvError

from refmatch.archive.folders import MANIFEST
from refmatch.archive.runs import ASSIGNMENTS, DECISIONS, REPORT, SEATS, SWEEP
from refmatch.audit.comparing import require_rows, require_values
from refmatch.audit.reference import require_reference
from refmatch.audit.stored import StoredRun
from refmatch.csv_files import csv_bytes
from refmatch.errors import ArchiveError, RefmatchError, StorageError
from refmatch.placement.allocation import place
from refmatch.placement.outputs import input_files, result_files
from refmatch.placement.placement import Placement
from refmatch.placement.safeguard import confirm
from refmatch.placement.tradeoff import sweep_interval

_REQUIRED = (
    *(ASSIGNMENTS, DECISIONS, SWEEP, REPORT),
    *("inputs/capacities.csv", "inputs/preferences.csv", "inputs/scores.csv"),
)
_REPLAY = "the replay gives"


def replay(run: StoredRun, *, literal: bool) -> list[str]:
    """Raises ArchiveError at the first difference. Returns notes on what was not compared."""
    manifest, where = run.manifest, f"{run.address}/{MANIFEST}"
    if lacking := [path for path in _REQUIRED if path not in run.files]:
        raise ArchiveError(f"{where} does not list {lacking[0]}, which every run has.")
    with as_a_run(run):
        seeds = {"seed": manifest.seed}, {"seed": run.settings.lottery.seed}
        require_values(where, *seeds, source="its settings give")
        _require_files(run, _inputs_as_used(run), "the other inputs imply")
        placement = place(run.quarter, run.settings, manifest.seed)
        results = result_files(placement)
        if SEATS not in run.files:  # the earliest runs of this format have none
            del results[SEATS]
        _require_files(run, results, _REPLAY)
        _require_claims(run, placement)
        best_total = placement.totals.best_total
        confirm(
            run.files[ASSIGNMENTS], run.tables, run.carried, run.scores, run.settings, best_total
        )
        curve = sweep_interval(placement, run.settings.sweep)
        _require_files(run, {SWEEP: csv_bytes(curve)}, _REPLAY)
    return require_reference(run.address, placement) if literal else []


@contextmanager
def as_a_run(run: StoredRun) -> Iterator[None]:
    """Forged files have passed no validation, so anything may go wrong in working from them."""
    try:
        yield
    except (ArchiveError, StorageError):
        raise
    except (RefmatchError, ArithmeticError, CsvError, LookupError, TypeError, ValueError) as error:
        cause = (
            f"{type(error).__name__}: {error}" if not isinstance(error, RefmatchError) else error
        )
        raise ArchiveError(
            f"{run.address}/inputs and the settings in {MANIFEST} give no valid run. {cause}"
        ) from None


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
    for part in ("totals", "summary", "open_questions"):
        claimed, found = (getattr(one, part).model_dump() for one in (run.manifest, placement))
        require_values(f"{run.address}/{MANIFEST}, {part}", claimed, found, source=_REPLAY)
