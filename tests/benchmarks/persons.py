"""The mechanism with capacity in persons, on the HIAS cases of 2017."""

from dataclasses import replace
from decimal import Decimal

import numpy as np

from expectations.validation import VALIDATOR
from refmatch.mechanism import methods, plain
from refmatch.mechanism.arithmetic import INELIGIBLE, required_total
from refmatch.pipeline.prepare import prepare
from refmatch.pipeline.snapshot import snapshot_of_quarter
from refmatch.placement.allocation import place
from refmatch.settings import Options
from refmatch.storage import open_storage
from tests.benchmarks.tables import peak_memory, row, table, timed
from tests.support.machine import REAL_DATA

FOLDER = REAL_DATA / "hias-2017-persons"


def real_placement(name):
    (inbox,) = (REAL_DATA / name).glob("inbox/*Q?")
    snapshot = snapshot_of_quarter(open_storage(str(REAL_DATA / name)), inbox.name, Options())
    batch, settings = prepare(snapshot, VALIDATOR).batch, snapshot.settings
    return place(batch, settings, settings.lottery.seed)


def hias():
    """The cases that can be placed, in lottery order."""
    start = real_placement(FOLDER.name).start
    return start.instance.only(start.admitted)


def tenfold(instance, noise):
    """Ten copies of each case, shuffled, with noise of that many millionths on each score."""
    rng = np.random.default_rng(0)
    copies = instance.only(rng.permutation(np.repeat(np.arange(len(instance.scores)), 10)))
    moved = copies.scores + np.rint(rng.normal(0, noise, copies.scores.shape)).astype(np.int64)
    scores = np.where(copies.scores == INELIGIBLE, INELIGIBLE, moved)
    return replace(copies, scores=scores, capacities=10 * instance.capacities)


def whole_run(instance, rule="priority"):
    start = methods.start(instance)
    count, share = len(instance.scores), Decimal("0.97")
    required = required_total(start.best_total, count, g=None, share_of_max=share)
    return required, methods.allocate(start, required, with_reasons=True, rule=rule)


def main():
    if not FOLDER.is_dir():
        print(f"\nCapacity in persons is not measured, for lack of {FOLDER}.")
        return
    instance = hias()
    table("Capacity in persons, at 0.97 g_max", "Problem", "Time", "Ratio", "Undecided", "Memory")

    def show(name, seconds, ratio, outcome):
        row(
            name, f"{seconds:.2f} s", ratio, str(outcome.undecided), f"{peak_memory() / 1e9:.2f} GB"
        )

    ours, (required, outcome) = min(
        (timed(lambda: whole_run(instance)) for _ in range(9)), key=lambda run: run[0]
    )
    show(f"HIAS, {len(instance.scores)} cases", ours, "1", outcome)
    for name, noise in {"scores varied": 10_000, "exact copies": 0}.items():
        seconds, (_, larger) = timed(lambda noise=noise: whole_run(tenfold(instance, noise)))
        show(f"Ten times the cases, {name}", seconds, f"{seconds / ours:,.0f}", larger)
    slow, expected = timed(lambda: plain.allocate(instance, required))
    assert (expected.ranks == outcome.ranks).all()
    assert expected.total == outcome.total
    show("HIAS, by the plain version", slow, f"{slow / ours:,.0f}", expected)
