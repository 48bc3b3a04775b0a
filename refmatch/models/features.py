"""From persons' cells to the numbers that trees take, the same way in training and scoring."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from refmatch.common.arrays import Floats, Mask
from refmatch.common.numbers import holds_numbers, numbers
from refmatch.common.wording import counted
from refmatch.domain.schema import DERIVED_FEATURES
from refmatch.intake.table import Table
from refmatch.models.record import Feature


def numeric_features(history: Table, names: Sequence[str]) -> list[str]:
    given = filter(history.has, names)
    return [
        name
        for name in given
        if name in ("age", *DERIVED_FEATURES) or holds_numbers(history.cells[name])
    ]


def encode(persons: pd.DataFrame, features: Sequence[Feature]) -> Floats:
    """A row per person. A blank, or a category that training never saw, is NaN."""
    columns = []
    for feature in features:
        if feature.categories is None:
            columns.append(numbers(persons[feature.name]))
        else:
            codes = pd.Index(feature.categories, dtype=object).get_indexer(
                pd.Index(persons[feature.name])
            )
            columns.append(np.where(codes < 0, np.nan, codes))
    return np.column_stack(columns)


def of_working_age(persons: pd.DataFrame, working_age: tuple[int, int]) -> Mask:
    """Only a known age rules a person out."""
    if "age" not in persons.columns:
        return np.ones(len(persons), bool)
    years = np.floor(numbers(persons["age"]))
    return ~((years < working_age[0]) | (years > working_age[1]))


def gaps(persons: pd.DataFrame, features: Sequence[Feature], file: str) -> Iterator[str]:
    """A warning for each feature that is blank or unseen for some of these persons."""
    for feature, values in zip(features, encode(persons, features).T, strict=True):
        missing = np.isnan(values)
        is_text = feature.categories is not None
        unseen = int((missing & persons[feature.name].notna()).sum()) if is_text else 0
        if blank := int(missing.sum()) - unseen:
            yield f"{file}: {feature.name} is blank for {counted(blank, 'person')}."
        if unseen:
            yield (
                f"{file}: {feature.name} has a category unseen in training for "
                f"{counted(unseen, 'person')}, which is scored as if blank."
            )
    if "age" in persons.columns and (ageless := int(np.isnan(numbers(persons["age"])).sum())):
        yield f"{file}: with no age, {counted(ageless, 'person')} counted as of working age."
