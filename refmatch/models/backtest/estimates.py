"""This gives three estimates of an assignment's gain over the real placements, with intervals.

A row is a whole family, so members who share their luck do not count as separate evidence.
"""

from dataclasses import dataclass

import numpy as np
from scipy.stats import t

from refmatch.common.arrays import Floats, Ints, Mask


@dataclass(frozen=True)
class Estimate:
    gain: float
    low: float
    high: float


@dataclass(frozen=True)
class Trial:
    """A trial says where each held-out case really went, and where it would have been sent."""

    outcomes: Floats
    real: Ints
    assigned: Ints
    predictions: Floats  # cases by locations
    chances: Floats  # likewise

    @property
    def matched(self) -> Mask:
        """Mark the cases whose outcome under the assignment was really observed."""
        return np.asarray(self.real == self.assigned)

    @property
    def chance_of_assigned(self) -> Floats:
        return self.chances[np.arange(len(self.real)), self.assigned]

    @property
    def weights(self) -> Floats:
        return np.asarray(self.matched / np.maximum(self.chance_of_assigned, 1e-12))

    @property
    def effective_matches(self) -> float:
        """Count how many equally weighted cases would give the same precision."""
        return float(self.weights.sum() ** 2 / np.square(self.weights).sum())

    def estimates(self) -> dict[str, Estimate]:
        rows, outcomes, weights = np.arange(len(self.real)), self.outcomes, self.weights
        promised, expected = (
            self.predictions[rows, places] for places in (self.assigned, self.real)
        )
        # Weights are scaled to average 1, so that adding a constant to the outcome changes nothing.
        weighted = np.average(outcomes, weights=weights)
        ipw = weighted + weights / weights.mean() * (outcomes - weighted)
        aipw = promised + weights * (outcomes - promised)
        return {
            "model_based": _interval(promised - expected, len(rows)),
            "ipw": _interval(ipw - outcomes, self.effective_matches),
            "aipw": _interval(aipw - outcomes, self.effective_matches),
        }


def _interval(gains: Floats, evidence: float) -> Estimate:
    gain = float(gains.mean())
    margin = float(t.ppf(0.975, max(evidence - 1, 1)) * gains.std(ddof=1) / np.sqrt(len(gains)))
    return Estimate(gain, gain - margin, gain + margin)
