"""The mechanism as a small Python library."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from refmatch.common.arrays import Ints, Mask
from refmatch.errors import InfeasibleError, InputError
from refmatch.mechanism import methods
from refmatch.mechanism import sweep as sweeps
from refmatch.mechanism.arguments import Preferences, checked_instance
from refmatch.mechanism.arithmetic import MILLION, highest_threshold, required_total
from refmatch.mechanism.instance import BestAssignment
from refmatch.mechanism.pacing import RULES, Rule
from refmatch.mechanism.shortfall import bottlenecks

if TYPE_CHECKING:
    import pandas as pd


class Problem:
    """Cases to place. The arguments are copied and never changed.

    Args:
        scores: Cases by locations, with rows in priority order and NaN for an ineligible pair.
        capacities: How many cases each location can take, or persons if `sizes` is given.
        preferences: Each case's column indices, best first: lists, or an integer array padded
            with -1.
        sizes: The persons in each case, which is never split.
    """

    def __init__(
        self,
        scores: ArrayLike,
        capacities: ArrayLike,
        preferences: Preferences,
        sizes: ArrayLike | None = None,
    ) -> None:
        self._instance = checked_instance(scores, capacities, preferences, sizes)
        self._count = len(self._instance.scores)

    @cached_property
    def _start(self) -> BestAssignment:
        start = methods.start(self._instance)
        if not start.admitted.all():
            rows = [f"row {row}" for row in range(self._count)]
            columns = [f"column {column}" for column in range(len(self._instance.capacities))]
            causes = [group.describe(rows, columns) for group in bottlenecks(start)]
            headline = "Not every case can be placed."
            if start.doubts.deferrals:
                headline = "No way was found to place every case."
                causes.append("The search stopped at its limit, so this is not proven.")
            raise InfeasibleError("\n".join([headline, *causes]))
        return start

    def _required_total(self, g: object, share_of_max: object = None) -> int:
        g, share_of_max = _as_written(g, "g"), _as_written(share_of_max, "share_of_max")
        best, gap = self._start.best_total, self._start.doubts.best_gap
        return required_total(best, self._count, g=g, share_of_max=share_of_max, gap=gap)

    def _mean(self, total: int) -> float:
        return total / (self._count * MILLION)


@dataclass(frozen=True, eq=False)
class Allocation:
    """Where each case goes.

    Attributes:
        locations: The column of each case.
        held: True where no choice was granted, so that the case was placed by score.
        mean_score: The mean over all cases.
        undecided: How many questions the search left open. Always 0 without `sizes`.
    """

    locations: Ints
    held: Mask
    mean_score: float
    undecided: int = 0


def allocate(
    problem: Problem,
    g: float | Decimal | None = None,
    *,
    share_of_max: float | Decimal | None = None,
    rule: Rule = "priority",
) -> Allocation:
    """Give each case, in row order, its best choice that keeps the mean score at g or above.

    Give exactly one of `g` and `share_of_max`, which sets g to that share of `max_threshold`.
    With `rule="paced"`, the room between g and g_max is released evenly over the rows.
    """
    required = problem._required_total(g, share_of_max)
    outcome = methods.allocate(problem._start, required, rule=_known(rule))
    return Allocation(
        outcome.locations, outcome.held, problem._mean(outcome.total), outcome.undecided
    )


def max_threshold(problem: Problem) -> float:
    """Return g_max, the highest mean score of any assignment. `allocate` always accepts it.

    With `sizes`, the search may stop at its limit. This is then the best mean that it found, and
    every allocation of the problem has `undecided` above 0.
    """
    return highest_threshold(problem._start.best_total, problem._count)


def sweep(
    problem: Problem, thresholds: Iterable[float | Decimal], *, rule: Rule = "priority"
) -> "pd.DataFrame":
    """One row per threshold: g, mean_score, top1_share, top3_share and held_share.

    Shares are among the cases that ranked something.
    """
    import pandas as pd

    try:
        thresholds = list(thresholds)
    except TypeError:
        raise InputError("thresholds must be a sequence of numbers.") from None
    totals = [problem._required_total(g) for g in thresholds]
    (results,) = sweeps.sweep(problem._start, totals, [problem._start.order], _known(rule))
    rows = [
        (float(str(g)), problem._mean(total), *shares)
        for g, (total, *shares, _) in zip(thresholds, results, strict=True)
    ]
    columns = ["g", "mean_score", *sweeps.SHARES]
    return pd.DataFrame(rows, columns=columns, dtype=np.float64)


def _known(rule: Rule) -> Rule:
    if not isinstance(rule, str) or rule not in RULES:
        raise InputError(f'rule must be "priority" or "paced", not {rule!r}.')
    return rule


def _as_written(number: object, name: str) -> Decimal | None:
    """0.1 means one tenth, not the double nearest to it."""
    if number is None:
        return None
    try:
        written = Decimal(str(number))
    except InvalidOperation:
        raise InputError(f"{name} must be a number, not {number!r}.") from None
    if not written.is_finite():
        raise InputError(f"{name} must be finite, not {number}.")
    return written
