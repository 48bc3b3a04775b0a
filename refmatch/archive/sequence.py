"""A run is published only if it follows from the earlier quarters, and upsets no later one."""

from refmatch.archive.ledger import Ledger
from refmatch.archive.runs import (
    RunEntry,
    RunManifest,
    assignments_of,
    latest_versions,
    manifest_of,
)
from refmatch.common.csv_files import stored_records
from refmatch.common.wording import counted, listed
from refmatch.errors import InputError
from refmatch.storage import Storage


def require_sequence(
    storage: Storage, ledger: Ledger[RunEntry], manifest: RunManifest, assignments: bytes
) -> None:
    """The next entry can be created only on this very ledger, so no race gets past the check."""
    quarter, in_force = manifest.quarter, latest_versions(ledger.entries)
    earlier = [entry.name for entry in in_force if entry.quarter < quarter]
    if unseen := [name for name in earlier if name not in manifest.earlier_runs]:
        raise InputError(
            f"{listed(unseen)} was published while this run was under way, and {quarter} must "
            "take account of it. Nothing was published; run again."
        )

    cases = {row["case_id"] for row in stored_records(assignments)}
    for later in (entry for entry in in_force if entry.quarter > quarter):
        theirs = manifest_of(storage, later)
        shared = sorted(cases & {row["case_id"] for row in assignments_of(storage, later, theirs)})
        if quarter in theirs.depends_on or later.quarter in manifest.leaves_capacity_to:
            cause, details = "builds on its seats or its cases", []
        elif shared:
            cause, details = f"has {counted(len(shared), 'case')} of it", [listed(shared)]
        else:
            continue
        raise InputError(
            f"{quarter} can no longer change, because {later.name} {cause}. Make the correction "
            f"in {in_force[-1].quarter} or the next quarter: list a case in withdrawals.csv to "
            "take back its place, and among the arrivals to place it, with an override if the "
            "location is decided.",
            details,
        )
