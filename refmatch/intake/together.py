"""These steps follow the reading of every file, because each judges one table by the others."""

from collections.abc import Sequence
from dataclasses import replace

from refmatch.domain.schema import MATRICES
from refmatch.intake import wrong_table
from refmatch.intake.context import Context
from refmatch.intake.findings import Finding, Log
from refmatch.intake.formats.grid import Grid
from refmatch.intake.other_tables import judge_sheet
from refmatch.intake.subtotals import without_subtotals
from refmatch.intake.summaries import without_summaries
from refmatch.intake.table import Table, Tables, case_ids


def skip_summaries(
    tables: dict[str, Table], earlier: frozenset[str], context: Context
) -> list[Finding]:
    """Take the rows that sum up others out of each table. `earlier` are the published cases."""
    findings = []
    real = earlier | case_ids(tables, "preferences") | case_ids(tables, "overrides")
    for name in ("arrivals", *MATRICES, "history", "capacities"):
        if name not in tables:
            continue
        log = Log(tables[name].file)
        if name == "capacities":
            modelled = set(map(context.locations.respelt, context.modelled))
            tables[name] = without_subtotals(tables, modelled, log)
        else:
            tables[name] = without_summaries(tables[name], real, log)
        if name == "arrivals":
            real |= case_ids(tables, name)
        findings += log.findings
    return findings


def drop_wrong_tables(tables: dict[str, Table], earlier: frozenset[str]) -> list[Finding]:
    """Take out each table whose values or cases show that it is not the one that was meant."""
    found = [
        (name, finding)
        for name in MATRICES
        if name in tables
        for finding in wrong_table.judge_values(tables[name])
    ]
    found += wrong_table.about_other_cases(tables, earlier)
    for name, finding in found:
        if finding.severity == "error":
            tables.pop(name, None)
    return [finding for _, finding in found]


def with_unread_sheets(
    findings: list[Finding],
    sheets: Sequence[tuple[str, Grid]],
    tables: Tables,
    files: set[str],
    context: Context,
) -> list[Finding]:
    """Add what each unread sheet would lose, in place of any vaguer warning about that sheet."""
    listed = case_ids(tables, "arrivals") or case_ids(tables, "scores")
    context = replace(context, cases=frozenset(listed))
    judged = (judge_sheet(file, grid, tables, files, context) for file, grid in sheets)
    found = {(one.file, one.value): one for one in judged if one}
    kept = (
        one for one in findings if one.severity != "warning" or (one.file, one.value) not in found
    )
    return [*kept, *found.values()]
