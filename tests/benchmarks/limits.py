"""The mechanism under quotas and floors, on the HIAS cases of 2017."""

import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from refmatch.mechanism import plain
from refmatch.mechanism.arithmetic import INELIGIBLE, UNLIMITED
from tests.benchmarks.persons import real_placement, tenfold, whole_run
from tests.benchmarks.tables import peak_memory, row, table, timed
from tests.support.machine import REAL_DATA

SETS = ("hias-2017-quotas", "hias-2017-floors")
BASELINE = "hias-2017-persons"


def ten_times(instance):
    """Make ten copies of each case, with scores varied, under limits that are ten times as wide."""
    larger = tenfold(instance, 10_000)
    limits = larger.limits
    seats = larger.capacities * (larger.scores != INELIGIBLE)
    by_chance = (seats * larger.scores.clip(min=0)).sum(axis=1) // seats.sum(axis=1)
    limits = replace(
        limits,
        party=np.arange(len(limits.party)),
        least=10 * limits.least,
        most=np.where(limits.most < UNLIMITED, 10 * limits.most.clip(max=10**9), UNLIMITED),
        floors=by_chance @ limits.groups,
    )
    return replace(larger, limits=limits)


def run_command(name):
    """Time `refmatch run` on a fresh copy of the set, with the sweep's defaults."""
    with tempfile.TemporaryDirectory() as folder:
        workspace = shutil.copytree(REAL_DATA / name, Path(folder, "workspace"))
        (inbox,) = workspace.glob("inbox/*Q?")
        program = "import sys; from flows.cli import main; sys.exit(main())"
        command = [sys.executable, "-c", program, "run", workspace, inbox.name]
        command += ["--share-of-max", "0.97"]
        return timed(lambda: subprocess.run(command, check=True, capture_output=True))[0]


def main():
    if not all((REAL_DATA / name).is_dir() for name in (*SETS, BASELINE)):
        print(f"\nQuotas and floors are not measured, for lack of the sets in {REAL_DATA}.")
        return
    table("Further limits, at 0.97 g_max", "Problem", "Time", "Ratio", "Undecided", "Memory")

    def show(name, seconds, ratio, outcome):
        memory = f"{peak_memory() / 1e9:.2f} GB"
        row(name, f"{seconds:.2f} s", f"{ratio:,.0f}", str(outcome.undecided), memory)

    for name in SETS:
        start = real_placement(name).start
        instance = start.instance.only(start.admitted)
        ours, (required, outcome) = min(
            (timed(lambda one=instance: whole_run(one)) for _ in range(3)), key=lambda run: run[0]
        )
        show(name, ours, 1, outcome)
        slow, expected = timed(lambda one=instance, total=required: plain.allocate(one, total))
        assert (expected.ranks == outcome.ranks).all()
        assert expected.total == outcome.total
        show("  by the plain version", slow, slow / ours, expected)
        seconds, (_, larger) = timed(lambda one=instance: whole_run(ten_times(one)))
        show("  ten times the cases", seconds, seconds / ours, larger)

    table("A whole run under further limits", "Set", "Time", "Ratio")
    rounds = [{name: run_command(name) for name in (BASELINE, *SETS)} for _ in range(2)]
    least = {name: min(one[name] for one in rounds) for name in rounds[0]}
    for name, seconds in least.items():
        row(name, f"{seconds:.1f} s", f"{seconds / least[BASELINE]:.2f}")
