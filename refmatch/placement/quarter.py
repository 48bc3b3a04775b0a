"""A quarter's cases, capacities and choices as aligned arrays."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from refmatch.carryover.carried import Carried
from refmatch.common.arrays import Ints, Mask
from refmatch.common.numbers import number, numbers
from refmatch.common.wording import nearest
from refmatch.intake import cases as details
from refmatch.intake.table import Table, Tables, choice_columns
from refmatch.mechanism.arithmetic import INELIGIBLE, to_millionths
from refmatch.mechanism.instance import NOWHERE, Instance
from refmatch.placement.eligibility import not_banned, served
from refmatch.placement.scores import Scores
from refmatch.settings import Settings


@dataclass(frozen=True)
class Quarter:
    """Cases and locations are each sorted by name."""

    cases: "pd.Index[str]"
    locations: "pd.Index[str]"
    capacities: Ints  # as given: for the quarter, or for its year
    used_earlier: Ints
    sizes: Ints | None  # given when capacities count persons
    scores: Ints  # millionths, or INELIGIBLE for a blank
    allowed: Mask  # by the eligibility table
    served: Mask  # by needs and services
    scored: Mask  # False with no working-age member
    tied: Ints  # the location, or NOWHERE
    overridden: Ints  # likewise
    tiers: Ints  # lower goes first
    choices: Ints
    inferred: bool  # whether those are a model's guesses, and not the families' own
    carried: Carried
    warnings: tuple[str, ...]
    unmet_needs: tuple[str, ...]  # sentences that quote a cell, so are not for logs

    @property
    def fixed(self) -> Ints:
        """The location of each case that is outside the lottery."""
        return np.where(self.tied == NOWHERE, self.overridden, self.tied)

    @property
    def eligible(self) -> Mask:
        return np.where(self.scores == INELIGIBLE, False, self.allowed & self.served)

    @property
    def in_mean(self) -> Mask:
        """The cases that count in the mean if they are placed."""
        in_mean: Mask = self.scored & (self.tied == NOWHERE)
        return in_mean

    @property
    def total_of_overrides(self) -> int:
        cases = np.flatnonzero(self.overridden != NOWHERE)
        return int(self.scores[cases, self.overridden[cases]].sum())

    @property
    def seats_needed(self) -> Ints:
        return np.ones(len(self.cases), np.int64) if self.sizes is None else self.sizes

    @property
    def remainder(self) -> Ints:
        return (self.capacities - self.used_earlier).clip(min=0)

    def instance(self, rows: Ints, seats: Ints) -> Instance:
        """The mechanism's view of those cases, in that order."""
        scores = np.where(self.eligible, self.scores, INELIGIBLE)
        return Instance(scores, seats, self.choices, self.sizes).only(rows)


def assemble_quarter(
    tables: Tables, scores: Scores, settings: Settings, carried: Carried
) -> Quarter:
    cases, locations = scores.values.index, scores.values.columns
    given = tables["capacities"].cells.set_index("location").loc[locations, "capacity"]
    capacities, used = numbers(given).astype(np.int64), carried.seats_used
    used_earlier = np.array([used[location] for location in locations], np.int64)
    sizes = None
    if settings.capacity.unit == "persons":
        sizes = cases.map(details.sizes_of(tables["arrivals"])).to_numpy(np.int64)
    choices = np.full((len(cases), 1), NOWHERE)
    if preferences := scores.preferences_in(tables):
        cap = settings.preferences.max_choices
        choices = _choices(preferences, cases, locations, cap)

    def columns(places: Mapping[str, str]) -> Ints:
        return locations.get_indexer(cases.map(places.get)).astype(np.int64)

    return Quarter(
        cases=cases,
        locations=locations,
        capacities=capacities,
        used_earlier=used_earlier,
        sizes=sizes,
        scores=to_millionths(scores.values.to_numpy(np.float64)),
        allowed=not_banned(tables, cases.tolist(), locations.tolist()),
        served=served(tables, cases.tolist(), locations.tolist()),
        scored=~cases.isin(scores.unscored),
        tied=columns(details.ties(tables)),
        overridden=columns(details.overrides(tables)),
        tiers=_tiers(tables, cases, carried),
        choices=choices,
        inferred=settings.preferences.source == "inferred",
        carried=carried,
        warnings=(*carried.warnings, *scores.warnings),
        unmet_needs=tuple(_unmet_needs(tables)),
    )


def _tiers(tables: Tables, cases: "pd.Index[str]", carried: Carried) -> Ints:
    """Deferred cases come first, then lower priorities, and blanks last."""
    stated = details.stated(tables, "arrivals", "priority")
    priority = np.array([number(stated.get(case)) for case in cases], np.float64)
    _, tiers = np.unique(priority, return_inverse=True)  # NaN sorts last
    return np.where(cases.isin(carried.returning), tiers, tiers + len(cases)).astype(np.int64)


def _unmet_needs(tables: Tables) -> Iterator[str]:
    offered = sorted(details.all_services(tables))
    for need in details.needs_not_offered(tables):
        like = nearest(need, offered)
        yield f'No location offers "{need}".' + (f' Did you mean "{like}"?' if like else "")


def _choices(
    preferences: Table, cases: "pd.Index[str]", locations: "pd.Index[str]", cap: int
) -> Ints:
    names = preferences.cells.set_index("case_id")[choice_columns(preferences)].reindex(cases)
    choices = locations.get_indexer(pd.Index(names.to_numpy().ravel())).reshape(names.shape)
    width = int((choices != NOWHERE).sum(axis=1).max(initial=1))
    return choices[:, : min(width, cap or width)].astype(np.int64)
