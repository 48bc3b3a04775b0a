"""The paced rule's speed, in cases and in persons."""

from refmatch.mechanism import plain
from tests.benchmarks import cases, persons
from tests.benchmarks.tables import row, table, timed


def in_persons():
    instance = persons.hias()
    table(
        "The paced rule on HIAS in persons, at 0.97 g_max", "Method", "Time", "Ratio", "Undecided"
    )
    runs = [timed(lambda: persons.whole_run(instance, "paced")) for _ in range(3)]
    ours, (required, outcome) = min(runs, key=lambda run: run[0])
    row("refmatch", f"{ours:.2f} s", "1", str(outcome.undecided))
    slow, expected = timed(lambda: plain.allocate(instance, required, "paced"))
    assert (expected.ranks == outcome.ranks).all()
    assert expected.total == outcome.total
    row("The plain version", f"{slow:.0f} s", f"{slow / ours:,.0f}", "0")


def main():
    cases.growth("paced")
    cases.against_one_solve("paced")
    if persons.FOLDER.is_dir():
        in_persons()
