"""These rules find numbers that are likely to be codes for "missing", such as -1 or 999."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from expectations import rules
from expectations.suite import Rule, Suite, View, extremes
from refmatch.common.arrays import Floats
from refmatch.common.numbers import numbers
from refmatch.domain.schema import DERIVED_FEATURES
from refmatch.intake.table import Table

# Statistical packages fill a field with nines, and count down or use other digits for more codes.
_FILLED = [int(digit * width) for digit in "6789" for width in range(2, 10)]
_NINES = [10**width - less for width in range(2, 10) for less in (2, 3)]
_CODES = np.array([9, 9.99, 99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99, *_FILLED, *_NINES])
# With more negative whole numbers than this, they are part of the scale.
_FEW_NEGATIVES = 3
# A scale of whole numbers that is shorter than this may well start at -1 or -2.
_SHORT_SCALE = 10
# A real value under 100 can be well above the rest, but seldom this many times their greatest.
_FAR_ABOVE = 4
# Real ages thin out through the nineties, so there are fewer of 99 than from here to 98.
_VERY_OLD, _AGE_CODE = 90, 99


def missing_codes(values: Floats) -> list[float]:
    """Return the values that have the shape of a code, and stand apart from all the others."""
    ends = extremes(values)
    if not (_is_negative_whole(ends) | np.isin(np.abs(ends), _CODES)).any():
        return []
    values = pd.unique(values.ravel(order="K"))
    values = values[np.isfinite(values)]
    shaped, negative = np.isin(np.abs(values), _CODES), _is_negative_whole(values)
    if np.count_nonzero(negative & ~shaped) <= _FEW_NEGATIVES:
        shaped |= negative
    codes, rest = values[shaped], values[~shaped]
    if len(rest) < 2:
        return []
    low, high = rest.min(), rest.max()
    is_short = high - low < _SHORT_SCALE and (rest == np.floor(rest)).all()
    reaches_below_zero = low < 0 or (is_short and low == 0 and -1 in codes)
    below = codes < (low - 2 * (high - low) if reaches_below_zero else 0)
    above = (codes > 2 * high - low) & (codes > high * np.where(codes < 100, _FAR_ABOVE, 1.5))
    return sorted(codes[below | (above & (codes > 0))].tolist())


def coded_scores(scores: Table, codes: Sequence[float]) -> Iterator[Suite]:
    """Warn once for each row that has one of the codes, since a table can hold millions."""
    if not codes:
        return
    coded = np.isin(scores.matrix.to_numpy(np.float64), codes)
    rows, columns = scores.cells.index, scores.matrix.columns[coded.argmax(axis=1)]
    frame = pd.DataFrame({"coded": coded.any(axis=1)})
    view = View("codes", scores, frame, lambda at, _: (int(rows[at]), columns[at]))
    problem = "the row has a score that looks like a code for missing, but is read as a score"
    fix = "Leave the cell blank if the case may not go there, or else give its real score."
    yield Suite(view, [Rule(rules.among("coded", [False]), problem, fix, "warning")])


def coded_numbers(table: Table, columns: Sequence[str]) -> Iterator[Suite]:
    """Warn of codes in each of these columns of numbers that the table has."""
    for column in dict.fromkeys(columns):
        if not table.has(column) or column in DERIVED_FEATURES:
            continue
        values = numbers(table.cells[column])
        codes = _age_codes(values) if column == "age" else missing_codes(values)
        if codes:
            problem = f"the {column} looks like a code for missing, but is read as a number"
            fix = "Give the real one, or leave it blank if it is unknown."
            rows = np.isin(values, codes)
            yield rules.never(table, f"codes_{column}", column, rows, problem, fix, "warning")


def _age_codes(ages: Floats) -> list[float]:
    """Return 99 if it is too common. Most other codes are no age at all, which is an error."""
    nearly = np.count_nonzero((ages >= _VERY_OLD) & (ages < _AGE_CODE))
    return [_AGE_CODE] if np.count_nonzero(ages == _AGE_CODE) > nearly else []


def _is_negative_whole(values: Floats) -> np.ndarray:
    return np.asarray((values < 0) & (values == np.floor(values)))
