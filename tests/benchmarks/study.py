"""`make study`: how often the backtest's intervals cover a gain that is known."""

import multiprocessing
import sys

import numpy as np

from tests.benchmarks.tables import row, table
from tests.support.worlds import backtested, covers

DRAWS, LEAST = 100, 90
WORLDS = {
    "Location does not matter": (0, "best"),
    "The same, with the paper's trees": (0, "location_trees"),
    "A small gain": (0.2, "best"),
    "A large gain": (0.8, "best"),
}


def main():
    names = ("aipw", "ipw", "model_based")
    header = ("World", "True gain", *(f"`{name}`" for name in names), "`aipw` above zero")
    table(f"Mean estimate, and intervals that cover the truth, in {DRAWS} draws", *header)
    missed = []
    with multiprocessing.get_context("spawn").Pool() as pool:
        for title, (effect, method) in WORLDS.items():
            draws = pool.starmap(backtested, [(seed, effect, method) for seed in range(DRAWS)])
            covered = {
                name: sum(covers(one[name], truth) for one, truth in draws) for name in names
            }
            means = {name: np.mean([one[name].gain for one, _ in draws]) for name in names}
            above = sum(one["aipw"].low > 0 for one, _ in draws)
            cells = (f"{means[name]:.3f}, {covered[name]}" for name in names)
            row(title, f"{np.mean([truth for _, truth in draws]):.3f}", *cells, str(above))
            if covered["aipw"] < LEAST or (effect > 0.5 and above < LEAST):
                missed.append(title)
    if missed:
        sys.exit(f"The augmented interval falls short in: {'; '.join(missed)}.")
