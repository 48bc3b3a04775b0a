"""This judges the sheets that were not read, hidden ones too, once every table is known.

A sheet that holds a table with no file of its own would be lost in silence, bans and all.
"""

import re
from itertools import zip_longest

from refmatch.common.wording import resembled
from refmatch.domain.schema import BY_LOCATION, KNOWN_BY_SHEET, MATRICES, family_columns
from refmatch.domain.spelling import folded, header_key
from refmatch.intake.cases import is_silent_on_size
from refmatch.intake.context import Context
from refmatch.intake.findings import Finding, Severity
from refmatch.intake.formats.grid import Grid
from refmatch.intake.resemblance import Glance, glance_at, is_number, matrix_held, table_held
from refmatch.intake.table import Table, Tables, has

# Without such a word, a list of cases and locations could be a harmless one, and gives a warning.
_BANS = re.compile(
    r"(?i)(?<![a-z])(?:ban(?:s|ned)?(?![a-z])|forbid|exclu|(?:in)?eligib|(?:dis)?allow|restrict)"
)
# The headers by which Kobo and ODK tie a repeat's rows to their submission.
_PARENT_KEYS = {"parentindex", "parentkey"}


def judge_sheet(
    file: str, grid: Grid, tables: Tables, files: set[str], context: Context
) -> Finding | None:
    """Say what would be lost with this sheet, if anything. `files` are the tables that have one."""

    def finding(problem: str, fix: str, severity: Severity = "error") -> Finding:
        which = "a hidden sheet" if grid.hidden else "another sheet"
        fix += " If it is not meant to count, delete the sheet."
        return Finding(file, f"{which} {problem}", fix, severity, value=grid.sheet)

    glance = glance_at(grid, context)
    names_cases = any(not context.cases.isdisjoint(row) for row in grid.rows.values())
    held = _held(grid, glance, context, names_cases)
    if held == "history" or (held == "preferences" and _asks_nobody(context)):
        return None
    if held and held != "arrivals" and held not in files:
        problem = f"holds {held}, which has no file of its own, and is not read"
        fix = f"Save the sheet as {held}.csv in the same folder."
        # `match` sets a file of withdrawals aside, so one may be there after all.
        return finding(problem, fix, "warning" if held == "withdrawals" else "error")
    if held not in (None, "arrivals") and folded(grid.sheet) == held:
        return None
    in_persons = context.settings.capacity.in_persons
    lacks_sizes = in_persons and has(tables, "arrivals", "case_id")
    lacks_sizes = lacks_sizes and is_silent_on_size(tables["arrivals"])
    lost = [
        name
        for name in family_columns(in_persons=in_persons)
        if name in glance.names
        and not has(tables, "arrivals", name)
        and (name != "size" or lacks_sizes or "arrivals" not in files)
    ]
    if lost and names_cases:
        problem = f"gives the {lost[0]} of arriving cases, but is not read"
        return finding(problem, "Move that column to arrivals.")
    may_list_members = lacks_sizes and held in (None, "arrivals")
    if may_list_members and _lists_members(grid, glance, tables["arrivals"]):
        problem = "seems to list each family's members, but is not read, so each would count as 1"
        return finding(problem, "Give arrivals a size column, or a row for each person.")
    if not names_cases:
        return None
    if held is None and glance.down:
        problem = "pairs arriving cases with locations, but is not read"
        fix = "Put any bans in eligibility, ties in arrivals, and overrides in overrides."
        return finding(problem, fix, "warning")
    if held is None and lacks_sizes and any(map(_could_be_sizes, glance.columns)):
        problem = "may give the sizes of arriving cases, but is not read"
        return finding(problem, "Give arrivals a size column.", "warning")
    return None


def _held(grid: Grid, glance: Glance, context: Context, names_cases: bool) -> str | None:
    """Go by the sheet's name where its cells bear that out, and otherwise by its cells alone."""
    if len(grid.rows) < 2 and not names_cases:
        return None
    by_name, by_cells = resembled(grid.sheet, KNOWN_BY_SHEET), table_held(glance, context)
    if not names_cases and context.cases:  # it is about other cases, or about none
        is_exact = folded(grid.sheet) == by_name and "case_id" in glance.names
        return by_name if is_exact else by_cells if by_cells in BY_LOCATION else None
    is_borne_out = by_cells or glance.down or folded(grid.sheet) == by_name
    if by_name and is_borne_out and not (by_name in MATRICES and by_cells == "eligibility"):
        return by_name if by_name != "capacities" else by_cells
    if not glance.down or by_cells in (*BY_LOCATION, "preferences", "history", "arrivals"):
        return by_cells
    header = max(list(glance.rows.values())[:3], key=lambda row: len(context.cases & set(row)))
    if len(context.cases & set(header)) > 1 and not by_cells:  # a matrix on its side
        places = [at for at, cell in enumerate(header) if cell in context.cases]
        rows = [row for row in glance.rows.values() if row is not header]
        return matrix_held([[row[at] for at in places if at < len(row)] for row in rows])
    titles = [grid.sheet, *(cells[0] for cells in glance.columns if cells)]
    return "eligibility" if any(map(_BANS.search, titles)) else by_cells


def _asks_nobody(context: Context) -> bool:
    return context.settings.preferences.source != "elicited"


def _lists_members(grid: Grid, glance: Glance, arrivals: Table) -> bool:
    """Say whether some column repeats the keys of arrivals, be they its ids or a form tool's."""
    if glance.down:
        return False
    if any(header_key(cells[0]) in _PARENT_KEYS for cells in glance.columns if cells):
        return True
    keys = [set(column) for _, column in arrivals.cells.items() if column.is_unique]
    for column in zip_longest(*grid.rows.values()):
        cells = list(filter(None, column))[1:]
        for own in keys:
            linked = [cell for cell in cells if cell in own]
            if len(set(linked)) < len(linked) and 2 * len(set(linked)) >= min(
                len(own), len(set(cells))
            ):
                return True
    return False


def _could_be_sizes(cells: list[str]) -> bool:
    numbers = set(filter(is_number, cells))
    return bool(numbers - {"0", "1"}) and all(cell.isdigit() and len(cell) < 3 for cell in numbers)
