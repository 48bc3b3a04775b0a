"""These are the checks that can still be made of a run once an erasure has rewritten it."""

import re
from collections import Counter

from refmatch.archive.case_tables import CASE_TABLES, Lines, is_declared
from refmatch.archive.run_files import ASSIGNMENTS, SEATS, STAND_INS, WORKBOOK
from refmatch.archive.run_folder import RunRecord
from refmatch.archive.seals import seal_of
from refmatch.audit.checks import Check
from refmatch.audit.comparing import require_values
from refmatch.audit.replay import Checking
from refmatch.audit.workbook import require_workbook
from refmatch.domain.erased import is_stand_in
from refmatch.errors import ArchiveError

# No manifest without a seal ends with a text, so these few bytes show whether there was one.
SEALED_END = b'"\n}\n'
_SEAL = re.compile(rb'"seal": "([0-9a-f]{64})"\n}\n\Z')


def check_rewritten(run: RunRecord, checking: Checking) -> bool:
    """Raise ArchiveError at the first fault. Return whether the run's seal proved its rows."""
    assert run.manifest.rewritten
    end = run.manifest.rewritten.published.end
    with checking(Check.ERASURES):
        if len(end) < len(SEALED_END) or end.endswith(SEALED_END) != bool(run.manifest.seal):
            raise ArchiveError(f"{run.where()} does not end as the published one did.")
        _require_only_stand_ins(run)
        _require_counts(run)
    if is_sealed := bool(run.manifest.seal or run.manifest.format_version > 1):
        with checking(Check.SEAL):
            published = _SEAL.search(end)
            if not published or not published[1].decode() == run.manifest.seal == seal_of(run):
                raise ArchiveError(
                    f"{run.address} does not give the seal that it was published with, so more "
                    "has changed in it than an erasure changes. Restore it from a backup."
                )
    if WORKBOOK in run.files:
        with checking(Check.WORKBOOK):
            require_workbook(run)
    return is_sealed


def require_seal(run: RunRecord) -> None:
    """Check the seal of a run that is whole, so that no later erasure can swap its rows."""
    manifest = run.manifest
    if manifest.format_version > 1 and not (manifest.salt and manifest.seal == seal_of(run)):
        raise ArchiveError(f"{run.where()} does not have the seal that the run's files give.")


def _require_only_stand_ins(run: RunRecord) -> None:
    if odd := [path for path in run.files if not is_declared(path)]:
        raise ArchiveError(f"{run.where(odd[0])} is no file that an erasure leaves.")
    if named := [case for case in run.erased if not is_stand_in(case)]:
        raise ArchiveError(f"{run.where(STAND_INS)}: case {named[0]} is no stand-in.")
    for path in sorted(CASE_TABLES.keys() & run.files.keys()):
        table, lines = CASE_TABLES[path], Lines.of(run.files[path])
        header = lines.header
        for case in run.erased.keys() & lines.by_case.keys():
            for row in lines.rows(case):
                if not table.has_stand_ins or row[1:] != table.left_of(header, row):
                    raise ArchiveError(f"{run.where(path)} has more of {case} than is kept.")


def _require_counts(run: RunRecord) -> None:
    summary, used = run.manifest.summary, Counter[str]()
    for case, location in run.places.items():
        used[location] += run.sizes.get(case, 1) if location else 1
    found = {"cases": len(run.assignments), "deferred": used.pop("", 0)}
    claimed = {"cases": summary.cases, "deferred": summary.deferred}
    require_values(run.where(ASSIGNMENTS), found, claimed, source="the manifest has")
    if SEATS in run.files:
        seats = +Counter({row["location"]: int(row["used"]) for row in run.rows(SEATS)})
        where = f"{run.where(ASSIGNMENTS)}, seats used"
        require_values(where, used, seats, source=f"{SEATS} has")
