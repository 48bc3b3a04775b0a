"""This writes and reads back refmatch's own CSV, in which no text can run as a formula."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from refmatch.common.numbers import is_plain

# Apostrophes that were there already gain one more, so that taking one off is always right.
_FORMULA = re.compile("'*[-=+@\t\r\uff1d\uff0b\uff0d\uff20]")


def inert(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) and not is_plain(text) else text


def restored(text: str) -> str:
    """Undo `inert`, by taking off the apostrophe that it added."""
    return text[1:] if text.startswith("'") and inert(text[1:]) == text else text


def csv_bytes(table: pd.DataFrame) -> bytes:
    safe, header = table.copy(deep=False), [inert(str(name)) for name in table.columns]
    for at, (_, column) in enumerate(table.items()):
        if (harmless := _inert_column(column)) is not column:
            safe.isetitem(at, harmless.array)
    write = partial(
        safe.to_csv, header=header, index=False, lineterminator="\n", float_format="%.6f"
    )
    text = str(write())
    # Before Python 3.13, a lone carriage return is not quoted.
    return str(write(quoting=csv.QUOTE_ALL) if "\r" in text else text).encode()


def matrix_bytes(key: str, rows: Sequence[str], columns: Mapping[str, Any]) -> bytes:
    """Write what `csv_bytes` would for labelled rows of Arrow columns that hold numbers as text."""
    header = csv_bytes(pd.DataFrame(columns=[key, *columns]))
    labels = pa.array([_quoted(inert(label)) for label in rows], pa.string())
    lines = pc.binary_join_element_wise(labels, *columns.values(), ",", null_handling="replace")
    return b"".join([header, *(line + b"\n" for line in lines.cast(pa.binary()).to_pylist())])


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if re.search('[,"\r\n]', text) else text


def stored_rows(data: bytes) -> list[list[str]]:
    """Read back the rows that `csv_bytes` was given, header first."""
    return [list(map(restored, row)) for row in csv.reader(io.StringIO(data.decode(), newline=""))]


def stored_records(data: bytes) -> list[dict[str, str]]:
    header, *rows = stored_rows(data)
    return [dict(zip(header, row, strict=True)) for row in rows]


def _inert_column(column: "pd.Series[str]") -> "pd.Series[str]":
    if pd.api.types.is_numeric_dtype(column):
        return column
    texts = (text for text in column.unique() if isinstance(text, str))
    changed = {text: inert(text) for text in texts if inert(text) != text}
    return column.map(lambda text: changed.get(text, text)) if changed else column
