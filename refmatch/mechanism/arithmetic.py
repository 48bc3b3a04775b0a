"""Exact arithmetic: scores become integer millionths once, and all sums are integer."""

import math
from decimal import Decimal
from fractions import Fraction

import numpy as np

from refmatch.common.arrays import Floats, Ints
from refmatch.errors import InputError, ThresholdError

MILLION = 1_000_000

# Up to this size a double holds all six decimals of a score.
LARGEST_SCORE = 10**9

# Totals, path lengths and prices stay within a small multiple of LARGEST_TOTAL. So the markers
# below can be told from any real amount, and adding one to a marker cannot overflow 64 bits.
LARGEST_TOTAL = 2**56
UNLIMITED = 2**60
NO_EDGE = 2**61
INELIGIBLE = -(2**62)

# A required total that every assignment meets.
NO_THRESHOLD = -LARGEST_TOTAL


def to_millionths(scores: Floats) -> Ints:
    """Round a cases-by-locations matrix to millionths; NaN becomes INELIGIBLE."""
    largest = max(
        np.fmax.reduce(scores, axis=None, initial=0), -np.fmin.reduce(scores, axis=None, initial=0)
    )
    if math.isinf(largest):
        raise InputError("A score is infinite. Use NaN to mark an ineligible pair.")
    allowed = min(LARGEST_SCORE, LARGEST_TOTAL // (MILLION * max(len(scores), 1)))
    if largest > allowed:
        raise InputError(
            f"Scores this large could overflow: with {len(scores):,} cases, none may pass "
            f"{allowed:,} in size. Use a larger unit, such as thousands."
        )
    scaled = scores * 1e6
    np.rint(scaled, out=scaled)
    np.fmax(scaled, INELIGIBLE, out=scaled)
    return scaled.astype(np.int64, order="C")


def six_decimals(total: int, count: int = 1) -> str:
    """The mean of a total in millionths, rounded down so that it is safe to copy as a g."""
    mean = int(total) // count
    whole, millionths = divmod(abs(mean), MILLION)
    return f"{'-' if mean < 0 else ''}{whole}.{millionths:06d}"


def millionths_of(text: str) -> int:
    """Read back an amount that `six_decimals` wrote."""
    return int(Decimal(text).scaleb(6))


def rounded_up(total: int, count: int) -> str:
    """Write the mean of a total in millionths, rounded up so that it is safe as an upper limit."""
    return six_decimals(-(-int(total) // count))


def g_max_bound(best_total: int, gap: int, count: int) -> str | None:
    """Return the most that an unproven g_max may be, or None if there is no gap, so no doubt."""
    return rounded_up(best_total + gap, count) if gap and count else None


def _total_for(g: Decimal, count: int) -> int:
    return math.ceil(count * Fraction(g) * MILLION)


def required_in_round(
    best_total: int, fixed_total: int, count: int, g: Decimal | None, share_of_max: Decimal | None
) -> int:
    """Return the total that an amended quarter is asked for. Under a g, it may be out of reach.

    The round's lottery can add `best_total` at most to the `fixed_total` of the other families.
    A share of a negative total would be more than that total, so the best is asked for instead.
    """
    if g is not None:
        return max(_total_for(g, count), NO_THRESHOLD)
    return fixed_total + min(math.ceil(Fraction(share_of_max or 0) * best_total), best_total)


def required_total(
    best_total: int,
    count: int,
    *,
    g: Decimal | None = None,
    share_of_max: Decimal | None = None,
    gap: int = 0,
) -> int:
    """Return the least total, in millionths, that `count` cases must reach.

    `gap` is how much higher than `best_total` the true best may be, after a search cut short.
    """
    if g is not None and share_of_max is None:
        required = _total_for(g, count)
        if required > best_total:
            bound = g_max_bound(best_total, gap, count)
            raise ThresholdError.above(g, g_max=six_decimals(best_total, count), bound=bound)
        return max(required, NO_THRESHOLD)
    if share_of_max is not None and g is None:
        if not 0 <= share_of_max <= 1:
            raise InputError(f"share_of_max must be from 0 to 1, not {share_of_max}.")
        if best_total <= 0:
            best = "the best that the search found is" if gap else "g_max ="
            raise InputError(
                f"share_of_max needs a positive best mean, but {best} "
                f"{six_decimals(best_total, count)}. Give g instead."
            )
        return math.ceil(Fraction(share_of_max) * best_total)
    raise InputError("Give exactly one of g and share_of_max.")


def highest_threshold(best_total: int, count: int) -> float:
    """g_max as a float that, read as the decimal it prints as, can be met."""
    exact = Fraction(best_total, count * MILLION)
    g = float(exact)
    while Fraction(repr(g)) > exact:
        g = math.nextafter(g, -math.inf)
    return g
