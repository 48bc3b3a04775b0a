"""A batch is the families to place now, with the seats on offer, as typed values and arrays."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from refmatch.common.arrays import Ints, Mask
from refmatch.common.wording import nearest
from refmatch.domain.assignments import Assignment
from refmatch.domain.carryover import Carryover
from refmatch.domain.families import Family, Lift, Pin, Terms
from refmatch.domain.links import Party, links_of, parties_of
from refmatch.domain.quotas import Key, Quota
from refmatch.domain.rounds import Round
from refmatch.mechanism.arithmetic import INELIGIBLE, millionths_of, to_millionths
from refmatch.mechanism.instance import NOWHERE, Instance
from refmatch.mechanism.limits import Limits

Release = Literal["ineligible", "over_limit", "linked"]


@dataclass(frozen=True)
class Batch:
    """Families and locations are each sorted by name, and every array is in those two orders.

    That sorting is what makes the order of a file's rows and columns irrelevant.
    """

    families: tuple[Family, ...]
    locations: "pd.Index[str]"
    capacities: Ints  # as given: for the quarter, or for its year
    services: tuple[frozenset[str], ...]
    in_persons: bool  # whether capacities count persons
    scores: Ints  # in millionths, or INELIGIBLE for a blank
    banned: Mask | None = None  # None if no table of eligibility speaks of these families
    pins: Mapping[str, Pin] = field(default_factory=dict)
    unscored: frozenset[str] = frozenset()  # with no working-age member, so outside the mean
    inferred: bool = False  # whether the choices are a model's guesses
    # Each person's row of `arrivals`, in clean text. A model's features are read from it.
    members: pd.DataFrame | None = None
    # Sizes that are known though capacities count cases, by case. Only the offices are told them.
    persons: Mapping[str, int] = field(default_factory=dict)
    quotas: tuple[Quota, ...] = ()  # sorted
    key: Key | None = None  # with one, `capacities` are too large to matter, or 0
    floors: str | None = None  # the column whose groups each have a floor
    carryover: Carryover = field(default_factory=Carryover)
    withdrawals: Mapping[str, str] = field(default_factory=dict)  # each case's reason
    cancellations: Mapping[str, str] = field(default_factory=dict)  # likewise
    still_listed: frozenset[str] = frozenset()  # the cancelled whose other rows were left in
    lifts: tuple[Lift, ...] = ()
    warnings: tuple[str, ...] = ()

    # An amendment has a round. Once it is known who is eligible where, the others follow.
    round: Round | None = None
    kept: Mapping[str, Assignment] = field(default_factory=dict)  # the rows that stay as they are
    released: Mapping[str, Release] = field(default_factory=dict)  # those who lose their place
    frozen_at: Mapping[str, int] = field(default_factory=dict)  # seats kept where none is added

    @cached_property
    def cases(self) -> "pd.Index[str]":
        return pd.Index([family.case_id for family in self.families], dtype=object)

    def row_of(self, case: str) -> int:
        return self._rows[case]

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {family.case_id: row for row, family in enumerate(self.families)}

    def names_of(self, locations: Ints) -> NDArray[np.object_]:
        """Turn columns into the names of their locations, with a blank for NOWHERE."""
        return np.array([*self.locations, ""], dtype=object)[locations]  # NOWHERE is -1

    @property
    def unit(self) -> str:
        return "persons" if self.in_persons else "cases"

    @cached_property
    def sizes(self) -> Ints | None:
        """Give each family's persons, or None if capacities count cases."""
        if not self.in_persons:
            return None
        return np.array([family.size for family in self.families], np.int64)

    @cached_property
    def seats_needed(self) -> Ints:
        return np.ones(len(self.families), np.int64) if self.sizes is None else self.sizes

    @cached_property
    def used_earlier(self) -> Ints:
        used = self.carryover.seats_used
        return np.array([used[location] for location in self.locations], np.int64)

    @property
    def remainder(self) -> Ints:
        """Give the seats that the other quarters of the year leave to this one."""
        remainder: Ints = (self.capacities - self.used_earlier).clip(min=0)
        if self.round and self.round.seat_limits:
            limits = {**self.round.seat_limits, **self.frozen_at}
            remainder = np.minimum(remainder, [limits[at] for at in self.locations])
        return remainder

    @cached_property
    def parties(self) -> list[Party]:
        """List the sets of linked cases. One may include cases that an earlier quarter placed."""
        if not (links := links_of(self.families)):
            return []
        gone = self.round.taken_up if self.round else ()
        return parties_of(links, {*self.cases, *self.carryover.linked}.difference(gone))

    @cached_property
    def party_rows(self) -> list[list[int]]:
        return [[self._rows[case] for case in one if case in self._rows] for one in self.parties]

    @cached_property
    def leaders(self) -> Ints:
        """Give each family the row of its party's first member, whose ticket the party has."""
        leaders = np.arange(len(self.families))
        for rows in self.party_rows:
            leaders[rows] = rows[0]
        return leaders

    @property
    def has_limits(self) -> bool:
        """Say whether anything but seats and eligibility limits the lottery."""
        has_party = any(self.in_lottery[rows].sum() > 1 for rows in self.party_rows)
        return bool(self.quotas or self.key or self.floors or has_party)

    @cached_property
    def tiers(self) -> Ints:
        """Rank the families: those who waited first, then lower priorities, and blanks last.

        In an amendment the released come before all, and then those whom the quarter has deferred.
        A party has its members' best tier.
        """
        priorities = np.array([family.priority for family in self.families], np.float64)
        _, tiers = np.unique(priorities, return_inverse=True)  # a blank is NaN, which sorts last
        waited = self.cases.isin(self.carryover.returning)
        steps = (~waited).astype(np.int64)
        if self.round:
            is_new = ~waited & ~self.cases.isin(list(self.round.previous))
            steps += 2 * (is_new.astype(np.int64) + ~self.cases.isin(list(self.released)))
        ranks: Ints = (tiers + len(tiers) * steps).astype(np.int64)
        for rows in self.party_rows:
            ranks[rows] = ranks[rows].min()
        return ranks

    @cached_property
    def choices(self) -> Ints:
        """Give each family's choices as columns, padded with NOWHERE to a width of at least 1."""
        column = {name: at for at, name in enumerate(self.locations)}
        lengths = np.array([len(family.choices) for family in self.families], np.int64)
        choices = np.full((len(lengths), lengths.max(initial=1)), NOWHERE)
        filled = np.arange(choices.shape[1]) < lengths[:, None]
        choices[filled] = [column[name] for family in self.families for name in family.choices]
        return choices

    @cached_property
    def served(self) -> Mask:
        """Mark the pairs at which all of the family's needs are among the location's services."""
        served = np.ones(self.scores.shape, bool)
        kinds = {family.needs for family in self.families}
        meets = {needs: [needs <= offered for offered in self.services] for needs in kinds}
        for row, family in enumerate(self.families):
            if family.needs:
                served[row] = meets[family.needs]
        return served

    @property
    def allowed(self) -> Mask:
        return np.ones(self.scores.shape, bool) if self.banned is None else ~self.banned

    @cached_property
    def eligible(self) -> Mask:
        """Mark the pairs that no ban, need or blank score forbids."""
        eligible: Mask = (self.scores != INELIGIBLE) & self.allowed & self.served
        return eligible

    @property
    def offered(self) -> Mask:
        """Mark what a family may choose: a location with a seat left, open to all its party."""
        offered: Mask = self.eligible & (self.remainder > 0)
        for rows in self.party_rows:
            if drawn := [row for row in rows if self.in_lottery[row]]:
                offered[drawn] = offered[drawn].all(axis=0)
        return offered

    @cached_property
    def pinned(self) -> Ints:
        """Give each family's location if a pin or a kept row settles it, and otherwise NOWHERE."""
        places = {case: pin.location for case, pin in self.pins.items()}
        places |= {case: row.location for case, row in self.kept.items() if row.location}
        column = {name: at for at, name in enumerate(self.locations)}
        pinned = np.full(len(self.families), NOWHERE)
        pinned[list(map(self.row_of, places))] = [column[name] for name in places.values()]
        return pinned

    @cached_property
    def in_lottery(self) -> Mask:
        return ~self.cases.isin([*self.pins, *self.kept])

    def pinned_by(self, cause: str) -> Mask:
        """Mark the families that a tie or an override places now. A kept row needs neither."""
        pinned = {case for case, pin in self.pins.items() if pin.cause == cause}
        return self.cases.isin(pinned - self.kept.keys())

    @cached_property
    def in_mean(self) -> Mask:
        """Mark the families that count in the mean if they are placed."""
        in_mean = ~self.cases.isin(self.unscored) & ~self.pinned_by("tie")
        for case, row in self.kept.items():
            in_mean[self.row_of(case)] = row.score is not None
        return in_mean

    @cached_property
    def pinned_scores(self) -> Ints:
        """Give the score of each pinned family in the mean, and INELIGIBLE for every other.

        A kept row has the score that was published, whatever the tables now say.
        """
        rows = np.flatnonzero((self.pinned != NOWHERE) & self.in_mean)
        scores = np.full(len(self.families), INELIGIBLE)
        scores[rows] = self.scores[rows, self.pinned[rows]]
        for case, row in self.kept.items():
            if row.score is not None:
                scores[self.row_of(case)] = millionths_of(row.score)
        return scores

    @cached_property
    def pinned_total(self) -> int:
        """Give what the pinned families add to the total of scores."""
        return int(self.pinned_scores[self.pinned_scores != INELIGIBLE].sum())

    @property
    def unmet_needs(self) -> list[str]:
        """Name each need that no location offers. This quotes a cell, so it is not for logs."""
        offered = frozenset[str]().union(*self.services)
        wanted = frozenset[str]().union(*(family.needs for family in self.families))
        sentences = []
        for need in sorted(wanted - offered):
            like = nearest(need, sorted(offered))
            hint = f' Did you mean "{like}"?' if like else ""
            sentences.append(f'No location offers "{need}".{hint}')
        return sentences

    def instance(self, rows: Ints, seats: Ints, limits: Limits | None = None) -> Instance:
        """Return the mechanism's view of those families, in that order."""
        scores = self.scores[rows]
        scores[~self.eligible[rows]] = INELIGIBLE
        sizes = None if self.sizes is None else self.sizes[rows]
        return Instance(scores, seats, self.choices[rows], sizes, limits)

    def with_scores(self, scores: pd.DataFrame) -> "Batch":
        """Take scores that are labelled by case and location. A pair with none is ineligible."""
        values = scores.reindex(index=self.cases, columns=self.locations).to_numpy(np.float64)
        return replace(self, scores=to_millionths(values))

    def terms_of(self, cases: Iterable[str]) -> Iterator[tuple[str, Terms]]:
        """Yield the terms on which each of these families takes part, with bans by name."""
        cases, listed = list(cases), frozenset(self.locations)
        members: dict[str, list[dict[str, str | None]]] = {case: [] for case in cases}
        if self.members is not None:
            rows = self.members[self.members["case_id"].isin(cases)]
            for cells in rows.to_numpy().tolist():
                member = dict(zip(rows.columns, cells, strict=True))
                members[member["case_id"]].append(member)
        for case, row in zip(cases, self.cases.get_indexer(pd.Index(cases)), strict=True):
            bans = None
            if self.banned is not None:
                bans = dict.fromkeys(compress(self.locations, self.banned[row]), listed)
            yield case, Terms(self.families[row], bans, tuple(members[case]))
