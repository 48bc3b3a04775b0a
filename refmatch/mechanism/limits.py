"""These are the limits, besides the seats, on what counts as an acceptable assignment."""

from dataclasses import dataclass, replace

import numpy as np

from refmatch.common.arrays import Ints, Mask
from refmatch.mechanism.arithmetic import UNLIMITED


@dataclass(frozen=True)
class Limits:
    """A *party* is the cases that must go to one place, and a *measure* is what a quota counts.

    The cases are in the instance's order, where the members of a party stand together.
    """

    party: Ints  # a number that the members of a party share
    amounts: Ints  # cases by measures, and never negative
    least: Ints  # locations by measures; 0 or less where there is no minimum
    most: Ints  # likewise; UNLIMITED where there is no maximum
    groups: Mask  # cases by floors
    floors: Ints  # the least total score of each group

    def only(self, cases: Ints | Mask) -> "Limits":
        return replace(
            self, party=self.party[cases], amounts=self.amounts[cases], groups=self.groups[cases]
        )

    def load(self, plan: Ints) -> Ints:
        """Sum each measure at each location, over the cases that the plan places."""
        load, placed = np.zeros_like(self.most), plan >= 0
        np.add.at(load, plan[placed], self.amounts[placed])
        return load

    def without_floors(self) -> "Limits":
        return replace(self, groups=self.groups[:, :0], floors=self.floors[:0])

    def maximums_alone(self) -> "Limits":
        return replace(self.without_floors(), least=np.zeros_like(self.least))

    def without_quotas(self) -> "Limits":
        return replace(
            self, least=np.zeros_like(self.least), most=np.full_like(self.most, UNLIMITED)
        )

    def without_links(self) -> "Limits":
        return replace(self, party=np.arange(len(self.party)))

    @property
    def is_void(self) -> bool:
        """Say whether these limits forbid nothing, so that the quicker methods will do."""
        has_bound = (self.least > 0).any() or (self.most < UNLIMITED).any()
        return not (has_bound or len(self.floors) or len(self.leaders) < len(self.party))

    @property
    def leaders(self) -> Ints:
        """Give the position of each party's first member."""
        return np.flatnonzero(np.diff(self.party, prepend=-1))

    @property
    def turns(self) -> Ints:
        """Give each case its party's place in the order, from 0."""
        return turns_of(self.party)


def turns_of(party: Ints) -> Ints:
    turns: Ints = np.cumsum(np.diff(party, prepend=-1) != 0) - 1
    return turns
