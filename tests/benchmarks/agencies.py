"""Synthetic agencies whose true gap between outcomes and predictions is known."""

from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtr

from refmatch.audit.outcomes.joining import Join
from refmatch.audit.outcomes.predictions import Prediction, Published
from refmatch.audit.outcomes.result import outcomes_of
from refmatch.domain.register import Register
from refmatch.intake.table import Table
from refmatch.settings import Settings

SHARED_LUCK = 0.7  # the correlation between members
QUARTERS = [f"2025Q{number}" for number in range(1, 5)]


class Agency(NamedTuple):
    families: int
    locations: int
    level: float = 0.4  # of a typical prediction
    is_earnings: bool = False  # then each member who works earns a lognormal amount
    shortfall: float = 0  # the share of each prediction that fails to come true
    at_one_location: bool = False


AGENCIES = {
    "Sound, with many small parts": Agency(600, 40),
    "Sound, and small": Agency(60, 4),
    "Sound, with an outcome near 8%": Agency(600, 40, level=0.08),
    "Sound, with an outcome near 92%": Agency(600, 40, level=0.92),
    "Sound, with skewed earnings": Agency(600, 40, is_earnings=True),
    "A fifth short everywhere": Agency(600, 40, shortfall=0.2),
    "Two thirds short at one location": Agency(600, 10, shortfall=2 / 3, at_one_location=True),
}


def watched(seed, agency):
    """Return the true gap, whether the interval covers it, and whether the alarm is raised."""
    rng, count = np.random.default_rng(seed), agency.families
    family = np.repeat(np.arange(count), rng.integers(1, 5, count))
    place = rng.integers(agency.locations, size=count)
    odds = logit(agency.level) + rng.normal(0, 0.5, agency.locations)[place]
    chance = expit((odds + rng.normal(0, 0.4, count))[family] + rng.normal(0, 0.4, len(family)))
    is_hit = place == 0 if agency.at_one_location else np.ones(count, bool)
    kept = 1 - agency.shortfall * is_hit

    def luck():
        shared, own = rng.normal(size=count)[family], rng.normal(size=len(family))
        return SHARED_LUCK**0.5 * shared + (1 - SHARED_LUCK) ** 0.5 * own

    outcome = (ndtr(luck()) < chance * kept[family]).astype(float)
    if agency.is_earnings:
        outcome *= np.exp(luck() - 0.5)  # whose mean is 1
    scores = np.bincount(family, chance) / np.bincount(family)

    cases = np.array([f"SYN-{number:04d}" for number in range(count)], object)
    names = np.array([f"City {number}" for number in place], object)
    quarters, bases = rng.choice(QUARTERS, count), rng.choice(["choice", "outcome"], count)
    rows = zip(quarters.tolist(), names, bases.tolist(), scores, strict=True)
    predictions = dict(zip(cases, (Prediction(row[0], *row, None) for row in rows), strict=True))
    cells = {"case_id": cases[family], "location": names[family], "employed": outcome.astype(str)}
    join = Join(
        Published(Register(), predictions, pd.DataFrame({"case_id": []}, dtype=object)),
        Table("history", "history.csv", 1, pd.DataFrame(cells, dtype=object)),
        Settings(),
        date(2027, 1, 1),
    )
    groups = pd.DataFrame({"origin": rng.choice(list("ABCDEFGHIJKL"), count)}, cases)
    record = outcomes_of(join, groups, True, []).record
    truth, gap = (scores * (kept - 1)).mean(), record.overall.gap
    return truth, gap.low <= truth <= gap.high, bool(record.shortfalls)
