"""Reading and validating a synthetic quarter, and one with ten times the rows."""

import multiprocessing
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from expectations.validation import VALIDATOR
from refmatch.intake.inbox import pull
from refmatch.pipeline.snapshot import Snapshot
from refmatch.pipeline.validate import validate_quarter
from refmatch.settings import Settings
from refmatch.storage import open_storage
from tests.benchmarks.tables import peak_memory, row, table, timed

CASES, LOCATIONS, ROUNDS, MOST = 5_000, 50, 2, 12

FORMATS = {
    "CSV": lambda frame, path: frame.to_csv(f"{path}.csv", index=False),
    "UTF-16, semicolons, decimal commas": lambda frame, path: frame.to_csv(
        f"{path}.csv", index=False, sep=";", decimal=",", encoding="utf-16"
    ),
    "xlsx": lambda frame, path: frame.to_excel(f"{path}.xlsx", index=False, engine="xlsxwriter"),
    "Parquet": lambda frame, path: frame.to_parquet(f"{path}.parquet"),
}


def write_quarter(folder, save, cases, locations=LOCATIONS):
    rng = np.random.default_rng(0)
    ids, names = [f"C{n}" for n in range(cases)], np.array([f"L{n}" for n in range(locations)])
    chosen = names[rng.random((cases, locations)).argsort()[:, :5]]
    tables = {
        "capacities": pd.DataFrame({"location": names, "capacity": cases}),
        "arrivals": pd.DataFrame({"case_id": np.repeat(ids, 3), "person_id": range(3 * cases)}),
    }
    by_case = {
        "scores": (rng.random((cases, locations)).round(4), names),
        "eligibility": (rng.integers(0, 2, (cases, locations)), names),
        "preferences": (chosen, [f"Choice {rank + 1}" for rank in range(5)]),
    }
    for name, (cells, columns) in by_case.items():
        tables[name] = pd.DataFrame(cells, ids, columns).reset_index(names="case_id")
    folder.mkdir()
    for name, frame in tables.items():
        save(frame, folder / name)


def cost(warm_up, folder):
    """Seconds, and the bytes by which this process's peak grew."""

    def read(path):
        snapshot = Snapshot(Settings(), pull(open_storage(str(path)), ""))
        return validate_quarter(snapshot, VALIDATOR)[0]

    read(warm_up)
    before = peak_memory()
    seconds, valid = timed(lambda: read(folder))
    assert not valid.findings
    return seconds, peak_memory() - before


def main():
    title = f"Reading and validating {CASES:,} and {10 * CASES:,} cases at {LOCATIONS} locations"
    table(title, "Saved as", "Time", "Ten times the rows", "Memory", "Ten times the rows")
    # A process inherits its parent's peak, so the files are made in other processes too.
    pool = multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1)
    worst = 0
    for name in FORMATS:
        with tempfile.TemporaryDirectory() as home:
            tiny, *folders = pool.apply(_write_quarters, (Path(home), name))
            rounds = [[pool.apply(cost, (tiny, one)) for one in folders] for _ in range(ROUNDS)]
        small, large = np.min(rounds, axis=0)
        slower, larger = large / small
        row(
            name,
            f"{small[0]:.2f} s",
            f"{slower:.1f}x",
            f"{small[1] / 1e6:.0f} MB",
            f"{larger:.1f}x",
        )
        worst = max(worst, slower, larger)
    pool.terminate()
    if worst > MOST:
        sys.exit(f"Ten times the rows cost more than {MOST} times as much.")


def _write_quarters(home, name):
    folders = {cases: home / str(cases) for cases in (10, CASES, 10 * CASES)}
    for cases, folder in folders.items():
        write_quarter(folder, FORMATS[name], cases)
    return list(folders.values())
