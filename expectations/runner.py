"""Run suites in Great Expectations, and turn each failure into a finding."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

from great_expectations import ExpectationSuite, __version__, get_context
from great_expectations.core import ExpectationValidationResult
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)
from great_expectations.expectations import ExpectColumnToExist

from expectations.suite import Rule, Suite
from refmatch.common.wording import nearest
from refmatch.intake.findings import ALIAS_FIX, Finding, alias_line

Results = dict[str, dict[str, Any]]


def run_suites(suites: Iterable[Suite]) -> tuple[list[Finding], Results]:
    """The findings, and each suite's results without the values that they quote."""
    if not (suites := list(suites)):
        return [], {}
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    source = get_context(project_config=config, mode="ephemeral").data_sources.add_pandas("inbox")
    batches = source.add_dataframe_asset("table").add_batch_definition_whole_dataframe("whole")

    findings: list[Finding] = []
    results: Results = {}
    for suite in suites:
        rules = [rule for rule in suite.rules if _can_run(rule, suite)]
        if not rules:
            continue
        # The results come back in another order, so each expectation carries its number.
        numbered = [
            rule.expectation.copy(update={"meta": {"rule": number}})
            for number, rule in enumerate(rules)
        ]
        validation = batches.get_batch({"dataframe": suite.view.frame}).validate(
            ExpectationSuite(name=suite.name, expectations=numbered), result_format="COMPLETE"
        )
        by_rule = {_rule_number(result): result for result in validation.results}
        records = []
        for number, rule in enumerate(rules):
            found = list(_findings(suite, rule, by_rule[number]))
            findings += found
            records.append(_record(rule, by_rule[number], found))
        results[suite.name] = {
            "suite_name": suite.name,
            "great_expectations_version": __version__,
            "success": validation.success,
            "results": records,
        }
    return findings, results


def _columns(rule: Rule) -> list[str]:
    arguments = rule.expectation.dict(include={"column", "column_list"})
    return [arguments["column"]] if "column" in arguments else arguments.get("column_list", [])


def _can_run(rule: Rule, suite: Suite) -> bool:
    """A missing column is reported once, by the rule that it must exist."""
    return isinstance(rule.expectation, ExpectColumnToExist) or all(
        column in suite.view.frame.columns for column in _columns(rule)
    )


def _rule_number(result: ExpectationValidationResult) -> int:
    assert result.expectation_config is not None
    return int(result.expectation_config.meta["rule"])


def _findings(suite: Suite, rule: Rule, result: ExpectationValidationResult) -> Iterator[Finding]:
    if result.success:
        return
    table = suite.view.table
    about = (rule.problem, rule.fix, rule.severity)
    column = next(iter(_columns(rule)), "")
    suggest = cache(lambda value: nearest(value, rule.suggest_from) if value else None)
    if isinstance(rule.expectation, ExpectColumnToExist):
        yield Finding(table.file, *about, table.header_row, column)
    elif not result.result:
        raise RuntimeError(f"Great Expectations could not check {suite.name}: {rule.problem}")
    elif "unexpected_index_list" not in result.result:
        yield Finding(table.file, *about, column=column or None)
    else:
        for index in result.result["unexpected_index_list"]:
            row, name = suite.view.locate(index, column)
            value = name if row == table.header_row else table.cells[name].at[row]
            file, row, header = table.place(row, name)
            alias = alias_line(value, suggest(value)) if rule.fix == ALIAS_FIX else None
            yield Finding(file, *about, row, header, value, suggest(value), alias=alias)


def _record(rule: Rule, result: ExpectationValidationResult, found: list[Finding]) -> Any:
    return {
        "expectation_type": rule.expectation.expectation_type,
        "columns": _columns(rule),
        "checks_for": rule.problem,
        "severity": rule.severity,
        "success": bool(result.success),
        "element_count": result.result.get("element_count"),
        "unexpected_count": len(found),
        "unexpected_rows": sorted({finding.row for finding in found if finding.row}),
    }
