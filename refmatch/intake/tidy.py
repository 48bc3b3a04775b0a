"""This is the quick way to read a large, tidy table of scores or eligibility.

Its numbers come from the columnar reader. Its header and its ids still go through every step of
reading, so the table and the findings are just what the general way gives.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from refmatch.intake import limits
from refmatch.intake.context import Context
from refmatch.intake.findings import Log, TableError
from refmatch.intake.formats.columnar import Columns, read_csv_columns, read_parquet_columns
from refmatch.intake.formats.grid import TOP_ROWS, Grid, Rows, gathered, text_of
from refmatch.intake.formats.parquet import is_parquet, parquet_header, refusing_damage
from refmatch.intake.formats.text import clean_cell, read_text
from refmatch.intake.headers import Names, name_columns
from refmatch.intake.layout import find_header
from refmatch.intake.raw_table import RawTable
from refmatch.intake.table import Table

# Below this size the general way is as quick.
SMALLEST_BYTES = 50_000


def read_tidy_matrix(
    name: str, log: Log, data: bytes, context: Context, clean: Callable[[RawTable], None]
) -> Table | None:
    """Return the table, or None with nothing logged if it must be read the general way.

    `clean` runs the steps of reading that follow the naming of the columns.
    """
    if len(data) < SMALLEST_BYTES:
        return None
    own_log = Log(log.file)
    try:
        table = _read(name, own_log, data, context, clean)
    except TableError:
        return None
    log.findings.extend(own_log.findings if table else ())
    return table


def _read(
    name: str, log: Log, data: bytes, context: Context, clean: Callable[[RawTable], None]
) -> Table | None:
    if (top := _top(name, log, data, context)) is None:
        return None
    header = list(top.rows[1])
    named = RawTable(name, context, log, top, 1, list(header), ())
    height = len(top.rows)
    name_columns(named)
    if len(top.rows) < height:  # the header has several rows
        return None
    names = sorted(named.used, key=named.used.__getitem__)
    if len(names) != len(header) or len(names) < 2 or names[0] != "case_id":
        return None
    columns = _columns(log, data, len(header))
    if columns is None or header[0] in columns.ids:  # that could be a copy of the header
        return None

    # One stand-in column tells the steps which rows hold any number.
    filled = np.where(np.isnan(columns.values).all(axis=1), "", "1").tolist()
    lines = enumerate(map(list, zip(columns.ids, filled, strict=True)), start=2)
    rows: Rows = {1: header[:2], **gathered(log, lines)}
    used = {name: at for at, name in enumerate(names[:2])}
    raw = RawTable(name, context, log, replace(top, rows=rows), 1, header[:2], (), used=used)
    clean(raw)

    table, kept = raw.table(), np.array(raw.rows, np.int64) - 2
    is_whole = not len(kept) or kept[-1] == len(kept) - 1
    values = columns.values[: len(kept)] if is_whole else columns.values[kept]
    labels = pd.Index(names[1:], dtype=object)
    return replace(
        table,
        headers={name: named.title(at) for name, at in named.used.items()},
        matrix=pd.DataFrame(values, table.cells.index, labels, copy=False),
    )


def _top(name: str, log: Log, data: bytes, context: Context) -> Grid | None:
    """Return the top of the file if its first row is the header, and no number can be in doubt."""
    if is_parquet(data):
        header = parquet_header(log, data)
        return Grid({1: header}) if header and all(header) else None
    if context.settings.files.decimal == "," or data.startswith((b"PK", b"\xd0\xcf")):
        return None
    end = 0
    for _ in range(TOP_ROWS):
        end = data.find(b"\n", end) + 1 or len(data)
    recognised = Names(name, context).recognised
    top = read_text(log, data[:end], context.settings.files.encoding, recognised)
    # Reading notes any other encoding or delimiter.
    is_plain = not log.findings and b"sep=" not in data[:10].lower()
    return top if is_plain and 1 in top.rows and find_header(top, recognised) == 1 else None


def _columns(log: Log, data: bytes, width: int) -> Columns | None:
    if is_parquet(data):
        with refusing_damage(log):
            columns = read_parquet_columns(data)
        return columns and columns._replace(ids=list(map(text_of, columns.ids)))
    limits.check_shape(log, data.count(b"\n") + 1, width)
    columns = read_csv_columns(data, width)
    return columns and columns._replace(ids=list(map(clean_cell, columns.ids)))
