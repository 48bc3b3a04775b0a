"""`make study`: how often the backtest's intervals cover a gain that is known."""

import multiprocessing
import sys

import numpy as np

from tests.benchmarks.tables import row, table
from tests.support.worlds import backtested, covers

LEAST = 0.9

# Each world's effect, method and number of draws.
WORLDS = {
    "Location does not matter": (0, "best", 100),
    "The same, with the paper's trees": (0, "location_trees", 100),
    "A small gain": (0.2, "best", 400),
    "A large gain": (0.8, "best", 100),
}


def main():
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
