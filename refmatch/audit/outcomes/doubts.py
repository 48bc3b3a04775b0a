"""These are the signs that the outcomes and the predictions are not like for like."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from refmatch.audit.outcomes.joining import Join
from refmatch.audit.outcomes.record import Counts
from refmatch.common.wording import counted, listed
from refmatch.domain.families import SMALLEST_GROUP
from refmatch.domain.spelling import folded
from refmatch.errors import InputError
from refmatch.models.recognising import altered_ids, placed_cases

# With more than this share of the outcomes missing, the others may be unlike them.
_MANY_MISSING = 0.2
# Scores and outcomes that differ in size by more than this factor are likely in different units.
_OTHER_UNIT = 10


def require_one_scale(join: Join) -> None:
    """Raise InputError if the predictions and the outcomes cannot be of the same thing."""
    outcome, file, persons = join.settings.model.outcome, join.history.file, join.persons
    by_chances = [
        case
        for case, one in join.published.predictions.items()
        if one.model and one.model.binary and one.model.outcome == outcome
    ]
    values = persons.loc[persons["case_id"].isin(by_chances), "outcome"].dropna()
    if len(outside := values.index[~values.between(0, 1)]):
        raise InputError(
            f"{file}, row {outside.min()}: {outcome} is not from 0 to 1, but the model predicted "
            "it as a chance. Give each person's yes or no, or the family's share."
        )
    if _no_chances(join) > len(join.compared) / 2 and persons["outcome"].max() == 1:
        raise InputError(
            f"In {file}, {outcome} is a yes or a no, but most published scores are not from 0 to "
            "1, so they do not predict it. Name the column that they do predict, on the same "
            "scale, as outcome under [model] in the settings."
        )


def doubts(join: Join, counts: Counts, partial: int, lacking: Sequence[str]) -> Iterator[str]:
    """Yield each warning. `lacking` are the columns of groups that no table has."""
    file = join.history.file
    yield from _of_ids(join)
    yield from _of_locations(join)
    yield from _of_members(join, counts.unclear, partial)
    yield from _of_scale(join)
    if counts.other_outcome:
        yield (
            f"For {counted(counts.other_outcome, 'case')}, the model predicted another outcome "
            "than model.outcome now names."
        )
    if lacking:
        yield f"There are no results by {listed(lacking)}: it is not in arrivals, nor in {file}."
    if counts.missing > _MANY_MISSING * (due := counts.missing + counts.compared):
        yield (
            f"Outcomes are missing for {counts.missing:,} of {counted(due, 'case')}. If those "
            "fared differently from the others, the gap is misleading."
        )


def _of_ids(join: Join) -> Iterator[str]:
    history, register = join.history, join.published.register
    if altered := altered_ids(history, register):
        yield f"{altered} Until then their outcomes are not counted."
    if join.reused_ids:
        yield (
            f"{history.file}: rows with the ids of {counted(join.reused_ids, 'placed case')} "
            "arrived over a year before their quarter. They are taken for other families, and "
            "left out."
        )
    unplaced = register.standings.keys() - placed_cases(register)
    if others := len(unplaced.intersection(history.cells["case_id"])):
        yield (
            f"{history.file} has {counted(others, 'deferred or withdrawn case')}, with no "
            "published place to compare. If one has a place after all, amend its quarter."
        )


def _of_locations(join: Join) -> Iterator[str]:
    """Warn of likely misspellings. One that few families have may be someone's address."""
    known = {
        folded(join.published.name_now(name, run.quarter, join.settings.aliases))
        for run in join.published.register.runs
        for name in run.capacities
    }
    homes = join.persons.loc[join.persons["is_elsewhere"], ["case_id", "lives_at"]]
    homes = homes[np.array([folded(name) not in known for name in homes["lives_at"]], bool)]
    if len(homes):
        cases = Counter(homes.drop_duplicates()["lives_at"])
        common = sorted(name for name in cases if cases[name] >= SMALLEST_GROUP)
        example = f", such as {listed(common, most=10)}" if common else ""
        yield (
            f"{join.history.file} has {counted(homes['case_id'].nunique(), 'placed case')} at a "
            f"location that no run lists{example}. The first is in row {homes.index.min()}. They "
            "count as living elsewhere. If that is another spelling, add [aliases]."
        )


def _of_members(join: Join, unclear: int, partial: int) -> Iterator[str]:
    file = join.history.file
    if unclear:
        yield (
            f"For {counted(unclear, 'case')}, {file} has more outcomes than members of working "
            "age, and no ages to tell them apart. Add the column age, or person_id."
        )
    elif join.is_by_person and join.persons["age"].isna().all():
        yield f"{file} gives no ages, so everyone in it counts as of working age."
    if unused := join.only_of_other_ages:
        yield (
            f"For {counted(unused, 'case')}, the only outcomes in {file} are of members outside "
            "the working age, and are not used. Check that it has each person's age at arrival."
        )
    if partial:
        yield (
            f"For {counted(partial, 'case')}, only some working-age members have an outcome. Their "
            "mean is counted, but the score was for all, so they cannot raise the alarm."
        )


def _of_scale(join: Join) -> Iterator[str]:
    if outside := _no_chances(join):
        yield (
            f"The score is not from 0 to 1 for {counted(outside, 'case')}. Check that a score is "
            "the mean chance of a family's members, and not their sum."
        )
    sizes = join.compared[["predicted", "observed"]].abs().mean()
    can_tell = not join.is_binary and len(join.compared) >= SMALLEST_GROUP
    if can_tell and sizes.max() > _OTHER_UNIT * sizes.min():
        yield (
            f"The scores and the outcomes differ in size by a factor of over {_OTHER_UNIT}. Check "
            f"that the scores predict {join.settings.model.outcome}, and in the same unit."
        )


def _no_chances(join: Join) -> int:
    """Count the compared scores that cannot be chances, though the outcome is a yes or a no."""
    return int((~join.compared["predicted"].between(0, 1)).sum()) if join.is_binary else 0
