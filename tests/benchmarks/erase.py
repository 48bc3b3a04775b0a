"""Erasing one family should cost in proportion to the runs that hold it, plus one reading.

The reading is of every run, checked against its hashes. All is timed in the library, as processor
time, since waiting for a disk would hide the growth.
"""

import shutil
import tempfile
import time
from functools import partial
from pathlib import Path
from unittest.mock import patch

from refmatch.archive.runs import open_run, run_ledger
from refmatch.audit.verification import verify
from refmatch.storage.local import LocalStorage
from tests.benchmarks.amend import (
    SETTINGS,
    SHORT_SWEEP,
    TRUSTING,
    empty,
    least,
    publish,
    quarter_of,
)
from tests.benchmarks.tables import row, table
from tests.support.erasing import erase
from tests.support.workspaces import Workspace

ROUNDS, VERSIONS = 3, 8  # the latter of the first quarter, which alone holds the family
HOLDING, OTHERS = (1, 2, 4, 8), (0, 8, 32)
SIZE = (300, 20)  # cases in a quarter, and locations


def timed(work):
    began = time.process_time()
    result = work()
    return time.process_time() - began, result


def archives(home):
    """One history, as it stood with each number of other runs."""
    # No later quarter counts the first one's seats, so none names its placed families.
    settings = SETTINGS.replace('period = "year"\n', "") + SHORT_SWEEP
    growing, found = empty(home / "growing", settings), {}
    for number in range(1 + max(OTHERS) // VERSIONS):
        for amendment in range(VERSIONS):
            publish(growing, quarter_of(number), SIZE, amendment, TRUSTING)
        if (others := number * VERSIONS) in OTHERS:
            found[others] = Workspace(str(shutil.copytree(growing.address, home / str(others))))
    return found


def erasing(archive, holding):
    """Seconds to erase, from a copy, the family that is in so many of the quarter's versions."""
    late = VERSIONS - holding  # the amendment that brings it
    case = f"{quarter_of(0)}-{SIZE[0] + late - 1 if late else VERSIONS}"
    with tempfile.TemporaryDirectory() as folder:
        copy = Workspace(str(shutil.copytree(archive.address, Path(folder, "copy"))))
        seconds, outcome = timed(partial(erase, copy, case))
    assert len(outcome.survey.runs) == holding
    return seconds


def reading(archive):
    storage = archive.storage
    return timed(lambda: [open_run(storage, one).places for one in run_ledger(storage).entries])[0]


def seconds(times):
    return (f"{one:.2f} s" for one in times)


def by_the_runs_that_hold_it(archive):
    times = least([erasing(archive, holding) for holding in HOLDING] for _ in range(ROUNDS))
    each = [one / holding / times[0] for one, holding in zip(times, HOLDING, strict=True)]
    table(f"Erasing a family that is in so many of {VERSIONS} runs", "", *map(str, HOLDING))
    row("`erase`", *seconds(times))
    row("Ratio to the first, for each run", *(f"{one:.2f}" for one in each))
    return ["An erasure grows faster than the runs that hold the family."] * (max(each) > 1.2)


def by_the_other_runs(built):
    measures = {
        "`erase`": partial(erasing, holding=1),
        "One reading": reading,
        "`verify`": lambda archive: timed(partial(verify, archive.storage))[0],
    }
    rounds = [
        [[measure(one) for one in built.values()] for measure in measures.values()]
        for _ in range(ROUNDS)
    ]
    table("Erasing a family of one run, beside so many later runs", "", *map(str, built))
    growth = []
    for name, each_round in zip(measures, zip(*rounds, strict=True), strict=True):
        times = least(each_round)
        row(name, *seconds(times))
        growth.append((times[-1] - times[0]) / max(OTHERS))
    erased, read, verified = growth
    table("What each further run adds to `erase`", "Against", "Ratio")
    row("One reading of it", f"{erased / read:.1f}")
    row("Verifying it", f"{erased / verified:.2f}")
    return ["The other runs cost an erasure too much."] * (erased > verified / 2)


def bytes_read(archive):
    """Hold what an erasure reads of the other runs against what they store.

    The register first reads some tables of each quarter's latest version, so it is over 1.
    """
    read, real = [], LocalStorage.read
    with patch.object(LocalStorage, "read", lambda self, key: read.append(key) or real(self, key)):
        erasing(archive, 1)
    files = archive.files("runs").items()
    sizes = {f"runs/{key}": len(data) for key, data in files if quarter_of(0) not in key}
    ratio = sum(sizes.get(key, 0) for key in read) / sum(sizes.values())
    row("Its size, for the bytes that are read", f"{ratio:.2f}")
    return ["The other runs are read over and over."] * (ratio > 1.5)


def main():
    with tempfile.TemporaryDirectory() as folder:
        built = archives(Path(folder))
        misses = by_the_runs_that_hold_it(built[0]) + by_the_other_runs(built)
        misses += bytes_read(built[max(OTHERS)])
    assert not misses, misses
