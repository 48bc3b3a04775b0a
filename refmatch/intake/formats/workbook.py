"""xlsx, xls and ods, read in a process of their own.

The reader allocates the whole rectangle round a sheet's cells and aborts if it cannot, so a small
file with one far cell would otherwise take the run down with it.
"""

import io
import pickle
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from refmatch.intake import limits
from refmatch.intake.findings import Log, TableError
from refmatch.intake.formats import workbook_process
from refmatch.intake.formats.grid import Grid, gathered, text_of
from refmatch.intake.formats.workbook_process import COVERED

# The process may use this much, and so much more for each byte that the file really holds.
_MEMORY, _MEMORY_PER_BYTE, _MOST_MEMORY = 600 * 10**6, 100, 12 * 10**9

_FAULTS = {
    "password": ("the workbook is protected by a password", "Save a copy without one."),
    "damaged": (
        "the file is damaged, or is not an xlsx, xls or ods workbook",
        "Open it in a spreadsheet, and save it again.",
    ),
    "memory": (
        "a sheet spans far more cells than the file holds, past the limit on memory",
        "Delete any stray cell far from the table, or save the table as CSV.",
    ),
}


def read_workbook(log: Log, data: bytes) -> list[Grid]:
    unpacked = _unpacked_size(log, data)
    limits.UNPACKED_BYTES.check(log, unpacked)
    memory = min(_MEMORY + _MEMORY_PER_BYTE * unpacked, _MOST_MEMORY)
    most = (memory, limits.COLUMNS.most, limits.CELLS.most)
    command = [sys.executable, "-P", workbook_process.__file__, *map(str, most)]
    # A hidden sheet is only looked at, so one that cannot be read must not stop the others.
    for with_hidden in "10":
        done = subprocess.run([*command, with_hidden], input=data, capture_output=True, check=False)
        if not done.returncode and done.stdout != pickle.dumps("memory"):
            break
    if done.returncode:
        too_large = b"alloc" in done.stderr or b"Cell limit exceeded" in done.stderr
        raise _refusal(log, "memory" if too_large else "damaged")
    sheets = pickle.loads(done.stdout)
    if isinstance(sheets, str):
        raise _refusal(log, sheets)
    if hidden := [sheet["name"] for sheet in sheets if sheet["hidden"]]:
        log.note("a hidden sheet is not read", value=", ".join(hidden), times=len(hidden))
    grids = [_grid(log, sheet) for sheet in sheets if not sheet["hidden"]]
    for sheet in sheets:
        if sheet["hidden"] and "shape" in sheet:
            with suppress(TableError):
                grids.append(_grid(Log(log.file), sheet))
    return grids


def _refusal(log: Log, fault: str) -> TableError:
    return log.refusal(*_FAULTS[fault])


def _unpacked_size(log: Log, data: bytes) -> int:
    if not data.startswith(b"PK"):
        return len(data)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return sum(part.file_size for part in archive.infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise _refusal(log, "damaged") from None


def _grid(log: Log, sheet: dict[str, Any]) -> Grid:
    limits.check_shape(log, *sheet["shape"])
    covered: dict[tuple[int, int], str] = {}

    def numbered() -> Iterator[tuple[int, list[str]]]:
        for number, row in enumerate(sheet["rows"], start=1):
            texts = list(map(text_of, row))
            if COVERED in texts:
                covered.update({(number, at): "" for at, t in enumerate(texts) if t == COVERED})
                texts = ["" if text == COVERED else text for text in texts]
            yield number, texts

    rows = gathered(log, numbered())
    height, width = sheet["shape"]
    for (top, left), (bottom, right) in sheet["merged"]:
        if top + 1 in rows and left < width and (shown := rows[top + 1][left]):
            for number in range(top + 1, min(bottom + 1, height) + 1):
                for at in range(left + (number == top + 1), min(right + 1, width)):
                    covered[number, at] = shown if left == right else ""
    struck = [(row + 1, at) for row, at in sheet["struck"]]
    return Grid(rows, sheet["name"], covered=covered, hidden=sheet["hidden"], struck=struck)
