"""Random years are amended again and again, and held against a simple model.

The model says beforehand whether an amendment must be refused, and whom it must release. To the
model an erased family is one with a new id and a tie to its place, or else a cancelled one.
"""

import random
import re
import shutil
from collections import Counter
from copy import deepcopy
from datetime import UTC, datetime
from pathlib import Path
from unittest.mock import patch

import pytest

from refmatch.archive.runs import run_ledger
from refmatch.audit.explanation.statement import explain
from refmatch.audit.explanation.story import story_of
from refmatch.audit.standings import register_rows
from refmatch.errors import InfeasibleError, InputError
from tests.support.amended_years import PLACES, Family, Quarter, Row, Year
from tests.support.dialects import as_text
from tests.support.erasing import erase, every_byte, expire, verified, without_suites
from tests.support.publishers import verified_runs
from tests.support.workspaces import Workspace
from tests.support.years import SETTINGS

QUARTERS = ("2026Q1", "2026Q2", "2026Q3", "2026Q4")
SEEDS, STEPS = range(6), 14


class Agency:
    """`year` is the model with the change that is being tried, and `published` is without it."""

    def __init__(self, seed, workspace, seen):
        self.rng, self.workspace, self.seen = random.Random(seed), workspace, seen
        self.year = self.published = Year(in_persons=seed % 2 == 1, shares_capacity=seed % 4 > 1)
        self.threshold = self.rng.choice(["share_of_max = 0.9", "g = 0.1"])
        self.names = {place: [f"{place} office"] for place in PLACES}  # the latest is last
        self.steps, self.erased, self.expired_until = 0, {}, ""  # each real id, by its stand-in
        self.expired = set()
        self.last_named = {}  # each family's latest quarter, in any version

    def some(self, items, chance):
        return {item for item in sorted(items) if self.rng.random() < chance}

    def one_of(self, items):
        """Give one of the items in a list, which is empty if there is none."""
        return self.rng.sample(sorted(items), min(len(items), 1))

    def arrive(self, name):
        case = f"F{len(self.year.families):02d}"
        self.year.families[case] = Family(self.rng.randint(1, 3), self.some(PLACES, 0.2))
        self.year.quarters[name].arrivals.add(case)

    def cancel(self, name):
        quarter = self.year.quarters[name]
        quarter.cancelled.update(self.one_of(quarter.rows.keys()))

    def come_after_all(self, name):
        quarter = self.year.quarters[name]
        old = self.published.quarters[name]
        gone = old.cancelled - old.lingering
        quarter.cancelled.difference_update(
            self.one_of(gone & quarter.arrivals - self.erased.keys())
        )

    def withdraw(self, name):
        quarter, earlier = self.year.quarters[name], self.year.standings(name)
        coming = {case for case, one in earlier.items() if one[0] != "withdrawn"}
        quarter.withdrawn.update(self.one_of(coming - quarter.named))

    def override(self, name):
        for case in self.one_of(self.year.roster(name) - self.erased.keys()):
            family = self.year.families[case]
            for place in () if family.tie else self.one_of(set(PLACES) - family.bans):
                self.year.quarters[name].overrides[case] = place
                self.year.quarters[name].seats[place] += self.rng.choice([0, 2, 3])

    def own_family(self, name):
        return self.one_of(
            self.year.quarters[name].arrivals & self.year.roster(name) - self.erased.keys()
        )

    def tie(self, name):
        for case in self.own_family(name):
            self.year.families[case].tie = self.rng.choice(PLACES)
            self.year.quarters[name].overrides.pop(case, None)

    def resize(self, name):
        for case in self.own_family(name):
            self.year.families[case].size = self.rng.randint(1, 4)

    def ban(self, name):
        rows = self.year.quarters[name].rows
        for case in self.own_family(name):
            place = rows[case].place if case in rows else ""
            self.year.families[case].bans.add(place or self.rng.choice(PLACES))

    def change_capacity(self, name):
        seats, place = self.year.quarters[name].seats, self.rng.choice(PLACES)
        seats[place] = max(seats[place] + self.rng.choice([-2, -1, 1, 2]), 0)

    def forget_overrides(self, name):
        self.year.quarters[name].overrides.clear()

    def rename(self, _):
        place = self.rng.choice(PLACES)
        self.names[place].append(f"{place} centre {self.steps}")

    def write(self, name):
        """Scores and choices are new each time. A cancelled family may or may not have rows."""
        year, quarter, rng = self.year, self.year.quarters[name], self.rng
        old = self.published.quarters.get(name, Quarter({}))
        quarter.lingering = lingering = self.some(
            quarter.cancelled & quarter.arrivals - self.erased.keys(), 0.5
        )
        roster = year.roster(name) - self.erased.keys()
        names = {at: self.names[at][-1] for at in PLACES}
        own = {case: year.families[case] for case in sorted(quarter.arrivals & roster | lingering)}
        gone = (quarter.cancelled - old.cancelled) | (quarter.withdrawn - old.withdrawn)
        gone |= lingering | self.some(quarter.cancelled | quarter.withdrawn, 0.5)
        tables = {
            "capacities": [["location", "capacity"]]
            + [[names[at], seats] for at, seats in quarter.seats.items()],
            "arrivals": [["case_id", "size", "tied_location"]]
            + [[case, one.size, names.get(one.tie, "")] for case, one in own.items()],
            "eligibility": [["case_id", *names.values()]]
            + [[case, *(int(at not in one.bans) for at in PLACES)] for case, one in own.items()],
            "scores": [["case_id", *names.values()]]
            + [
                [case, *(rng.randint(1, 9) / 10 for _ in PLACES)]
                for case in sorted(
                    {*roster, *own, *self.some({*self.erased.values()} - self.expired, 0.3)}
                )
            ],
            "preferences": [["case_id", "choice_1"]]
            + [[case, names[rng.choice(PLACES)]] for case in sorted(self.some(own, 0.7))],
            "overrides": [["case_id", "location", "reason"]]
            + [[case, names[at], "Clinic"] for case, at in quarter.overrides.items()],
            "withdrawals": [["case_id", "reason"]] + [[case, "Stayed"] for case in sorted(gone)],
        }
        settings = SETTINGS.replace("share_of_max = 0.5", self.threshold)
        settings += 'period = "year"\n' * year.shares_capacity
        settings += 'unit = "persons"\n' * year.in_persons + "[retention]\nyears = 1\n[aliases]\n"
        for *old_names, latest in self.names.values():
            settings += "".join(f'"{one}" = "{latest}"\n' for one in old_names)
        shutil.rmtree(Path(self.workspace.address, "inbox", name), ignore_errors=True)
        texts = {table: as_text(lines) for table, lines in tables.items()}
        self.workspace.fill(settings, name, **texts)

    def step(self):
        self.steps += 1
        self.year = deepcopy(self.published)
        done = sorted(self.year.quarters)
        if not done or (len(done) < len(QUARTERS) and self.rng.random() < 0.25):
            self.run(QUARTERS[len(done)])
        else:
            self.amend(self.rng.choice([name for name in done if name > self.expired_until]))
        self.check_register()

    def erase(self):
        (case,) = self.one_of(self.last_named.keys() - self.erased.values())
        self.seen[f"erased when {self.published.standings()[case][0]}"] += 1
        self.forget(erase(self.workspace, case).stand_ins)

    def expire(self):
        """Let the day come on which the first quarter has been over for a year."""
        waiting = {c for c, one in self.published.standings().items() if one[0] == "deferred"}
        old = {case for case, name in self.last_named.items() if name == QUARTERS[0]}
        with patch(
            "refmatch.pipeline.erasure.erasing.now", lambda: datetime(2027, 5, 1, tzinfo=UTC)
        ):
            stand_ins = expire(self.workspace).stand_ins
        assert stand_ins.keys() == old - waiting - set(self.erased.values())
        self.seen["expired"] += len(stand_ins)
        self.expired_until = QUARTERS[0]
        self.forget(stand_ins)
        self.expired |= stand_ins.keys()  # no mark is kept, so no export may list these again

    def forget(self, stand_ins):
        year = self.published
        for case, other in stand_ins.items():
            self.erased[other] = case
            family = year.families[other] = Family(year.families[case].size, set())
            for quarter in year.quarters.values():
                quarter.overrides.pop(case, None)
                quarter.arrivals.discard(case)
                quarter.lingering.discard(case)
                for cases in (quarter.cancelled, quarter.withdrawn):
                    if case in cases:
                        cases ^= {case, other}
                if (row := quarter.rows.pop(case, None)) and row.place:
                    quarter.rows[other], family.tie = (
                        Row(row.place, "tie", None, None, row.turn),
                        row.place,
                    )
                    quarter.arrivals.add(other)
                elif row:
                    quarter.cancelled.add(other)
        self.check_register()

    def run(self, name):
        year = self.year
        scale = (1 + year.in_persons) * (1 + year.shares_capacity)
        seats = {at: self.rng.randint(1, 2) * scale for at in PLACES}
        if year.shares_capacity and year.quarters:
            seats = dict(year.quarters[max(year.quarters)].seats)
            seats |= dict.fromkeys(self.some(PLACES, 0.1), 0)
        year.quarters[name] = Quarter(seats)
        for _ in range(self.rng.randint(3, 5)):
            self.arrive(name)
        for _ in range(self.rng.randint(0, 2)):
            self.withdraw(name)
        self.write(name)
        self.accept(name, self.workspace.publish(quarter=name), released=set())

    def amend(self, name):
        changes = [self.arrive, self.cancel, self.override] * 3 + [
            self.ban,
            self.resize,
            self.tie,
        ] * 2
        changes += [self.come_after_all, self.withdraw, self.rename]
        changes += [self.change_capacity, self.change_capacity, self.forget_overrides]
        for change in self.rng.sample(changes, self.rng.randint(1, 3)):
            change(name)
        self.write(name)
        ledger, released = self.workspace.files("ledger"), self.year.released(name, self.published)
        if self.touches_a_later_quarter(name) or released is None:
            self.seen["impossible" if released is None else "left to a later quarter"] += 1
            with pytest.raises((InputError, InfeasibleError)):
                self.workspace.amend(name, allow_moves=True)
            assert self.workspace.files("ledger") == ledger
            return
        if released:
            with pytest.raises(InfeasibleError, match="--allow-moves") as raised:
                self.workspace.amend(name)
            assert {line.split()[0] for line in raised.value.details} == released
            assert self.workspace.files("ledger") == ledger
        allow_moves = bool(released) or self.rng.random() < 0.3
        run, receipt = self.workspace.amend(name, allow_moves=allow_moves)
        if receipt.status == "unchanged" and self.erased:
            # With only stand-ins left, the quarter has no scores that could be new.
            assert self.year.roster(name) <= self.erased.keys()
            return
        assert receipt.status == "published"
        self.seen["of an earlier quarter" if name < max(self.year.quarters) else "latest"] += 1
        self.accept(name, run, released)

    def touches_a_later_quarter(self, name):
        """Say whether the change is to a family that has moved on, or to seats that it takes."""
        year, old = self.year, self.published
        now, was, pins = year.quarters[name], old.quarters[name], year.pins(name)
        touched = (now.cancelled ^ was.cancelled) | (now.withdrawn - was.withdrawn)
        for case, row in was.rows.items():
            is_resized = year.seats_of(case) != old.seats_of(case)
            is_banned = year.families[case].bans != old.families[case].bans
            if row.place:
                matters = is_resized and year.shares_capacity
            else:
                matters = (is_resized or is_banned) and old.standings()[case][0] != "withdrawn"
            if matters or pins.get(case, ("", row.place))[1] != row.place:
                touched.add(case)
        if year.shares_capacity and name < max(year.quarters):
            seats = year.quarters[max(year.quarters)].seats
            moved_to = {at for c, (_, at) in pins.items() if was.rows.get(c, [""])[0] != at}
            for later in (key for key in year.quarters if key > name):
                if any(old.used(f"{later}+")[at] > seats[at] for at in moved_to):
                    return True
        return bool(touched & year.later(name))

    def accept(self, name, run, released):
        """Hold a published version to the model, and then make it the model's."""
        year, quarter, pins = self.year, self.year.quarters[name], self.year.pins(name)
        rows = {row.case_id: Row(row.location[:1], *row[2:]) for row in run.assignments}
        assert sorted(row.case_id for row in run.assignments) == sorted(year.roster(name))
        changed = {case for case, row in rows.items() if row != quarter.rows.get(case)}
        for case, row in rows.items():
            old = quarter.rows.get(case)
            if case in pins and not (old and old.place == pins[case][1]):
                assert (row.basis, row.place) == pins[case]
                self.seen[row.basis] += 1
            elif case in released:
                assert row.place != old.place
                self.seen["released"] += 1
            elif old and (old.place or case in year.later(name)):
                assert row == old, f"{case} has another row"
            if case in changed and row.basis != "tie":
                assert row.place not in year.families[case].bans
        earlier = year.standings(name)
        turns = sorted((rows[case].turn, case) for case in changed if rows[case].turn)
        order = [(c not in released, c not in {*quarter.rows, *earlier}) for _, c in turns]
        assert order == sorted(order), "the released go first, and the new go last"
        places = [{c: row.place for c, row in one.items()} for one in (quarter.rows, rows)]
        differing = {case for case, _ in places[0].items() ^ places[1].items()}
        listed = {c for c, _, *places in run.changes if any(places) or c not in self.erased}
        assert listed == (differing if quarter.version else set())
        self.seen["cancelled"] += len(quarter.rows.keys() - rows.keys())

        quarter.rows, quarter.version = rows, quarter.version + 1
        for case in quarter.named - self.erased.keys():
            self.last_named[case] = max(self.last_named.get(case, name), name)
        self.check_seats(name, {rows[case].place for case in changed} - {""})
        self.published = year

    def check_seats(self, name, receiving):
        """A place is over its year's capacity only if that was lowered, and then takes nobody."""
        year, quarter = self.year, self.year.quarters[name]
        own = year.seats_in({case: row.place for case, row in quarter.rows.items()})
        assert all(own[at] <= quarter.seats[at] for at in PLACES)
        if year.shares_capacity:
            used, before = year.used(), self.published.used()
            for at, seats in year.quarters[max(year.quarters)].seats.items():
                assert used[at] <= (seats if at in receiving else max(seats, before[at]))

    def check_register(self):
        found = {row.case_id: row for row in register_rows(self.workspace.storage)}
        assert {
            case: (row.status, row.location[:1], row.quarter, row.run)
            for case, row in found.items()
        } == {
            case: (*one, f"{one[2]}/v{self.published.quarters[one[2]].version}")
            for case, one in self.published.standings().items()
            if case not in self.erased
        }

    def check_year(self):
        storage, year = self.workspace.storage, self.published
        assert len(verified_runs(storage)) == sum(one.version for one in year.quarters.values())
        for case, (status, place, name) in year.standings().items():
            if case in self.erased:
                continue
            story, statement = story_of(storage, case), explain(storage, name, case)
            assert case in story.as_lines()[0]
            assert case in statement.as_lines()[0]
            last = story.events[-1]
            assert (story.now.status, (last.location or "")[:1]) == (status, place)
            assert (last.happening == "withdrawn") == (status == "withdrawn")
            assert (statement.as_json()["location"] or "")[:1] == place
            assert (statement.facts is None) == (status == "withdrawn")


def live_a_year(seed, folder, seen, steps=STEPS):
    agency = Agency(seed, Workspace(str(folder / str(seed))), seen)
    for _ in range(steps):
        agency.step()
    agency.check_year()


def live_a_year_with_erasures(seed, folder, seen, steps=STEPS):
    agency, noted = Agency(seed, Workspace(str(folder / str(seed))), seen), []
    for step in range(steps):
        agency.step()
        noted.append(run_ledger(agency.workspace.storage).latest_sha256)
        if step % 3 == 1:
            agency.erase()
        if step >= steps - 4 and len(agency.published.quarters) > 1 and not agency.expired_until:
            agency.expire()
    agency.check_year()
    verified(agency.workspace, agency.rng.choice(noted))
    ids = "|".join(agency.erased.values()).encode()
    assert not re.search(rb"\b(%s)\b" % ids, b"\n".join(every_byte(agency.workspace).values()))


def test_erasures_and_an_expiry_move_no_family_and_free_no_seat(tmp_path, monkeypatch):
    monkeypatch.setattr("refmatch.pipeline.finish.render_report", lambda *_, **__: b"")
    seen = Counter()
    with without_suites():
        live_a_year_with_erasures(20, tmp_path, seen, steps=11)
    kinds = [f"erased when {status}" for status in ("placed", "deferred", "withdrawn")]
    assert all(seen[kind] for kind in (*kinds, "expired")), seen


@pytest.mark.soak
@pytest.mark.parametrize("seed", range(10, 20))
def test_longer_years_with_erasures(tmp_path, seed):
    with without_suites():
        live_a_year_with_erasures(seed, tmp_path, Counter(), steps=18)


def test_no_placed_family_moves_without_cause_and_none_is_lost_or_doubled(tmp_path, monkeypatch):
    """The suites and the report would take most of the time, so only the soak test has them."""
    monkeypatch.setattr("expectations.validation.run_suites", lambda suites: ([], {}))
    monkeypatch.setattr("refmatch.pipeline.finish.render_report", lambda *_, **__: b"")
    seen = Counter()
    for seed in SEEDS:
        live_a_year(seed, tmp_path, seen)
    assert len(seen) == 8, seen
    assert min(seen.values()) >= 2, seen


@pytest.mark.soak
@pytest.mark.parametrize("seed", range(4, 12))
def test_longer_years_with_nothing_left_out(tmp_path, seed):
    live_a_year(seed, tmp_path, Counter(), steps=18)
