"""This finds each family's group, under each column that `report.groups` names."""

from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from refmatch.domain.spelling import folded
from refmatch.errors import InputError
from refmatch.intake.context import Context
from refmatch.intake.inbox import read_files
from refmatch.intake.reading import read_tables
from refmatch.intake.table import has
from refmatch.settings import Settings
from refmatch.storage import Storage
from refmatch.storage.workspace import inbox_of


def groups_of(
    cases: "pd.Index[str]", columns: Sequence[str], sources: Iterable[pd.DataFrame]
) -> pd.DataFrame:
    """Take each value from the first of the tables of persons that has one for the family.

    A table is asked for only while some value is lacking. A column that none has is left out.
    """
    groups = pd.DataFrame(None, cases, list(dict.fromkeys(columns)), dtype=object)
    tables = iter(sources)
    while groups.isna().any(axis=None) and (persons := next(tables, None)) is not None:
        for column in (name for name in columns if name in persons):
            stated = persons.dropna(subset=column).groupby("case_id")[column]
            shared = stated.first().where(stated.nunique() == 1, "(mixed)").reindex(cases)
            groups[column] = groups[column].where(groups[column].notna(), shared)
    groups = groups.dropna(axis="columns", how="all").fillna("(blank)")
    return groups.assign(
        **{name: in_one_spelling(groups[name]) for name in columns if name in groups}
    )


def in_one_spelling(names: "pd.Series[str]") -> "pd.Series[str]":
    """Join the spellings that different quarters gave to one name."""
    return names.groupby(names.map(folded)).transform("min")


def arrivals_in_inbox(
    storage: Storage, settings: Settings, quarters: Iterable[str]
) -> Iterator[pd.DataFrame]:
    """Yield each quarter's `arrivals` that can still be read. A run keeps only what it used."""
    for quarter in quarters:
        folder = inbox_of(quarter)
        try:
            files = read_files(storage, folder, storage.names(folder), ["arrivals"])
        except InputError:
            continue
        tables, _ = read_tables(files, Context(settings, quarter=quarter))
        if has(tables, "arrivals", "case_id"):
            yield tables["arrivals"].cells
