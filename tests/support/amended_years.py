"""This is a simple model of a year with amendments. It shares no code with refmatch.

A place is one letter, and a family that waits has a blank one.
"""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

PLACES = "ABC"


class Row(NamedTuple):
    place: str
    basis: str
    choice_rank: int | None
    score: str | None
    turn: int | None


@dataclass
class Family:
    size: int
    bans: set
    tie: str = ""


@dataclass
class Quarter:
    """This is what the agency means by one quarter's files, and the rows that were published."""

    seats: dict
    arrivals: set = field(default_factory=set)
    overrides: dict = field(default_factory=dict)
    cancelled: set = field(default_factory=set)
    lingering: set = field(default_factory=set)  # the cancelled whose rows were left in
    withdrawn: set = field(default_factory=set)  # from earlier quarters
    rows: dict = field(default_factory=dict)
    version: int = 0

    @property
    def named(self):
        return {*self.rows, *self.cancelled, *self.withdrawn}


@dataclass
class Year:
    in_persons: bool
    shares_capacity: bool
    families: dict = field(default_factory=dict)
    quarters: dict = field(default_factory=dict)

    def standings(self, before="9999"):
        """Give each family's status, its place, and the quarter that decided them."""
        found = {}
        for name, quarter in sorted(self.quarters.items()):
            if name >= before:
                break
            for case in quarter.withdrawn | quarter.cancelled:
                found[case] = ("withdrawn", "", name)
            for case, row in quarter.rows.items():
                assert found.get(case, [None])[0] != "placed", f"{case} holds two places"
                found[case] = ("placed" if row.place else "deferred", row.place, name)
        return found

    def later(self, name):
        """Give the families that a later quarter has placed, deferred or withdrawn."""
        return {case for key, one in self.quarters.items() if key > name for case in one.named}

    def roster(self, name):
        """Give the families that must have a row in the quarter's next version."""
        quarter = self.quarters[name]
        waiting = {case for case, one in self.standings(name).items() if one[0] == "deferred"}
        waiting -= self.later(name) - quarter.rows.keys()
        return (quarter.arrivals | waiting) - quarter.cancelled - quarter.withdrawn

    def seats_of(self, case):
        return self.families[case].size if self.in_persons else 1

    def seats_in(self, places):
        used = Counter()
        for case, place in places.items():
            used[place] += self.seats_of(case)
        return used

    def used(self, before="9999", without=()):
        standings = self.standings(before).items()
        return self.seats_in({case: one[1] for case, one in standings if case not in without})

    def pins(self, name):
        """Give the basis and the place of each tie and override."""
        quarter = self.quarters[name]
        pins = {case: ("override", place) for case, place in quarter.overrides.items()}
        pins |= {case: ("tie", at) for case in quarter.arrivals if (at := self.families[case].tie)}
        return {case: pin for case, pin in pins.items() if case not in quarter.cancelled}

    def room(self, name, published):
        """Give the seats that the quarter may hold. `published` is the year before this change."""
        quarter, room = self.quarters[name], dict(self.quarters[name].seats)
        if not self.shares_capacity:
            return room
        earlier = self.used(name, without=quarter.withdrawn | quarter.cancelled)
        room = {at: max(room[at] - earlier[at], 0) for at in PLACES}
        own = published.seats_in({case: row.place for case, row in quarter.rows.items()})
        for later in (key for key in self.quarters if key > name):
            used, seats = published.used(f"{later}+"), self.quarters[max(self.quarters)].seats
            room = {at: min(room[at], own[at] + max(seats[at] - used[at], 0)) for at in PLACES}
        return room

    def released(self, name, published):
        """Give the families that cannot stay, or None if releasing families is not enough."""
        quarter, pins, later = self.quarters[name], self.pins(name), self.later(name)
        places = {case: row.place for case, row in quarter.rows.items() if row.place}
        places = {case: at for case, at in places.items() if case not in quarter.cancelled}
        places |= {case: at for case, (_, at) in pins.items()}
        unpinned = {case: quarter.rows[case] for case in places.keys() - pins.keys() - later}
        banned = {
            case
            for case, row in unpinned.items()
            if row.place in self.families[case].bans and row.basis != "tie"
        }
        for case, (basis, at) in pins.items():
            if basis == "override" and at in self.families[case].bans and case not in later:
                return None
        if any(unpinned[case].basis == "override" for case in banned):
            return None
        released = set(banned)
        for at, room in self.room(name, published).items():
            here = {case for case, place in places.items() if place == at} - banned
            # Who has the best claim comes first. Each stays if it fits beside those before it.
            claims = sorted(
                (row.basis == "outcome", row.turn, case)
                for case, row in unpinned.items()
                if case in here and row.basis in ("choice", "outcome")
            )
            room -= sum(map(self.seats_of, here - {case for *_, case in claims}))
            if room < 0:
                return None
            for *_, case in claims:
                if self.seats_of(case) <= room:
                    room -= self.seats_of(case)
                else:
                    released.add(case)
        return released
