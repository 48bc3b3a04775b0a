"""A program states seats, quotas and floors alike, as rows that each pair uses some of.

A *pair* is a party and a location, and a *plan* gives each party a location.
"""

from typing import NamedTuple

import numpy as np

from refmatch.common.arrays import Ints, Mask
from refmatch.mechanism.arithmetic import INELIGIBLE, UNLIMITED
from refmatch.mechanism.instance import NOWHERE, Instance
from refmatch.mechanism.limits import Limits


class Program(NamedTuple):
    """The first rows are the locations' seats, then come the quotas, and then the floors.

    The last row has no bounds, and pads the pairs that use fewer rows than others.
    """

    scores: Ints  # parties by locations; INELIGIBLE also marks a pair that has been ruled out
    rows: Ints  # parties by locations by entries
    uses: Ints  # how much of each of those rows the pair uses, which is never negative
    least: Ints
    most: Ints
    homes: Ints  # each row's location, or NOWHERE
    has_windows: bool  # whether most locations have a further bound on their seats, as under a key

    @property
    def allowed(self) -> Mask:
        allowed: Mask = self.scores != INELIGIBLE
        return allowed

    @property
    def fitting(self) -> Mask:
        """Mark the pairs that would keep every maximum if they were alone."""
        return np.asarray((self.uses <= self.most[self.rows]).all(axis=2))

    def total(self, plan: Ints) -> int:
        return int(self.scores[np.arange(len(plan)), plan].sum())

    def load(self, plan: Ints) -> Ints:
        parties, load = np.arange(len(plan)), np.zeros(len(self.most), np.int64)
        np.add.at(load, self.rows[parties, plan], self.uses[parties, plan])
        return load

    def holds(self, plan: Ints) -> bool:
        """Say whether the plan uses only allowed pairs and keeps every bound, in integers."""
        allowed, load = self.scores[np.arange(len(plan)), plan] != INELIGIBLE, self.load(plan)
        return bool(allowed.all() and (self.least <= load).all() and (load <= self.most).all())

    def next_total(self, least: int) -> int:
        """Return the first total at or over `least`. Scores with few decimals move it in steps."""
        step = int(np.gcd.reduce(self.scores[self.allowed])) or 1
        return -(-least // step) * step

    def keeping(self, pairs: Mask) -> "Program":
        return self._replace(scores=np.where(pairs, self.scores, INELIGIBLE))

    def unscored(self) -> "Program":
        """Return the program for asking only whether some plan keeps the bounds."""
        return self._replace(scores=np.where(self.allowed, 0, INELIGIBLE))

    def only(self, parties: Ints | Mask) -> "Program":
        return self._replace(
            scores=self.scores[parties], rows=self.rows[parties], uses=self.uses[parties]
        )

    def first_rows(self, count: int) -> "Program":
        """Return the program with no bounds on any later row."""
        kept = np.arange(len(self.most)) < count
        return self._replace(
            least=np.where(kept, self.least, 0), most=np.where(kept, self.most, UNLIMITED)
        )


class Part(NamedTuple):
    """This is what is left of a program once each party with a single location has gone there."""

    program: Program
    parties: Ints  # those that still have a choice
    plan: Ints  # for every party, though only the others' entries count
    total: int  # of the others

    def whole(self, plan: Ints) -> Ints:
        whole = self.plan.copy()
        whole[self.parties] = plan
        return whole


def narrowed(program: Program) -> Part | None:
    """Seat the parties that have no choice, and drop the pairs that then cannot fit.

    Return None if that already shows that there is no plan.
    """
    parties, plan, total = np.arange(len(program.scores)), program.scores.argmax(axis=1), 0
    while True:
        options = program.allowed.sum(axis=1)
        if not options.all():
            return None
        seated = program.only(options == 1)
        locations = plan[parties[options == 1]] = seated.scores.argmax(axis=1)
        load, total = seated.load(locations), total + seated.total(locations)
        most = np.where(program.most < UNLIMITED, program.most - load, UNLIMITED)
        program = program.only(options > 1)._replace(least=program.least - load, most=most)
        parties = parties[options > 1]
        if most.min() < 0 or (not len(parties) and program.least.max() > 0):
            return None
        fitting = program.fitting
        if (fitting >= program.allowed).all():
            return Part(program, parties, plan, total)
        program = program.keeping(fitting)


def program_of(instance: Instance) -> Program:
    """Merge the members of each party, and write every limit of the instance as a row."""
    limits, locations = instance.limits, len(instance.capacities)
    assert limits is not None
    eligible = instance.scores != INELIGIBLE
    scores = np.where(eligible, instance.scores, 0)
    allowed = _by_party(limits, ~eligible) == 0

    bounded = (limits.least > 0) | (limits.most < UNLIMITED)
    quota_rows = np.full(bounded.shape, -1)
    quota_rows.T[bounded.T] = locations + np.arange(bounded.sum())
    first_floor = locations + int(bounded.sum())
    padding = first_floor + len(limits.floors)
    row_of = np.vstack([np.arange(locations), np.where(bounded, quota_rows, padding).T])
    amounts = np.column_stack([instance.seats_needed, limits.amounts * bounded.any(axis=0)])
    amounts = _by_party(limits, amounts)
    measures = _in_use(amounts > 0)
    rows = [row_of[measure] for measure in measures.T]
    uses = [np.take_along_axis(amounts, measure[:, None], 1) for measure in measures.T]

    # A floor is written as the most that its group may lose against each party's best location.
    budgets = -limits.floors
    for floor in _in_use(_by_party(limits, limits.groups) > 0).T:
        is_member = limits.groups[np.arange(len(scores)), floor[limits.turns]]
        gains = _by_party(limits, scores * is_member[:, None])
        best = np.where(allowed, gains, gains.min(initial=0)).max(axis=1, keepdims=True)
        np.add.at(budgets, floor, best[:, 0])
        rows.append(first_floor + floor[:, None])
        uses.append(np.where(allowed, best - gains, 0))

    entries = np.zeros((2, *allowed.shape, len(rows)), np.int64)
    for entry, (row, use) in enumerate(zip(rows, uses, strict=True)):
        is_used = (use > 0) & (row != padding)
        entries[0, ..., entry], entries[1, ..., entry] = (
            np.where(is_used, row, padding),
            use * is_used,
        )
    least = np.zeros(padding + 1, np.int64)
    least[locations:first_floor] = limits.least.T[bounded.T]
    most = np.concatenate([instance.capacities, limits.most.T[bounded.T], budgets, [UNLIMITED]])
    merged = np.where(allowed, _by_party(limits, scores), INELIGIBLE)
    homes = np.full(padding + 1, NOWHERE)
    homes[:first_floor] = np.append(np.arange(locations), np.nonzero(bounded.T)[1])
    counts_seats = (amounts[:, 1:] == amounts[:, :1]).all(axis=0)
    has_windows = 2 * (limits.most < UNLIMITED)[:, counts_seats].any(axis=1).sum() > locations
    return Program(merged, entries[0], entries[1], least, most, homes, bool(has_windows))


def _by_party(limits: Limits, values: Ints | Mask) -> Ints:
    sums = np.zeros((len(limits.leaders), *values.shape[1:]), np.int64)
    np.add.at(sums, limits.turns, values)
    return sums


def _in_use(marked: Mask) -> Ints:
    """List each row's marked columns, and then as many of its others as make the lists equal."""
    return np.argsort(~marked, axis=1, kind="stable")[:, : marked.sum(axis=1).max(initial=0)]
