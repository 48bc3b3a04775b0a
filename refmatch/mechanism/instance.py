"""What the mechanism is asked, and what it answers."""

from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property

import numpy as np

from refmatch.common.arrays import Ints, Mask
from refmatch.mechanism.arithmetic import INELIGIBLE
from refmatch.mechanism.limits import Limits

# Pads a list of choices, and stands for the location of a case that has none.
NOWHERE = -1

# Work and memory grow with the number of persons.
LARGEST_SIZE = 100


@dataclass(frozen=True)
class Instance:
    """Checked arrays, with cases in turn order."""

    scores: Ints  # cases by locations, in millionths or INELIGIBLE
    capacities: Ints
    choices: Ints  # cases by ranks, best first, padded with NOWHERE
    sizes: Ints | None = None  # given when capacities count persons
    limits: Limits | None = None  # given when there are quotas, links or floors

    @property
    def seats_needed(self) -> Ints:
        return np.ones(len(self.scores), np.int64) if self.sizes is None else self.sizes

    @property
    def possible(self) -> Mask:
        """The eligible pairs whose location could hold the case on its own."""
        possible: Mask = self.capacities >= self.seats_needed[:, None]
        possible &= self.scores != INELIGIBLE
        return possible

    def only(self, cases: Ints | Mask) -> "Instance":
        sizes = None if self.sizes is None else self.sizes[cases]
        limits = self.limits and self.limits.only(cases)
        return Instance(self.scores[cases], self.capacities, self.choices[cases], sizes, limits)


@dataclass(frozen=True)
class Doubts:
    """What the limit on nodes left unproven, besides the choices that are UNDECIDED."""

    deferrals: tuple[int, ...] = ()  # cases left out that may have fitted
    best_gap: int = 0  # how much higher the best total may be
    held_gap: int = 0  # how much more the held cases may score
    equals: int = 0  # questions of which of two equally good places a held case takes
    menus: int = 0  # locations left off a held case's menu that may have belonged on it
    bounds: int = 0  # minimums and key bounds that may have been eased further than was needed


@dataclass(frozen=True)
class BestAssignment:
    """The best assignment, choices aside. Every threshold and every order starts from it."""

    instance: Instance
    locations: Ints  # NOWHERE for a case that could not be admitted
    doubts: Doubts

    @cached_property
    def admitted(self) -> Mask:
        admitted: Mask = self.locations != NOWHERE
        return admitted

    @cached_property
    def best_total(self) -> int:
        return int(self.instance.scores[self.admitted, self.locations[self.admitted]].sum())

    @property
    def order(self) -> Ints:
        """The admitted cases, in turn order."""
        return np.flatnonzero(self.admitted)

    @property
    def ranked(self) -> Mask:
        """The admitted cases that ranked something."""
        ranked: Mask = self.admitted & (self.instance.choices[:, :1] != NOWHERE).any(axis=1)
        return ranked


class Decision(IntEnum):
    """What became of one choice."""

    NOT_CONSIDERED = 0
    GRANTED = 1
    INELIGIBLE = 2
    FULL = 3  # earlier grants left too few seats
    NEEDED_BY_OTHERS = 4  # the other open cases could not all be placed
    BELOW_THRESHOLD = 5
    UNDECIDED = 6  # the limit on nodes came first, which counts as a refusal
    QUOTA_FULL = 7  # earlier grants left too little of one of the location's maximums
    BREAKS_QUOTA = 8  # the other open cases could not be placed within every quota
    BELOW_FLOOR = 9  # some group would end under its floor


@dataclass(frozen=True)
class Outcome:
    locations: Ints  # NOWHERE for a deferred case
    decisions: Ints  # a Decision for each of the instance's choices
    short_by: Ints  # how far under the required total a choice would end; 0 if not worked out
    total: int
    doubts: Doubts = field(default_factory=Doubts)

    @property
    def undecided(self) -> int:
        """Every question that was left open."""
        doubts = self.doubts
        choices = int(np.count_nonzero(self.decisions == Decision.UNDECIDED.value))
        gaps = (doubts.best_gap > 0) + (doubts.held_gap > 0)
        return choices + len(doubts.deferrals) + gaps + doubts.equals + doubts.menus + doubts.bounds

    @property
    def ranks(self) -> Ints:
        """The rank of each case's granted choice, from 1; 0 where none was granted."""
        cases, positions = np.nonzero(self.decisions == Decision.GRANTED.value)
        ranks = np.zeros(len(self.locations), np.int64)
        ranks[cases] = positions + 1
        return ranks

    @property
    def held(self) -> Mask:
        held: Mask = (self.ranks == 0) & (self.locations != NOWHERE)
        return held
