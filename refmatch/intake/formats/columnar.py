"""This reads a tidy matrix straight into numbers, so that no cell ever becomes a Python string.

A matrix is tidy if it has a column of ids and then only columns of plain numbers and blanks.
Anything else gives None, and is left to the general readers, which know how to name a fault.
"""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from refmatch.common.arrays import Floats

# Arrow is more lenient with quotation marks than we are, so it gets only those round a whole id.
_QUOTED_ID = re.compile(rb'\n"[^"\r\n]*",')
_FIRST_LINE = re.compile(rb"[^\r\n]*\r?\n")
# The bytes that are parsed at a time, which bounds the memory used beside the result.
_BLOCK = 4 << 20


class Columns(NamedTuple):
    ids: list[Any]  # as they were stored
    values: Floats  # a row for each id; NaN is blank


def read_csv_columns(data: bytes, width: int) -> Columns | None:
    """Read the lines under the first, from UTF-8 text with commas and decimal points."""
    header = _FIRST_LINE.match(data)
    if not header or b"\0" in data or data.count(b"\r") != data.count(b"\r\n"):
        return None
    if data.count(b'"', header.end()) != 2 * len(_QUOTED_ID.findall(data, header.end() - 1)):
        return None
    names = [str(at) for at in range(width)]
    types = dict.fromkeys(names, pa.float64()) | {names[0]: pa.string()}
    try:
        blocks = pyarrow.csv.open_csv(
            pa.py_buffer(data)[header.end() :],
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=_BLOCK),
            pyarrow.csv.ParseOptions(ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=types, null_values=["", "NA"]),
        )
        columns = _gathered(blocks, data.count(b"\n"), width)
    except pa.ArrowInvalid:
        return None
    # A row of NA alone looks empty here, though it is not, and the steps of reading must know.
    blank = np.flatnonzero(np.isnan(columns.values).all(axis=1)).tolist() if columns else []
    lines = data.split(b"\n")[1:] if blank else []
    return None if any(b",NA" in lines[row] for row in blank) else columns


def read_parquet_columns(data: bytes) -> Columns | None:
    """Read a Parquet file whose size has been checked."""
    file = pq.ParquetFile(pa.BufferReader(data))
    ids, *kinds = file.schema_arrow.types
    if pa.types.is_floating(ids):  # the general reader writes these by their own precision
        return None
    if not all(pa.types.is_float64(kind) or pa.types.is_integer(kind) for kind in kinds):
        return None
    blocks = file.iter_batches(batch_size=_BLOCK // (8 + 8 * len(kinds)), use_threads=False)
    return _gathered(blocks, file.metadata.num_rows, 1 + len(kinds))


def _gathered(blocks: Iterable[Any], most_rows: int, width: int) -> Columns | None:
    ids, values = list[Any](), np.empty((most_rows, width - 1))
    for block in blocks:
        own, *columns = block.columns
        part = values[len(ids) : len(ids) + block.num_rows]
        part[:] = np.array([column.to_numpy(zero_copy_only=False) for column in columns]).T
        if np.count_nonzero(~np.isfinite(part)) != sum(column.null_count for column in columns):
            return None  # some cell spells out an infinity, or "not a number"
        ids += own.to_pylist()
    return Columns(ids, values[: len(ids)])
