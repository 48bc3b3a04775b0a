"""This keeps erased families out of a new run, and keeps the seats that they hold in it."""

from collections.abc import Container
from dataclasses import replace

import pandas as pd

from refmatch.archive.case_tables import CASE_TABLES
from refmatch.archive.run_files import input_path
from refmatch.audit.mentions import Mentions
from refmatch.domain.erased import is_stand_in
from refmatch.domain.spelling import Locations
from refmatch.intake.cases import sizes_left_unsaid, sizes_of
from refmatch.intake.findings import Finding, Severity, TableError
from refmatch.intake.table import Table, Tables, case_ids, roster_among
from refmatch.pipeline.snapshot import Snapshot
from refmatch.settings import SETTINGS_FILE


def without_erased(
    snapshot: Snapshot, tables: Tables, findings: list[Finding]
) -> tuple[dict[str, Table], list[Finding]]:
    """Take erased families out of tables that were just read, and out of what reading noted."""
    marks, register = snapshot.erased, snapshot.register
    if not marks.marks:
        return dict(tables), findings
    named = {case for name in tables for case in case_ids(tables, name)}
    gone = {case for case in named if case in marks}
    mentions = Mentions.of_erased(marks, named.union(register.standings if register else ()) - gone)
    found = _findings_on_ids(snapshot, tables, gone)
    kept = {}
    for name, table in tables.items():
        if table.has("case_id"):
            table = table.only(~table.cells["case_id"].isin(list(gone)).to_numpy())
        kept[name] = _without_mentions(snapshot, table, mentions, found)
    if found or gone:  # a note is archived, and could quote any of their cells
        findings = [_without_quote(one, mentions) for one in findings]
    return kept, [*findings, *found]


def _findings_on_ids(snapshot: Snapshot, tables: Tables, gone: set[str]) -> list[Finding]:
    is_cumulative, published = snapshot.settings.arrivals.cumulative, snapshot.published
    roster, found = roster_among(tables), []
    # A family that arrives in earnest must not be passed over, so only a leftover is skipped.
    is_leftover = is_cumulative or bool(published and published.has_stand_ins)
    for name, table in tables.items():
        for case in sorted(gone & case_ids(tables, name)):
            if name == roster and not is_leftover:
                problem = "the case has been erased, so it cannot be placed under this id"
                fix = "Take it out of the tables or, if it is to be placed anew, give it a new id."
                found.append(Finding(table.file, problem, fix, value=case))
                continue
            problem, fix = "the case has been erased, so its rows are skipped", "Delete them."
            if name == "withdrawals":
                fix += " To free the seats of an erased family, withdraw its stand-in."
            found.append(Finding(table.file, problem, fix, "warning", value=case))
    known = gone.union(snapshot.register.standings if snapshot.register else ())
    for case in sorted(case_ids(tables, roster) - known):
        if is_stand_in(case):
            problem, fix = "the id has the form of a stand-in's", "Give the family another id."
            found.append(Finding(tables[roster].file, problem, fix, value=case))
        elif snapshot.erased.resembles(case):
            problem = "the id is nearly that of an erased case, which could get a place again"
            fix = "Take it out if it is that family. If it is another, give it a more distinct id."
            severity: Severity = "error" if is_leftover else "warning"
            found.append(Finding(tables[roster].file, problem, fix, severity, value=case))
    return found


def _without_mentions(
    snapshot: Snapshot, table: Table, mentions: Mentions, found: list[Finding]
) -> Table:
    """Withhold erased ids from the other families' reasons, and drop the links to them."""
    if (declared := CASE_TABLES.get(input_path(table.name))) is None:
        return table
    cells = table.cells.copy()
    for column in filter(table.has, declared.texts + declared.links):
        old = cells[column].tolist()
        if column in declared.texts:
            new = [cell and mentions.withheld(cell) for cell in old]
        else:
            new = [None if cell and cell in snapshot.erased else cell for cell in old]
        if new != old:
            cells[column] = pd.Series(new, cells.index, object)
            problem = "an erased case is named, and that is left out of the run"
            fix = "Delete it there too."
            found.append(Finding(table.file, problem, fix, "warning", column=column))
    return replace(table, cells=cells)


def _without_quote(finding: Finding, mentions: Mentions) -> Finding:
    if finding.severity != "note":
        return finding
    return replace(finding, file=mentions.withheld(finding.file), value=None, read_as=None)


def with_stand_ins(snapshot: Snapshot, tables: Tables, cancelled: Container[str]) -> Tables:
    """Add each stand-in that has a place in the quarter to valid tables, as a tie to that place."""
    published = snapshot.register.in_force.get(snapshot.quarter) if snapshot.register else None
    if published is None or not published.fingerprint.has_stand_ins:
        return tables
    capacities, settings = tables["capacities"], snapshot.settings
    locations, rows = Locations(capacities.distinct("location"), settings.aliases), []
    for case, place in published.places.items():
        if not (place and is_stand_in(case)) or case in cancelled:
            continue
        rows.append({"case_id": case, "tied_location": locations.find(place)})
        if locations.find(place) is None:
            problem = "a location where an erased family has its place is not listed"
            fix = "List it, or give its new name in [aliases]."
            raise TableError([Finding(capacities.file, problem, fix, value=place)])
        if settings.capacity.in_persons:
            if case not in published.sizes:
                problem = "the quarter counted an erased family as one case, so its size is unknown"
                raise TableError([Finding(SETTINGS_FILE, problem, "Keep its capacity.unit.")])
            rows[-1]["size"] = str(published.sizes[case])
    if not rows:
        return tables
    arrivals = tables.get("arrivals") or _bare_arrivals(tables)
    cells = arrivals.cells
    if settings.capacity.in_persons and not arrivals.has("size"):
        carried = snapshot.register.before(snapshot.quarter).standings if snapshot.register else {}
        terms = {case: one.terms for case, one in carried.items() if one.terms}
        sizes = sizes_of(arrivals)
        sizes |= {case: terms[case].family.size or 1 for case in sizes_left_unsaid(arrivals, terms)}
        cells = cells.assign(size=cells["case_id"].map(sizes).map(str))
    first = max(cells.index, default=1) + 1
    cells = pd.concat([cells, pd.DataFrame(rows, range(first, first + len(rows)))]).astype(object)
    return {**tables, "arrivals": replace(arrivals, cells=cells.where(cells.notna(), None))}


def _bare_arrivals(tables: Tables) -> Table:
    scores = tables["scores"]
    return Table("arrivals", scores.file, scores.header_row, scores.cells[["case_id"]])
