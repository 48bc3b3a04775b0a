"""The history as arrays, and how it is split so that no family is on both sides."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from refmatch.common.arrays import Floats, Ints, Mask
from refmatch.common.numbers import numbers
from refmatch.common.wording import counted
from refmatch.domain.schema import ARRIVAL_DATE
from refmatch.errors import InputError
from refmatch.intake.table import Table
from refmatch.models.features import encode, numeric_features, of_working_age
from refmatch.models.record import Feature
from refmatch.settings import ModelSettings

FEWEST_PERSONS = 20
FEWEST_FAMILIES = 10
OUT_MIGRATION = (
    f"a column out_migrated that varies, for at least {FEWEST_PERSONS} persons "
    f"in {FEWEST_FAMILIES} families"
)


@dataclass(frozen=True)
class Sample:
    """Arrays have a row for each person."""

    features: list[Feature]
    location_names: list[str]
    binary: bool
    inputs: Floats
    locations: Ints
    outcomes: Floats
    families: Ints
    days: Floats  # of arrival, since 1970; NaN if unknown
    is_risk: bool = False  # whether a lower outcome is the better one

    def __len__(self) -> int:
        return len(self.outcomes)

    def only(self, rows: Mask) -> Self:
        arrays = ("inputs", "locations", "outcomes", "families", "days")
        return replace(self, **{name: getattr(self, name)[rows] for name in arrays})

    def about(self, outcomes: Floats) -> Self:
        """Those persons for whom another outcome is known."""
        known = ~np.isnan(outcomes)
        binary = bool(np.isin(outcomes[known], (0, 1)).all())
        return replace(self, outcomes=outcomes, binary=binary).only(known)

    def about_risk(self, outcomes: Floats) -> Self:
        """Return the sample about an outcome that a family would rather avoid."""
        return replace(self.about(outcomes), is_risk=True)

    @property
    def sizes(self) -> Ints:
        return np.bincount(self.locations, minlength=len(self.location_names))

    def folds(self, count: int) -> list[Mask]:
        """Families are dealt out at random, from a fixed seed."""
        distinct, family = np.unique(self.families, return_inverse=True)
        fold = np.random.default_rng(0).permutation(len(distinct))[family] % count
        return [fold == number for number in range(min(count, len(distinct)))]

    def latest(self, share: float) -> Mask | None:
        """About that share of the families, all later than the rest, if the dates allow it."""
        days = pd.Series(self.days).groupby(self.families).transform("max").to_numpy()
        dated, counts = np.unique(days[~np.isnan(days)], return_counts=True)
        later = counts[::-1].cumsum()[::-1] / len(days)
        if counts.sum() < len(days) / 2:
            return None
        cut = np.abs(later - share).argmin()
        return days >= dated[cut] if share / 4 <= later[cut] <= 0.6 else None


def usable_persons(history: Table, settings: ModelSettings) -> tuple[pd.DataFrame, int]:
    """Those of working age with a known outcome, in an order that ignores the file's.

    Also how many were left out for lack of an outcome.
    """
    persons = history.cells[of_working_age(history.cells, settings.working_age)]
    unknown = np.isnan(numbers(persons[settings.outcome]))
    persons = persons[~unknown]
    families = persons["case_id"].nunique()
    if len(persons) < FEWEST_PERSONS or families < FEWEST_FAMILIES:
        raise InputError(
            f"{history.file} has {counted(len(persons), 'person')} of working age with a known "
            f"outcome, in {counted(families, 'case')}, and training needs at least "
            f"{FEWEST_PERSONS} in {FEWEST_FAMILIES}."
        )
    if np.ptp(numbers(persons[settings.outcome])) == 0:
        raise InputError(
            f"In {history.file}, {settings.outcome} is the same for everyone of working age, so "
            "nothing can be learnt from it."
        )
    order = ["case_id", "location", settings.outcome, *settings.features]
    order += [name for name in (ARRIVAL_DATE, "out_migrated", "free_case") if history.has(name)]
    return persons.sort_values(list(dict.fromkeys(order))), int(unknown.sum())


def sample_of(history: Table, persons: pd.DataFrame, settings: ModelSettings) -> Sample:
    usable, numeric = replace(history, cells=persons), numeric_features(history, settings.features)
    features = [
        Feature(name=name, categories=None if name in numeric else usable.distinct(name))
        for name in settings.features
    ]
    locations, names = pd.factorize(persons["location"], sort=True)
    dates = persons.get(ARRIVAL_DATE, pd.Series([None] * len(persons))).to_numpy("datetime64[D]")
    outcomes = numbers(persons[settings.outcome])
    return Sample(
        features=features,
        location_names=names.tolist(),
        binary=False,
        inputs=encode(persons, features),
        locations=locations,
        outcomes=outcomes,
        families=pd.factorize(persons["case_id"])[0],
        days=np.where(np.isnat(dates), np.nan, dates.astype(np.int64)),
    ).about(outcomes)
