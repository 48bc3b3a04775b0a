"""This finds the subtotals in capacities, so that no family is sent to a region's total.

One column of small counts often adds up by chance, as 2, 1, 1 does. So a sum counts only for a row
that is labelled as a total, or that neither another table nor the model knows as a location.
"""

import numpy as np

from refmatch.common.arrays import Floats, Mask
from refmatch.common.numbers import numbers
from refmatch.intake.findings import Log
from refmatch.intake.quotas import seats_column
from refmatch.intake.table import Table, Tables, choice_columns, has, location_columns
from refmatch.intake.total_words import SKIPPED, hints_at_total, refuse_total, says_total

# A location is often as large as two others, and seldom exactly as large as this many.
_MANY_TERMS = 3
# A capacity that is within this share of all the others together may be their total.
_ROUNDING = 0.15
_PROBLEM = "the capacity seems to sum up other rows, and no other table names the location"
_FIX = "Delete the row if it is a total. If it is a location, move it to another place in the list."


def without_subtotals(tables: Tables, modelled: set[str], log: Log) -> Table:
    """Return capacities without the rows that sum up others. The model knows `modelled`."""
    table, amounts = tables["capacities"], seats_column(tables)
    if not (table.has("location") and table.has(amounts)):
        return table
    names, rows = table.cells["location"].to_numpy(object), table.cells.index.tolist()
    seats = np.nan_to_num(numbers(table.cells[amounts]), nan=0, posinf=0)
    scored = {name for other in tables.values() for name in location_columns(other)}
    chosen = table.cells["location"].isin(_chosen(tables)).to_numpy()
    named = chosen | table.cells["location"].isin(scored | modelled).to_numpy()
    is_blank, is_sure = table.cells["location"].isna().to_numpy(), says_total(names) & ~chosen
    for _, column in table.cells.items():  # a region's total may be labelled in its own column
        is_sure |= is_blank & says_total(column.to_numpy(object))
    labelled = is_sure | (hints_at_total(names) & ~named)
    suspects = labelled | (~named & ~is_blank)
    has_scores = has(tables, "scores", "case_id") and named.any()
    has_model = bool(modelled)

    tiles = _tiles(seats, ~labelled, suspects, 2)
    if not tiles.any():  # a region may have only one location
        tiles = _tiles(seats, ~labelled, suspects, 1)
    terms = _terms(seats, ~labelled & ~tiles, suspects)
    # Official figures are rounded or withheld, so their total may be a little off.
    others = seats[~labelled].sum() - seats * ~labelled
    is_near = (abs(seats - others) < _ROUNDING * seats) & (len(seats) > _MANY_TERMS)
    dropped = np.zeros(len(rows), bool)
    for at in np.flatnonzero(suspects):
        row, name = rows[at], names[at]
        adds_up = tiles[at] or terms[at] >= _MANY_TERMS
        if labelled[at] and terms[at] >= (1 if is_sure[at] else 2):
            log.note(SKIPPED, row=row, value=name)
            dropped[at] = True
        elif is_sure[at]:
            dropped[at] = bool(name) and not named[at] and refuse_total(log, row, name)
        elif has_scores:  # any row that stays is refused by the rules, for lack of scores
            if adds_up:
                log.warn(f"{_PROBLEM}, so it is skipped", _FIX, row=row, value=name)
            dropped[at] = adds_up
        elif has_model and (adds_up or terms[at] >= 2 or is_near[at]):
            (log.error if adds_up else log.warn)(_PROBLEM, _FIX, row=row, value=name)
    return table.only(~dropped) if dropped.any() else table


def _chosen(tables: Tables) -> set[str]:
    """Return the locations that some family chooses or is sent to, which no total ever is."""
    named = set[str]()
    columns = [("arrivals", "tied_location"), ("overrides", "location")]
    if "preferences" in tables:
        columns += [("preferences", column) for column in choice_columns(tables["preferences"])]
    for name, column in columns:
        named.update(tables[name].distinct(column) if has(tables, name, column) else ())
    return named


def _terms(seats: Floats, counted: Mask, suspects: Mask) -> list[int]:
    """Count the open locations that each suspect is the sum of, or give 0 if it is no sum.

    They are a run of the `counted` rows just above it or just below it, or else all of them.
    """
    sums = np.cumsum([0, *seats * counted]).tolist()
    opened = np.cumsum([0, *(counted & (seats > 0))]).tolist()
    open_at = dict(zip(sums, opened, strict=True))
    terms = [0] * len(seats)
    for at in np.flatnonzero(suspects & (seats > 0)).tolist():
        above = opened[at] - open_at.get(sums[at] - seats[at], opened[at])
        below = open_at.get(sums[at + 1] + seats[at], opened[at + 1]) - opened[at + 1]
        is_whole = not counted[at] and seats[at] == sums[-1]
        terms[at] = max(above, below, opened[-1] if is_whole else 0)
    return terms


def _tiles(seats: Floats, counted: Mask, suspects: Mask, fewest: int) -> Mask:
    """Mark the rows that split the whole table into groups, each with its sum at the same end."""
    found = np.zeros(len(seats), bool)
    rows = np.flatnonzero(counted & (seats > 0)).tolist()
    for order in (rows, rows[::-1]):
        # The sum of everything may stand at either end, wherever the groups have theirs.
        for whole in ([], order[-1:], order[:1]):
            inner = [at for at in order if at not in whole]
            sums = _group_sums(seats, inner, suspects, fewest)
            if sums and all(suspects[at] and seats[at] == seats[sums].sum() for at in whole):
                found[sums + whole] = True
                return found
    return found


def _group_sums(seats: Floats, order: list[int], suspects: Mask, fewest: int) -> list[int]:
    """List the rows that each sum up `fewest` or more before them, if the last row is one."""
    if len(order) > 2 and suspects[order[-1]] and 2 * seats[order[-1]] == seats[order].sum():
        return order[-1:]
    sums, total, terms = [], 0.0, 0
    for at in order:
        if suspects[at] and terms >= fewest and seats[at] == total:
            sums.append(at)
            total, terms = 0, 0
        else:
            total, terms = total + seats[at], terms + 1
    return [] if terms or 2 * len(sums) == len(order) else sums  # mere pairs prove nothing
