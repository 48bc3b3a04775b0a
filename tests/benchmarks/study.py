"""`make study`: how often the intervals of `backtest` and `outcomes` cover a known truth."""

import multiprocessing
import sys

import numpy as np

from tests.benchmarks.agencies import AGENCIES, watched
from tests.benchmarks.tables import row, table
from tests.support.worlds import backtested, covers

LEAST = 0.9
AGENCY_DRAWS, GAP_COVERAGE, MOST_FALSE_ALARMS = 1_000, (0.93, 0.97), 0.05

# Each world's effect, method and number of draws.
WORLDS = {
    "Location does not matter": (0, "best", 100),
    "The same, with the paper's trees": (0, "location_trees", 100),
    "A small gain": (0.2, "best", 400),
    "A large gain": (0.8, "best", 100),
}


def main():
    study_outcomes()
    study_backtest()


def study_outcomes():
    header = ("Agency", "Families", "Locations", "True gap", "Covered", "Alarm")
    table(f"The gap's interval and the alarm, over {AGENCY_DRAWS:,} draws each", *header)
    missed = []
    with multiprocessing.get_context("spawn").Pool() as pool:
        for title, agency in AGENCIES.items():
            draws = pool.starmap(watched, [(seed, agency) for seed in range(AGENCY_DRAWS)])
            truth, covered, alarms = np.mean(draws, axis=0)
            sizes = f"{agency.families:,}", str(agency.locations)
            row(title, *sizes, f"{truth:.3f}", f"{covered:.1%}", f"{alarms:.1%}")
            cries_wolf = not agency.shortfall and alarms > MOST_FALSE_ALARMS
            if cries_wolf or not GAP_COVERAGE[0] <= covered <= GAP_COVERAGE[1]:
                missed.append(title)
    if missed:
        sys.exit(f"The gap's interval or the alarm is off in: {'; '.join(missed)}.")


def study_backtest():
    names = ("aipw", "ipw", "model_based")
    header = ("World", "Draws", "True gain", *(f"`{name}`" for name in names), "`aipw` above zero")
    table("Mean estimate, and the share of intervals that cover the truth", *header)
    missed = []
    with multiprocessing.get_context("spawn").Pool() as pool:
        for title, (effect, method, count) in WORLDS.items():
            draws = pool.starmap(backtested, [(seed, effect, method) for seed in range(count)])
            covered = {n: np.mean([covers(one[n], truth) for one, truth in draws]) for n in names}
            means = {name: np.mean([one[name].gain for one, _ in draws]) for name in names}
            above = np.mean([one["aipw"].low > 0 for one, _ in draws])
            cells = (f"{means[name]:.3f}, {covered[name]:.0%}" for name in names)
            true_gain = np.mean([truth for _, truth in draws])
            row(title, str(count), f"{true_gain:.3f}", *cells, f"{above:.0%}")
            if covered["aipw"] < LEAST or (effect > 0.5 and above < LEAST):
                missed.append(title)
    if missed:
        sys.exit(f"The augmented interval falls short in: {'; '.join(missed)}.")
