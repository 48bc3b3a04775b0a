"""Whole cases to fit into the seats that are left. A *plan* gives each of them a location."""

from typing import NamedTuple

import numpy as np

from refmatch.common.arrays import Ints, Mask
from refmatch.mechanism.arithmetic import INELIGIBLE


class Packing(NamedTuple):
    scores: Ints  # INELIGIBLE also marks a pair that has been ruled out
    sizes: Ints
    room: Ints

    def total(self, plan: Ints) -> int:
        return int(self.scores[np.arange(len(plan)), plan].sum())

    def next_total(self, least: int) -> int:
        """Scores with few decimals make totals that move in steps. The first at or over `least`."""
        step = int(np.gcd.reduce(self.scores[self.scores != INELIGIBLE])) or 1
        return -(-least // step) * step

    def load(self, plan: Ints) -> Ints:
        return np.bincount(plan, self.sizes, len(self.room)).astype(np.int64)

    def holds(self, plan: Ints) -> bool:
        """Whether the plan uses only allowed pairs and fits, in integers."""
        allowed = self.scores[np.arange(len(plan)), plan] != INELIGIBLE
        return bool(allowed.all() and (self.load(plan) <= self.room).all())

    def keeping(self, pairs: Mask) -> "Packing":
        return self._replace(scores=np.where(pairs, self.scores, INELIGIBLE))

    def unscored(self) -> "Packing":
        """For asking only whether everyone fits."""
        return self._replace(scores=np.where(self.scores == INELIGIBLE, INELIGIBLE, 0))


class Answer(NamedTuple):
    """What a search for a plan of some total came to."""

    plan: Ints | None
    proven: bool  # that there is no such plan, or that none is better; whichever was asked


REFUSED = Answer(None, proven=True)
