"""This reads scores or eligibility that have a row for each pair of a case and a location."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from refmatch.common.arrays import Floats
from refmatch.common.numbers import numbers
from refmatch.domain.schema import LONG_VALUE
from refmatch.domain.spelling import header_key, truth
from refmatch.intake import limits
from refmatch.intake.context import Context
from refmatch.intake.headers import Names
from refmatch.intake.raw_table import RawTable
from refmatch.intake.resemblance import Glance, is_number, table_held
from refmatch.intake.table import Place, Table
from refmatch.intake.total_words import says_total

# These headers surely mean the column of values.
_VALUE_HEADERS = {
    "scores": re.compile(r"(?:predicted)?scores?"),
    "eligibility": re.compile(r"(?:is)?(?:eligib(?:le|ility)|allowed|permitted|compatible)|value"),
}


def find_long_header(name: str, glance: Glance, context: Context) -> tuple[int, int] | None:
    """Return the header's row and the column of locations, if the table is in long form."""
    if table_held(glance, context) not in (None, "scores", "eligibility") and not glance.across:
        return None
    key = header_key(context.set_columns(name).get("location", "location"))
    for number, row in glance.rows.items():
        keys = list(map(header_key, row))
        if any(map(context.locations.find, row)):
            break
        if key in keys and _has_pairs(glance, keys.index(key)):
            return number, keys.index(key)
    if glance.across or len(glance.down) != 1:
        return None
    at, header = glance.down[0], None
    for number, row in glance.rows.items():
        if context.locations.find("".join(row[at : at + 1])):
            break
        if "".join(row[at : at + 1]) and not any(is_number(c) or truth(c) for c in row):
            header = number
    return (header, at) if header and _has_pairs(glance, at) else None


def name_long_columns(raw: RawTable) -> None:
    """Find the ids and the values, which must each have only one column that could hold them."""
    names, ours = Names(raw.name, raw.context), LONG_VALUE[raw.name]
    rows = [row for number, row in raw.grid.rows.items() if number > raw.header_row]
    cells = {
        at: {row[at] for row in rows if at < len(row)} - {""}
        for at, title in enumerate(raw.header)
        if at != raw.locations_at and title
    }
    ids = [at for at in cells if names.ours(raw.header[at]) == "case_id"]
    ids = ids or [at for at in cells if not raw.context.cases.isdisjoint(cells[at])][:1]
    ids = ids or list(cells)[:1]
    others = [at for at in cells if at not in ids]
    values = [at for at in others if _VALUE_HEADERS[raw.name].fullmatch(header_key(raw.header[at]))]
    if theirs := raw.context.set_columns(raw.name).get(ours):
        values = [at for at in others if header_key(raw.header[at]) == header_key(theirs)]
    elif not values and raw.name == "scores":  # a yes in eligibility could as well mean "banned"
        values = [at for at in others if any(map(is_number, cells[at]))]
    if len(ids) != 1 or len(values) != 1:
        problem = f"each row pairs a case with a location, but no one column is surely the {ours}"
        fix = 'Head it score, or put score = "Your header" under [columns.scores] in the settings.'
        if raw.name == "eligibility":
            problem = "each row pairs a case with a location, but may either allow or forbid it"
            fix = "Give it a column headed eligible, with 1 to allow and 0 to forbid."
        raise raw.log.refusal(problem, fix, row=raw.header_row)
    raw.used = {"case_id": ids[0], ours: values[0]}
    title = raw.title(values[0])
    raw.log.note("the table has a row for each case and location", value=title, read_as=ours)


def widened(raw: RawTable) -> Table:
    """Turn a clean table in long form into one with a row for each case."""
    log, ours, known = raw.log, LONG_VALUE[raw.name], raw.context.locations
    rows, at = np.array(raw.rows, np.int64), raw.locations_at or 0
    cases, ids = pd.factorize(raw.column("case_id"))
    spellings, written = pd.factorize(raw.texts[:, at])
    if (blank := (cases < 0) | (spellings < 0)).any():
        problem, row = "the row has no case or no location", raw.rows[blank.argmax()]
        raise log.refusal(problem, "Fill it in.", row=row, times=int(blank.sum()))
    codes, found = pd.factorize(np.array(list(map(known.respelt, written)), object))
    places, names = codes[spellings], list(found)
    if raw.name == "eligibility":
        absent = np.array(sorted(known.names.difference(names)), object)
        names += absent[~says_total(absent)].tolist()  # totals leave capacities only later
    limits.check_shape(log, len(ids), len(names))

    values = numbers(pd.Series(raw.column(ours), dtype=object))
    matrix = np.full((len(ids), len(names)), np.nan)
    sources = np.zeros(matrix.shape, np.int64)
    matrix[cases, places], sources[cases, places] = values, rows
    if (differ := ~np.isclose(matrix[cases, places], values, 0, 0, equal_nan=True)).any():
        problem = "the case and location have another row, with a different value"
        raise log.refusal(problem, "Keep one row for each.", **raw.first_of(["case_id"], differ))
    if gaps := int((sources == 0).sum()):
        matrix[sources == 0] = _value_of_gaps(raw, values, gaps)

    index = pd.Index(rows[np.unique(cases, return_index=True)[1]])
    unreadable = {
        (index[cases[line]], names[places[line]]): raw.column(ours)[line]
        for line in np.flatnonzero(np.isinf(values))
    }
    titles = raw.title(raw.used["case_id"]), raw.title(raw.used[ours])
    return Table(
        raw.name,
        log.file,
        raw.header_row,
        pd.DataFrame({"case_id": ids}, index, dtype=object),
        {"case_id": titles[0]},
        _Origins(log.file, *titles, pd.DataFrame(sources, index, names)),
        pd.DataFrame(matrix, index, pd.Index(names, dtype=object)),
        unreadable,
    )


def _has_pairs(glance: Glance, at: int) -> bool:
    """Tell a list of pairs from a transposed table, which names each location once."""
    places = glance.columns[at]
    is_first = not any(glance.columns[:at])
    others = [cell for cells in glance.columns[at + 1 :] for cell in cells]
    has_ids = header_key("case_id") in map(header_key, others)
    return not is_first or len(set(places)) < len(places) or has_ids


def _value_of_gaps(raw: RawTable, values: Floats, gaps: int) -> float:
    """Say what it means that a case has no row for a location."""
    if raw.name == "scores":
        problem = "a case may not go to a location for which it has no row"
        raw.log.warn(problem, "Add each missing row, with a blank score for a ban.", times=gaps)
        return np.nan
    if not (values == 1).any():
        raw.log.note("the rows are all bans, so any other location is allowed", times=gaps)
        return 1
    fix = "Give each case a row for each location."
    if not (values == 1).all():
        raise raw.log.refusal("a location with no row for a case may be allowed or forbidden", fix)
    raw.log.warn("no row is a ban, so a location with no row for a case is read as one", fix)
    return 0


@dataclass(frozen=True, eq=False)
class _Origins(Mapping[int, Mapping[str, Place]]):
    """This points a cell of the wide table back to its row, and works out only those asked for."""

    file: str
    id_title: str
    value_title: str
    rows: pd.DataFrame  # 0 where there is none

    def __getitem__(self, row: int) -> Mapping[str, Place]:
        sources = zip(self.rows.columns, self.rows.loc[row].to_numpy().tolist(), strict=True)
        places = {name: Place(self.file, at, self.value_title) for name, at in sources if at}
        return places | {"case_id": Place(self.file, row, self.id_title)}

    def __iter__(self) -> Iterator[int]:
        return iter(self.rows.index)

    def __len__(self) -> int:
        return len(self.rows)
