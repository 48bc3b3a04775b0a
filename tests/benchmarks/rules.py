"""What each rule gives families, three quarters of the way up the trade-off interval."""

import numpy as np

from refmatch.mechanism import methods
from refmatch.mechanism.lottery import other_seed, turn_order
from refmatch.mechanism.pacing import RULES
from refmatch.mechanism.sweep import unconstrained_total
from tests.benchmarks.cases import demo_placement
from tests.benchmarks.persons import real_placement
from tests.benchmarks.tables import row, table
from tests.support.machine import REAL_DATA

LOTTERIES = 30
REAL_SETS = {
    "WPI 2017, real interests": "wpi-2017",
    "HIAS 2017 in cases, simulated choices": "hias-2017-cases",
    "HIAS 2017 in persons, simulated choices": "hias-2017-persons",
}


def shares(start, order, required, rule):
    ranks = methods.explore(start, order, required, rule).ranks[order[start.ranked[order]]]
    first_quarter, *_, last_quarter = np.array_split(ranks, 4)
    kinds = (ranks > 0, np.isin(ranks, (1, 2, 3)), ranks == 1, first_quarter > 0, last_quarter > 0)
    return [kind.mean() for kind in kinds]


def compare(name, placement):
    start, results = placement.start, []
    cases = placement.batch.cases[placement.order[start.order]]
    low = unconstrained_total(start)
    required = low + 3 * (start.best_total - low) // 4
    for number in range(1, LOTTERIES + 1):
        order = start.order[turn_order(other_seed(placement.seed, number), cases)]
        results.append([shares(start, order, required, rule) for rule in RULES])
    row(name, *(f"{old:.0%} → {new:.0%}" for old, new in np.mean(results, axis=0).T))


def main():
    measures = ("Any choice", "Top 3", "First", "Any, first quarter", "Any, last quarter")
    table(f"Priority → paced, over {LOTTERIES} lotteries", "Data", *measures)
    for name, folder in REAL_SETS.items() if REAL_DATA.is_dir() else ():
        compare(name, real_placement(folder))
    compare("The demo, synthetic", demo_placement()[0])
