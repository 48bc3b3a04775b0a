"""This finds each placed family's outcome in the history, or the reason why it has none.

A score is a mean over a family's members of working age, so its outcome is the mean over the same.
"""

from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property

import numpy as np
import pandas as pd

from refmatch.audit.outcomes.predictions import Prediction, Published
from refmatch.common.arrays import Mask
from refmatch.common.numbers import numbers
from refmatch.domain.erased import is_stand_in
from refmatch.domain.schema import ARRIVAL_DATE
from refmatch.domain.spelling import folded
from refmatch.intake.table import Table
from refmatch.models.features import of_working_age
from refmatch.settings import Settings


@dataclass(frozen=True)
class Join:
    published: Published
    history: Table
    settings: Settings
    today: date

    @cached_property
    def families(self) -> pd.DataFrame:
        """Give a row for each placed family. Its `status` is a field of `record.Counts`."""
        placed, persons = self._placed, self.persons
        known = persons.dropna(subset="outcome")

        def count(rows: pd.DataFrame) -> "pd.Series[int]":
            return rows["case_id"].value_counts().reindex(placed.index, fill_value=0)

        members = self.published.members
        of_age = count(members[self._of_working_age(members)])
        is_modelled = placed["model"].notna()
        has_other_ages = is_modelled & (count(members) > of_age)
        is_ageless = count(known[known["age"].isna()]) > 0
        expected = of_age.where(is_modelled & self.is_by_person, count(persons))
        outcome = self.settings.model.outcome
        statuses = {
            "erased": placed.index.map(is_stand_in),
            "no_prediction": placed["score"].isna(),
            "other_outcome": [bool(one and one.outcome != outcome) for one in placed["model"]],
            "elsewhere": count(persons[persons["is_elsewhere"]]) > 0,
            "unclear": has_other_ages & is_ageless & (count(known) > of_age),
            "compared": count(known) > 0,
            "missing": placed["quarter"].map(self._is_due),
        }
        masks = [np.asarray(mask, bool) for mask in statuses.values()]
        return placed.drop(columns=["model", "score", "first_quarter"]).assign(
            status=np.select(masks, list(statuses), "not_yet_due"),
            predicted=placed["score"],
            observed=known.groupby("case_id")["outcome"].mean(),
            is_whole=count(known) >= expected,
        )

    @property
    def compared(self) -> pd.DataFrame:
        return self.families[self.families["status"] == "compared"]

    @cached_property
    def is_binary(self) -> bool:
        """Say whether outcomes are a yes or a no, or a family's share of those in its one row."""
        values = self.persons["outcome"].dropna()
        is_share = len(values) > 0 and values.between(0, 1).all()
        return bool(is_share and values.isin((0, 1)).mean() >= 0.5)

    @property
    def own_rows(self) -> pd.DataFrame:
        """Give the history's rows that are about the placed families."""
        return self._named[~self._is_too_early]

    @property
    def reused_ids(self) -> int:
        """Count the placed cases whose id the history also gives to a much earlier family."""
        return self._named.loc[self._is_too_early, "case_id"].nunique()

    @property
    def only_of_other_ages(self) -> int:
        """Count the cases that lack an outcome, though a member outside the working age has one."""
        rows, status = self.own_rows, self.families["status"]
        with_one = rows["case_id"][pd.notna(numbers(rows[self.settings.model.outcome]))].unique()
        return int(status.loc[with_one].isin(("missing", "not_yet_due")).sum())

    @cached_property
    def _placed(self) -> pd.DataFrame:
        given = self.published.predictions
        table = pd.DataFrame(list(given.values()), list(given), list(Prediction._fields))
        table = table.astype({"score": float})
        return table.assign(location=self._names_now(table["location"], table["quarter"]))

    @cached_property
    def _named(self) -> pd.DataFrame:
        return self.history.cells[self.history.cells["case_id"].isin(self._placed.index)]

    @cached_property
    def _is_too_early(self) -> Mask:
        """Mark the rows of an earlier family whose id was given out again."""
        if ARRIVAL_DATE not in self._named:
            return np.zeros(len(self._named), bool)
        quarters = self._placed.loc[self._named["case_id"], "first_quarter"]
        limits = (_start_of(quarter, months_later=-12).isoformat() for quarter in quarters)
        days = zip(self._named[ARRIVAL_DATE], limits, strict=True)
        return np.array([isinstance(day, str) and day < limit for day, limit in days], bool)

    @cached_property
    def persons(self) -> pd.DataFrame:
        """Give the placed families' rows of working age, in an order that is not the file's."""
        rows = self.own_rows
        placed = self._placed.loc[rows["case_id"]]
        lives_at = self._names_now(rows["location"], placed["quarter"])
        places = zip(lives_at, placed["location"], strict=True)
        persons = rows[["case_id"]].assign(
            age=self._ages(rows),
            outcome=numbers(rows[self.settings.model.outcome]),
            lives_at=lives_at,
            is_elsewhere=np.array([folded(one) != folded(other) for one, other in places], bool),
        )
        return persons[self._of_working_age(persons)].sort_values(["case_id", "outcome"])

    def _ages(self, rows: pd.DataFrame) -> "pd.Series[str]":
        """Give each person the age that was scored if their id shows it, or else the history's."""
        ages = rows["age"] if "age" in rows else pd.Series(None, rows.index, dtype=object)
        members, keys = self.published.members, ["case_id", "person_id"]
        if "person_id" not in rows or not {"person_id", "age"} <= set(members):
            return ages
        scored = members.dropna(subset=[*keys, "age"]).drop_duplicates(keys)[[*keys, "age"]]
        found = rows[keys].merge(scored, how="left", on=keys)["age"].set_axis(rows.index)
        return found.where(found.notna(), ages)

    def _of_working_age(self, persons: pd.DataFrame) -> Mask:
        """Apply the working age of the model that scored each family, or else the settings'."""
        models = self._placed.loc[persons["case_id"], "model"]
        spans = [(model or self.settings.model).working_age for model in models]
        marked = np.zeros(len(persons), bool)
        for span in set(spans):
            marked |= of_working_age(persons, span) & [one == span for one in spans]
        return marked

    @cached_property
    def is_by_person(self) -> bool:
        rows = self.own_rows
        has_ids = "person_id" in rows and rows["person_id"].notna().any()
        return bool(has_ids or rows["case_id"].duplicated().any())

    def _is_due(self, quarter: str) -> bool:
        return self.today >= _start_of(quarter, 3 + self.settings.schedule.outcomes_due_months)

    def _names_now(self, names: "pd.Series[str]", quarters: "pd.Series[str]") -> list[str]:
        now = cache(lambda name, at: self.published.name_now(name, at, self.settings.aliases))
        return list(map(now, names, quarters))


def _start_of(quarter: str, months_later: int) -> date:
    year, month = divmod(12 * int(quarter[:4]) + 3 * (int(quarter[-1]) - 1) + months_later, 12)
    return date(min(max(year, date.min.year), date.max.year), month + 1, 1)
