"""This measures how far outcomes are from predictions, and says when they fall clearly short.

Every array has one value for each family, so members who share their luck count once.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.stats import beta, t

from refmatch.common.arrays import Floats, Mask
from refmatch.domain.families import SMALLEST_GROUP

# Sound predictions raise the alarm over the whole at most this often, and as often again over all
# the parts together. That leaves room under 5% for the approximations below.
FALSE_ALARMS = 0.01
# The most by which an amount's spread is scaled up to the level that was predicted.
_MOST_SCALING = 2


@dataclass(frozen=True)
class Gap:
    """This is observed less predicted. One family alone gives no interval."""

    value: float
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Pairs:
    predicted: Floats
    observed: Floats
    binary: bool  # then each observed value is a share of the family's members

    def __len__(self) -> int:
        return len(self.observed)

    def only(self, families: Mask) -> Self:
        return type(self)(self.predicted[families], self.observed[families], self.binary)

    def gap(self) -> Gap:
        """Give the mean gap with its 95% interval.

        For shares that is Wilson's interval on the effective number of families. Unlike Student's,
        it does not shrink to nothing when nobody in a small group found work.
        """
        count, predicted, observed = len(self), self.predicted.mean(), self.observed.mean()
        if count < 2:
            return Gap(float(observed - predicted), None, None)
        quantile = t.ppf(0.975, count - 1)
        centre, margin = observed, quantile * np.sqrt(self._variance / count)
        if self.binary:
            pull = quantile**2 * self._dispersion / count
            centre = (observed + pull / 2) / (1 + pull)
            margin = np.sqrt(pull * observed * (1 - observed) + pull**2 / 4) / (1 + pull)
        ends = (observed, centre - margin, centre + margin)
        return Gap(*(float(end - predicted) for end in ends))

    def chance_of_shortfall(self, everyone: Self) -> float:
        """Give the chance that sound predictions would see outcomes this far short, or further.

        A few families can seem steady by luck, so they are taken to vary no less than `everyone`.
        That errs toward silence.
        """
        count, predicted, observed = len(self), self.predicted.mean(), self.observed.mean()
        if observed >= predicted or np.isclose(observed, predicted, rtol=0, atol=1e-6):
            return 1.0
        if self.binary:  # the binomial's own tail, which holds for rare outcomes too
            size = count / max(self._dispersion, everyone._dispersion)
            return float(beta.sf(predicted, size * observed + 1, size * (1 - observed) + 1e-9))
        spread = np.sqrt(max(self._variance, everyone._variance))
        if everyone.observed.min() >= 0:  # amounts such as earnings vary less when they are low
            spread *= predicted / max(observed, predicted / _MOST_SCALING)
        score = (observed - predicted) * np.sqrt(count) / spread if spread else -np.inf
        return float(t.cdf(score, count - 1))

    @property
    def _variance(self) -> float:
        return float((self.observed - self.predicted).var(ddof=1))

    @property
    def _dispersion(self) -> float:
        """Give the gaps' variance as a multiple of a coin's, with one such coin counted in."""
        coin = float(self.observed.mean() * (1 - self.observed.mean()))
        return ((len(self) - 1) * self._variance / coin + 1) / len(self) if coin else 1.0


def clearly_short(everyone: Pairs, parts: Sequence[Mask]) -> tuple[bool, list[bool]]:
    """Say whether the whole falls clearly short, and which of its parts do.

    The parts share their chance of a false alarm equally, by Bonferroni's rule, which holds however
    they overlap. A part with too few families is not judged.
    """

    def is_short(pairs: Pairs, level: float) -> bool:
        return len(pairs) >= SMALLEST_GROUP and pairs.chance_of_shortfall(everyone) < level

    shortfalls = [is_short(everyone.only(part), FALSE_ALARMS / len(parts)) for part in parts]
    return is_short(everyone, FALSE_ALARMS), shortfalls
