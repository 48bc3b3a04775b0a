"""Bounds say what a quarter's quotas, key and floors ask of its families, pinned ones included."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from refmatch.common.arrays import Ints, Mask
from refmatch.domain.batch import Batch
from refmatch.domain.quotas import Counted, Counts
from refmatch.intake.measures import amounts_of, seats_by_case
from refmatch.mechanism.arithmetic import MILLION, UNLIMITED
from refmatch.mechanism.instance import NOWHERE
from refmatch.mechanism.limits import Limits

Kind = Literal["quota", "key", "balance"]


@dataclass(frozen=True)
class Measure:
    """This is one thing that is counted, with its bounds at each location.

    `least` and `most` are what holds for this quarter's families. Like `amounts`, they are in steps
    of `step` millionths. The rest is in millionths, and is for the period so far.
    """

    kind: Kind
    counts: str
    step: int
    amounts: Ints  # by the batch's row
    minimum: Ints  # as much as is due by now, or 0
    maximum: Ints  # or UNLIMITED
    elsewhere: Ints  # what the other quarters' families use
    least: Ints
    most: Ints

    def load(self, locations: Ints) -> Ints:
        """Sum the steps at each location, given each row's location or NOWHERE."""
        load, placed = np.zeros_like(self.most), locations != NOWHERE
        np.add.at(load, locations[placed], self.amounts[placed])
        return load

    @property
    def is_bounded(self) -> Mask:
        bounded: Mask = (self.minimum > 0) | (self.maximum < UNLIMITED)
        return bounded

    def total(self, steps: Ints) -> Ints:
        """Turn steps of this quarter into millionths of the period so far."""
        is_finite = steps < UNLIMITED
        return np.where(is_finite, steps * is_finite * self.step + self.elsewhere, UNLIMITED)


class Floor(NamedTuple):
    group: str
    members: Mask  # by the batch's row
    total: int  # what they would score by chance


@dataclass(frozen=True)
class Bounds:
    measures: tuple[Measure, ...] = ()
    floors: tuple[Floor, ...] = ()
    dropped: tuple[Floor, ...] = ()  # the floors that an amendment could not reach

    def limits(self, batch: Batch, rows: Ints) -> Limits:
        """Return what the bounds leave to these rows, once the other pinned families are there."""
        others, taken = self._others(batch, rows)
        is_other = others != NOWHERE
        locations, cases = len(batch.locations), len(batch.cases)
        most = _columns([one.most for one in self.measures], locations)
        return Limits(
            party=batch.leaders[rows],
            amounts=_columns([one.amounts for one in self.measures], cases)[rows],
            least=_columns([one.least for one in self.measures], locations) - taken,
            most=np.where(most < UNLIMITED, (most - taken).clip(min=0), UNLIMITED),
            groups=_columns([one.members for one in self.floors], cases)[rows] > 0,
            floors=np.array(
                [
                    one.total - batch.pinned_scores[one.members & is_other].sum()
                    for one in self.floors
                ],
                np.int64,
            ),
        )

    def holding(self, limits: Limits, batch: Batch, rows: Ints) -> "Bounds":
        """Return these bounds as they stand in `limits`, which `limits(batch, rows)` first gave."""
        taken = self._others(batch, rows)[1]
        least = limits.least + taken
        most = np.where(limits.most < UNLIMITED, limits.most + taken, UNLIMITED)
        measures = (
            replace(one, least=least[:, at], most=most[:, at])
            for at, one in enumerate(self.measures)
        )
        return replace(self, measures=tuple(measures))

    def _others(self, batch: Batch, rows: Ints) -> tuple[Ints, Ints]:
        others = batch.pinned.copy()
        others[rows] = NOWHERE
        return others, _columns([one.load(others) for one in self.measures], len(batch.locations))


def quota_measures(batch: Batch) -> tuple[Measure, ...]:
    """Return the quotas. Under a yearly capacity, a quarter of each minimum falls due each time."""
    period, measures = batch.carryover.period, []
    so_far, whole = 1 + len(period.before), 1 + len(period.before) + len(period.after)
    for counts in sorted({quota.counts for quota in batch.quotas}):
        minimum, maximum = np.zeros(len(batch.locations), np.int64), _unlimited(batch)
        for quota in (quota for quota in batch.quotas if quota.counts == counts):
            at = batch.locations.get_loc(quota.location)
            minimum[at] = -(-(quota.minimum or 0) * so_far // whole)
            maximum[at] = UNLIMITED if quota.maximum is None else quota.maximum
        measures.append(_measure(batch, "quota", counts, minimum, maximum))
    return tuple(measures)


def key_measure(batch: Batch, counts: str, placed: Mask) -> Measure:
    """Return the key's bounds on all who have a place in the period so far, or on one group."""
    assert batch.key
    others = (one.amount for one in _counted(batch) if one.counts == counts)
    arrived = (int(_amounts(batch, counts)[placed].sum()) + sum(others)) // MILLION
    minimum, maximum = np.array(list(batch.key.bounds(arrived).values())).T * MILLION
    return _measure(batch, "key" if counts == batch.unit else "balance", counts, minimum, maximum)


def used_by(counted: Iterable[Counted], counts: str, batch: Batch) -> Ints:
    used = Counter[str]()
    for one in counted:
        used[one.location] += one.amount * (one.counts == counts)
    return np.array([used[name] for name in batch.locations], np.int64)


def _measure(batch: Batch, kind: Kind, counts: str, minimum: Ints, maximum: Ints) -> Measure:
    amounts, elsewhere = _amounts(batch, counts), used_by(_counted(batch), counts, batch)
    # Seats are counted one by one, even if every family happens to need two.
    step = math.gcd(int(np.gcd.reduce(amounts, initial=0)), 0 if kind == "quota" else MILLION)
    step = step or MILLION
    least = -((elsewhere - minimum) // step)
    most = np.where(maximum < UNLIMITED, (maximum - elsewhere) // step, UNLIMITED)
    return Measure(kind, counts, step, amounts // step, minimum, maximum, elsewhere, least, most)


def _amounts(batch: Batch, counts: str) -> Ints:
    amounts = amounts_of(batch.members, Counts.of(counts), seats_by_case(batch))
    assert amounts is not None, "the tables are valid, so they have the column"
    return np.array([amounts[case] for case in batch.cases], np.int64)


def _counted(batch: Batch) -> tuple[Counted, ...]:
    return (*batch.carryover.counted, *(batch.round.counted if batch.round else ()))


def _unlimited(batch: Batch) -> Ints:
    return np.full(len(batch.locations), UNLIMITED)


def _columns(columns: list[Ints] | list[Mask], length: int) -> Ints:
    return np.array(columns, np.int64).reshape(len(columns), length).T
