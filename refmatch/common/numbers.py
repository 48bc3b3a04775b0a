"""This is the one place where a clean cell is read as a number."""

import math
import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from refmatch.common.arrays import Floats

# Unlike NaN, which stands for a missing number, this fails every rule about a range.
UNREADABLE = math.inf

PLAIN = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_PLAIN = re.compile(PLAIN)

# A column of numbers with a few typing errors should be refused, not quietly become categories.
_NUMERIC_SHARE = 0.9


def is_plain(text: str) -> bool:
    return _PLAIN.fullmatch(text) is not None


def number(cell: str | None) -> float:
    """Return the nearest double, NaN for a blank or NA, or UNREADABLE for any other text."""
    if cell is None or cell == "NA":
        return math.nan
    return float(cell) if is_plain(cell) else UNREADABLE


def numbers(cells: "pd.Series[str] | pd.DataFrame") -> Floats:
    """Read every cell as `number` would, all at once."""
    texts = pa.array(cells.to_numpy(object).ravel(), pa.large_string(), from_pandas=True)
    plain = pc.match_substring_regex(texts, f"^{PLAIN}$")
    others = pc.if_else(pc.equal(texts, "NA"), "nan", "inf").cast(texts.type)
    values = pc.if_else(plain, texts, others).cast(pa.float64())
    return np.array(values.to_numpy(zero_copy_only=False), np.float64).reshape(cells.shape)


def holds_numbers(cells: "pd.Series[str]") -> bool:
    """Say whether nearly all of a column's cells, or of its distinct values, are numbers."""

    def nearly_all(values: Floats) -> bool:
        given = values[~np.isnan(values)]
        return bool(len(given) and (given != UNREADABLE).mean() >= _NUMERIC_SHARE)

    return nearly_all(numbers(cells)) or nearly_all(numbers(cells.drop_duplicates()))
