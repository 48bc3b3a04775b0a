"""This sweeps g over a quarter's trade-off interval, with bands for the lottery's luck."""

from collections.abc import Callable, Sequence

import pandas as pd

from refmatch.common.arrays import Ints
from refmatch.mechanism.arithmetic import six_decimals
from refmatch.mechanism.instance import BestAssignment
from refmatch.mechanism.lottery import other_seed
from refmatch.mechanism.pacing import Rule
from refmatch.mechanism.sweep import SHARES, Curves, Measures, interval, sweep
from refmatch.placement.placement import Placement, lottery_order
from refmatch.settings import SweepSettings

Sweeper = Callable[[BestAssignment, Sequence[int], Sequence[Ints], Rule], Curves]

_COLUMNS = ("mean_score", *SHARES)


def sweep_interval(
    placement: Placement, settings: SweepSettings, sweeper: Sweeper = sweep
) -> pd.DataFrame:
    """Return rows from g_low to g_max. Each g has six decimals, so a run gives its row.

    An amendment keeps its quarter's threshold, so there is no g to choose, and no row.
    """
    start, count = placement.start, placement.totals.cases_in_mean
    if not count or placement.batch.round:
        bands = [column + end for end in ("", "_p5", "_p95") for column in _COLUMNS]
        return pd.DataFrame(columns=["g", *bands, "undecided"])
    fixed = placement.batch.pinned_total
    thresholds = sorted(set(interval(start, count, settings.points, fixed)))
    orders = [start.order, *_other_orders(placement, settings.lotteries)]
    curves = sweeper(start, [g * count - fixed for g in thresholds], orders, placement.rule)

    def cells(measures: Measures | None, suffix: str) -> dict[str, object]:
        values: Sequence[object] = [None] * len(_COLUMNS)
        if measures:
            values = [six_decimals(measures.total + fixed, count), *measures[1 : len(_COLUMNS)]]
        return {column + suffix: value for column, value in zip(_COLUMNS, values, strict=True)}

    rows = []
    for g, published, *others in zip(thresholds, *curves, strict=True):
        low, high = _band(others) if others else (None, None)
        row = cells(published, "") | cells(low, "_p5") | cells(high, "_p95")
        rows.append({"g": six_decimals(g), **row, "undecided": published.undecided})
    return pd.DataFrame(rows)


def _other_orders(placement: Placement, lotteries: int) -> list[Ints]:
    """Draw other orders, with the published run's tiers and its admitted cases."""
    admitted = placement.start.order
    rows = placement.order[admitted]
    seeds = (other_seed(placement.seed, number) for number in range(1, lotteries + 1))
    return [admitted[lottery_order(placement.batch, rows, seed)] for seed in seeds]


def _band(results: Sequence[Measures]) -> tuple[Measures, Measures]:
    """Return each measure's least and greatest value, without the lowest and highest 5%."""
    aside = len(results) // 20
    ranked = [sorted(values) for values in zip(*results, strict=True)]
    low, high = (Measures(*(values[end] for values in ranked)) for end in (aside, -1 - aside))
    return low, high
