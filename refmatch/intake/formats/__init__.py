"""From a file's bytes to grids of text. Its content says what it is, and its name does not."""

from refmatch.intake.findings import Log
from refmatch.intake.formats.grid import Grid, Recogniser
from refmatch.intake.formats.parquet import is_parquet, read_parquet
from refmatch.intake.formats.text import read_text
from refmatch.intake.formats.workbook import read_workbook

EXTENSIONS = ("csv", "tsv", "txt", "xlsx", "xlsm", "xls", "ods", "parquet")


def read_grids(log: Log, data: bytes, code_page: str | None, recognised: Recogniser) -> list[Grid]:
    """Return a grid for each sheet, or raise TableError if there is no table to be had."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_workbook(log, data)
    if is_parquet(data):
        return [read_parquet(log, data)]
    return [read_text(log, data, code_page, recognised)]
