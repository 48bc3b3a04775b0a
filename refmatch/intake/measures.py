"""This works out, from the rows of `arrivals`, each case's groups and what a quota counts of it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from refmatch.common.numbers import numbers
from refmatch.domain.batch import Batch
from refmatch.domain.quotas import Counts, column_among
from refmatch.domain.spelling import category_key
from refmatch.intake.cases import labels
from refmatch.mechanism.arithmetic import MILLION


def groups_in(members: pd.DataFrame | None, column: str) -> dict[str, frozenset[str]]:
    """Return the cases of each group, by its name. A family is in every group that a member is."""
    if members is None or (name := column_among(column, members.columns)) is None:
        return {}
    cells = zip(members["case_id"], members[name], strict=True)
    if name == "needs":
        return grouped((case, need) for case, cell in cells for need in labels(cell))
    return grouped((case, cell) for case, cell in cells if cell)


def grouped(pairs: Iterable[tuple[str, str]]) -> dict[str, frozenset[str]]:
    """Gather pairs of a case and a value by value. The first spelling stands for the others."""
    named = list(pairs)
    values = sorted({value for _, value in named})
    key, groups = category_key(values), defaultdict(set)
    spellings = {key(value): value for value in reversed(values)}
    for case, value in named:
        groups[spellings[key(value)]].add(case)
    return {value: frozenset(cases) for value, cases in sorted(groups.items())}


def cases_in(groups: Mapping[str, frozenset[str]], value: str) -> frozenset[str]:
    """Return the cases of one group, however its name is spelt."""
    key = category_key(groups)
    return next((cases for name, cases in groups.items() if key(name) == key(value)), frozenset())


def amounts_of(
    members: pd.DataFrame | None, counts: Counts, seats: Mapping[str, int]
) -> dict[str, int] | None:
    """Return each case's amount in millionths, or None if the rows lack what is counted.

    `seats` has every case, with what it takes of a capacity.
    """
    if counts == Counts("cases"):
        return dict.fromkeys(seats, MILLION)
    column = "size" if counts == Counts("persons") else counts.column
    name = None if members is None else column_among(column, members.columns)
    if counts.group is not None and (name or column == "needs"):
        group = cases_in(groups_in(members, column), counts.group)
        return {case: seats[case] * MILLION * (case in group) for case in seats}
    if members is None or name is None:
        return None
    values = np.rint(np.nan_to_num(numbers(members[name]), nan=0, posinf=0) * MILLION)
    by_case = pd.Series(values.astype(np.int64), members.index).groupby(members["case_id"])
    found = (by_case.max() if counts.is_unit else by_case.sum()).to_dict()
    return {case: int(found.get(case, 0)) for case in seats}


def seats_by_case(batch: Batch) -> dict[str, int]:
    return dict(zip(batch.cases, batch.seats_needed.tolist(), strict=True))


def balanced_in(batch: Batch) -> list[str]:
    """List each group of these families within which the key holds, as a quota would name it."""
    columns = batch.key.balance if batch.key else ()
    return [str(Counts(one, group)) for one in columns for group in groups_in(batch.members, one)]


def measures_in(batch: Batch) -> list[str]:
    """List all that the batch's quotas and key count."""
    keyed = [batch.unit, *balanced_in(batch)] if batch.key else []
    return sorted({*keyed, *(quota.counts for quota in batch.quotas)})


def columns_counted(batch: Batch) -> list[str]:
    """List the columns of `arrivals` that the batch's limits read."""
    counts = {Counts.of(quota.counts) for quota in batch.quotas} - {Counts("cases")}
    columns = {"size" if one.is_unit else one.column for one in counts}
    return sorted(filter(None, {*columns, *(batch.key.balance if batch.key else ()), batch.floors}))
