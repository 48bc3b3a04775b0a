"""What the mechanism is asked, and what it answers."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from refmatch.mechanism.arithmetic import Ints, Mask

# Pads a list of choices, and stands for the location of a case that has none.
NOWHERE = -1


@dataclass(frozen=True)
class Instance:
    """Checked arrays, with cases in priority order."""

    scores: Ints  # cases by locations, in millionths or INELIGIBLE
    capacities: Ints
    choices: Ints  # cases by ranks, best first, padded with NOWHERE


class Decision(IntEnum):
    """What became of one choice."""

    NOT_CONSIDERED = 0
    GRANTED = 1
    INELIGIBLE = 2
    FULL = 3  # earlier grants took every seat
    NEEDED_BY_OTHERS = 4  # the other open cases could not all be placed
    BELOW_THRESHOLD = 5


@dataclass(frozen=True)
class Outcome:
    locations: Ints  # NOWHERE for a deferred case
    decisions: Ints  # a Decision for each of the instance's choices
    short_by: Ints  # for a choice BELOW_THRESHOLD, how far under the required total it would end
    total: int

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
