"""Which sheet of a workbook is the table, and whether the others hold rows that belong in it."""

from refmatch.domain.schema import KNOWN_BY_SHEET
from refmatch.domain.spelling import folded
from refmatch.intake.findings import Log
from refmatch.intake.formats.grid import Grid, Recogniser
from refmatch.intake.layout import find_header, rows_like_cases
from refmatch.intake.raw_table import RawTable


def choose_sheet(log: Log, name: str, grids: list[Grid], recognised: Recogniser) -> Grid:
    filled = [grid for grid in grids if grid.rows and not grid.hidden]
    if not filled:
        raise log.refusal("the file is empty", "Export it again, with its header.")
    fits = [recognised(grid.rows[find_header(grid, recognised)]) for grid in filled]
    plausible = [grid for grid, fit in zip(filled, fits, strict=True) if fit >= min(2, max(fits))]
    plausible = [grid for grid in plausible if not _is_another_table(grid, name)] or plausible
    plausible = [
        grid for grid in plausible if find_header(grid, recognised) < max(grid.rows)
    ] or plausible[:1]
    if len(plausible) > 1 and max(fits):
        problem = "several sheets could be the table"
        fix = "Hide or delete all but the right one, and save any other table as its own file."
        raise log.refusal(problem, fix, value=", ".join(grid.sheet for grid in plausible))
    if skipped := [grid.sheet for grid in filled if grid is not plausible[0]]:
        log.note("another sheet is not read", value=", ".join(skipped), times=len(skipped))
    return plausible[0]


def judge_other_sheets(raw: RawTable) -> None:
    """A list that goes on in another sheet would lose its cases there."""
    fix = "Move its rows to the table's sheet, or hide it."
    for grid in raw.other_sheets:
        if grid.hidden or _is_another_table(grid, raw.name):
            continue
        alike = rows_like_cases(raw, grid.rows)
        new = [at for at in alike if raw.key_of(grid.rows[at]) not in raw.keys_below_header]
        if new and new[0] == min(grid.rows):
            problem = "another sheet holds cases, but has no header"
            raw.log.error(problem, fix, row=new[0], value=grid.sheet)
        elif new or any(not raw.context.cases.isdisjoint(row) for row in grid.rows.values()):
            problem = "another sheet names arriving cases, but is not read"
            raw.log.warn(problem, fix, value=grid.sheet)


def _is_another_table(grid: Grid, name: str) -> bool:
    return folded(grid.sheet) in set(KNOWN_BY_SHEET) - {name}
