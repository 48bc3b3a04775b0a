"""The g sweep over a quarter's trade-off interval."""

import pandas as pd

from refmatch.mechanism.arithmetic import six_decimals
from refmatch.mechanism.sweep import Measures, sweep, unconstrained_total
from refmatch.placement.allocation import Placement
from refmatch.settings import SweepSettings


def sweep_interval(placement: Placement, settings: SweepSettings) -> pd.DataFrame:
    """Rows from g_low to g_max. Each g has six decimals, so a run with it gives its row."""
    count, steps = placement.totals.cases_in_mean, settings.points - 1
    low = unconstrained_total(placement.start) // count
    high = placement.totals.best_total // count
    thresholds = sorted({low + (high - low) * step // steps for step in range(settings.points)})
    results = sweep(placement.start, [g * count for g in thresholds])
    rows = [
        (six_decimals(g), six_decimals(total, count), *shares)
        for g, (total, *shares) in zip(thresholds, results, strict=True)
    ]
    return pd.DataFrame(rows, columns=["g", "mean_score", *Measures._fields[1:]])
