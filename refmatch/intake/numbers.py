"""The one reading of a cell as a number."""

import math
import re

import numpy as np
import pandas as pd

from refmatch.mechanism.arithmetic import Floats

# Unlike NaN, which stands for a missing number, this fails every rule about a range.
UNREADABLE = math.inf

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


def number(cell: str | None) -> float:
    """The correctly rounded double; NaN for a blank or NA; UNREADABLE for any other text."""
    if cell is None or cell == "NA":
        return math.nan
    return float(cell) if _NUMBER.fullmatch(cell) else UNREADABLE


def numbers(cells: "pd.Series[str] | pd.DataFrame") -> Floats:
    texts = cells.to_numpy()
    return np.fromiter(map(number, texts.ravel()), np.float64, texts.size).reshape(texts.shape)
