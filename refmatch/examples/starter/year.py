"""This invents a small agency's year: the tables as they stand for each run and each amendment."""

import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from refmatch.common.csv_files import csv_bytes
from refmatch.domain.assignments import Assignment
from refmatch.intake.inbox import file_of
from refmatch.storage.workspace import INBOX, inbox_of

Q1, Q2, Q3, Q4 = (f"2026Q{number}" for number in range(1, 5))
WAITS, MOVES = "SYN-107", "SYN-205"  # the two families whose histories are worth reading

SETTINGS = """\
# A synthetic workspace, made by `refmatch demo --year`.

[threshold]
share_of_max = 0.95

[lottery]
seed = "synthetic-demo"

[capacity]
unit = "persons"
period = "year"
shortfall = "defer"

[sweep]
points = 5

[revisions]
moves = "refuse"
"""

_CASES_IN_A_QUARTER, _CHOICES = 23, 3
_SIZES = (1, 1, 2, 2, 3, 3, 4, 4, 5, 6)
_WHEELCHAIR, _DIALYSIS = "wheelchair access", "dialysis"


class _City(NamedTuple):
    persons: int  # for the whole year
    score: float  # of an average family
    appeal: float
    services: str = ""


# Families like best the cities where they would do worst, so that the threshold has work to do.
_CITIES = {
    "Synthetic City A": _City(80, 0.35, 0.9, _WHEELCHAIR),
    "Synthetic City B": _City(72, 0.40, 0.6),
    "Synthetic City C": _City(64, 0.45, 0.5, _WHEELCHAIR),
    "Synthetic City D": _City(56, 0.50, 0.3),
    "Synthetic City E": _City(48, 0.55, 0.2, _WHEELCHAIR),
}
_CLINIC = "Synthetic City C"


class Episode(NamedTuple):
    """An episode is one thing that the agency publishes."""

    quarter: str
    version: int  # any after the first is an amendment
    reason: str
    inbox: dict[str, bytes]  # the quarter's files, by their keys in the workspace

    @property
    def name(self) -> str:
        return f"{self.quarter}/v{self.version}"


def episodes() -> Iterator[Episode]:
    """Tell the year's story, in the order in which it happens."""
    first = _Quarter(Q1)
    first.needs[WAITS] = _DIALYSIS
    yield first.publish("The first quarter. One family needs dialysis, which no city offers")
    first.withdrawals |= {"SYN-103": "Did not travel", "SYN-118": "Went to another country"}
    yield first.publish("Two families cancel")
    first.arrive(3)
    yield first.publish("Three families arrive late")

    second = _Quarter(Q2, has_dialysis=True, returning=(WAITS,))
    yield second.publish("The second quarter. One city now offers dialysis")
    second.overrides[MOVES] = _CLINIC, "Treatment has begun at a clinic there"
    yield second.publish("An officer moves one family")
    second.sizes["SYN-211"] += 1
    yield second.publish("A family's size is corrected")

    third = _Quarter(Q3, has_dialysis=True)
    yield third.publish("The third quarter")
    first.withdrawals["SYN-112"] = "Visa expired"
    yield first.publish("A family of the first quarter never came, so its seats return to the year")
    third.withdrawals["SYN-309"] = "Did not travel"
    third.arrive(2)
    yield third.publish("One family cancels, and two arrive late")

    yield _Quarter(Q4, has_dialysis=True).publish("The fourth quarter, on the seats that are left")


def history_of(rows: Iterable[Assignment]) -> tuple[str, bytes]:
    """Invent what became of placed families, and return the history's key and its content.

    Each finds work with the chance that its score gave it. A few move, and a few are not heard of.
    """
    lines = []
    for row in (row for row in rows if row.score):
        work, fate = _draws(row.case_id, "outcome", 2)
        location = next(iter(_CITIES)) if fate < 0.05 else row.location
        employed = "" if fate > 0.95 else str(int(work < float(row.score or 0)))
        lines.append((row.case_id, location, employed))
    table = pd.DataFrame(lines, columns=["case_id", "location", "employed"])
    return f"{INBOX}/{file_of('history')}", csv_bytes(table)


@dataclass
class _Quarter:
    """This holds what the agency knows of one quarter, which changes as the year goes on."""

    name: str
    has_dialysis: bool = False
    returning: tuple[str, ...] = ()  # deferred earlier, so they need only scores
    version: int = 0
    sizes: dict[str, int] = field(default_factory=dict)
    needs: dict[str, str] = field(default_factory=dict)
    withdrawals: dict[str, str] = field(default_factory=dict)
    overrides: dict[str, tuple[str, str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.arrive(_CASES_IN_A_QUARTER)

    def arrive(self, count: int) -> None:
        for _ in range(count):
            case = f"SYN-{self.name[-1]}{len(self.sizes) + 1:02d}"
            size, need = _draws(case, "family", 2)
            self.sizes[case] = _SIZES[int(size * len(_SIZES))]
            self.needs[case] = _WHEELCHAIR if need < 0.1 else ""

    def publish(self, reason: str) -> Episode:
        self.version += 1
        folder = inbox_of(self.name)
        files = {
            f"{folder}/{file_of(name)}": csv_bytes(pd.DataFrame(rows, columns=header))
            for name, (header, *rows) in self._tables().items()
            if rows
        }
        return Episode(self.name, self.version, reason, files)

    def _tables(self) -> dict[str, list[list[str]]]:
        return {
            "arrivals": [
                ["case_id", "size", "needs"],
                *([case, str(size), self.needs[case]] for case, size in self.sizes.items()),
            ],
            "capacities": [
                ["location", "capacity", "services"],
                *([name, str(one.persons), self._services(name)] for name, one in _CITIES.items()),
            ],
            "scores": [
                ["case_id", *_CITIES],
                *([case, *_scores(case)] for case in (*self.returning, *self.sizes)),
            ],
            "preferences": [
                ["case_id", *(f"choice_{rank + 1}" for rank in range(_CHOICES))],
                *([case, *_choices(case)] for case in self.sizes),
            ],
            "withdrawals": [["case_id", "reason"], *map(list, self.withdrawals.items())],
            "overrides": [
                ["case_id", "location", "reason"],
                *([case, *decision] for case, decision in self.overrides.items()),
            ],
        }

    def _services(self, city: str) -> str:
        usual = _CITIES[city].services
        return f"{usual};{_DIALYSIS}" if self.has_dialysis and city == _CLINIC else usual


def _draws(case: str, purpose: str, count: int) -> list[float]:
    """Draw numbers that depend on nothing else, and that every Python version gives alike."""
    rng = random.Random(f"{case} {purpose}")
    return [rng.random() for _ in range(count)]


def _scores(case: str) -> list[str]:
    luck = zip(_CITIES.values(), _draws(case, "scores", len(_CITIES)), strict=True)
    return [f"{city.score + 0.3 * (draw - 0.5):.2f}" for city, draw in luck]


def _choices(case: str) -> list[str]:
    taste = dict(zip(_CITIES, _draws(case, "choices", len(_CITIES)), strict=True))
    return sorted(_CITIES, key=lambda name: -_CITIES[name].appeal - taste[name])[:_CHOICES]
