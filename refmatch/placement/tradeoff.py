"""The g sweep over a quarter's trade-off interval, with bands for the lottery's luck."""

from collections.abc import Callable, Sequence

import pandas as pd

from refmatch.mechanism.arithmetic import Ints, six_decimals
from refmatch.mechanism.fast import Start
from refmatch.mechanism.lottery import other_seed, priority_order
from refmatch.mechanism.sweep import SHARES, Curves, Measures, interval, sweep
from refmatch.placement.allocation import Placement
from refmatch.settings import SweepSettings

Sweeper = Callable[[Start, Sequence[int], Sequence[Ints]], Curves]

_COLUMNS = ("mean_score", *SHARES)


def sweep_interval(
    placement: Placement, settings: SweepSettings, sweeper: Sweeper = sweep
) -> pd.DataFrame:
    """Rows from g_low to g_max. Each g has six decimals, so a run with it gives its row."""
    start, count = placement.start, placement.totals.cases_in_mean
    thresholds = sorted(set(interval(start, count, settings.points)))
    orders = [start.order, *_other_orders(placement, settings.lotteries)]
    curves = sweeper(start, [g * count for g in thresholds], orders)

    def cells(measures: Measures | None, suffix: str) -> dict[str, object]:
        values = (six_decimals(measures.total, count), *measures[1:]) if measures else [None] * 4
        return {column + suffix: value for column, value in zip(_COLUMNS, values, strict=True)}

    rows = []
    for g, published, *others in zip(thresholds, *curves, strict=True):
        low, high = _band(others) if others else (None, None)
        rows.append(
            {"g": six_decimals(g)} | cells(published, "") | cells(low, "_p5") | cells(high, "_p95")
        )
    return pd.DataFrame(rows)


def _other_orders(placement: Placement, lotteries: int) -> list[Ints]:
    """They keep the published run's admitted cases, whom its first completion holds."""
    admitted = placement.start.order
    case_ids = placement.quarter.cases[placement.order[admitted]].tolist()
    seeds = (other_seed(placement.seed, number) for number in range(1, lotteries + 1))
    return [admitted[priority_order(seed, case_ids)] for seed in seeds]


def _band(results: Sequence[Measures]) -> tuple[Measures, Measures]:
    """Each measure's least and greatest value, once the lowest and highest 5% are set aside."""
    aside = len(results) // 20
    ranked = [sorted(values) for values in zip(*results, strict=True)]
    low, high = (Measures(*(values[end] for values in ranked)) for end in (aside, -1 - aside))
    return low, high
