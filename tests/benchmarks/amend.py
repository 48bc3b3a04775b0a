"""An amendment against a run, and the commands that read the archive as that grows.

All is timed in the library, where starting Python and Prefect cannot hide a difference.
"""

import random
import shutil
import tempfile
from functools import partial
from pathlib import Path

from expectations.validation import VALIDATOR
from refmatch.archive.runs import run_ledger
from refmatch.audit.explanation.story import story_of
from refmatch.audit.standings import register_rows
from refmatch.pipeline.quarterly import run_quarter
from refmatch.pipeline.request import RunRequest
from refmatch.pipeline.validate import Judgement, Validator
from tests.benchmarks.tables import row, table, timed
from tests.support.workspaces import Workspace

ROUNDS, AMENDMENTS, CHOICES = 5, 10, 5
LENGTHS = (1, 10, 40)  # of the archives, in quarters
SMALL, LARGE = (50, 10), (600, 40)  # cases in a quarter, and locations
SETTINGS = (
    '[threshold]\nshare_of_max = 0.95\n[lottery]\nseed = "bench"\n'
    '[capacity]\nperiod = "year"\nshortfall = "defer"\n'
)
SHORT_SWEEP = "[sweep]\npoints = 2\nlotteries = 0\n"
# Most of a small run's time goes on validation, which building an archive can do without.
TRUSTING = Validator(*[lambda *_: Judgement([], {})] * len(Validator._fields))


def fill(workspace, quarter, size, amendment):
    """Each amendment has one more cancellation and one more late arrival. Every quarter has a
    family with no place, so the next one has terms to carry over."""
    cases, locations = size
    places, rng = [f"City {number}" for number in range(locations)], random.Random(quarter)
    ids = [f"{quarter}-{number}" for number in range(cases + amendment)]
    drawn = {
        case: ([f"{rng.random():.4f}" for _ in places], rng.sample(places, CHOICES)) for case in ids
    }
    scores = {case: drawn[case][0] for case in ids} | {ids[cases - 1]: [""] * locations}
    if (number := number_of(quarter)) > 0:
        scores[f"{quarter_of(number - 1)}-{cases - 1}"] = ["0.5"] * locations
    tables = {
        "capacities": [["location", "capacity"], *([at, 5 * cases // locations] for at in places)],
        "scores": [["case_id", *places], *([case, *cells] for case, cells in scores.items())],
        "preferences": [
            ["case_id", *(f"choice_{rank + 1}" for rank in range(CHOICES))],
            *([case, *drawn[case][1]] for case in ids),
        ],
        "withdrawals": [["case_id", "reason"], *([case, "Not coming"] for case in ids[:amendment])],
    }
    for name, rows in tables.items():
        text = "".join(",".join(map(str, cells)) + "\n" for cells in rows)
        workspace.write(f"inbox/{quarter}/{name}.csv", text)


def quarter_of(number):
    return f"{2026 + number // 4}Q{number % 4 + 1}"


def number_of(quarter):
    return (int(quarter[:4]) - 2026) * 4 + int(quarter[-1]) - 1


def publish(workspace, quarter, size, amendment, validator=VALIDATOR):
    """Seconds to publish the quarter's first version, or its amendment of that number."""
    fill(workspace, quarter, size, amendment)
    request = RunRequest(reason="benchmark", amending=amendment > 0)
    seconds, (_, receipt) = timed(
        lambda: run_quarter(workspace.storage, quarter, request, validator)
    )
    assert receipt.run == f"{quarter}/v{amendment + 1}"
    if amendment:
        changes = receipt.changes
        assert (changes.added, changes.removed, changes.moved) == (1, 1, 0)
    return seconds


def empty(folder, settings):
    workspace = Workspace(str(folder))
    workspace.write("refmatch.toml", settings)
    return workspace


def archives(home):
    """One history, as it stood after each of LENGTHS."""
    growing, found = empty(home / "growing", SETTINGS + SHORT_SWEEP), {}
    for number in range(max(LENGTHS)):
        for amendment in range(AMENDMENTS + 1):
            publish(growing, quarter_of(number), SMALL, amendment, TRUSTING)
        if number + 1 in LENGTHS:
            copy = shutil.copytree(growing.address, home / f"{number + 1} quarters")
            found[number + 1] = Workspace(str(copy))
    return found


def least(rounds):
    return [min(column) for column in zip(*rounds, strict=True)]


def against_a_run(home):
    table("An amendment against its quarter's run", "Quarter", "Run", "Amendment", "Ratio")
    ratios = []
    for size in (SMALL, LARGE):
        fresh = (empty(home / f"{size[0]} cases {number}", SETTINGS) for number in range(ROUNDS))
        run, amendment = least(
            [publish(one, quarter_of(0), size, number) for number in (0, 1)] for one in fresh
        )
        ratios.append(amendment / run)
        row(f"{size[0]} x {size[1]}", f"{run:.2f} s", f"{amendment:.2f} s", f"{ratios[-1]:.2f}")
    return ["An amendment takes longer than a run."] * (max(ratios) > 1)


def as_the_archive_grows(built):
    counts = [len(run_ledger(one.storage).entries) for one in built.values()]
    readers = {"register": register_rows, "case": partial(story_of, case=f"{quarter_of(0)}-0")}
    seconds = {
        f"`{name}`": least(
            [timed(partial(read, one.storage))[0] for one in built.values()] for _ in range(ROUNDS)
        )
        for name, read in readers.items()
    }
    amending = least(
        [publish(one, quarter_of(n - 1), SMALL, AMENDMENTS + extra) for n, one in built.items()]
        for extra in range(1, ROUNDS + 1)
    )
    header = (f"{length} ({count} runs)" for length, count in zip(built, counts, strict=True))
    table(f"After so many quarters of {SMALL[0]} cases and {AMENDMENTS} amendments", "", *header)
    row("An amendment", *(f"{one:.2f} s" for one in amending))
    row("Ratio to the first", *(f"{one / amending[0]:.2f}" for one in amending))
    misses = ["An amendment takes over twice as long."] * (amending[-1] > 2 * amending[0])
    for name, times in seconds.items():
        each = [one / count for one, count in zip(times, counts, strict=True)]
        row(name, *(f"{one:.2f} s" for one in times))
        row("Ratio to the first, for each run", *(f"{one / each[0]:.2f}" for one in each))
        # Growth in proportion gives 1, give or take the noise. With the square it would give 40.
        misses += [f"{name} grows faster than the archive."] * (each[-1] > 1.5 * each[0])
    return misses


def main():
    with tempfile.TemporaryDirectory() as folder:
        misses = against_a_run(Path(folder)) + as_the_archive_grows(archives(Path(folder)))
    assert not misses, misses
