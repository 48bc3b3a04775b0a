"""Run suites in Great Expectations, and turn each failure into a finding."""

from collections.abc import Iterable, Iterator

from great_expectations import ExpectationSuite
from great_expectations.core import ExpectationValidationResult
from great_expectations.expectations import ExpectColumnToExist

from expectations.engine import start_engine
from expectations.records import Record, columns_named, rule_record, suite_record
from expectations.suite import Rule, Suite
from refmatch.intake.findings import ALIAS_FIX, Finding, alias_line

Results = dict[str, Record]


def run_suites(suites: Iterable[Suite]) -> tuple[list[Finding], Results]:
    """Return the findings, and each suite's results without the values that they quote."""
    if not (suites := list(suites)):
        return [], {}
    validate = start_engine()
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
        expectations, view = ExpectationSuite(name=suite.name, expectations=numbered), suite.view
        validation = validate(view.frame, expectations)
        if view.whole and not validation.success:
            validation = validate(view.whole(), expectations)
        by_rule = {_rule_number(result): result for result in validation.results}
        records = []
        for number, rule in enumerate(rules):
            found = list(_findings(suite, rule, by_rule[number]))
            findings += found
            records.append(
                rule_record(
                    rule.expectation,
                    by_rule[number],
                    found,
                    checks_for=rule.problem,
                    severity=rule.severity,
                    size=view.size,
                )
            )
        results[suite.name] = suite_record(suite.name, records, {})
    return findings, results


def _can_run(rule: Rule, suite: Suite) -> bool:
    """A missing column is reported once, by the rule that it must exist."""
    return isinstance(rule.expectation, ExpectColumnToExist) or all(
        column in suite.view.frame.columns for column in columns_named(rule.expectation)
    )


def _rule_number(result: ExpectationValidationResult) -> int:
    assert result.expectation_config is not None
    return int(result.expectation_config.meta["rule"])


def _findings(suite: Suite, rule: Rule, result: ExpectationValidationResult) -> Iterator[Finding]:
    if result.success:
        return
    table = suite.view.table
    about = (rule.problem, rule.fix, rule.severity)
    column = next(iter(columns_named(rule.expectation)), "")
    if isinstance(rule.expectation, ExpectColumnToExist):
        yield Finding(table.file, *about, table.header_row, column)
    elif not result.result:
        raise RuntimeError(f"Great Expectations could not check {suite.name}: {rule.problem}")
    elif "unexpected_index_list" not in result.result:
        yield Finding(table.file, *about, column=column or None)
    else:
        for index in result.result["unexpected_index_list"]:
            row, name = suite.view.locate(index, column)
            value = name if row == table.header_row else table.text_at(row, name)
            file, row, header = table.place(row, name)
            like = rule.suggest(value) if value else None
            alias = alias_line(value, like) if value and rule.fix == ALIAS_FIX else None
            yield Finding(file, *about, row, header, value, like, alias=alias)
