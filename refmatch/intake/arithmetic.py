"""This measures how surely one row of numbers is the sum, the mean or the like of some others."""

import math
from decimal import Decimal

import numpy as np

from refmatch.common.arrays import Floats

# A summary may leave a few cells to something else, such as a year.
_SHARE_OF_CELLS = 0.75
# An honest row is seldom as large as several others together: each further term is this likely.
_PER_TERM = 0.2
# There are several measures of spread, so a cell is this much likelier to hit one by luck.
_SPREAD_ODDS = 2
# A number that is written in full still differs from ours by the order of the additions.
_FLOAT_ERROR = 1e-9
# Some figure of a few numbers is easily hit, so a sure match rests on this many, or on a long sum.
_FEWEST_NUMBERS, _FEWEST_TERMS, _NEVER_SURE = 6, 4, 0.01


def chance_of_summary(row: Floats, terms: Floats) -> float:
    """Return roughly the chance that an honest row would sum up `terms` as well as this one does.

    It is infinite if the row does not sum them up. Each cell may be rounded, and one column may
    have a sum where the next has a mean. Cells that are blank or not numbers are ignored.
    """
    chances, filled, most_terms, telling = [], 0, 0, 0
    # Two families that are alike have the same numbers, even if those are the highest.
    is_twin = (terms == row)[:, np.isfinite(row)].all(axis=1).any()
    for value, column in zip(row.tolist(), terms.T, strict=True):
        if not math.isfinite(value):
            continue
        filled += 1
        if not len(given := column[np.isfinite(column)]):
            chances += [_PER_TERM] if value == len(terms) else []  # it counts a column of words
            continue
        step = max(_last_digit(value), _FLOAT_ERROR * abs(value))
        low, high, total = given.min(), given.max(), given.sum()
        is_sum = abs(value - total) <= step * (0.5 if step >= 1 else max(len(given) ** 0.5, 1))
        if is_sum and value > high:
            most_terms = max(most_terms, int(np.count_nonzero(given)))
        if step >= 1 > high - low:  # nobody rounds the mean of such scores to a whole number
            step = 0.1
        by_luck = step / (max(high, value) - min(low, value) or step)
        if is_sum or value == len(given) > 1 or _rounds_to(value, step, [total / len(given)]):
            chances.append(min(by_luck, 1))
        elif not is_twin and _rounds_to(value, step, _spread(given)):
            repeats = 1 - len(np.unique(given)) / len(given)  # few levels are easily hit
            chances.append(min(max(_SPREAD_ODDS * by_luck, repeats), 1))
        else:
            continue
        telling += int(np.count_nonzero(given)) * (chances[-1] < 0.5)
    if not chances or len(chances) < _SHARE_OF_CELLS * filled:
        return math.inf
    chance = float(math.prod(chances) * _PER_TERM ** max(most_terms - 1, 0))
    is_thin = telling < _FEWEST_NUMBERS and most_terms < _FEWEST_TERMS
    return max(chance, _NEVER_SURE) if is_thin else chance


def _spread(column: Floats) -> list[float]:
    """Return the extremes, the quartiles and the standard deviation in both its forms."""
    deviations = [column.std(), column.std(ddof=1)] if len(column) > 1 else []
    return [*np.quantile(column, [0, 0.25, 0.5, 0.75, 1]), *deviations]


def _rounds_to(value: float, step: float, figures: list[float]) -> bool:
    return any(abs(value - figure) <= 0.501 * step for figure in figures)


def _last_digit(value: float) -> float:
    """Return the worth of the last digit with which a number is written: 0.01 for 0.45."""
    return 1.0 if value.is_integer() else 10.0 ** int(Decimal(repr(value)).as_tuple().exponent)
