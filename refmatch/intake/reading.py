"""From files to tables, by the same steps for every table and every format."""

from collections.abc import Mapping
from dataclasses import replace

from refmatch.domain.schema import MATRICES, TABLES
from refmatch.domain.spelling import Locations
from refmatch.intake import damage, headers, layout, long_form, sheets, together
from refmatch.intake.arrival import derive_features
from refmatch.intake.cases import all_services
from refmatch.intake.choices.answer import Answer
from refmatch.intake.choices.answers import read_answers
from refmatch.intake.choices.latest import preferences_from
from refmatch.intake.context import Context
from refmatch.intake.findings import Finding, Log, TableError
from refmatch.intake.footnotes import strip_marks
from refmatch.intake.formats import read_grids
from refmatch.intake.formats.grid import Grid
from refmatch.intake.inbox import OFFICES, by_table
from refmatch.intake.proposals import skip_unchanged_proposals
from refmatch.intake.quotas import counts_named
from refmatch.intake.raw_table import RawTable
from refmatch.intake.resemblance import glance_at
from refmatch.intake.table import Table, case_ids, has, roster_among
from refmatch.intake.tidy import read_tidy_matrix
from refmatch.intake.values import doubtful_aliases, read_values
from refmatch.intake.wrong_table import is_wrong_table, require_right_table

# These steps follow the naming of the columns.
STEPS = (
    sheets.judge_other_sheets,
    layout.skip_title,
    layout.skip_totals,
    layout.line_up,
    skip_unchanged_proposals,
    layout.skip_remarks,
    damage.judge_code_page,
    layout.fill_merged,
    damage.warn_of_struck_cells,
    damage.refuse_formula_errors,
    read_values,
    derive_features,
)


def read_tables(
    files: Mapping[str, bytes], context: Context | None = None
) -> tuple[dict[str, Table], list[Finding]]:
    """Each table that can be read, and what was found. `files` are by their names in the inbox."""
    context, names = context or Context(), by_table(files)
    tables, findings = dict[str, Table](), list[Finding]()
    earlier, unread = context.cases, list[tuple[str, Grid]]()
    for name in (name for name in TABLES if name in names):
        findings += headers.unknown_settings(name, context)
        own = {file: files[file] for file in names[name]}
        table, found = _read_table(name, own, context, unread)
        findings += found
        if name == "capacities" and any(map(is_wrong_table, found)):
            return {}, findings  # with no locations, every other table would seem wrong too
        tables |= {name: table} if table else {}
        if name == "capacities" and has(tables, name, "location"):
            known = Locations(tables[name].distinct("location"), context.settings.aliases)
            context = replace(context, locations=known, services=all_services(tables))
            findings += doubtful_aliases(context)
        if name == "quotas":
            context = replace(context, counts=counts_named(tables))
        if name == roster_among(names):
            context = replace(context, cases=context.cases | case_ids(tables, name))
    findings += together.skip_summaries(tables, earlier, context)
    findings = together.with_unread_sheets(findings, unread, tables, set(names), context)
    findings += together.drop_wrong_tables(tables, earlier)
    return tables, findings


def _read_table(
    name: str, files: Mapping[str, bytes], context: Context, unread: list[tuple[str, Grid]]
) -> tuple[Table | None, list[Finding]]:
    """Read one table, and add its files' other sheets to `unread`."""
    first, in_folder = next(iter(files)), all("/" in file for file in files)
    if len(files) > 1 and not in_folder:
        problem, fix = f"there is more than one file for {name}", "Keep only the right one."
        return None, [Finding(first, problem, fix, value=", ".join(files))]
    table, answers, findings, whole = None, list[Answer](), list[Finding](), True
    for file, data in files.items():
        log = Log(file)
        try:
            if name in MATRICES and (table := read_tidy_matrix(name, log, data, context, _clean)):
                return table, log.findings
            raw = _raw_table(name, log, data, context)
            if name != "history":  # the tables of a quarter are not kept beside it
                unread += [(file, grid) for grid in raw.other_sheets if grid.rows]
            if name == "preferences":
                answers += read_answers(raw)
            else:
                table = raw.table() if raw.locations_at is None else long_form.widened(raw)
            headers.note_unused_columns(raw)
        except TableError:
            whole = False  # the log has the cause
        findings += log.findings
    if name == "preferences" and whole:
        table, found = preferences_from(OFFICES if in_folder else first, answers)
        findings += found
    return table, findings


def _raw_table(name: str, log: Log, data: bytes, context: Context) -> RawTable:
    recognised = headers.Names(name, context).recognised
    grids = read_grids(log, data, context.settings.files.encoding, recognised)
    grid = sheets.choose_sheet(log, name, grids, recognised)
    if name == "capacities":
        strip_marks(log, grid, list(grid.rows), grids)
    glance = glance_at(grid, context)
    long = long_form.find_long_header(name, glance, context) if name in MATRICES else None
    header_row = long[0] if long else layout.find_header(grid, recognised)
    if name in MATRICES:
        strip_marks(log, grid, [header_row], grids)
    others = [other for other in grids if other is not grid]
    raw = RawTable(name, context, log, grid, header_row, list(grid.rows[header_row]), others)
    if long:
        raw.locations_at = long[1]
        long_form.name_long_columns(raw)
    else:
        require_right_table(raw, glance)
        headers.name_columns(raw)
    _clean(raw)
    return raw


def _clean(raw: RawTable) -> None:
    for step in STEPS:
        step(raw)
