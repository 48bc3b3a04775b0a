"""With capacity in persons, this sums a family's size, or finds it in columns that are not read."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from refmatch.common.arrays import Floats
from refmatch.common.numbers import holds_numbers, numbers
from refmatch.domain.schema import ARRIVAL_DATE, DERIVED_FEATURES, columns_of
from refmatch.domain.spelling import header_key, plain_text
from refmatch.intake.amounts import read_numbers
from refmatch.intake.cases import labels
from refmatch.intake.columns import (
    NEARLY_ALL,
    add_column,
    counts_in,
    numbers_the_rows,
    required_position,
    sample,
)
from refmatch.intake.findings import setting_line
from refmatch.intake.raw_table import RawTable

# A column whose middle value is above this holds ages, years or amounts, and not families.
USUAL_MOST = 12
# Content decides. These words only add evidence where the numbers alone leave a doubt.
_WHOLE_FAMILY = re.compile(r"size\b|\b(?:persons|people|individuals|members|pax|total)\b")
_AGE_BAND = r"(?<![\d-])\b\d{1,2} ?(?:- ?\d{1,2}\b(?!-)|\+)|[<>] ?\d{1,2}\b"  # 5-17, 60+ or <5
_PART_OF_FAMILY = re.compile(rf"\b(?:adults|children|minors|seniors|depend[ae]nts)\b|{_AGE_BAND}")


_ADD_SIZE = "Add a column size, with each case's persons."
_PASTE = (
    "Add a column size, or put this line under [columns.arrivals] in the settings, keeping only "
    "the headers that add up to a whole family:"
)


def sum_sizes(raw: RawTable) -> None:
    """Make `size` the sum of the columns that the settings list. A blank part counts as none."""
    headers = raw.context.size_parts(raw.name)
    if not headers:
        return
    positions = [required_position(raw, "size", header) for header in headers]
    parts = {f"size, part {number}": at for number, at in enumerate(positions, start=1)}
    raw.used.pop("size", None)
    raw.used |= parts
    written = raw.texts[:, positions]
    read_numbers(raw, [list(parts)], whole=list(parts))
    values = numbers(pd.DataFrame(raw.texts[:, positions], dtype=object))
    raw.texts[:, positions] = written
    blank = np.isnan(values)
    counts = np.isfinite(values) & (values >= 0) & (values == np.floor(values))
    if (wrong := ~blank & ~counts).any():
        problem, fix = "a part of the size is not a whole number of 0 or more", "Correct it."
        raise raw.log.refusal(problem, fix, **raw.first_of(list(parts), wrong))
    # A model may read one of the parts too, and a column has only one name.
    shared = {at for name, at in raw.used.items() if name not in parts}
    raw.used = {name: at for name, at in raw.used.items() if name not in parts or at not in shared}
    totals = np.array([f"{total:.0f}" for total in np.nansum(values, axis=1)], object)
    totals[blank.all(axis=1)] = None
    add_column(raw, "size", totals, " + ".join(map(raw.title, positions)))
    raw.log.note("the size is a sum of columns", value=raw.title(raw.used["size"]))


def doubt_sizes(raw: RawTable) -> list[int]:
    """Object if rows are counted as persons while other columns count more. Return those."""
    wanted = raw.name == "arrivals" and raw.context.reads_sizes
    if not wanted or "size" in raw.used or "case_id" not in raw.used or not raw.rows:
        return []
    if "size" in raw.context.set_columns(raw.name):
        return []  # its missing header is already an error
    cases = pd.factorize(raw.column("case_id"), use_na_sentinel=False)[0]
    rows = np.bincount(cases)
    counts = _counts_by_case(raw, cases)
    for chosen in _readings(raw, counts):
        if _object_to_rows(
            raw, chosen, sum((counts[at] for at in chosen), np.zeros(len(rows))), rows
        ):
            return chosen
    if rows.max() == 1 and (members := _member_columns(raw)):
        problem = "each case would count as 1 person, but other columns seem to give its members"
        titles = ", ".join(map(raw.title, members))
        # Without its header's word for it, "12 years" or "8, 9" may be about anything.
        is_sure = len(members) > 1 or names_persons(titles)
        report = raw.log.error if is_sure else raw.log.warn
        report(problem, _ADD_SIZE, row=raw.header_row, value=titles)
        return members
    return []


def names_persons(title: str) -> bool:
    """Say whether a header speaks of a family's persons, or of some of them."""
    return any(words.search(plain_text(title)) for words in (_WHOLE_FAMILY, _PART_OF_FAMILY))


def _counts_by_case(raw: RawTable, cases: np.ndarray) -> dict[int, Floats]:
    """Return each column that gives every case one small count, with 0 for a blank."""
    ours = (*columns_of(raw.name), *DERIVED_FEATURES, ARRIVAL_DATE)
    taken = {at for name, at in raw.used.items() if name in ours}
    keys, found = set(map(header_key, ours)), dict[int, Floats]()
    for at, title in enumerate(raw.header):
        if at in taken or header_key(title) in keys or (values := counts_in(raw, at)) is None:
            continue
        is_small = np.nanmedian(values) <= USUAL_MOST
        is_serial = numbers_the_rows(values) and not names_persons(title)
        by_case = pd.Series(values).groupby(cases)
        if is_small and not is_serial and by_case.nunique().max() == 1:
            found[at] = np.asarray(by_case.max().fillna(0), np.float64)
    return found


def _readings(raw: RawTable, counts: dict[int, Floats]) -> list[list[int]]:
    """List the sets of columns that could add up to the size, the likeliest first."""
    telling = [
        at
        for at, values in counts.items()
        if names_persons(raw.header[at]) or (values.max() > 1 and np.ptp(values) > 0)
    ]
    # Columns of 0 and 1 alone are flags, unless they stand beside a count, as a rare age band does.
    together = set(telling)
    for step, order in ((-1, sorted(counts)), (1, sorted(counts, reverse=True))):
        for at in order:
            if at + step in together:
                together.add(at)
    everything = sum((counts[at] for at in together), np.zeros(1))
    totals = [
        at
        for at in telling
        if (len(together) > 2 and np.array_equal(2 * counts[at], everything))
        or (counts[at].min() >= 1 and _WHOLE_FAMILY.search(plain_text(raw.header[at])))
    ]
    totals.sort(key=lambda at: -counts[at].sum())
    is_part = bool(totals) and _PART_OF_FAMILY.search(plain_text(raw.header[totals[0]]))
    # Only one part of a family, its adults, is in every family. Two such columns are no parts.
    never_none = [at for at in telling if counts[at].min() >= 1]
    if (
        not totals
        and len(never_none) > 1
        and not any(names_persons(raw.header[at]) for at in telling)
    ):
        totals = [max(never_none, key=lambda at: counts[at].sum())]
    readings = [[] if is_part else totals[:1], sorted(together), *([at] for at in telling)]
    return list(filter(None, readings))


def _object_to_rows(raw: RawTable, chosen: list[int], sizes: Floats, rows: np.ndarray) -> bool:
    """Judge one reading of the sizes, and say whether that settles the matter."""
    is_named = any(names_persons(raw.header[at]) for at in chosen)
    given = sizes > 0
    if np.array_equal(sizes, rows):
        return True
    if rows.max() == 1:
        # A column that a model or the report reads has another reason to be there.
        is_sure = is_named or not set(chosen) <= set(raw.used.values())
        is_possible = bool((sizes > 1).any() or (is_named and given.any() and not given.all()))
    else:
        agree = float(np.mean(sizes == rows))
        covers = bool((sizes >= rows)[given].all() and (sizes > rows).any())
        is_possible = covers and (is_named or (agree > 0 and bool(given.all())))
        is_sure = is_named and bool(given.all())
    if not is_possible:
        return False
    titles = [raw.title(at) for at in chosen]
    line = setting_line("size", titles) if given.mean() > 0.9 else None
    report = raw.log.error if is_sure else raw.log.warn
    report(
        "persons are counted and each row would count as 1, but sizes seem to be in the file",
        _PASTE if line else _ADD_SIZE,
        row=raw.header_row,
        value=", ".join(titles),
        alias=line,
    )
    return True


def _member_columns(raw: RawTable) -> list[int]:
    """Find members that are listed in a cell, or across numbered columns that thin out."""
    series = defaultdict(list)
    for at in raw.unused():
        if _describes_members(raw, at):
            return [at]
        if re.search(r"\d", raw.header[at]):
            series[re.sub(r"\d+", "", raw.header[at])].append(at)
    for columns in series.values():
        filled = pd.notna(raw.texts[:, columns])
        thins_out = (filled[:, :-1] >= filled[:, 1:]).all() and not filled.all()
        if thins_out and filled[:, 1:].any() and _are_about_persons(raw, columns):
            return columns
    return []


def _describes_members(raw: RawTable, at: int) -> bool:
    """Say whether a column's cells count persons in words, or list their ages or their names."""
    cells = sample(raw, at)
    if not cells or holds_numbers(pd.Series(cells)) or any(map(raw.context.locations.find, cells)):
        return False
    lists = [labels(cell) for cell in cells]
    is_listed = max(map(len, lists)) > 1
    if _WHOLE_FAMILY.search(plain_text(raw.header[at])):
        return is_listed or any(re.search(r"\+|(?<!\d)[2-9](?!\d)", cell) for cell in cells)
    if len(cells) < NEARLY_ALL * len(raw.rows):
        return False
    if all(map(_is_a_count, cells)):
        return len(set(cells)) > 1
    # Lists of languages or needs repeat their items, and an address has as many parts as the next.
    items, lengths = [item for one in lists for item in one], set(map(len, lists))
    are_names = all(re.fullmatch(r"[^\W\d]+(?:[ '-][^\W\d]+){1,3}", item) for item in items)
    return are_names and len(lengths) > 2 and len(set(items)) > NEARLY_ALL * len(items)


def _is_a_count(cell: str) -> bool:
    """Say whether a cell is like "4 persons", "2+3" or "40; 38; 7"."""
    if re.fullmatch(r"\d{1,2}(?:\s*[;,|+]\s*\d{1,2})+|\d{1,2}\+?", cell):
        return True
    in_words = re.fullmatch(r"(?:\d{1,2} ?[^\W\d]+[\s,;+]*)+", cell)
    return bool(in_words) and max(map(int, re.findall(r"\d+", cell))) <= USUAL_MOST


def _are_about_persons(raw: RawTable, columns: list[int]) -> bool:
    """Tell members from other numbered columns: few families share a name or an age."""
    cells = [cell for at in columns for cell in sample(raw, at)]
    if any(map(raw.context.locations.find, cells)):
        return False
    return all(counts_in(raw, at) is not None for at in columns[:2]) or (
        len(set(cells)) > NEARLY_ALL * len(cells)
    )
