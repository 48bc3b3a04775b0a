"""This hashes a run's table apart from its erased families, so that an erasure is no change.

A rewritten run lacks their rows, and a further version has rows for their stand-ins. Either may
also have a column, or a whole table, that only those rows called for.
"""

import json

from refmatch.archive.case_tables import Lines
from refmatch.archive.folders import Files
from refmatch.archive.records import digest
from refmatch.archive.run_files import ASSIGNMENTS, INPUTS, SIZES, input_path
from refmatch.common.csv_files import stored_records
from refmatch.domain.erased import is_stand_in
from refmatch.domain.schema import MATRICES


def hash_without_erased(files: Files, name: str) -> str:
    """Hash the file that a fingerprint knows by this name. One that is absent counts as empty."""
    path = name if name in (ASSIGNMENTS, SIZES) else INPUTS + name
    if path in map(input_path, MATRICES):
        return digest(_others_in_matrix(files, path))
    rows = _filled_cells(files, path)
    if path == input_path("arrivals"):
        rows = [row for row in rows if len(row) > 1]
    if path == input_path("capacities") and not _has_needs(files):
        rows = [{name: cell for name, cell in row.items() if name != "services"} for row in rows]
    return digest(json.dumps(sorted(sorted(row.items()) for row in rows)).encode())


def _others_in_matrix(files: Files, path: str) -> bytes:
    """Return the other families' rows with the header. Of eligibility, only a ban says anything."""
    top, by_case = Lines.of(files.get(path, b""))
    others = {case: lines for case, lines in by_case.items() if not is_stand_in(case)}
    if path == input_path("eligibility"):
        others = {case: lines for case, lines in others.items() if b",0" in lines[0]}
    return Lines(top, others).to_bytes() if others else b""


def _has_needs(files: Files) -> bool:
    return any("needs" in row for row in _filled_cells(files, input_path("arrivals")))


def _filled_cells(files: Files, path: str) -> list[dict[str, str]]:
    """Return the other families' rows, without the cells that are blank or name a stand-in."""
    return [
        {name: cell for name, cell in row.items() if cell and not is_stand_in(cell)}
        for row in (stored_records(files[path]) if path in files else ())
        if not is_stand_in(row.get("case_id", ""))
    ]
