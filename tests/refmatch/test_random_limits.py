"""Random years under quotas, a key, links and floors are run and amended again and again.

Each step is either refused with nothing published, or keeps what the agency's own tables ask.
"""

import math
import random
import shutil
from collections import Counter
from copy import deepcopy
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from refmatch.audit.explanation.statement import explain
from refmatch.audit.standings import register_rows
from refmatch.errors import InfeasibleError, InputError
from tests.support.dialects import as_text
from tests.support.publishers import verified_runs
from tests.support.workspaces import Workspace
from tests.support.years import SETTINGS, YEARLY

QUARTERS, PLACES = ("2026Q1", "2026Q2", "2026Q3", "2026Q4"), "ABC"


@dataclass
class Family:
    quarter: str
    size: int
    children: int
    origin: str
    link: str = ""


@dataclass
class Files:
    """This is what the agency's tables say."""

    most_children: dict
    families: dict = field(default_factory=dict)
    overrides: dict = field(default_factory=dict)  # by quarter and case
    cancelled: dict = field(default_factory=dict)  # each case's quarter


class Agency:
    def __init__(self, seed, workspace, seen):
        self.rng, self.workspace, self.seen = random.Random(seed), workspace, seen
        self.has_key, self.is_yearly = seed % 2 == 1, seed % 4 < 2
        self.files = Files({at: self.rng.randint(1, 3) * (1 + self.is_yearly) for at in PLACES})
        self.rows = {}  # by quarter, each case's place
        settings = (YEARLY if self.is_yearly else SETTINGS) + 'unit = "persons"\n' * (seed % 3 > 0)
        settings += 'balance = ["origin"]\n' * self.has_key
        rule = f'rule = "{self.rng.choice(["priority", "paced"])}"\n'
        self.settings = settings.replace(
            "[lottery]", rule + 'floors = "origin"\n' * (seed % 3 < 2) + "[lottery]"
        )

    @property
    def places(self):
        found = {case: at for name in sorted(self.rows) for case, at in self.rows[name].items()}
        return {case: at for case, at in found.items() if case not in self.files.cancelled}

    def arrive(self, name):
        rng, families = self.rng, self.files.families
        size, others = (
            rng.randint(1, 3),
            [case for case in families if families[case].quarter <= name],
        )
        link = rng.choice(others) if others and rng.random() < 0.3 else ""
        families[f"F{len(families):02d}"] = Family(
            name, size, rng.randrange(size), rng.choice("xy"), link
        )

    def cancel(self, name):
        self.files.cancelled[self.rng.choice(sorted(self.rows[name]))] = name

    def override(self, name):
        self.files.overrides[name, self.rng.choice(sorted(self.rows[name]))] = self.rng.choice(
            PLACES
        )

    def change_quota(self, _):
        most, at = self.files.most_children, self.rng.choice(PLACES)
        most[at] = max(most[at] + self.rng.choice([-2, -1, 2]), 0)

    def write(self, name):
        files, rng = self.files, self.rng
        own = {case: one for case, one in files.families.items() if one.quarter == name}
        seats = [[at, 5 * (1 + 2 * self.is_yearly) + number] for number, at in enumerate(PLACES)]
        tables = {
            "capacities": [["location", "share" if self.has_key else "capacity"], *seats],
            "quotas": [["location", "counts", "minimum", "maximum"], ["C", "cases", 2, ""]]
            + [[at, "children", "", most] for at, most in files.most_children.items()],
            "arrivals": [["case_id", "size", "children", "origin", "linked_to"]]
            + [[case, f.size, f.children, f.origin, f.link] for case, f in own.items()],
            "scores": [["case_id", *PLACES]]
            + [[case, *(rng.randint(1, 9) / 10 for _ in PLACES)] for case in files.families],
            "preferences": [["case_id", "choice_1"]]
            + [[case, rng.choice(PLACES)] for case, one in own.items() if not one.link],
            "overrides": [["case_id", "location", "reason"]]
            + [[case, at, "Clinic"] for (key, case), at in files.overrides.items() if key == name],
            "withdrawals": [["case_id", "reason"]]
            + [[case, "Stayed"] for case, key in files.cancelled.items() if key == name],
        }
        shutil.rmtree(Path(self.workspace.address, "inbox", name), ignore_errors=True)
        self.workspace.fill(
            self.settings, name, **{key: as_text(one) for key, one in tables.items()}
        )

    def step(self):
        rng, before, ledger = self.rng, deepcopy(self.files), self.workspace.files("ledger")
        is_new = not self.rows or (len(self.rows) < len(QUARTERS) and rng.random() < 0.3)
        name = QUARTERS[len(self.rows)] if is_new else rng.choice(sorted(self.rows))
        changes = [self.arrive, self.arrive, self.cancel, self.override, self.change_quota]
        for change in [self.arrive] * 5 if is_new else rng.sample(changes, 2):
            change(name)
        self.write(name)
        allow_moves = not is_new and rng.random() < 0.6
        try:
            if is_new:
                run = self.workspace.publish(quarter=name)
            else:
                run, _ = self.workspace.amend(name, allow_moves=allow_moves)
        except (InputError, InfeasibleError):
            assert self.workspace.files("ledger") == ledger
            self.files = before
            self.seen["refused"] += 1
            return
        old, self.rows[name] = self.rows.get(name, {}), run.places
        self.check(name, old, allow_moves)

    def check(self, name, old, allow_moves):
        files, new, places = self.files, self.rows[name], self.places
        gone = {case for key in self.rows if key > name for case in self.rows[key]}
        links = [(case, files.families[case].link) for case in new if case not in gone]
        links = [(case, to) for case, to in links if to in places and to not in gone]
        assert all(places[case] == places[to] for case, to in links)
        self.seen.update("linked" if to in new else "followed" for _, to in links)

        moved = {case for case, at in old.items() if at and new.get(case, at) != at}
        with_cause = {case for _, case in files.overrides}.union(*links)
        assert allow_moves or moved <= with_cause
        self.seen["moved"] += len(moved)
        self.seen["waiting"] += "" in new.values()

        counting = places if self.is_yearly else new
        children = Counter()
        for case, at in counting.items():
            children[at] += files.families[case].children
        for case, at in new.items():
            if at and at != old.get(case) and files.families[case].children:
                assert children[at] <= files.most_children[at]
                self.seen["at a maximum"] += children[at] == files.most_children[at]

    def check_year(self):
        storage = self.workspace.storage
        assert len(verified_runs(storage)) >= len(self.rows)
        standing = {
            row.case_id: row.location for row in register_rows(storage) if row.status != "withdrawn"
        }
        assert standing == self.places
        for name, rows in self.rows.items():
            for case, at in rows.items():
                assert (explain(storage, name, case).facts.location or "") == at


def live_a_year(seed, folder, seen, steps):
    agency = Agency(seed, Workspace(str(folder / str(seed))), seen)
    for _ in range(steps):
        agency.step()
    agency.check_year()


def test_every_limit_holds_through_a_year_of_changes(tmp_path, monkeypatch):
    """The suites and the report would take most of the time, so only the soak test has them."""
    monkeypatch.setattr("expectations.validation.run_suites", lambda suites: ([], {}))
    monkeypatch.setattr("refmatch.pipeline.finish.render_report", lambda *_, **__: b"")
    seen = Counter()
    for seed in range(1, 4):
        live_a_year(seed, tmp_path, seen, steps=7)
    assert len(+seen) == 6, seen


@pytest.mark.soak
@pytest.mark.parametrize("seed", range(4, 16))
def test_longer_years_under_limits_with_nothing_left_out(tmp_path, seed):
    live_a_year(seed, tmp_path, Counter(), steps=14)


@pytest.mark.parametrize("unit", ["cases", "persons"])
def test_a_synthetic_year_of_26_regions_ends_with_each_within_its_share(local, monkeypatch, unit):
    """In persons, whole families cannot fit the bounds of every group, and the run says so."""
    monkeypatch.setattr("refmatch.placement.comparison._PACED_PAIRS_IN_PERSONS", 0)  # for speed
    rng, regions = np.random.default_rng(26), [f"Region {number:02d}" for number in range(26)]
    people = np.rint(rng.lognormal(12.2, 1, 26)).astype(int).tolist()
    appeal, families, used = rng.random(26), {}, Counter()
    settings = YEARLY.replace("0.5", "0.9") + f'unit = "{unit}"\nbalance = ["origin"]\n'
    for quarter in QUARTERS:
        cases = [f"{quarter}-{number:02d}" for number in range(60)]
        for case in cases:
            families[case] = rng.choice([1, 1, 1, 2, 3, 5]), rng.choice(["x", "x", "y", "z"])
        tables = {
            "capacities": [["location", "share"], *zip(regions, people, strict=True)],
            "arrivals": [
                ["case_id", "size", "origin"],
                *([case, *families[case]] for case in cases),
            ],
            "scores": [["case_id", *regions]]
            + [[case, *((appeal + rng.random(26)) / 2).round(3)] for case in cases],
            "preferences": [["case_id", "choice_1", "choice_2"]]
            + [[case, *rng.choice(regions, 2, replace=False)] for case in cases],
        }
        local.fill(settings, quarter, **{name: as_text(lines) for name, lines in tables.items()})
        run = local.publish(quarter=quarter)
        assert run.manifest.summary.undecided == 0
        for case, region in run.places.items():
            size, origin = families[case]
            seats = size if unit == "persons" else 1
            used.update({(region, "all"): seats, (region, origin): seats})
    assert ("bounds were widened" in " ".join(run.manifest.warnings)) == (unit == "persons")
    for group in ["all"] if unit == "persons" else ["all", "x", "y", "z"]:
        arrived = sum(used[region, group] for region in regions)
        for region, population in zip(regions, people, strict=True):
            due = Fraction(int(arrived) * population, sum(people))
            assert math.floor(due * 95 / 100) <= used[region, group] <= math.ceil(due * 105 / 100)
