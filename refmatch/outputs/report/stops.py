"""A stop is a threshold that the report shows: the sweep's, or the chosen one. Each was run."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from refmatch.mechanism.arithmetic import six_decimals
from refmatch.mechanism.instance import Outcome
from refmatch.mechanism.pacing import Rule
from refmatch.mechanism.sweep import SHARES, Measures, measure
from refmatch.placement.comparison import Comparison, other_than
from refmatch.placement.placement import Placement

_SHORT_TABLE, _EVENLY_SPACED = 12, 9


@dataclass(frozen=True)
class Band:
    """A band gives the low and high ends of a measure over the other lottery orders."""

    mean_score: tuple[str, str]
    first: tuple[int, int]
    top3: tuple[int, int]
    any: tuple[int, int]


@dataclass(frozen=True)
class Stop:
    """This is one threshold's result. Counts are among placed cases that ranked something."""

    g: str
    mean_score: str
    first: int
    top3: int
    any: int
    held: int
    undecided: int
    band: Band | None
    is_chosen: bool


@dataclass(frozen=True)
class TradeOff:
    rule: Rule  # in force
    stops: list[Stop]  # by rising g
    other_stops: list[Stop]  # those of the other rule, which may be fewer or none
    ranked: int
    free: Stop  # the priority rule with no threshold, whose mean is g_low

    @property
    def other_rule(self) -> Rule:
        return other_than(self.rule)

    @property
    def chosen(self) -> Stop:
        return next(stop for stop in self.stops if stop.is_chosen)

    @property
    def other(self) -> Stop | None:
        """Give what the other rule would do at the chosen g, if that was worked out."""
        return next((stop for stop in self.other_stops if stop.is_chosen), None)

    @property
    def is_thinned(self) -> bool:
        """Say whether the other rule was tried at only some of the thresholds."""
        return len(self.other_stops) < len(self.stops)

    @property
    def lowest(self) -> Stop:
        """Give the stop at g_low."""
        return next(stop for stop in self.stops if stop.g == self.free.g)

    @property
    def like_free(self) -> Stop | None:
        """Give the stop that is like no threshold. The paced rule holds choices back even there."""
        return self.lowest if self.rule == "priority" else None

    @property
    def highest(self) -> Stop:
        return self.stops[-1]

    @property
    def width(self) -> Decimal:
        """Give the width of the trade-off interval."""
        return Decimal(self.highest.g) - Decimal(self.free.g)

    @property
    def exists(self) -> bool:
        """Say whether one g can give anything that another does not."""
        return bool(self.width and self.ranked)

    @property
    def binds(self) -> bool:
        """Say whether the chosen g asks for more than no threshold would give, or changes that."""
        chosen, free = self.chosen, self.free
        results = {(one.mean_score, one.first, one.top3, one.any) for one in (chosen, free)}
        return Decimal(chosen.g) > Decimal(free.g) or len(results) > 1

    @property
    def condensed(self) -> list[Stop]:
        """List the chosen stop, and others evenly spaced over the whole interval."""
        if len(self.stops) <= _SHORT_TABLE:
            return self.stops
        swept = self.stops[self.stops.index(self.lowest) :]
        steps = np.linspace(0, len(swept) - 1, _EVENLY_SPACED).round().astype(int)
        kept = {swept[step] for step in steps} | {self.chosen}
        return [stop for stop in self.stops if stop in kept]


def trade_off(
    placement: Placement, sweep: pd.DataFrame, comparison: Comparison | None
) -> TradeOff | None:
    """Gather the stops, if there is a g to choose. The run replaces a row with its g."""
    summary, start = placement.summary, placement.start
    if comparison is None or summary.g is None:
        return None
    ranked, g_low, chosen = int(start.ranked.sum()), sweep["g"].iloc[0], summary.g

    def row(g: str, measures: Measures) -> dict[Any, Any]:
        total = measures.total + placement.batch.pinned_total
        mean = six_decimals(total, placement.totals.cases_in_mean)
        return {**measures._asdict(), "g": g, "mean_score": mean}

    def stops_of(rows: dict[str, dict[Any, Any]], outcome: Outcome) -> list[Stop]:
        own = rows.get(chosen, {}) | row(chosen, measure(start, outcome)) | {"is_chosen": True}
        rows = rows | {chosen: own}
        return [_stop(rows[g], ranked) for g in sorted(rows, key=Decimal)]

    stops = stops_of({one["g"]: one for one in sweep.to_dict("records")}, placement.outcome)
    others = []
    if (other := comparison.other) and other.outcome:
        others = stops_of({g: row(g, one) for g, one in other.curve.items()}, other.outcome)
    free = _stop(row(g_low, measure(start, comparison.free)), ranked)
    return TradeOff(placement.rule, stops, others, ranked, free)


def _stop(row: dict[Any, Any], ranked: int) -> Stop:
    def cases(share: str) -> int:
        return round(row[share] * ranked) if ranked else 0

    band = None
    if ranked and pd.notna(row.get("mean_score_p5")):
        scores = row["mean_score_p5"], row["mean_score_p95"]
        first, top3, none = ((cases(f"{share}_p5"), cases(f"{share}_p95")) for share in SHARES)
        band = Band(scores, first, top3, (ranked - none[1], ranked - none[0]))
    held = cases("held_share")
    counts = cases("top1_share"), cases("top3_share"), ranked - held, held
    return Stop(row["g"], row["mean_score"], *counts, row["undecided"], band, "is_chosen" in row)
