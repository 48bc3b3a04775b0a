"""This reads Parquet. The footer gives the size, so limits are checked before any unpacking."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from refmatch.intake import limits
from refmatch.intake.findings import Log, TableError
from refmatch.intake.formats.grid import Grid, gathered, text_of


def is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1")


def read_parquet(log: Log, data: bytes) -> Grid:
    with refusing_damage(log):
        footer = _checked_footer(log, data)
        # As dictionaries, so that one long text in every row is held once.
        texts = [part.path for part in footer.schema if part.physical_type == "BYTE_ARRAY"]
        table = pq.ParquetFile(pa.BufferReader(data), read_dictionary=texts).read()
        index = _index_of(table.schema)
        named = zip(table.column_names, table.columns, strict=True)
        columns = [
            [text_of(name), *(cell for chunk in column.chunks for cell in _texts(chunk))]
            for name, column in sorted(named, key=lambda pair: pair[0] not in index)
        ]
    return Grid(gathered(log, enumerate(map(list, zip(*columns, strict=True)), start=1)))


def parquet_header(log: Log, data: bytes) -> list[str] | None:
    """Return the columns' names, or None if pandas stored an index that belongs before them."""
    with refusing_damage(log):
        schema = _checked_footer(log, data).schema.to_arrow_schema()
        has_index = any(name in schema.names for name in _index_of(schema))
        return None if has_index else list(map(text_of, schema.names))


@contextmanager
def refusing_damage(log: Log) -> Iterator[None]:
    try:
        yield
    except TableError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError):
        raise log.refusal("the Parquet file is damaged", "Export it again.") from None


def _index_of(schema: Any) -> list[Any]:
    return list((schema.pandas_metadata or {}).get("index_columns", []))


def _checked_footer(log: Log, data: bytes) -> Any:
    footer = pq.read_metadata(pa.BufferReader(data))
    limits.check_shape(log, footer.num_rows, footer.num_columns)
    groups = [footer.row_group(at) for at in range(footer.num_row_groups)]
    limits.UNPACKED_BYTES.check(log, sum(group.total_byte_size for group in groups))
    values = (group.column(at).num_values for group in groups for at in range(group.num_columns))
    limits.CELLS.check(log, sum(values))
    return footer


def _texts(chunk: Any) -> list[str]:
    if pa.types.is_dictionary(chunk.type):
        texts = _texts(chunk.dictionary)
        return ["" if at is None else texts[at] for at in chunk.indices.to_pylist()]
    if pa.types.is_float32(chunk.type):  # 0.1, and not the 0.10000000149 that widening gives
        chunk = chunk.cast(pa.string()).cast(pa.float64())
    return list(map(text_of, chunk.to_pylist()))
