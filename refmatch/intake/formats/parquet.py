"""Parquet. Its footer gives its size, so the limits are checked before anything is unpacked."""

from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from refmatch.intake import limits
from refmatch.intake.findings import Log, TableError
from refmatch.intake.formats.grid import Grid, gathered, text_of


def read_parquet(log: Log, data: bytes) -> Grid:
    try:
        footer = pq.read_metadata(pa.BufferReader(data))
        _check_size(log, footer)
        # As dictionaries, so that one long text in every row is held once.
        texts = [part.path for part in footer.schema if part.physical_type == "BYTE_ARRAY"]
        table = pq.ParquetFile(pa.BufferReader(data), read_dictionary=texts).read()
        index = (table.schema.pandas_metadata or {}).get("index_columns", [])
        named = zip(table.column_names, table.columns, strict=True)
        columns = [
            [text_of(name), *(cell for chunk in column.chunks for cell in _texts(chunk))]
            for name, column in sorted(named, key=lambda pair: pair[0] not in index)
        ]
    except TableError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError):
        raise log.refusal("the Parquet file is damaged", "Export it again.") from None
    return Grid(gathered(log, enumerate(map(list, zip(*columns, strict=True)), start=1)))


def _check_size(log: Log, footer: Any) -> None:
    limits.check_shape(log, footer.num_rows, footer.num_columns)
    groups = [footer.row_group(at) for at in range(footer.num_row_groups)]
    limits.UNPACKED_BYTES.check(log, sum(group.total_byte_size for group in groups))
    values = (group.column(at).num_values for group in groups for at in range(group.num_columns))
    limits.CELLS.check(log, sum(values))


def _texts(chunk: Any) -> list[str]:
    if pa.types.is_dictionary(chunk.type):
        texts = _texts(chunk.dictionary)
        return ["" if at is None else texts[at] for at in chunk.indices.to_pylist()]
    if pa.types.is_float32(chunk.type):  # 0.1, and not the 0.10000000149 that widening gives
        chunk = chunk.cast(pa.string()).cast(pa.float64())
    return list(map(text_of, chunk.to_pylist()))
