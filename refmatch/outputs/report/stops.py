"""A stop is a threshold that the report shows: the sweep's, or the chosen one. Each was run."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from refmatch.mechanism.sweep import measure
from refmatch.placement.placement import Placement

_SHORT_TABLE, _EVENLY_SPACED = 12, 9


@dataclass(frozen=True)
class Band:
    """A band gives the low and high ends of a measure over the other lottery orders."""

    mean_score: tuple[str, str]
    top3: tuple[int, int]


@dataclass(frozen=True)
class Stop:
    """This is one threshold's result. Counts are among placed cases that ranked something."""

    g: str
    mean_score: str
    first: int
    top3: int
    held: int
    undecided: int
    band: Band | None
    is_chosen: bool


@dataclass(frozen=True)
class TradeOff:
    stops: list[Stop]  # by rising g
    ranked: int
    free: Stop  # at g_low, which gives what no threshold would
    chosen: Stop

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
        """Say whether the chosen g asks for more than no threshold would give."""
        return Decimal(self.chosen.g) > Decimal(self.free.g)

    @property
    def condensed(self) -> list[Stop]:
        """List the chosen stop, and others evenly spaced over the whole interval."""
        if len(self.stops) <= _SHORT_TABLE:
            return self.stops
        swept = self.stops[self.stops.index(self.free) :]
        steps = np.linspace(0, len(swept) - 1, _EVENLY_SPACED).round().astype(int)
        kept = {swept[step] for step in steps} | {self.chosen}
        return [stop for stop in self.stops if stop in kept]


def trade_off(placement: Placement, sweep: pd.DataFrame) -> TradeOff | None:
    """Gather the stops, if any case counts in the mean. The run replaces a row with its g."""
    summary, ranked = placement.summary, int(placement.start.ranked.sum())
    if summary.g is None or summary.mean_score is None:
        return None
    rows = {row["g"]: row for row in sweep.to_dict("records")}
    measures = measure(placement.start, placement.outcome)._asdict()
    own = {**measures, "g": summary.g, "mean_score": summary.mean_score, "is_chosen": True}
    rows[summary.g] = rows.get(summary.g, {}) | own
    stops = {g: _stop(rows[g], ranked) for g in sorted(rows, key=Decimal)}
    return TradeOff(list(stops.values()), ranked, stops[sweep["g"].iloc[0]], stops[summary.g])


def _stop(row: dict[Any, Any], ranked: int) -> Stop:
    def cases(share: str) -> int:
        return round(row[share] * ranked) if ranked else 0

    band = None
    if ranked and pd.notna(row.get("mean_score_p5")):
        scores = row["mean_score_p5"], row["mean_score_p95"]
        band = Band(scores, (cases("top3_share_p5"), cases("top3_share_p95")))
    counts = cases("top1_share"), cases("top3_share"), cases("held_share")
    return Stop(row["g"], row["mean_score"], *counts, row["undecided"], band, "is_chosen" in row)
