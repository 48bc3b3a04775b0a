"""This finds the rows that sum up other rows in a table of cases, so that none becomes a family.

Arithmetic decides, since a label may be in any language. But a family's numbers can be an average
by chance or by design, so a row is skipped only if its id also stands out from the others.
"""

import math
from collections.abc import Set

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from refmatch.common.arrays import Floats, Mask
from refmatch.common.numbers import numbers
from refmatch.intake.arithmetic import chance_of_summary
from refmatch.intake.findings import Log
from refmatch.intake.raw_table import Texts
from refmatch.intake.table import Table
from refmatch.intake.total_words import SKIPPED, hints_at_total, refuse_total, says_total

# Below the first chance a row that stands out is skipped, and below the second it gives a warning.
_SURE, _POSSIBLE = 1e-3, 0.05
# A row whose id is like any other needs this much less chance to be questioned at all.
_BEYOND_DOUBT = 1e-5
# An honest row is this likely to leave blank a column that all the others fill.
_LACKING = 0.2
# This many columns settle the matter, and keep the cost of a wide table low.
_MOST_COLUMNS = 24
# More rows than this that stand out are a second kind of id, and not summaries.
_MOST_SUSPECTS = 1000
_PROBLEM = "the row seems to sum up other rows, but is read as a case"
_BARE = "the row holds only a label that is unlike the ids, but is read as a case"
_FIX = "Delete it if it is no family."


def without_summaries(table: Table, real: Set[str], log: Log) -> Table:
    """Return the table without its summary rows. `real` are cases that other tables vouch for."""
    if not table.has("case_id") or len(table.cells) < 3:
        return table
    ids = table.cells["case_id"]
    keys, rows = ids.fillna("").to_numpy(object), ids.index.tolist()
    free = ~ids.isin(real).to_numpy()
    odd, has_pattern = _odd_ids(keys)
    hinted, is_sure = hints_at_total(keys), says_total(keys)
    suspects = free & (odd | (hinted & (is_sure | (not has_pattern))))
    if suspects.sum() > _MOST_SUSPECTS:
        suspects &= hinted
    ends = [at for at in (0, len(keys) - 1) if free[at] and not suspects[at]]
    if has_pattern and table.name != "scores":
        ends = []
    if not suspects.any() and not ends:
        return table

    values, kept = _numbers_of(table), np.ones(len(keys), bool)
    lacking, bare = _blank_rows(table, suspects)
    runs = np.cumsum(~suspects)  # suspects that stand together share a number
    # Among many rows that stand out, some will fit by luck.
    tries = len(set(runs[suspects]))
    chances = {
        at: chance * tries * (_LACKING if lacking[at] else 1)
        for at, chance in _chances(table, values, suspects).items()
    }
    proven = {runs[at] for at, chance in chances.items() if chance < _SURE}
    for at, chance in chances.items():
        is_labelled = is_sure[at] or (hinted[at] and odd[at])
        if chance < (math.inf if is_labelled else _POSSIBLE if runs[at] in proven else _SURE):
            log.note(SKIPPED, row=rows[at], value=keys[at])
            kept[at] = False
        elif is_labelled:
            kept[at] = not refuse_total(log, rows[at], keys[at])
        elif keys[at] and (chance < _POSSIBLE or runs[at] in proven or bare[at]):
            log.warn(_BARE if bare[at] else _PROBLEM, _FIX, row=rows[at], value=keys[at])
    for at in ends:
        others = ~suspects & (np.arange(len(keys)) != at)
        if chance_of_summary(values[at], values[others]) < _BEYOND_DOUBT:
            log.warn(_PROBLEM, _FIX, row=rows[at], value=keys[at])
    return table if kept.all() else table.only(kept)


def _blank_rows(table: Table, suspects: Mask) -> tuple[Mask, Mask]:
    """Mark the rows that lack a cell which every ordinary row has, and those with only an id."""
    blank = table.cells.drop(columns="case_id").isna().to_numpy()
    if len(table.matrix.columns):
        blank = np.isnan(table.matrix.to_numpy())
    lacking, bare = blank[:, ~blank[~suspects].any(axis=0)], np.asarray(blank.all(axis=1))
    return np.asarray(lacking.any(axis=1)), bare & ~bare[~suspects].any()


def _odd_ids(keys: Texts) -> tuple[Mask, bool]:
    """Mark the ids that are blank or unlike the rest, and say whether the rest have a pattern.

    An id's shape has 0 for each word with a digit in it, and a for any other: SYR-12 is a-0.
    """
    shapes = pc.replace_substring_regex(pa.array(keys, pa.large_string()), r"\pL*\pN[\pL\pN]*", "0")
    shapes = pc.replace_substring_regex(shapes, r"[\pL\pM]+", "a")
    codes, distinct = pd.factorize(shapes.to_numpy(zero_copy_only=False))
    counts, numbered = np.bincount(codes), np.array(["0" in shape for shape in distinct])
    if counts[numbered].sum() < max(len(keys) / 3, 2):
        return np.asarray(keys == ""), False
    is_rare = 2 * counts <= counts[numbered].max()
    has_words = np.array([" " in shape or not shape for shape in distinct])
    return (~numbered | (is_rare & has_words))[codes], True


def _numbers_of(table: Table) -> Floats:
    if len(table.matrix.columns):
        return table.matrix.iloc[:, :_MOST_COLUMNS].to_numpy(np.float64)
    cells = table.cells.drop(columns=["case_id", "location"], errors="ignore")
    return numbers(cells.iloc[:, :_MOST_COLUMNS])


def _chances(table: Table, values: Floats, suspects: Mask) -> dict[int, float]:
    """Try each suspect on the rows above it, those below, those of its location, and all."""
    ordinary, positions = np.flatnonzero(~suspects), np.flatnonzero(suspects).tolist()
    blocks = np.split(ordinary, np.unique(np.searchsorted(ordinary, positions)))
    starts = np.cumsum([0, *map(len, blocks)])[:-1]
    has_places = table.name == "history" and table.has("location")
    places = table.cells["location"].to_numpy() if has_places else None
    chances = {}
    for at in positions:
        below = int(np.searchsorted(starts, np.searchsorted(ordinary, at), "right")) - 1
        groups = [blocks[below - 1], blocks[below]]
        if not (len(groups[0]) and len(groups[1])):  # it is at one end of the table
            groups.append(ordinary)
            groups += [] if places is None else [ordinary[places[ordinary] == places[at]]]
        if at in (0, len(values) - 1):  # it may count families whose ids stand out too
            groups.append(np.delete(np.arange(len(values)), at))
        chances[at] = math.inf
        for group in filter(len, groups):
            if chances[at] * len(positions) >= _SURE:
                chances[at] = min(chances[at], chance_of_summary(values[at], values[group]))
    return chances
