"""`refmatch match` on a large quarter, against the least that a script could do with its files."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from tests.benchmarks.problems import us_like
from tests.benchmarks.tables import cost, row, table
from tests.support.served import COMMAND

ROUNDS = 3
LOCATIONS = 350
SHARE = 0.97
BARE_SCRIPT = f"""
import sys
import great_expectations, pandas as pd, refmatch
scores, capacities, choices = (
    pd.read_csv(f"{{sys.argv[1]}}/{{name}}.csv", index_col=0)
    for name in ("scores", "capacities", "preferences")
)
lists = scores.columns.get_indexer(choices.to_numpy().ravel()).reshape(choices.shape)
problem = refmatch.Problem(scores.to_numpy(), capacities["capacity"].to_numpy(), lists)
refmatch.allocate(problem, share_of_max={SHARE})
"""


def write_quarter(folder, cases):
    arrays = us_like(cases, LOCATIONS, spare=0.1)
    ids = pd.Index([f"C{number:06d}" for number in range(cases)], name="case_id")
    names = np.array([f"Location {number:03d}" for number in range(LOCATIONS)])
    ranks = [f"choice_{rank + 1}" for rank in range(arrays.choices.shape[1])]
    pd.DataFrame(arrays.scores.round(6), ids, names).to_csv(folder / "scores.csv")
    pd.DataFrame(names[arrays.choices], ids, ranks).to_csv(folder / "preferences.csv")
    seats = pd.DataFrame({"location": names, "capacity": arrays.capacities})
    seats.to_csv(folder / "capacities.csv", index=False)


def main():
    header = ("Cases", "Script", "`match`", "Ratio", "Script's memory", "`match`", "Ratio")
    table(f"`refmatch match` on CSV files, at {LOCATIONS} locations", *header)
    for cases, rounds in ((20_000, ROUNDS), (100_000, 1)):
        with tempfile.TemporaryDirectory() as folder:
            write_quarter(Path(folder), cases)
            script = (sys.executable, "-c", BARE_SCRIPT, folder)
            command = (COMMAND, "match", folder, "--share-of-max", SHARE, "--seed", "benchmark")
            costs = np.min([[cost(*script), cost(*command)] for _ in range(rounds)], axis=0)
        (theirs, their_memory), (ours, our_memory) = costs
        times = (f"{theirs:.1f} s", f"{ours:.1f} s", f"{ours / theirs:.1f}")
        memory = (f"{peak / 1e9:.2f} GB" for peak in (their_memory, our_memory))
        row(f"{cases:,}", *times, *memory, f"{our_memory / their_memory:.1f}")
