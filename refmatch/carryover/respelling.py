"""Earlier runs' locations under this quarter's spellings, so that a new name loses nothing."""

from dataclasses import replace

from refmatch.carryover.earlier import Earlier
from refmatch.domain.spelling import Locations
from refmatch.intake.table import Table, choice_columns, location_columns


def respelt(earlier: Earlier, locations: Locations) -> Earlier:
    cases = {
        case: standing._replace(location=locations.respelt(standing.location))
        for case, standing in earlier.cases.items()
    }
    recorded = {
        run: {name: _table(table, locations) for name, table in tables.items()}
        for run, tables in earlier.recorded.items()
    }
    return replace(earlier, cases=cases, recorded=recorded)


def _table(table: Table, locations: Locations) -> Table:
    cells = table.cells.copy()
    if table.name == "eligibility":
        for old in location_columns(table):
            new, flags = locations.respelt(old), cells.pop(old)
            # Where two locations have become one, a ban at either holds.
            cells[new] = flags.where(cells[new] == "1", "0") if new in cells else flags
    for name in choice_columns(table) if table.name == "preferences" else ():
        cells[name] = [text and locations.respelt(text) for text in cells[name]]
    return replace(table, cells=cells.astype(object).where(cells.notna(), None))
