"""A workspace is driven through random years, and held against a simple model of its own.

The model knows families and places by who and where they really are. The files name them as a
careless agency would: it drops and renames locations, forgets aliases, repeats families with blank
cells, loses leading zeros, and runs quarters late or again.
"""

import random
import shutil
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from refmatch.archive.registers import read_register
from refmatch.archive.runs import run_ledger
from refmatch.errors import InputError
from tests.support.dialects import as_text
from tests.support.publishers import verified_runs
from tests.support.workspaces import Workspace
from tests.support.years import SETTINGS

QUARTERS = [f"{year}Q{number}" for year in (2026, 2027) for number in (1, 2, 3, 4)]
SERVICES = {"A": {"ramp"}, "B": {"dari"}, "C": {"ramp", "dari"}, "D": set()}
YEARS, STEPS = 8, 9


@dataclass
class Plan:
    """What the agency means by one quarter's files."""

    quarter: str
    seats: dict  # by place
    listed: dict  # each family's id as written, which may have lost its zeros
    needs: dict  # those given now, by family
    lifted: dict
    flags: dict  # by family and place: whether it may go there
    withdrawn: set
    result: dict = field(default_factory=dict)  # each family's place, or None if it is deferred


@dataclass
class Person:
    status: str
    place: str | None = None
    bans: frozenset = frozenset()
    needs: frozenset = frozenset()


def fold(plans, before="9999"):
    """Return where each family stands, asserting on the way that every rule was kept."""
    people = {}
    for plan in (plans[quarter] for quarter in sorted(plans) if quarter < before):
        for family in plan.withdrawn:
            people[family] = Person("withdrawn")
        for family, place in plan.result.items():
            old = people.get(family, Person("new"))
            assert old.status != "placed", f"{family} holds two places"
            said = {at: allowed for (who, at), allowed in plan.flags.items() if who == family}
            bans = (old.bans - said.keys()) | {at for at, allowed in said.items() if not allowed}
            needs = (old.needs - plan.lifted.get(family, set())) | plan.needs.get(family, set())
            assert place not in bans, f"{family} is banned from {place}"
            assert not place or needs <= SERVICES[place], f"{place} cannot serve {family}"
            people[family] = Person("placed" if place else "deferred", place, bans, needs)
    return people


def having(people, *statuses):
    return sorted(family for family, person in people.items() if person.status in statuses)


class Agency:
    def __init__(self, seed, workspace, seen):
        self.rng, self.workspace, self.seen = random.Random(seed), workspace, seen
        self.cumulative, self.yearly = seed % 2 == 1, seed % 4 == 2
        self.names = {place: [f"{place} office"] for place in SERVICES}  # the latest is last
        self.plans, self.arrived, self.steps = {}, 0, 0

    def some(self, items, chance):
        return [item for item in sorted(items) if self.rng.random() < chance]

    def choose_quarter(self):
        latest = QUARTERS.index(max(self.plans)) if self.plans else -1
        skipped = [quarter for quarter in QUARTERS[: latest + 1] if quarter not in self.plans]
        if skipped and self.rng.random() < 0.4:
            return self.rng.choice(skipped)
        step = self.rng.choice([1, 1, 2, 2, 0, -1])
        return QUARTERS[min(max(latest + step, 0), len(QUARTERS) - 1)]

    def plan(self):
        quarter = self.choose_quarter()
        people = fold(self.plans, before=quarter)
        for place in self.some(SERVICES, 0.1):
            self.names[place].append(f"{place} centre {self.steps}")
        places = self.some(SERVICES, 0.8) or ["A"]
        withdrawn = set(self.some(having(people, "placed", "deferred"), 0.15))
        new = [f"{self.arrived + number:03d}" for number in range(1, self.rng.randint(2, 4))]
        self.arrived += len(new)
        again = self.some(set(having(people, "deferred")) - withdrawn, 0.5)
        again += self.some(withdrawn, 0.2)
        repeated = sorted(set(having(people, "placed")) - withdrawn) if self.cumulative else []
        listed = {family: family for family in (*new, *again, *repeated)}
        for family in self.some({*again, *repeated} - withdrawn, 0.04):
            listed[family] = family.lstrip("0")
        columns = self.some(places, 0.8)
        return Plan(
            quarter,
            seats={place: self.rng.choice([0, 0, 1]) + 2 * self.yearly for place in places},
            listed=listed,
            needs={family: set(self.some({"ramp", "dari"}, 0.3)) for family in new},
            lifted={family: {"ramp"} for family in self.some(again, 0.3)},
            flags={
                (family, place): self.rng.random() < 0.5
                for family in (*new, *self.some(again, 0.4))
                for place in columns
            },
            withdrawn=withdrawn,
        )

    def write(self, plan, waiting, with_aliases):
        name = {place: self.names[place][-1] for place in plan.seats}
        written = {family: family for family in waiting} | plan.listed
        columns = sorted({place for _, place in plan.flags})
        tables = {
            "capacities": [
                ["location", "capacity", "services"],
                *(
                    [name[at], seats, ";".join(sorted(SERVICES[at]))]
                    for at, seats in plan.seats.items()
                ),
            ],
            "arrivals": [
                ["case_id", "needs", "lifted_needs"],
                *(
                    [
                        case,
                        *(";".join(sorted(by.get(family, ()))) for by in (plan.needs, plan.lifted)),
                    ]
                    for family, case in plan.listed.items()
                ),
            ],
            "scores": [
                ["case_id", *name.values()],
                *([case, *[0.5] * len(name)] for case in sorted({*written.values(), *waiting})),
            ],
            "preferences": [
                ["case_id", "choice_1"],
                *([case, self.rng.choice(sorted(name.values()))] for case in plan.listed.values()),
            ],
        }
        if plan.flags:
            tables["eligibility"] = [["case_id", *map(name.get, columns)]] + [
                [written[family], *(int(plan.flags[family, place]) for place in columns)]
                for family in sorted({family for family, _ in plan.flags})
            ]
        if plan.withdrawn:
            reasons = ([family, f"reason {self.steps}"] for family in sorted(plan.withdrawn))
            tables["withdrawals"] = [["case_id", "reason"], *reasons]
        settings = SETTINGS + ('period = "year"\n' if self.yearly else "")
        settings += f"[arrivals]\ncumulative = {str(self.cumulative).lower()}\n[aliases]\n"
        for *old_names, latest in self.names.values() if with_aliases else ():
            settings += "".join(f'"{old}" = "{latest}"\n' for old in old_names)
        shutil.rmtree(Path(self.workspace.address, "inbox", plan.quarter), ignore_errors=True)
        texts = {table: as_text(lines) for table, lines in tables.items()}
        self.workspace.fill(settings, plan.quarter, **texts)

    def step(self):
        self.steps += 1
        plan = self.plan()
        people = fold(self.plans, before=plan.quarter)
        waiting = set(having(people, "deferred")) - plan.withdrawn
        self.write(plan, waiting, with_aliases=self.rng.random() < 0.7)
        ledger = self.workspace.files("ledger")
        try:
            run = self.workspace.publish("why", plan.quarter)
        except InputError:
            self.seen["refused"] += 1
            assert self.workspace.files("ledger") == ledger
            return

        place_of = {names[-1]: place for place, names in self.names.items()}
        families = [case.zfill(3) for case in run.places]
        assert len(set(families)) == len(families), "one family has two rows"
        plan.result = dict(zip(families, map(place_of.get, run.places.values()), strict=True))
        skipped = set(having(people, "placed")) - plan.withdrawn
        assert set(families) == (plan.listed.keys() | waiting) - skipped, "a family is lost"
        later = [other for other in self.plans.values() if other.quarter > plan.quarter]
        assert not any(other.withdrawn & set(families) for other in later)

        self.seen["revised"] += plan.quarter in self.plans
        self.seen["late"] += bool(later)
        self.seen["withdrawn"] += len(plan.withdrawn)
        self.seen["lifted"] += len(run.lifts)
        for family in waiting:
            self.seen["placed with a ban"] += bool(plan.result[family] and people[family].bans)
            self.seen["ban asleep"] += bool(people[family].bans - plan.seats.keys())
        self.plans[plan.quarter] = plan

    def check(self):
        storage, people = self.workspace.storage, fold(self.plans)
        ledger = run_ledger(storage)
        standings = read_register(ledger).standings
        assert {case: (one.status, one.location[:1]) for case, one in standings.items()} == {
            family: (person.status, person.place or "") for family, person in people.items()
        }


def test_no_family_is_doubled_lost_or_sent_where_it_may_not_go(tmp_path):
    seen = Counter()
    for seed in range(YEARS):
        agency = Agency(seed, Workspace(str(tmp_path / str(seed))), seen)
        for _ in range(STEPS):
            agency.step()
            agency.check()
        storage = agency.workspace.storage  # each run is verified against those before it alone
        assert len(verified_runs(storage)) == len(run_ledger(storage).entries)
    assert seen["refused"] < YEARS * STEPS / 2, seen
    assert min(seen.values()) >= 3, seen
