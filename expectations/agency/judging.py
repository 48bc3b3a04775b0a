"""This runs an agency's suites, and turns each failure into a finding like any other."""

import json
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from great_expectations import ExpectationSuite
from great_expectations.core import ExpectationValidationResult
from great_expectations.expectations import ExpectColumnToExist

from expectations.agency.columns import Columns
from expectations.agency.loading import AgencyRule, load_suite
from expectations.agency.readings import readings_of, words_in_condition
from expectations.engine import Engine, start_engine
from expectations.records import Record, arguments_of, columns_named, rule_record, suite_record
from refmatch.archive.records import digest
from refmatch.archive.suites import result_name
from refmatch.common.wording import counted, nearest
from refmatch.intake.context import Context
from refmatch.intake.findings import Finding, Log
from refmatch.intake.table import Table, Tables
from refmatch.pipeline.suites import Suites
from refmatch.pipeline.validate import Judgement

# The result of one of these is a cell's value, so the cell can be found.
_EXTREMES = ("expect_column_max_to_be_between", "expect_column_min_to_be_between")
# A rule with no description is shown by its arguments, which may be a long list.
_LONGEST_WORDING = 200


def judge_suites(suites: Suites, tables: Tables, context: Context) -> Judgement:
    """Run each suite whose table was read. A broken suite is reported even if it was not."""
    if not suites.by_table:
        return Judgement([], {})
    engine, findings, results = start_engine(), list[Finding](), dict[str, Record]()
    for name, (file, data) in suites.by_table.items():
        log = Log(file)
        if (suite := load_suite(log, data)) and name in tables:
            checked = (_check(log, rule, tables[name], context, engine) for rule in suite.rules)
            records, meta = list(filter(None, checked)), {"file": file, "sha256": digest(data)}
            results[result_name(file)] = suite_record(suite.name, records, meta)
            if len(records) == len(suite.rules):
                met = sum(record["success"] for record in records)
                log.note(
                    f"the table meets {met} of the suite's {counted(len(records), 'expectation')}"
                )
        findings += dict.fromkeys(log.findings)  # several rules may meet one unreadable cell
    return Judgement(findings, results)


def _check(
    log: Log, rule: AgencyRule, table: Table, context: Context, engine: Engine
) -> Record | None:
    """Log what one rule finds, and return its record. A rule that cannot be run has none."""
    expectation = rule.expectation
    needed, possible = readings_of(expectation), words_in_condition(expectation)
    columns = Columns.of(table, context, [*needed, *possible])
    if isinstance(expectation, ExpectColumnToExist) or not columns_named(expectation):
        frame = _outline(rule, columns)
        needed = {} if isinstance(expectation, ExpectColumnToExist) else needed
    else:
        frame = pd.DataFrame(index=table.cells.index)
    if missing := [name for name in needed if not columns.find(name)]:
        _report_missing(log, rule, columns, missing)
        return None
    found = list[Finding]()
    for name, reading in (possible | needed).items():
        if own := columns.find(name):
            frame[name], unreadable = columns.read(own, reading)
            found += [replace(finding, severity=rule.severity) for finding in unreadable]
    if (result := _run(log, rule, frame, engine)) is None:
        return None
    problem = f"expectation {rule.number} of {log.file} is not met ({expectation.expectation_type})"
    if not result.success:
        found += _once_for_each_size(_failures(problem, rule, columns, frame, result), table)
    log.findings.extend(found)
    return rule_record(expectation, result, found, checks_for=problem, severity=rule.severity)


def _outline(rule: AgencyRule, columns: Columns) -> pd.DataFrame:
    """Return the table's shape without its cells, under the rule's names or else the file's."""
    arguments = arguments_of(rule.expectation)
    listed = [*columns_named(rule.expectation), *arguments.get("column_set", ())]
    names = dict(columns.table.headers) | {columns.find(name) or "": name for name in listed}
    header = [names.get(name, name) for name in columns.names]
    index = columns.table.cells.index
    return pd.DataFrame(np.zeros((len(index), len(header)), bool), index, header)


def _report_missing(log: Log, rule: AgencyRule, columns: Columns, missing: list[str]) -> None:
    known = [*columns.names, *columns.table.headers.values()]
    problem = f"expectation {rule.number} names a column that {columns.table.name} does not have"
    for name in missing:
        fix = "Correct the name, or add the column."
        log.error(problem, fix, value=name, suggestion=nearest(name, known))


def _run(
    log: Log, rule: AgencyRule, frame: pd.DataFrame, engine: Engine
) -> ExpectationValidationResult | None:
    """Return the rule's result, or log why it has none. Such a cause may quote a cell."""
    try:
        (result,) = engine(frame, ExpectationSuite("rule", [rule.expectation])).results
    except Exception as error:  # Great Expectations raises some faults, and returns the others
        cause = f"{type(error).__name__}: {error}"
    else:
        about = result.exception_info
        faults = [about] if "raised_exception" in about else list(about.values())
        if not (raised := [fault for fault in faults if fault["raised_exception"]]):
            return result
        cause = raised[0]["exception_message"]
    problem = f"expectation {rule.number} cannot be run ({rule.expectation.expectation_type})"
    fix = "Correct its kwargs, and use a type that Great Expectations can run with pandas."
    log.error(problem, fix, value=" ".join(str(cause).split()))
    return None


def _failures(
    problem: str,
    rule: AgencyRule,
    columns: Columns,
    frame: pd.DataFrame,
    result: ExpectationValidationResult,
) -> Iterator[Finding]:
    table, named = columns.table, columns_named(rule.expectation)
    is_about_cells = bool(named) and not rule.expectation.expectation_type.startswith(
        "expect_table"
    )
    column = (columns.find(named[0]) or named[0]) if is_about_cells else None
    wording = rule.wording[:_LONGEST_WORDING]
    # Like an alias, the suite's own words may be shown on the terminal but are never logged.
    says = f"The suite says: {wording if wording.isprintable() else json.dumps(wording)}"
    failure = Finding(table.file, problem, "Correct the table or the suite.", rule.severity)
    observed = result.result.get("observed_value")
    rows = result.result.get("unexpected_index_list") or []
    is_extreme = rule.expectation.expectation_type in _EXTREMES
    if is_extreme and "row_condition" not in arguments_of(rule.expectation):
        rows = list(frame.index[frame[named[0]] == observed])
    if column is None or not rows:
        header = column and table.headers.get(column, column)
        value = None if observed is None else str(observed)
        yield replace(failure, column=header, value=value, alias=says)
        return
    for row in rows:
        file, number, header = table.place(row, column)
        is_blank = column in table.matrix.columns and pd.isna(table.matrix.at[row, column])
        value = None if is_blank else table.text_at(row, column)
        yield replace(failure, file=file, row=number, column=header, value=value, alias=says)


def _once_for_each_size(failures: Iterator[Finding], table: Table) -> Iterator[Finding]:
    """Report a size that was counted from a family's rows at the first of them alone."""
    seen = set[str | None]()
    for failure in failures:
        is_counted = failure.column == "size" and not table.has("size") and table.has("case_id")
        case = table.text_at(failure.row, "case_id") if is_counted and failure.row else None
        if case is None or case not in seen:
            yield failure
        seen.add(case)
